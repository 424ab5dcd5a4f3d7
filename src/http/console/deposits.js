// Money that has come in, how far the watcher has read, and what the look-back has found.

import { call } from "./api.js";
import {
  addressLink,
  badge,
  card,
  el,
  facts,
  heading,
  input,
  lines,
  notice,
  quiet,
  table,
  tabs,
  text,
  time,
} from "./dom.js";
import { paged } from "./paging.js";
import { searchForm } from "./search.js";
import { assetName, findingsCard, withoutZeros } from "./verdict.js";

/** @type {Record<Decision, string>} */
const ADVICE = {
  forward: "Credit it, if you know the asset.",
  annotate: "Credit it with a note, if you know the asset.",
  reject: "Do not credit it.",
};

/** @type {Record<Gap["cause"], string>} */
const CAUSES = {
  history: "No server had kept these ledgers.",
  no_classic_events: "The RPC server seemed to have classic events off.",
};

/** @type {Record<string, [title: string, (query: URLSearchParams, watcher: Watcher) => Promise<Child[]>]>} */
const TABS = {
  "": ["Deposits", all],
  payments: ["Payments to addresses listed since", flaggedPayments],
  gaps: ["Gaps", gaps],
  unreadable: ["Unreadable events", unreadable],
};

/** @type {View} */
export async function deposits(argument, query) {
  const tab = Object.hasOwn(TABS, argument) && TABS[argument];
  if (!tab) return one(await call(`deposits/${encodeURIComponent(argument)}`));
  /** @type {Watcher} */
  const watcher = await call("watcher");
  const titles = Object.entries(TABS).map(([name, [title]]) => [name, title]);
  return [
    heading("Deposits"),
    progress(watcher),
    ...watcher.warnings.map((warning) => notice("annotate", `Warning: ${warning}.`)),
    tabs("deposits", Object.fromEntries(titles), argument),
    ...(await tab[1](query, watcher)),
  ];
}

/** @param {Watcher} watcher */
function progress({ source, addresses, first_ledger, ledger, closed_at }) {
  const watching = source
    ? `This guard watches ${addresses?.toLocaleString()} address${addresses === 1 ? "" : "es"}. `
    : "This guard watches no address. To record deposits, start it with --watch. ";
  if (ledger === null) return quiet(watching, "No ledger has been read yet.");
  const read = `Ledgers ${first_ledger} to ${ledger} have been read`;
  return quiet(watching, read, closed_at && ", up to ", closed_at && time(closed_at), ".");
}

/** @template {Paged} T @param {string} path @param {string} place @param {URLSearchParams} query @returns {Promise<[T[], Child]>} */
const newestFirst = (path, place, query) =>
  paged(path, place, { ...Object.fromEntries(query), order: "desc" });

/** @param {URLSearchParams} query */
async function all(query) {
  /** @type {[Deposit[], Child]} */
  const [shown, next] = await newestFirst("deposits", "deposits", query);
  const value = query.get("from") ?? query.get("hash") ?? "";
  const fields = [
    input("Sender or hash", { name: "subject", value }, "long"),
    input("Recipient", { name: "to", value: query.get("to") ?? "" }, "long"),
  ];
  return [
    searchForm("deposits", query, fields, (subject) =>
      /^[0-9a-f]+$/i.test(subject) ? "hash" : "from",
    ),
    el("section", {}, depositTable(shown), next),
  ];
}

/** @param {Deposit[]} shown */
export function depositTable(shown) {
  const rows = shown.map((deposit) => [
    lines(
      el("a", { href: `#/deposits/${deposit.id}` }, time(deposit.time)),
      el("span", { class: "short quiet" }, `ledger ${deposit.ledger}`),
    ),
    lines(
      badge(deposit.decision),
      deposit.decision !== deposit.first_decision &&
        el("span", { class: "short quiet" }, `was ${deposit.first_decision}`),
    ),
    lines(
      funds(deposit),
      el("span", {}, "Sent by ", sender(deposit)),
      el("span", {}, "To ", addressLink(deposit.to), ...memo(deposit, ", memo ")),
      el(
        "small",
        { class: `lines ${deposit.decision}` },
        ...deposit.findings.slice(0, 1).map(({ message }) => text(message)),
      ),
    ),
  ]);
  return table(
    ["Time", "Decision", "What arrived, and what was found"],
    rows,
    "No deposits match.",
  );
}

/** @param {Deposit} deposit */
const funds = ({ amount, asset }) =>
  el("span", {}, el("strong", {}, withoutZeros(amount)), " ", assetName(asset));

/** @param {Deposit} deposit */
function sender({ from }) {
  if (from === null) return "a mint";
  const kind = { B: "the claimable balance ", L: "the liquidity pool " }[from.charAt(0)];
  return el("span", {}, kind, addressLink(from));
}

/** @param {Deposit} deposit @param {string} label */
const memo = ({ memo }, label) => (memo === null ? [] : [label, el("q", {}, text(memo))]);

/** @param {Deposit} deposit */
function one(deposit) {
  const { decision, first_decision, hash, revised_at } = deposit;
  return [
    heading("Deposit"),
    notice(decision, ADVICE[decision]),
    decision !== first_decision &&
      notice(
        "annotate",
        `Its first decision was ${first_decision}, so it may have been credited. A party has been listed since.`,
      ),
    ...deposit.exceptions.map((exception) => notice("annotate", exception)),
    el(
      "section",
      {},
      facts([
        ["Decision", badge(decision)],
        ["Amount", funds(deposit)],
        ["Sender", sender(deposit)],
        ["Recipient", addressLink(deposit.to)],
        ["Memo", deposit.memo === null ? "none" : el("span", {}, ...memo(deposit, ""))],
        ["Time", time(deposit.time)],
        ["Ledger", `${deposit.ledger}`],
        ["Hash", el("a", { href: `#/deposits?hash=${hash}`, class: "address" }, hash)],
        ["Id", el("code", {}, text(deposit.id))],
        ["Revised", revised_at && time(revised_at)],
        ["Policy version", deposit.policy_version],
      ]),
    ),
    findingsCard(deposit),
  ];
}

/** @param {URLSearchParams} query */
async function flaggedPayments(query) {
  /** @type {[FlaggedPayment[], Child]} */
  const [shown, next] = await newestFirst("flagged-payments", "deposits/payments", query);
  const rows = shown.map(({ decision_id, flagged_at, listed_since, ...payment }) => [
    el("a", { href: `#/decisions/${decision_id}` }, time(payment.time)),
    time(flagged_at),
    lines(addressLink(listed_since.address), text(listed_since.message)),
  ]);
  const none = "No payment has been flagged.";
  return [el("section", {}, table(["Forwarded", "Flagged", "Counterparty"], rows, none), next)];
}

/** @param {URLSearchParams} _query @param {Watcher} watcher */
async function gaps(_query, watcher) {
  const rows = watcher.gaps.map((gap) => [
    `${gap.first_ledger} to ${gap.last_ledger}`,
    CAUSES[gap.cause],
    time(gap.noticed_at),
  ]);
  const found = table(["Ledgers", "Cause", "Noticed"], rows, "There are no gaps.");
  return [card("Ledgers whose deposits may be missing", found)];
}

/** @param {URLSearchParams} query */
async function unreadable(query) {
  /** @type {[UnreadableEvent[], Child]} */
  const [shown, next] = await newestFirst("unreadable-events", "deposits/unreadable", query);
  const rows = shown.map(({ ledger, noticed_at, cause, event }) => [
    lines(time(noticed_at), el("span", { class: "short quiet" }, `ledger ${ledger}`)),
    el("details", {}, el("summary", {}, text(cause)), el("pre", {}, text(event))),
  ]);
  const found = table(["Noticed", "Why it cannot be read"], rows, "Every event could be read.");
  return [el("section", {}, found, next)];
}
