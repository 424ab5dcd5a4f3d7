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

/** @param {string} instant */
export function age(instant) {
  const minutes = Math.max(0, Math.round((Date.now() - Date.parse(instant)) / 60_000));
  if (minutes === 0) return "just now";
  if (minutes < 120) return `${minutes} min ago`;
  const hours = Math.round(minutes / 60);
  return hours < 48 ? `${hours} hours ago` : `${Math.round(hours / 24)} days ago`;
}

/** @param {number} count @param {string} one @param {string} many */
export const counted = (count, one, many = `${one}s`) =>
  `${count.toLocaleString()} ${count === 1 ? one : many}`;

/** The guard words its warnings for the log. @param {string} clause */
export const asSentence = (clause) => `${clause.charAt(0).toUpperCase()}${clause.slice(1)}.`;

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
  // On a narrow screen the cells stand below each other, and each needs its heading.
  const cell = (/** @type {Child} */ content, /** @type {number} */ column) => {
    const element = el("td", {}, content);
    if (element.textContent) element.dataset.label = columns[column];
    return element;
  };
  const body = rows.map((cells) => el("tr", {}, ...cells.map(cell)));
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

/** It is typed, since a browser's own field would guess at 03/04/2027. @param {string} label @param {Record<string, string>} attributes */
export const dateInput = (label, attributes) =>
  input(label, { placeholder: "YYYY-MM-DD", ...attributes });

/** @param {Element} field A label with a file input. */
export const chosenFile = (field) => field.querySelector("input")?.files?.[0];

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
    fill(result, [el("p", { class: "quiet waiting" }, "Working…")]);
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
