// The freeze: its button, its banner, and the list of what is frozen.

import { actionForm } from "./actions.js";
import { Invalid, call, lookUp, may } from "./api.js";
import { card, el, link, notice, paragraph, quiet, span, text } from "./dom.js";
import { addressLink, time, whole } from "./format.js";
import { input, reasonInput } from "./forms.js";
import { identityNotices } from "./identity.js";
import { redraw, update } from "./navigation.js";

/** @param {Freeze} freeze */
export const isTotal = ({ address }) => address === null;

/** It asks nothing, since seconds count and a frozen payment only waits. */
export function freezeButton() {
  const label = "Freeze all";
  const button = el("button", { class: "reject" }, label);
  button.addEventListener("click", async () => {
    if (button.ariaBusy) return;
    Object.assign(button, { ariaBusy: "true", textContent: "Freezing…" });
    const outcome = await call("freeze", "PUT").then(
      () => [],
      (error) => [notice("reject", `The freeze is not confirmed. ${error.message}`)],
    );
    await update(...outcome);
    Object.assign(button, { ariaBusy: null, textContent: label });
  });
  return button;
}

/** @param {Freeze[]} freezes */
export function freezeBanner(freezes) {
  if (freezes.length === 0) return null;
  const some = freezes.length === 1 ? "one address" : `${freezes.length} addresses`;
  const what = freezes.some(isTotal) ? "All submissions" : `Payments from and to ${some}`;
  return notice("reject", `${what} are frozen. `, link("limits", "Show the freezes"));
}

/** @param {Freeze[]} freezes */
export function freezeCard(freezes) {
  const fields = [
    input("Address to freeze", { name: "address", required: "" }, "wide"),
    reasonInput("Reason for freezing", false),
  ];
  return card(
    "Freezes",
    freezes.length === 0 && quiet("Nothing is frozen."),
    ...freezes.map(holding),
    may("approver") && actionForm("", fields, { "Freeze this address": freezeOne }),
  );
}

/** @param {Values} values @returns {Promise<Question>} */
async function freezeOne({ address: typed = "", ...body }) {
  const { address, memo, identity } = await lookUp(typed);
  if (!identity) throw new Invalid("address", "only a Stellar address can be frozen");
  if (memo !== null)
    throw new Invalid(
      "address",
      `a freeze cannot be limited to the customer ${memo}. Block the customer on the Address page, or give ${address} to freeze the whole account`,
    );
  return {
    title: "Freeze all payments from and to this account?",
    details: [paragraph(whole(address)), ...identityNotices(identity, "annotate")],
    answer: "Freeze the account",
    isHarsh: true,
    async act() {
      await call(`freeze/${address}`, "PUT", body);
      await redraw(notice("annotate", "You froze ", addressLink(address), "."));
    },
  };
}

/** @param {Freeze} freeze */
function holding(freeze) {
  const { address, repeated, paging_token: replaces } = freeze;
  const what = () => (address ? addressLink(address) : "all submissions");
  const when = (/** @type {Order} */ order) =>
    span(" at ", time(order.time), order.reason && text(`: ${order.reason}`));
  const orders = () => [
    paragraph(text(freeze.by), " froze ", what(), when(freeze)),
    repeated && paragraph(text(repeated.by), " asked for the same freeze", when(repeated)),
  ];
  const lift = (/** @type {Values} */ body) => ({
    title: "Lift this freeze?",
    details: orders(),
    answer: "Lift the freeze",
    isHarsh: true,
    async act() {
      await call(address ? `freeze/${address}` : "freeze", "DELETE", { ...body, replaces });
      await redraw(notice("forward", "You lifted the freeze on ", what(), "."));
    },
  });
  return el(
    "div",
    { class: "item" },
    ...orders(),
    may("admin")
      ? actionForm(`${address} ${replaces}`, [reasonInput("Reason for lifting", false)], {
          Lift: lift,
        })
      : quiet("Only an admin can lift it."),
  );
}
