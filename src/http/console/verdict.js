// What a transaction does, and what was found in it.

import { addressLink, badge, card, el, facts, quiet, table, text } from "./dom.js";

/** @param {Party} party */
const place = ({ operation }) => (operation === null ? "all" : `${operation}`);

/** @param {Verdict} verdict */
export function verdictCards({ findings, truncated, parties, summary }) {
  const found = findings.map((finding) => [
    badge(finding.action),
    text(finding.message),
    text(finding.name ?? ""),
    text(finding.rule),
    place(finding),
  ]);
  const roles = parties.map((party) => [
    addressLink(party.address),
    party.role.replace("_", " "),
    place(party),
  ]);
  return [
    card(
      "Findings",
      table(["Action", "Finding", "Entry name", "Rule", "Operation"], found, "Nothing was found."),
      truncated && quiet(`Only the first ${findings.length} findings are kept.`),
    ),
    summary &&
      card(
        "What the transaction does",
        el(
          "ol",
          { start: "0" },
          ...summary.operations.map((sentence) => el("li", {}, text(sentence))),
        ),
        facts([
          ["Memo", summary.memo === null ? "none" : el("q", {}, text(summary.memo))],
          ["Fee paid by", summary.fee_source && addressLink(summary.fee_source)],
        ]),
      ),
    card(
      "Addresses in the transaction",
      table(["Address", "Role", "Operation"], roles, "There are none."),
    ),
  ];
}
