// Builds elements. A string only ever becomes a text node.

/** Of a long table or list, this many items show without a click. */
const UNFOLDED = 5;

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

/** @param {string} content */
export const withoutReordering = (content) =>
  content.replace(/[\u202a-\u202e\u2066-\u2069]/g, "\ufffd");

/** Strangers' text, which must not reorder what stands in or around it. @param {string} content */
export const text = (content) => el("bdi", {}, withoutReordering(content));

/** @param {Child[]} children */
export const span = (...children) => el("span", {}, ...children);

/** @param {string} place What follows `#/`. @param {Child[]} children */
export const link = (place, ...children) => el("a", { href: `#/${place}` }, ...children);

/** @param {string} title */
export const heading = (title) => el("h1", { tabindex: "-1" }, title);

/** @param {string} title @param {Child[]} children */
export const card = (title, ...children) => el("section", {}, el("h2", {}, title), ...children);

/** @param {Child[]} children */
export const paragraph = (...children) => el("p", {}, ...children);

/** @param {Child[]} children */
export const quiet = (...children) => el("p", { class: "quiet" }, ...children);

/** Each on a line of its own. @param {Child[]} children */
export const lines = (...children) => el("div", { class: "lines" }, ...children);

/** @param {Child[]} children */
export const stack = (...children) => el("div", { class: "stack" }, ...children);

/** @param {Tone} tone @param {Child[]} children */
export const notice = (tone, ...children) =>
  el(
    "p",
    { class: `notice ${tone}`, role: tone === "reject" ? "alert" : "status" },
    ...children.map((child) => (typeof child === "string" ? text(child) : child)),
  );

/** @param {Tone} tone @param {string} label */
export const badge = (tone, label = tone) => el("span", { class: `badge ${tone}` }, label);

/** @param {Child} summary @param {Child[]} children */
export const folded = (summary, ...children) =>
  el("details", {}, el("summary", {}, summary), ...children);

/** The first of `items`, and the others behind a click. @param {Child[]} items */
export function firstAndRest(items, shown = UNFOLDED) {
  const rest = items.slice(shown);
  return [...items.slice(0, shown), rest.length > 0 && folded(`Show ${rest.length} more`, ...rest)];
}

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

/** One that pushes nothing else far down the page. @type {typeof table} */
export function foldedTable(columns, rows, whenEmpty) {
  const whole = table(columns, rows, whenEmpty);
  return rows.length > UNFOLDED ? folded(`Show all ${rows.length} rows`, whole) : whole;
}

/** @param {string} page @param {Record<string, string>} titles @param {string} chosen */
export function tabs(page, titles, chosen) {
  const tab = (/** @type {[string, string]} */ [name, title]) =>
    name === chosen ? el("strong", {}, title) : link(`${page}/${name}`, title);
  return el("div", { class: "actions" }, ...Object.entries(titles).map(tab));
}

/** In the order of each key's first item. @template T @param {T[]} items @param {(item: T) => string} keyOf */
export function groupsOf(items, keyOf) {
  /** @type {Map<string, [T, ...T[]]>} */
  const groups = new Map();
  for (const item of items) {
    const group = groups.get(keyOf(item));
    if (group) group.push(item);
    else groups.set(keyOf(item), [item]);
  }
  return [...groups.values()];
}
