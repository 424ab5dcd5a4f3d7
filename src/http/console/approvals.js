// Payments that wait for approvers: the queue, and one request with its votes.

import { call, may } from "./api.js";
import {
  addressLink,
  badge,
  card,
  el,
  facts,
  form,
  heading,
  input,
  notice,
  quiet,
  redraw,
  tabs,
  text,
  time,
} from "./dom.js";
import { meter } from "./limits.js";
import { paged } from "./paging.js";
import { effectsCard, grouped, sentence, withoutZeros } from "./verdict.js";

const STATES = {
  pending: "Waiting",
  approved: "Approved",
  used: "Used",
  declined: "Declined",
  expired: "Expired",
};

/** @type {Record<ApprovalRequest["status"], Decision>} */
const TONES = {
  pending: "annotate",
  approved: "forward",
  used: "forward",
  declined: "reject",
  expired: "reject",
};

/** @type {View} */
export async function approvals(wanted, query) {
  const status = wanted || "pending";
  if (!Object.hasOwn(STATES, status))
    return one(await call(`approvals/${encodeURIComponent(wanted)}`));
  /** @type {[ApprovalRequest[], Child]} */
  const [shown, next] = await paged("approvals", `approvals/${status}`, {
    ...Object.fromEntries(query),
    status,
    order: status === "pending" ? "asc" : "desc",
  });
  return [
    heading("Approvals"),
    tabs("approvals", STATES, status),
    shown.length === 0 && quiet("There are none."),
    ...shown.map((request) =>
      el(
        "section",
        {},
        el("div", { class: "actions" }, progress(request), time(request.time)),
        el("p", {}, text(request.message)),
        el("a", { href: `#/approvals/${request.id}` }, "Review this payment"),
      ),
    ),
    next,
  ];
}

/** @param {ApprovalRequest} request */
const progress = ({ status, given, needed }) =>
  el("span", {}, badge(TONES[status], STATES[status]), ` ${given} of ${needed} approvals`);

/** @param {ApprovalRequest} request */
function one(request) {
  const { previous, hash } = request;
  const isOpen = request.status === "pending" || request.status === "approved";
  return [
    heading("Approval"),
    previous &&
      notice(
        "reject",
        `The guard forwarded the same payment before, as ${previous.hash}, and its outcome is "${previous.outcome}". Make sure that it is meant to be paid again.`,
      ),
    request.declined_before && notice("reject", "The same payment was declined in the last day."),
    effectsCard(request),
    card("Why it is held", ...grouped(request.findings.filter(rejects)).map(reason)),
    request.payees.length > 0 && card("Payees", ...request.payees.map(payee)),
    card(
      "Votes",
      facts([
        ["State", progress(request)],
        ["Requested", el("a", { href: `#/decisions/${request.decision_id}` }, time(request.time))],
        ["Expires", isOpen && time(request.expires_at)],
        ["Used by", hash && el("a", { href: `#/decisions?hash=${hash}`, class: "address" }, hash)],
      ]),
      ...request.votes.map(vote),
      isOpen && may("approver") && voteForm(request),
    ),
  ];
}

/** @param {Finding} finding */
const rejects = ({ action }) => action === "reject";

/** @param {{ item: Finding, operations: unknown[] }} group */
function reason(group) {
  const { rule, used, max, window } = group.item;
  const use = window && used && max && { used, max };
  return el(
    "div",
    {},
    el("p", {}, el("strong", {}, text(rule), ": "), sentence(group)),
    use && meter(`Use of ${rule}`, Number(use.used) / Number(use.max)),
    use &&
      quiet(
        `Before this payment, ${withoutZeros(use.used)} of ${withoutZeros(use.max)} was used in ${window}.`,
      ),
  );
}

/** @param {Payee} paid */
function payee({ address, memo, paid_before }) {
  const history = paid_before
    ? badge("forward", "paid before")
    : badge("reject", paid_before === false ? "never paid before" : "not paid lately");
  const customer = memo !== null && el("span", {}, " with the memo ", el("q", {}, text(memo)));
  return el("p", {}, history, " ", addressLink(address), customer);
}

/** @param {Vote} given */
function vote({ by, approves, reason, time: instant }) {
  const why = reason && el("span", {}, ": ", text(reason));
  return el("p", {}, text(by), approves ? " approved at " : " declined at ", time(instant), why);
}

/** Decline comes first, so that Enter in the field pays nothing. @param {ApprovalRequest} request */
function voteForm({ id, status }) {
  const verbs = status === "pending" ? ["Decline", "Approve"] : ["Decline"];
  return form([input("Reason", { name: "reason" }, "wide")], verbs, async (body, verb) => {
    /** @type {ApprovalRequest} */
    const voted = await call(`approvals/${id}/${verb.toLowerCase()}`, "POST", body);
    const next = voted.status === "approved" ? " The client can now submit the payment again." : "";
    redraw(notice("forward", `You ${verb.toLowerCase()}d this payment.${next}`));
  });
}
