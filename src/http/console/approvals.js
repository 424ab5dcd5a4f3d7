// Payments that wait for approvers: the queue, and one request with its votes.

import { actionForm } from "./actions.js";
import { Outdated, call, may, ownName, segment } from "./api.js";
import {
  badge,
  card,
  el,
  facts,
  heading,
  link,
  notice,
  paragraph,
  quiet,
  span,
  tabs,
  text,
} from "./dom.js";
import { figure, time, whole } from "./format.js";
import { reasonInput } from "./forms.js";
import { meter } from "./limits.js";
import { redraw } from "./navigation.js";
import { paged } from "./paging.js";
import { briefAmount, gist, lead } from "./payment.js";
import { searchPlace } from "./search.js";
import { detailCards, exceptionNotices, warnings } from "./verdict.js";

const STATES = {
  pending: "Waiting",
  approved: "Approved",
  used: "Used",
  declined: "Declined",
  withdrawn: "Withdrawn",
  expired: "Expired",
};

/** @type {View} */
export async function approvals(wanted, query) {
  const status = wanted || "pending";
  if (!Object.hasOwn(STATES, status)) return one(await read(wanted));
  /** @type {[ApprovalRequest[], Child]} */
  const [shown, next] = await paged("approvals", `approvals/${status}`, {
    ...Object.fromEntries(query),
    status,
    order: status === "pending" ? "asc" : "desc",
  });
  const item = (/** @type {ApprovalRequest} */ request) =>
    el(
      "section",
      {},
      el("div", { class: "actions" }, progress(request), time(request.time)),
      ...lead(request, [...earlierPayments(request), ...warnings(request)]),
      paragraph(link(`approvals/${request.id}`, "Review this payment")),
    );
  return [
    heading("Approvals"),
    tabs("approvals", STATES, status),
    quiet(
      shown.length === 0
        ? "There are none."
        : "These are the findings from when each payment was held. Its own page screens it again.",
    ),
    ...shown.map(item),
    next,
  ];
}

/** @param {string} id @returns {Promise<ApprovalRequest>} */
const read = async (id) => call(`approvals/${segment("id", id)}`);

/** Whether it can still let the payment pass. @param {ApprovalRequest} request */
const isLive = ({ status, reusable }) =>
  status === "pending" || status === "approved" || reusable === true;

/** @param {ApprovalRequest} request */
function stateBadge({ status, reusable, outcome }) {
  if (reusable) return badge("annotate", "Failed, and can still be paid");
  if (status === "pending") return badge("annotate", STATES[status]);
  if (status === "approved") return badge("forward", "Approved, not yet paid");
  if (status !== "used") return badge("reject", STATES[status]);
  if (outcome === "succeeded") return badge("forward", "Paid");
  const hasFailed = outcome === "failed" || outcome === "not_sent";
  return badge("annotate", hasFailed ? "Used, and failed" : "Sent, outcome not known");
}

/** @param {ApprovalRequest} request */
const progress = (request) =>
  span(stateBadge(request), ` ${request.given} of ${request.needed} approvals`);

/** @param {ApprovalRequest} request */
const earlierPayments = ({ previous, declined_before }) => [
  previous &&
    notice(
      "reject",
      "All or part of this payment was ",
      link(searchPlace("decisions", previous.hash), "forwarded before"),
      `, with the outcome “${previous.outcome}”. Make sure that it is meant to be paid again.`,
    ),
  declined_before && notice("reject", "The same payment was declined in the last day."),
];

/** All that speaks against the payment now. @param {ApprovalRequest} request */
function currentWarnings(request) {
  const { current, current_error, findings } = request;
  const isNew = (/** @type {Finding} */ { rule, address }) =>
    !findings.some((old) => old.rule === rule && old.address === address);
  const isFinal = (/** @type {Finding} */ one) => one.action === "reject" && !one.approvals;
  return [
    current_error &&
      notice(
        "reject",
        `The guard cannot screen this payment now, because ${current_error}. The findings below are from when it was held.`,
      ),
    current?.findings.some(isFinal) &&
      notice("reject", "This payment would now be rejected, even with every approval."),
    current?.frozen && notice("reject", "A freeze stops this payment now."),
    current &&
      current.decision !== "reject" &&
      request.status === "pending" &&
      notice("annotate", "This payment would now pass without any approval."),
    ...earlierPayments(request),
    ...warnings({ ...request, ...current }, isNew),
    ...exceptionNotices(current?.exceptions ?? []),
  ];
}

/** @param {ApprovalRequest} request */
const present = (request) => lead({ ...request, ...request.current }, currentWarnings(request));

/** Differs once there is something else to warn of. @param {ApprovalRequest} request */
function warningsKey({ current, previous }) {
  const found = current?.findings.map(({ rule, address, tags }) => `${rule} ${address} ${tags}`);
  return JSON.stringify([[...new Set(found)].sort(), current?.frozen, !current, previous?.hash]);
}

/** @param {ApprovalRequest} request */
function one(request) {
  const { hash, current } = request;
  const limits = (current ?? request).findings.filter(({ window }) => window);
  return [
    heading("Approval"),
    el("section", {}, paragraph(progress(request)), ...present(request)),
    card(
      "Votes",
      request.reusable &&
        notice(
          "annotate",
          "Its transaction failed, so the client can use this approval again until it expires.",
        ),
      ...request.votes.map(vote),
      isLive(request) && may("approver") && voteForm(request),
      facts([
        ["Requested", link(`decisions/${request.decision_id}`, time(request.time))],
        ["Expires", isLive(request) && time(request.expires_at)],
        [
          "Used by",
          hash && span(whole(hash), " ", link(searchPlace("decisions", hash), "Show it")),
        ],
      ]),
    ),
    limits.length > 0 && card("Limits", ...limits.map(limitUse)),
    ...detailCards(request),
  ];
}

/** @param {Finding} finding */
function limitUse({ rule, used = "0", max = "0", window }) {
  return el(
    "div",
    {},
    meter(`Use of ${rule}`, Number(used) / Number(max)),
    quiet(
      text(rule),
      `: without this payment, ${figure(used)} of ${figure(max)} is used in ${window}.`,
    ),
  );
}

/** @param {Vote} given */
function vote({ by, approves, reason, time: instant }) {
  const why = reason && span(": ", text(reason));
  return paragraph(text(by), approves ? " approved at " : " declined at ", time(instant), why);
}

/** @param {ApprovalRequest} request */
function voteForm(request) {
  const { id, status, votes } = request;
  const amount = briefAmount(request);
  const details = () => present(request);
  const named = () => span(gist(request), " (", link(`approvals/${id}`, "this request"), ")");
  const send = async (/** @type {string} */ verb, /** @type {Values} */ body) =>
    /** @type {ApprovalRequest} */ (await call(`approvals/${id}/${verb}`, "POST", body));

  const approve = (/** @type {Values} */ body) => ({
    title: "Approve this payment?",
    details: details(),
    answer: `Approve ${amount}`,
    async act() {
      if (warningsKey(await read(id)) !== warningsKey(request))
        throw new Outdated(
          "The warnings have just changed, so you have not voted. Read them again.",
        );
      const { given, needed } = await send("approve", body);
      await redraw(
        notice("forward", "You approved ", named(), `. It has ${given} of ${needed} approvals.`),
      );
    },
  });
  const decline = (/** @type {Values} */ body) => ({
    title: "Decline this payment for good?",
    details: details(),
    answer: `Decline ${amount}`,
    isHarsh: true,
    async act() {
      await send("decline", body);
      await redraw(notice("forward", "You declined ", named(), "."));
    },
  });
  const retract = (/** @type {Values} */ body) => ({
    title: "Take your approval of this payment back?",
    details: details(),
    answer: "Take it back",
    async act() {
      await send("retract", body);
      await redraw(notice("forward", "You took back your approval of ", named(), "."));
    },
  });
  const hasVoted = votes.some(({ by }) => by === ownName());
  return actionForm(id, [reasonInput("Reason", false)], {
    ...(status === "pending" && !hasVoted && { Approve: approve }),
    ...(hasVoted && { "Take my vote back": retract }),
    Decline: decline,
  });
}
