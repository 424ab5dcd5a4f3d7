// Money that has come in, how far the watcher has read, and what the look-back has found.

import { actionForm } from "./actions.js";
import { call, may, segment } from "./api.js";
import {
  badge,
  card,
  el,
  facts,
  folded,
  heading,
  lines,
  link,
  notice,
  quiet,
  span,
  table,
  tabs,
  text,
} from "./dom.js";
import { addressLink, counted, funds, prose, quoted, time, whole, withMemo } from "./format.js";
import { reasonInput } from "./forms.js";
import { redraw } from "./navigation.js";
import { newestFirst } from "./paging.js";
import { searchForm, searchPlace } from "./search.js";
import { exceptionNotices, warnings } from "./verdict.js";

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
  if (!tab) return one(await call(`deposits/${segment("id", argument)}`));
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
    ? `This guard watches ${counted(addresses ?? 0, "address", "addresses")}. `
    : "This guard watches no address. To record deposits, start it with --watch. ";
  if (ledger === null) return quiet(watching, "No ledger has been read yet.");
  const read = `Ledgers ${first_ledger} to ${ledger} have been read`;
  return quiet(watching, read, closed_at && ", up to ", closed_at && time(closed_at), ".");
}

/** @param {URLSearchParams} query */
async function all(query) {
  /** @type {[Deposit[], Child]} */
  const [shown, next] = await newestFirst("deposits", "deposits", query);
  return [searchForm("deposits", query), el("section", {}, depositTable(shown), next)];
}

/** @param {Deposit[]} shown */
export function depositTable(shown) {
  const rows = shown.map((deposit) => [
    lines(
      link(`deposits/${deposit.id}`, time(deposit.time)),
      el("span", { class: "short quiet" }, `ledger ${deposit.ledger}`),
    ),
    lines(
      badge(deposit.decision),
      deposit.decision !== deposit.first_decision &&
        el("span", { class: "short quiet" }, `was ${deposit.first_decision}`),
      isReleased(deposit) && el("span", { class: "short quiet" }, "released"),
    ),
    lines(
      funds(deposit),
      span("Sent by ", sender(deposit)),
      span("To ", addressLink(deposit.to), withMemo(deposit.memo, deposit.to)),
      el(
        "small",
        { class: `lines ${deposit.decision}` },
        ...deposit.findings.slice(0, 1).map(prose),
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
const isReleased = ({ release, decision }) => release !== null && decision !== "reject";

/** @param {Deposit} deposit */
function sender({ from }) {
  if (from === null) return "a mint";
  const kind = { B: "the claimable balance ", L: "the liquidity pool " }[from.charAt(0)];
  return span(kind, addressLink(from));
}

/** What arrived, and what was found. @param {Deposit} deposit */
const outline = (deposit) => [
  el("p", { class: "total" }, funds(deposit)),
  facts([
    ["Sender", sender(deposit)],
    ["Recipient", addressLink(deposit.to)],
    [
      "Memo",
      deposit.memo === null
        ? "none"
        : span(quoted(deposit.memo), deposit.memo_type && ` (${deposit.memo_type})`),
    ],
  ]),
  ...warnings(deposit),
  ...exceptionNotices(deposit.exceptions),
];

/** @param {Deposit} deposit */
function one(deposit) {
  const { decision, first_decision, hash, revised_at, release } = deposit;
  const mayBeCredited = first_decision !== "reject" || release !== null;
  return [
    heading("Deposit"),
    notice(decision, ADVICE[decision]),
    decision === "reject" &&
      mayBeCredited &&
      notice("reject", "It may have been credited already, because a party was listed only later."),
    release &&
      notice(
        "annotate",
        `${release.by} released it at `,
        time(release.time),
        `${isReleased(deposit) ? " despite the findings below" : ", before a new finding"}: ${release.reason}`,
      ),
    el("section", {}, ...outline(deposit)),
    decision === "reject" && may("admin") && card("Release it", releaseForm(deposit)),
    card(
      "Record",
      facts([
        ["Decision", badge(decision)],
        ["First decision", decision !== first_decision && badge(first_decision)],
        ["Time", time(deposit.time)],
        ["Ledger", `${deposit.ledger}`],
        ["Hash", span(whole(hash), " ", link(searchPlace("deposits", hash), "Show its deposits"))],
        ["Id", whole(deposit.id)],
        ["Revised", revised_at && time(revised_at)],
        ["Policy version", deposit.policy_version],
      ]),
    ),
  ];
}

/** @param {Deposit} deposit */
function releaseForm(deposit) {
  const { id, revision } = deposit;
  const release = (/** @type {Values} */ body) => ({
    title: "Let this deposit be credited?",
    details: outline(deposit),
    answer: "Release the deposit",
    isHarsh: true,
    async act() {
      await call(`deposits/${segment("id", id)}/release`, "POST", { ...body, revision });
      await redraw(
        notice("forward", "You released this deposit. Only a new finding rejects it again."),
      );
    },
  });
  return actionForm(`${id} ${revision}`, [reasonInput("Reason for releasing")], {
    Release: release,
  });
}

/** @param {URLSearchParams} query */
async function flaggedPayments(query) {
  /** @type {[FlaggedPayment[], Child]} */
  const [shown, next] = await newestFirst("flagged-payments", "deposits/payments", query);
  const rows = shown.map(({ decision_id, flagged_at, listed_since, ...payment }) => [
    link(`decisions/${decision_id}`, time(payment.time)),
    time(flagged_at),
    prose(listed_since),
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
    folded(cause, el("pre", {}, text(event))),
  ]);
  const found = table(["Noticed", "Why it cannot be read"], rows, "Every event could be read.");
  return [el("section", {}, found, next)];
}
