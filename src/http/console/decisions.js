// The decision log: a search, and one decision in full.

import { call } from "./api.js";
import { badge, card, el, facts, heading, input, lines, notice, table, text, time } from "./dom.js";
import { paged } from "./paging.js";
import { searchForm } from "./search.js";
import { effectsCard, grouped, sentence, verdictCards } from "./verdict.js";

/** @type {Record<string, string>} */
const OUTCOMES = {
  blocked: "The guard blocked the transaction, and did not send it.",
  not_sent:
    "The transaction was not sent. Either something failed, or the guard rejected another submission of it in the meantime.",
  unknown:
    "The outcome is unknown. The transaction may have reached the network, so look up its hash.",
  pending: "The network queued the transaction.",
  succeeded: "The transaction succeeded.",
  failed: "Horizon or RPC refused the transaction, or reported that it failed.",
};

/** @type {View} */
export async function decisions(id, query) {
  if (id) return one(await call(`decisions/${encodeURIComponent(id)}`));
  /** @type {[DecisionRecord[], Child]} */
  const [shown, next] = await paged("decisions", "decisions", {
    ...Object.fromEntries(query),
    order: "desc",
  });
  return [heading("Decisions"), search(query), el("section", {}, decisionTable(shown), next)];
}

/** @param {DecisionRecord[]} shown */
export function decisionTable(shown) {
  const rows = shown.map((record) => [
    lines(
      el("a", { href: `#/decisions/${record.id}` }, time(record.time)),
      el("code", { title: record.hash, class: "short quiet" }, `${record.hash.slice(0, 8)}…`),
    ),
    lines(
      badge(record.decision),
      el("span", { class: "short quiet" }, record.outcome.replace("_", " ")),
    ),
    lines(
      ...firstOf(record.effects ?? [], "effect", 2),
      el("small", { class: `lines ${record.decision}` }, ...firstOf(record.findings, "finding", 1)),
    ),
  ]);
  return table(
    ["Time and hash", "Decision", "What it does, and what was found"],
    rows,
    "No decisions match.",
  );
}

/** @param {(Effect | Finding)[]} items @param {string} noun @param {number} shown */
function firstOf(items, noun, shown) {
  const groups = grouped(items);
  const more = groups.length - shown;
  return [
    ...groups.slice(0, shown).map(sentence),
    more > 0 && el("span", { class: "quiet" }, `and ${more} more ${noun}${more > 1 ? "s" : ""}`),
  ];
}

/** @param {URLSearchParams} query */
function search(query) {
  const value = query.get("search") ?? query.get("address") ?? query.get("hash") ?? "";
  const subject = input("Name, memo, address or hash", { name: "subject", value }, "long");
  return searchForm("decisions", query, [subject], () => "search");
}

/** @param {DecisionRecord} record */
function one(record) {
  const answer = [record.upstream_status, record.upstream_result].filter(Boolean).join(" ");
  return [
    heading("Decision"),
    record.previously_forwarded &&
      notice(
        "annotate",
        "The guard forwarded a prior submission of this transaction, which may have succeeded.",
      ),
    ...record.exceptions.map((exception) => notice("annotate", exception)),
    effectsCard(record),
    el(
      "section",
      {},
      facts([
        ["Decision", badge(record.decision)],
        ["Outcome", OUTCOMES[record.outcome] ?? record.outcome],
        ["Answer from Horizon or RPC", answer && text(answer)],
        ["Time", time(record.time)],
        [
          "Hash",
          el("a", { href: `#/decisions?hash=${record.hash}`, class: "address" }, record.hash),
        ],
        ["Submitted by", `${record.client}, through ${record.route}`],
        ["API key", record.client_key && text(record.client_key)],
        ["Policy of that key", record.client_policy && text(record.client_policy)],
        ["Versions", `policy ${record.policy_version}, directory ${record.directory_version}`],
      ]),
    ),
    ...verdictCards(record),
    card(
      "Envelope",
      el("details", {}, el("summary", {}, "Show the XDR"), el("pre", {}, record.envelope_xdr)),
    ),
  ];
}
