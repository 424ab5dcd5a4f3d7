// Builds elements. A string only ever becomes a text node.

/** @param {string} tag @param {Record<string, string>} attributes @param {Child[]} children */
export function el(tag, attributes, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return fill(element, children);
}

/** @template {Element} E @param {E} element @param {Child[]} children */
export function fill(element, children) {
  element.replaceChildren(
    ...children.filter((child) => child instanceof Node || typeof child === "string"),
  );
  return element;
}

/** Strangers' text, which must not reorder what stands in or around it. @param {string} content */
export const text = (content) =>
  el("bdi", {}, content.replace(/[\u202a-\u202e\u2066-\u2069]/g, "\ufffd"));

/** @param {string} title */
export const heading = (title) => el("h1", { tabindex: "-1" }, title);

/** @param {string} title @param {Child[]} children */
export const card = (title, ...children) => el("section", {}, el("h2", {}, title), ...children);

/** @param {Child[]} children */
export const quiet = (...children) => el("p", { class: "quiet" }, ...children);

/** Each on a line of its own. @param {Child[]} children */
export const lines = (...children) => el("div", { class: "lines" }, ...children);

/** @param {Decision} tone @param {string} message */
export const notice = (tone, message) =>
  el("p", { class: `notice ${tone}`, role: tone === "reject" ? "alert" : "status" }, text(message));

/** @param {Decision} tone @param {string} label */
export const badge = (tone, label = tone) => el("span", { class: `badge ${tone}` }, label);

/** @param {string} instant */
export const time = (instant) =>
  el("time", { datetime: instant }, `${instant.slice(0, 19).replace("T", " ")} UTC`);

/**
 * Whole, since lookalikes differ only in the middle. Only Stellar's addresses have a page.
 * @param {string} address
 */
export const addressLink = (address) =>
  /^[GCM]/.test(address)
    ? el("a", { href: `#/address/${address}`, class: "address" }, address)
    : el("span", { class: "address" }, address);

/** Leaves out a row without a value. @param {[string, Child][]} rows */
export function facts(rows) {
  return el(
    "dl",
    {},
    ...rows
      .filter(([, value]) => value)
      .flatMap(([name, value]) => [el("dt", {}, name), el("dd", {}, value)]),
  );
}

/** @param {string[]} columns @param {Child[][]} rows @param {string} whenEmpty */
export function table(columns, rows, whenEmpty) {
  if (rows.length === 0) return quiet(whenEmpty);
  const head = el("tr", {}, ...columns.map((name) => el("th", { scope: "col" }, name)));
  const body = rows.map((cells) => el("tr", {}, ...cells.map((cell) => el("td", {}, cell))));
  return el("table", {}, el("thead", {}, head), el("tbody", {}, ...body));
}

/** @param {string} label @param {Record<string, string>} attributes @param {string} size */
export const input = (label, attributes, size = "") =>
  el(
    "label",
    { class: size },
    label,
    el("input", { autocomplete: "off", spellcheck: "false", ...attributes }),
  );

/** @param {string} label @param {string} name @param {[string, string][]} options @param {string | null} chosen */
export function select(label, name, options, chosen = null) {
  const items = options.map(([value, shown]) =>
    el("option", value === chosen ? { value, selected: "" } : { value }, shown),
  );
  return el("label", {}, label, el("select", { name, "aria-label": label }, ...items));
}

/**
 * Shows what `submit` returns or throws below the form. `submit` gets the fields that are filled,
 * and the button's label.
 * @param {Child[]} fields
 * @param {string[]} buttons
 * @param {(values: Record<string, string>, button: string) => Promise<Child[] | void>} submit
 */
export function form(fields, buttons, submit) {
  const result = el("div", { class: "stack", "aria-live": "polite" });
  const element = fill(document.createElement("form"), [
    ...fields,
    ...buttons.map((label) => el("button", {}, label)),
    result,
  ]);
  let isBusy = false;
  element.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (isBusy) return;
    isBusy = true;
    fill(result, []);
    const filled = [...new FormData(element)]
      .map(([name, value]) => [name, `${value}`.trim()])
      .filter(([, value]) => value);
    const outcome = submit(Object.fromEntries(filled), event.submitter?.textContent ?? "");
    fill(result, (await outcome.catch((error) => [notice("reject", error.message)])) ?? []);
    isBusy = false;
  });
  return element;
}

/** @param {string} page @param {Record<string, string>} titles @param {string} chosen */
export function tabs(page, titles, chosen) {
  const tab = (/** @type {[string, string]} */ [name, title]) =>
    name === chosen ? el("strong", {}, title) : el("a", { href: `#/${page}/${name}` }, title);
  return el("div", { class: "actions" }, ...Object.entries(titles).map(tab));
}

/** Draws the page again, below `notices`. @param {Child[]} notices */
export function redraw(...notices) {
  dispatchEvent(new CustomEvent("redraw", { detail: notices }));
}

/** @param {string} place */
export function go(place) {
  if (location.hash === place) redraw();
  else location.hash = place;
}
