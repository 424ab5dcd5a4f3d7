// How much of each limit is used.

import { records } from "./api.js";
import { card, el, heading, notice, paragraph, quiet } from "./dom.js";
import { addressLink, assetName, figure, withMemo } from "./format.js";
import { freezeCard } from "./freeze.js";

/** @type {View} */
export async function limits(_argument, _query, { freezes }) {
  /** @type {Promise<Limit[]>} */
  const reading = records("limits", {});
  // A freeze must be possible even if the totals cannot be read.
  const cards = await reading.then(limitCards, (error) => [
    notice("reject", `The guard cannot tell what is used of its limits. ${error.message}`),
  ]);
  return [heading("Limits and freezes"), freezeCard(freezes), ...cards];
}

/** @param {Limit[]} all */
const limitCards = (all) => [
  quiet(
    all.length === 0
      ? "No policy has a limit with a window."
      : "For each limit with a window, these are the accounts or payees that have used the most of it.",
  ),
  ...all.map(({ policy, rule, window, per, known, uses }) =>
    card(
      `${rule}: for each ${per}, in ${window}${policy ? `, under the policy ${policy}` : ""}`,
      !known &&
        notice(
          "annotate",
          "The guard cannot tell what is used until it has reached the network, confirmed its clock and counted earlier payments.",
        ),
      known && uses.length === 0 && quiet("Nothing counts toward this limit now."),
      ...uses.map((use) => bar(rule, use)),
    ),
  ),
];

/** @param {string} rule @param {LimitUse} use */
function bar(rule, { account, payee, memo, asset, used, max, ratio }) {
  const to = payee ? [" to ", addressLink(payee), withMemo(memo, payee)] : [];
  return el(
    "div",
    {},
    paragraph(addressLink(account), ...to),
    meter(`Use of ${rule}${asset === "fees" ? " for fees" : ""}`, ratio),
    quiet(
      `${used === null ? "An unbounded amount" : figure(used)} of ${figure(max)} `,
      assetName(asset),
    ),
  );
}

/** Full for what is no number, such as an unbounded use. @param {string} label @param {number} ratio */
export function meter(label, ratio) {
  const value = `${Number.isFinite(ratio) ? ratio : 1}`;
  return el("meter", { "aria-label": label, value, low: "0.8", high: "0.95", optimum: "0" });
}
