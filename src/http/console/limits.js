// How much of each limit is used.

import { records } from "./api.js";
import { addressLink, card, el, heading, quiet, text } from "./dom.js";
import { freezeCard } from "./freeze.js";
import { assetName, withoutZeros } from "./verdict.js";

/** @type {View} */
export async function limits() {
  /** @type {[Limit[], Freeze[]]} */
  const [all, freezes] = await Promise.all([records("limits", {}), records("freeze", {})]);
  return [
    heading("Limits"),
    quiet(
      all.length === 0
        ? "No policy has a limit with a window."
        : "For each limit with a window, these are the accounts or payees that have used the most of it.",
    ),
    ...all.map(({ policy, rule, window, per, uses }) =>
      card(
        `${rule}: for each ${per}, in ${window}${policy ? `, under the policy ${policy}` : ""}`,
        uses.length === 0 && quiet("Nothing counts toward this limit now."),
        ...uses.map((use) => bar(rule, use)),
      ),
    ),
    freezeCard(freezes),
  ];
}

/** @param {string} rule @param {LimitUse} use */
function bar(rule, { account, payee, memo, asset, used, max, ratio }) {
  const to = payee && [" to ", addressLink(payee), memo !== null && text(` (memo ${memo})`)];
  return el(
    "div",
    {},
    el("p", {}, addressLink(account), ...(to || [])),
    meter(`Use of ${rule}${asset === "fees" ? " for fees" : ""}`, ratio),
    quiet(
      `${used === null ? "An unbounded amount" : withoutZeros(used)} of ${withoutZeros(max)} `,
      assetName(asset),
    ),
  );
}

/** Full for what is no number, such as an unbounded use. @param {string} label @param {number} ratio */
export function meter(label, ratio) {
  const value = `${Number.isFinite(ratio) ? ratio : 1}`;
  return el("meter", { "aria-label": label, value, low: "0.8", high: "0.95", optimum: "0" });
}
