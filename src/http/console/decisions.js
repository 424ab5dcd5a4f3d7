// The decision log: a search, and one decision in full.

import { call, request } from "./api.js";
import {
  badge,
  card,
  el,
  facts,
  form,
  go,
  heading,
  input,
  notice,
  select,
  table,
  text,
  time,
} from "./dom.js";
import { paged } from "./paging.js";
import { verdictCards } from "./verdict.js";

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
    el("a", { href: `#/decisions/${record.id}` }, time(record.time)),
    badge(record.decision),
    el("code", { title: record.hash, class: "short" }, `${record.hash.slice(0, 8)}…`),
    el("span", { class: "short" }, record.outcome.replace("_", " ")),
    text(record.findings[0]?.message ?? ""),
  ]);
  return table(
    ["Time", "Decision", "Hash", "Outcome", "First finding"],
    rows,
    "No decisions match.",
  );
}

/** @param {URLSearchParams} query */
function search(query) {
  const fields = [
    input(
      "Address or hash",
      { name: "subject", value: query.get("address") ?? query.get("hash") ?? "" },
      "long",
    ),
    select(
      "Decision",
      "decision",
      [
        ["", "any"],
        ["forward", "forward"],
        ["annotate", "annotate"],
        ["reject", "reject"],
      ],
      query.get("decision"),
    ),
    input("From", { name: "since", type: "date", value: query.get("since") ?? "" }),
    input("Before", { name: "until", type: "date", value: query.get("until") ?? "" }),
  ];
  return form(fields, ["Search", "Export CSV"], async ({ subject, ...rest }, button) => {
    const filters = new URLSearchParams(rest);
    if (subject) filters.set(/^[0-9a-f]+$/i.test(subject) ? "hash" : "address", subject);
    if (button === "Export CSV")
      return download(await (await request(`decisions?format=csv&${filters}`)).blob());
    // Tries the filters first, so that an error shows beside the form and the input is kept.
    await request(`decisions?limit=1&${filters}`);
    return go(`#/decisions?${filters}`);
  });
}

/** @param {Blob} file */
function download(file) {
  const href = URL.createObjectURL(file);
  el("a", { href, download: "decisions.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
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
