// Replaces what has changed on the screen, and keeps what the user has typed, opened or focused.

const FOCUSABLE = "a, button, input, select, textarea, summary";

/** Each element's markup from before anybody used it. @type {WeakMap<Element, string>} */
const drawnAs = new WeakMap();

/**
 * What each form's buttons do. A form that stays on the screen takes over those of its fresh twin,
 * so that it never acts on older data than the page shows.
 * @type {WeakMap<Element, Actions>}
 */
export const actionsOf = new WeakMap();

/** @type {Map<string, Element>} */
const remembered = new Map();

/** A part of a page that is built once, so that coming back finds it as it was left. @param {string} name @param {() => Element} build */
export function kept(name, build) {
  const element = remembered.get(name) ?? build();
  remembered.set(name, element);
  return element;
}

export const forgetPages = () => remembered.clear();

/** @param {Element} container @param {Child[]} children */
export function replace(container, children) {
  container.replaceChildren();
  patch(container, children);
}

/** @param {Element} container @param {Child[]} children */
export function patch(container, children) {
  const unused = new Set(container.children);
  const next = children
    .filter((child) => child instanceof Element)
    .map((fresh) => {
      if (!drawnAs.has(fresh)) drawnAs.set(fresh, fresh.outerHTML);
      const same = [...unused].find((old) => drawnAs.get(old) === drawnAs.get(fresh));
      if (!same) return fresh;
      unused.delete(same);
      handOver(fresh, same);
      return same;
    });
  const focused = document.activeElement;
  const added = next.filter((element) => !element.isConnected);
  carryOver([...unused], added);

  for (const old of unused) old.remove();
  next.forEach((element, place) => {
    const present = container.children[place] ?? null;
    if (present !== element) container.insertBefore(element, present);
  });
  if (focused && !focused.isConnected)
    twinOf(focused, within(added, FOCUSABLE))?.focus({ preventScroll: true });
}

/** @param {Element} fresh @param {Element} old */
function handOver(fresh, old) {
  for (const form of within([fresh], "form")) {
    const twin = within([old], "form").find(({ dataset }) => dataset.key === form.dataset.key);
    const actions = actionsOf.get(form);
    if (twin && actions) actionsOf.set(twin, actions);
  }
}

/** @param {Element[]} old @param {Element[]} added */
function carryOver(old, added) {
  const fields = within(added, "input:not([type=file]), select, textarea");
  for (const field of within(old, "input:not([type=file]), select, textarea")) {
    const twin = twinOf(field, fields);
    if (twin && "value" in field) Object.assign(twin, { value: field.value });
  }
  const summaries = within(added, "summary");
  for (const summary of within(old, "details[open] > summary"))
    twinOf(summary, summaries)?.parentElement?.setAttribute("open", "");
}

/** @param {Element[]} roots @param {string} selector */
const within = (roots, selector) =>
  roots
    .flatMap((root) => [root, ...root.querySelectorAll(selector)])
    .filter((element) => element instanceof HTMLElement)
    .filter((element) => element.matches(selector));

/** The one of `candidates` that stands for the same thing. @param {Element} old @param {HTMLElement[]} candidates */
function twinOf(old, candidates) {
  const identity = (/** @type {Element} */ one) =>
    [
      one.tagName,
      one.closest("form")?.dataset.key,
      one.getAttribute("name") ?? one.getAttribute("href") ?? one.ariaLabel ?? one.textContent,
    ].join();
  return candidates.find((candidate) => identity(candidate) === identity(old));
}
