// The freeze: its button, its banner, and the list of what is frozen.

import { call, may } from "./api.js";
import { addressLink, card, el, form, input, notice, quiet, redraw, text, time } from "./dom.js";

/** @param {string | null | undefined} address */
const pathOf = (address) => (address ? `freeze/${encodeURIComponent(address)}` : "freeze");

/** It asks nothing, since seconds count and a frozen payment only waits. */
export function freezeButton() {
  const button = el("button", { class: "reject" }, "Freeze");
  button.addEventListener("click", () =>
    call("freeze", "PUT").then(
      () => redraw(),
      (error) => redraw(notice("reject", `The freeze is not confirmed. ${error.message}`)),
    ),
  );
  return button;
}

/** @param {Freeze[]} freezes */
export function freezeBanner(freezes) {
  if (freezes.length === 0) return null;
  const some = freezes.length === 1 ? "one address" : `${freezes.length} addresses`;
  const what = freezes.some(isTotal) ? "All submissions" : `The submissions of ${some}`;
  const banner = notice("reject", `${what} are frozen. `);
  banner.append(el("a", { href: "#/limits" }, "Show the freezes"));
  return banner;
}

/** @param {Freeze} freeze */
export const isTotal = ({ address }) => address === null;

/** @param {Freeze[]} freezes */
export function freezeCard(freezes) {
  const fields = [
    input("Address to freeze", { name: "address", required: "" }, "long"),
    input("Reason for freezing", { name: "reason" }),
  ];
  const entry = form(fields, ["Freeze this address"], async ({ address, ...body }) => {
    if (!address) throw new Error("Enter the address to freeze.");
    await call(pathOf(address), "PUT", body);
    redraw();
  });
  return card(
    "Freezes",
    freezes.length === 0 && quiet("Nothing is frozen."),
    ...freezes.map(holding),
    may("approver") && entry,
  );
}

/** @param {Freeze} freeze */
function holding({ address, by, reason, time: instant }) {
  const what = address ? addressLink(address) : "all submissions";
  const why = reason && text(`: ${reason}`);
  const lift = form([input("Reason for lifting", { name: "reason" })], ["Lift"], async (body) => {
    await call(pathOf(address), "DELETE", body);
    redraw(notice("forward", "The freeze is lifted."));
  });
  return el(
    "div",
    {},
    el("p", {}, text(by), " froze ", what, " at ", time(instant), why),
    may("admin") ? lift : quiet("Only an admin can lift it."),
  );
}
