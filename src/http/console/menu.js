// The pages, and the menu that leads to them.

import { address } from "./address.js";
import { approvals } from "./approvals.js";
import { bulk } from "./bulk.js";
import { check } from "./check.js";
import { decisions } from "./decisions.js";
import { deposits } from "./deposits.js";
import { badge, el, span } from "./dom.js";
import { changeHistory } from "./history.js";
import { limits } from "./limits.js";
import { lists } from "./lists.js";
import { overrides } from "./overrides.js";
import { requests } from "./requests.js";
import { status } from "./status.js";

/** @typedef {{ name: string, title: string, view: View, waiting?: keyof Status["waiting"] }} ConsolePage */

/** @type {ConsolePage} */
const HOME = { name: "status", title: "Status", view: status };

/** @type {Record<string, ConsolePage[]>} */
const GROUPS = {
  Guard: [HOME, { name: "history", title: "History", view: changeHistory }],
  Payments: [
    { name: "approvals", title: "Approvals", view: approvals, waiting: "approvals" },
    { name: "decisions", title: "Decisions", view: decisions },
    { name: "deposits", title: "Deposits", view: deposits },
    { name: "limits", title: "Limits and freezes", view: limits },
  ],
  "Look up": [
    { name: "address", title: "Address", view: address },
    { name: "check", title: "Before signing", view: check },
    { name: "bulk", title: "Bulk check", view: bulk },
  ],
  Screening: [
    { name: "lists", title: "Lists", view: lists },
    { name: "overrides", title: "Overrides", view: overrides },
    { name: "requests", title: "Listing requests", view: requests, waiting: "listing_requests" },
  ],
};

/** @param {string | undefined} name */
export const pageNamed = (name) =>
  Object.values(GROUPS)
    .flat()
    .find((page) => page.name === name) ?? HOME;

/** @param {Status | null} guard */
export const allWaiting = (guard) =>
  (guard?.waiting.approvals ?? 0) + (guard?.waiting.listing_requests ?? 0);

/** @param {number | null | undefined} count */
const waitingBadge = (count) => (count ? span(" ", badge("annotate", `${count} waiting`)) : null);

/** @param {ConsolePage} current @param {Status | null} guard */
export function menu(current, guard) {
  const entry = (/** @type {ConsolePage} */ page) =>
    el(
      "a",
      { href: `#/${page.name}`, ...(page === current && { "aria-current": "page" }) },
      page.title,
      waitingBadge(page.waiting && guard?.waiting[page.waiting]),
    );
  return Object.entries(GROUPS).map(([title, pages]) =>
    el("div", { role: "group", "aria-label": title }, ...pages.map(entry)),
  );
}

/** On a phone, the menu shows only while this is expanded. @param {Status | null} guard @param {boolean} isOpen */
export function menuButton(guard, isOpen) {
  const attributes = { class: "menu", name: "menu", "aria-expanded": `${isOpen}` };
  const button = el("button", attributes, "Menu", waitingBadge(allWaiting(guard)));
  button.addEventListener("click", () => {
    button.ariaExpanded = `${button.ariaExpanded !== "true"}`;
  });
  return button;
}
