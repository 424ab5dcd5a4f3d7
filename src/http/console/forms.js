// Fields, and the form that sends them and shows what came of it.

import { Invalid, Outdated } from "./api.js";
import { el, fill, notice, quiet } from "./dom.js";
import { asSentence } from "./format.js";
import { update } from "./navigation.js";

/** For a field that is in no form on the page. @type {Record<string, string>} */
const LABELS = { since: "From", through: "To", until: "To", cursor: "This link" };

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

/** @param {string} label */
export const reasonInput = (label, isRequired = true) =>
  input(label, { name: "reason", ...(isRequired && { required: "" }) }, "wide");

/** @param {Element} field A label with a file input. */
export const chosenFile = (field) => field.querySelector("input")?.files?.[0];

/** @param {string} label @param {string} name @param {[string, string][]} options @param {string | null} chosen */
export function select(label, name, options, chosen = null) {
  const items = options.map(([value, shown]) =>
    el("option", value === chosen ? { value, selected: "" } : { value }, shown),
  );
  return el("label", {}, label, el("select", { name, "aria-label": label }, ...items));
}

/** Puts an error into the words of the page. @param {Error} error @param {Element} [form] */
export function explain(error, form) {
  if (!(error instanceof Invalid)) return error.message;
  const labelOf = (/** @type {string} */ name) =>
    form?.querySelector(`[name="${CSS.escape(name)}"]`)?.closest("label")?.firstChild?.textContent;
  const reason = error.message.replace(/(?<=field )`(\w+)`/g, (all, name) =>
    labelOf(name) ? `“${labelOf(name)}”` : all,
  );
  return asSentence(`${labelOf(error.field) ?? LABELS[error.field] ?? error.field}: ${reason}`);
}

/** Those that are filled. Spaces alone fill none. @param {HTMLFormElement} element */
function valuesOf(element) {
  /** @type {Values} */
  const values = {};
  for (const [name, value] of new FormData(element))
    if (typeof value === "string" && value.trim()) values[name] = value.trim();
  for (const field of element.querySelectorAll("[required]:not([type=file])")) {
    const name = field.getAttribute("name") ?? "";
    if (!values[name]) throw new Invalid(name, "it is missing");
  }
  return values;
}

/**
 * Shows what `submit` returns or throws below the form.
 * @param {Child[]} fields
 * @param {string[]} buttons
 * @param {(values: Values, button: string, isCurrent: () => boolean) => Promise<Child[] | void>} submit
 * It gets the button's label, and can ask whether the fields still hold those values.
 * @param {string} target What it acts on. What is typed outlives a refresh only if that is the same.
 */
export function form(fields, buttons, submit, target = "") {
  const result = el("div", { class: "stack result", "aria-live": "polite" });
  const element = fill(document.createElement("form"), [
    ...fields,
    ...buttons.map((label) => el("button", {}, label)),
    result,
  ]);
  element.dataset.key = `${buttons.at(-1)} ${target}`;
  let edits = 0;
  // An answer must never stand below other input than its own.
  element.addEventListener("input", () => {
    edits++;
    if (!element.ariaBusy) fill(result, []);
  });
  const attempt = async (/** @type {string} */ button) => {
    const editsBefore = edits;
    const isCurrent = () => edits === editsBefore;
    const answer = await submit(valuesOf(element), button, isCurrent);
    return isCurrent() ? answer : [];
  };
  const fail = async (/** @type {Error} */ error) => {
    const problem = notice("reject", explain(error, element));
    return error instanceof Outdated || !element.isConnected ? update(problem) : [problem];
  };
  element.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (element.ariaBusy) return;
    element.ariaBusy = "true";
    fill(result, [quiet("Working…")]);
    fill(result, (await attempt(event.submitter?.textContent ?? "").catch(fail)) ?? []);
    element.ariaBusy = null;
  });
  return element;
}
