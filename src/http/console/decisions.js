// The decision log: a search, and one decision in full.

import { call, segment } from "./api.js";
import {
  badge,
  card,
  el,
  facts,
  firstAndRest,
  folded,
  groupsOf,
  heading,
  lines,
  link,
  notice,
  quiet,
  span,
  table,
  text,
} from "./dom.js";
import { counted, prose, time, whole } from "./format.js";
import { newestFirst } from "./paging.js";
import { batchLines, lead, unsummed } from "./payment.js";
import { transfersOf } from "./payouts.js";
import { searchForm, searchPlace } from "./search.js";
import { detailCards, exceptionNotices, grouped, sentence, warnings } from "./verdict.js";

/** @type {Record<string, [tone: Decision, sentence: string]>} */
const OUTCOMES = {
  blocked: ["reject", "The guard blocked the transaction, and did not send it."],
  not_sent: [
    "annotate",
    "The transaction was not sent. Either something failed, or the guard rejected another submission of it in the meantime.",
  ],
  unknown: [
    "annotate",
    "The outcome is unknown. The transaction may have reached the network, so look up its hash.",
  ],
  pending: ["annotate", "The network queued the transaction."],
  succeeded: ["forward", "The transaction succeeded."],
  failed: ["reject", "Horizon or RPC refused the transaction, or reported that it failed."],
};

/** A refusal does not end a transaction that the guard has signed. @param {DecisionRecord} record */
function outcomeNotice({ outcome, cosigned_by }) {
  if (cosigned_by && outcome === "pending")
    return notice(
      "annotate",
      "The guard has signed the transaction, so anyone who has it can send it until its time bound. The ledger has not shown how it ended.",
    );
  return notice(...(OUTCOMES[outcome] ?? ["annotate", outcome]));
}

/** What has become of a held payment. @type {Record<ApprovalRequest["status"], string>} */
const HOLDS = {
  pending: "waiting for approval",
  approved: "held, then approved",
  used: "held, then forwarded",
  declined: "held, then declined",
  withdrawn: "held, then withdrawn",
  expired: "held until it expired",
};

/** @type {View} */
export async function decisions(id, query) {
  if (id) return one(await call(`decisions/${segment("id", id)}`));
  /** @type {[DecisionRecord[], Child]} */
  const [shown, next] = await newestFirst("decisions", "decisions", query);
  return [
    heading("Decisions"),
    searchForm("decisions", query),
    el("section", {}, decisionTable(shown), next),
  ];
}

/** @param {DecisionRecord[]} shown */
export function decisionTable(shown) {
  const rows = shown.map((record) => [
    lines(
      link(`decisions/${record.id}`, time(record.time)),
      el("code", { title: record.hash, class: "short quiet" }, `${record.hash.slice(0, 8)}…`),
    ),
    lines(...standing(record)),
    lines(
      ...doings(record),
      el(
        "small",
        { class: `lines ${record.held_by ? "annotate" : record.decision}` },
        ...groupsOf(record.findings, ({ rule }) => rule).flatMap((alike) =>
          firstOf(alike, "finding", 1),
        ),
      ),
    ),
  ]);
  return table(
    ["Time and hash", "Decision", "What it does, and what was found"],
    rows,
    "No decisions match.",
  );
}

/** @param {DecisionRecord} record */
function doings(record) {
  const effects = record.effects ?? [];
  if (transfersOf(record).length <= 1 || grouped(effects).length <= 2)
    return firstOf(effects, "effect", 2);
  return [...batchLines(record), ...firstOf(unsummed(record), "effect", 1)];
}

/** @param {DecisionRecord} record */
function standing(record) {
  const { decision, outcome, held_by } = record;
  if (held_by)
    return [badge("annotate", "held"), link(`approvals/${held_by.id}`, HOLDS[held_by.status])];
  const cause = outcome === "failed" && (refusals(record)[0]?.code ?? record.upstream_result);
  return [
    badge(decision),
    el("span", { class: "short quiet" }, outcome.replace("_", " ")),
    cause && el("code", { class: "reject" }, text(cause)),
  ];
}

/** The operations that Horizon has found fault with. @param {DecisionRecord} record */
const refusals = ({ operation_codes = [] }) =>
  operation_codes
    .map((code, operation) => ({ code, operation }))
    .filter(({ code }) => code !== "op_success");

/** @param {(Effect | Finding)[]} items @param {string} noun @param {number} shown */
function firstOf(items, noun, shown) {
  const groups = grouped(items);
  const more = groups.length - shown;
  return [
    ...groups.slice(0, shown).map(sentence),
    more > 0 && el("span", { class: "quiet" }, `and ${counted(more, `more ${noun}`)}`),
  ];
}

/** @param {DecisionRecord} record */
function outcomeNotices(record) {
  const { held_by, effects } = record;
  if (held_by) {
    const review = link(`approvals/${held_by.id}`, "Review this payment");
    const state = `This payment ${held_by.status === "pending" ? "is" : "was"} ${HOLDS[held_by.status]}. `;
    return [notice("annotate", state, review)];
  }
  const refused = refusals(record).map(({ code, operation }) => {
    const effect = effects?.find((one) => one.operation === operation);
    return notice(
      "reject",
      `Operation ${operation} failed with `,
      el("code", {}, text(code)),
      ". ",
      effect && prose(effect),
    );
  });
  return [outcomeNotice(record), ...firstAndRest(refused)];
}

/** @param {DecisionRecord} record */
function one(record) {
  const { hash, findings, exceptions } = record;
  const answer = [record.upstream_status, record.upstream_result].filter(Boolean).join(" ");
  return [
    heading("Decision"),
    ...outcomeNotices(record),
    record.previously_forwarded &&
      notice(
        "annotate",
        "The guard forwarded a prior submission of this transaction, which may have succeeded.",
      ),
    el(
      "section",
      {},
      ...lead(record, [
        ...warnings(record),
        ...exceptionNotices(exceptions),
        findings.length + exceptions.length === 0 && quiet("Nothing was found."),
      ]),
    ),
    card(
      "Record",
      facts([
        ["Decision", record.held_by ? badge("annotate", "held") : badge(record.decision)],
        ["Answer from Horizon or RPC", answer && text(answer)],
        ["Time", time(record.time)],
        [
          "Hash",
          span(whole(hash), " ", link(searchPlace("decisions", hash), "Show every attempt")),
        ],
        ["Submitted by", `${record.client}, through ${record.route}`],
        ["API key", record.client_key && text(record.client_key)],
        ["Policy of that key", record.client_policy && text(record.client_policy)],
        [
          "Co-signed with",
          record.cosigned_by && span(...record.cosigned_by.map((key) => whole(key))),
        ],
        ["Request id", record.request_id && text(record.request_id)],
        ["Versions", `policy ${record.policy_version}, directory ${record.directory_version}`],
      ]),
      folded("Show the envelope's XDR", el("pre", {}, record.envelope_xdr)),
    ),
    ...detailCards(record),
  ];
}
