// Who an address is known to be, and what a payment to it would meet now.

import { lookUp, spelled } from "./api.js";
import { notice, span } from "./dom.js";
import { addressLink, prose, withMemo } from "./format.js";

/** The tags of an address that honest people pay. */
const REPUTABLE = ["exchange", "anchor", "custodian", "wallet", "issuer", "memo-required"];

/** What the address is to the operator. @param {Identity | null} identity @param {Decision} tone */
export function roleNotices(identity, tone) {
  if (!identity) return [];
  const own = [
    identity.protected && "your policy protects it",
    identity.watched && "you watch it for deposits",
    identity.pays && "it has lately paid through this guard",
  ].filter(Boolean);
  return [
    own.length > 0 && notice(tone, `This may be one of your own accounts: ${own.join(", and ")}.`),
    identity.frozen && notice("annotate", "It is frozen."),
  ];
}

/** @param {Identity | null} identity @param {Decision} tone That of what speaks against a block. */
export function identityNotices(identity, tone) {
  if (!identity) return [];
  const { name, tags, unchecked, is_paid } = identity;
  const tagged = tags.length > 0 ? `, tagged ${tags.join(", ")}` : "";
  const isReputable = tags.some((tag) => REPUTABLE.includes(tag));
  return [
    ...roleNotices(identity, tone),
    (name || tagged) &&
      notice(
        isReputable ? tone : "annotate",
        `This address is already known as ${name ?? "an entry with no name"}${tagged}.`,
      ),
    is_paid && notice("annotate", "It has lately been paid through this guard."),
    unchecked && notice("reject", "A directory is unavailable, so it may be known as somebody."),
  ];
}

/**
 * For after a change, which may not have done what its form was for.
 * @param {{ address: string, memo?: string | null, muxed?: string | null }} who
 * @param {Policy} policy
 * @param {boolean} [shouldStop] Whether the change was meant to stop payments, or to let them pass.
 */
export async function paymentNotice(who, policy, shouldStop) {
  const payment = await lookUp(spelled(who)).then(
    (known) => known.payment,
    () => null,
  );
  const subject = span("a payment to ", addressLink(who.address), withMemo(who.memo));
  if (!payment)
    return notice("annotate", "The guard cannot tell now what ", subject, " would meet.");
  const stops = payment.findings.filter(({ action }) => action === "reject");
  const isHeld = stops.every(
    ({ rule }) => policy.rules.find(({ name }) => name === rule)?.approvals,
  );
  const verdicts = {
    forward: " is stopped by no list.",
    annotate: " is stopped by no list, and only gets a warning.",
    reject: isHeld ? " is held for approval." : " is rejected.",
  };
  const isAsMeant = shouldStop === undefined || shouldStop === stops.length > 0;
  return notice(
    isAsMeant ? (payment.notes.length > 0 ? "annotate" : "forward") : "reject",
    "Now ",
    subject,
    verdicts[payment.decision],
    ...payment.findings.flatMap((finding) => [" ", prose(finding)]),
    ...payment.notes.flatMap((message) => [" ", prose({ message })]),
  );
}
