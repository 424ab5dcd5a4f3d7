// Forms that change something. Each first asks in a dialog, which names what it would act on.

import { el, fill } from "./dom.js";
import { form } from "./forms.js";
import { actionsOf } from "./screen.js";

/** @param {Question} question @returns {Promise<boolean>} */
function isConfirmed({ title, details, answer, isHarsh }) {
  const cancel = el("button", { class: "plain" }, "Cancel");
  const confirm = el("button", { class: isHarsh ? "harsh" : "primary" }, answer);
  // The focus starts on the title, so that a second Enter does nothing.
  const dialog = fill(document.createElement("dialog"), [
    el("h2", { tabindex: "-1", autofocus: "" }, title),
    ...details,
    el("div", { class: "actions" }, cancel, confirm),
  ]);
  dialog.ariaLabel = title;
  cancel.addEventListener("click", () => dialog.close());
  confirm.addEventListener("click", () => dialog.close("confirmed"));
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue === "confirmed");
    });
  });
}

/**
 * @param {string} target Tells what the form acts on from any other.
 * @param {Child[]} fields
 * @param {Actions} actions
 */
export function actionForm(target, fields, actions) {
  const buttons = Object.keys(actions);
  const submit = async (/** @type {Values} */ values, /** @type {string} */ button) => {
    const question = await actionsOf.get(element)?.[button]?.(values);
    // The page may have been left while the question was being worked out.
    if (question && element.isConnected && (await isConfirmed(question))) await question.act();
  };
  const element = form(fields, buttons, submit, target);
  actionsOf.set(element, actions);
  // Enter in a field would choose the first button.
  if (buttons.length > 1) {
    element.classList.add("choice");
    element.addEventListener("keydown", (event) => {
      if (event.key === "Enter" && event.target instanceof HTMLInputElement) event.preventDefault();
    });
  }
  return element;
}

/** The second click of a double click may land on a button that the first has brought there. */
export function ignoreDoubleClicks() {
  const ignore = (/** @type {MouseEvent} */ event) => {
    if (event.detail > 1 && event.target instanceof Element && event.target.closest("button, a")) {
      event.preventDefault();
      event.stopPropagation();
    }
  };
  addEventListener("click", ignore, { capture: true });
}
