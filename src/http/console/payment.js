// What a transaction pays, and to whom. A batch is summed up, so that no payment hides in it.

import { badge, el, facts, firstAndRest, groupsOf, paragraph, span, text } from "./dom.js";
import { addressLink, counted, figure, funds, whole, withMemo } from "./format.js";
import { grouped, sentence } from "./verdict.js";

/** Of each asset, this many payees show without a click. */
const SHOWN = 3;

const DECIMALS = 7;

/** @typedef {{ from: string, address: string, memo: string | null, asset: string, amount: string | null, bound: Bound }} Payout */

/** @param {Effect} effect */
const payeesOf = ({ type, to, claimants }) =>
  type === "transfer" ? (to ? [to] : (claimants ?? [])) : [];

/** @param {string} amount */
const unitsOf = (amount) => BigInt(amount.replace(".", ""));

/** Null if one has no bound. @param {(string | null)[]} amounts */
function sum(amounts) {
  if (!amounts.every((amount) => amount !== null)) return null;
  const units = `${amounts.reduce((total, amount) => total + unitsOf(amount), 0n)}`;
  if (!amounts[0]?.includes(".")) return units;
  const digits = units.padStart(DECIMALS + 1, "0");
  return `${digits.slice(0, -DECIMALS)}.${digits.slice(-DECIMALS)}`;
}

/** All that each payee gets in each asset, the largest first. @param {Description} transaction @returns {Payout[]} */
function payoutsOf({ effects = [], summary }) {
  const each = effects.flatMap((effect) =>
    payeesOf(effect).map((address) => ({
      from: effect.from ?? "",
      address,
      memo: effect.to_muxed_id ?? (summary?.memo?.trim() ? summary.memo : null),
      asset: effect.asset ?? "unknown",
      amount: effect.amount ?? null,
      bound: effect.bound ?? "exact",
    })),
  );
  const size = (/** @type {Payout} */ { amount }) =>
    Number(amount ? unitsOf(amount) : Number.MAX_VALUE);
  return groupsOf(each, ({ from, address, memo, asset }) =>
    JSON.stringify([from, address, memo, asset]),
  )
    .map((alike) => ({
      ...(alike.find(({ bound }) => bound !== "exact") ?? alike[0]),
      amount: sum(alike.map(({ amount }) => amount)),
    }))
    .sort((one, other) => size(other) - size(one));
}

/** @param {Payout} payout @param {Payee[] | undefined} payees */
const wasPaid = ({ from, address, memo }, payees) =>
  payees?.find((one) => one.from === from && one.address === address && one.memo === memo)
    ?.paid_before ?? null;

/** It is never green: a payee that was paid before can still be sent a counterfeit. @param {Payout} payout @param {Payee[] | undefined} payees */
function historyBadge(payout, payees) {
  if (!payees) return null;
  const paid = wasPaid(payout, payees);
  if (paid) return badge("quiet", "paid before");
  return badge("annotate", paid === false ? "never paid before" : "not known to be paid before");
}

/** @param {string} title @param {Payout[]} payouts @param {Payee[] | undefined} payees */
function payoutList(title, payouts, payees) {
  if (payouts.length === 0) return [];
  const line = (/** @type {Payout} */ one) =>
    paragraph(
      funds(one),
      " to ",
      addressLink(one.address),
      withMemo(one.memo),
      " ",
      historyBadge(one, payees),
    );
  const byAsset = groupsOf(payouts, ({ asset }) => asset);
  const shown = byAsset.length > SHOWN ? 1 : SHOWN;
  return [el("h3", {}, title), ...byAsset.flatMap((alike) => firstAndRest(alike.map(line), shown))];
}

/** For a button or a title, so it has no issuer. @param {Description} transaction */
export function briefAmount({ outflows = [] }) {
  const [only, ...others] = outflows;
  if (!only?.amount || others.length > 0 || only.asset !== "native" || only.bound !== "exact")
    return "this payment";
  return `${figure(only.amount)} XLM`;
}

/** @param {Description} transaction */
export const isBatch = ({ effects = [] }) =>
  effects.filter((effect) => payeesOf(effect).length > 0).length > 1;

/** A batch in two lines, for a table. @param {Description} transaction */
export function batchLines(transaction) {
  const payouts = payoutsOf(transaction);
  const totals = (transaction.outflows ?? []).flatMap((one, n) => [n > 0 && " and ", funds(one)]);
  const [largest] = payouts;
  return [
    span("A batch of ", ...totals, ` to ${counted(countPayees(payouts), "payee")}.`),
    largest && span("The largest: ", funds(largest), " to ", addressLink(largest.address), "."),
  ];
}

/** @param {Payout[]} payouts */
const countPayees = (payouts) =>
  groupsOf(payouts, ({ address, memo }) => `${address} ${memo}`).length;

/**
 * The amounts and the payee, then `warnings`, and then a batch's payees and all other effects.
 * @param {Description & { payees?: Payee[] }} transaction
 * @param {Child[]} warnings
 */
export function lead(transaction, warnings) {
  const { effects = [], outflows = [], max_fee, summary, payees } = transaction;
  const payouts = payoutsOf(transaction);
  const [only] = payouts.length === 1 ? payouts : [];
  const transfers = effects.filter((effect) => payeesOf(effect).length > 0);
  // A single transfer's sentence has the payee's name, and says how it is made.
  const spelledOut = effects.filter(
    (effect) => transfers.length === 1 || !transfers.includes(effect),
  );
  const newest = payouts.filter((payout) => payees && !wasPaid(payout, payees));
  const areAllNew = newest.length === payouts.length;
  const memo = summary?.memo ?? null;
  return [
    ...outflows.map((one) =>
      el("p", { class: "total" }, funds(one), el("small", {}, " from ", addressLink(one.account))),
    ),
    only &&
      paragraph("To ", whole(only.address), withMemo(only.memo), " ", historyBadge(only, payees)),
    transfers.length > 1 &&
      paragraph(
        `In ${transfers.length} transfers to ${counted(countPayees(payouts), "payee")}.`,
        areAllNew && " None is known to be paid before.",
      ),
    ...warnings,
    ...(only ? [] : payoutList("Largest payees", payouts, payees)),
    ...(areAllNew ? [] : payoutList("New payees", newest, payees)),
    spelledOut.length > 0 &&
      el("h3", {}, transfers.length > 1 ? "What else it does" : "What it does"),
    ...groupsOf(spelledOut, ({ type }) => type).flatMap((alike) =>
      firstAndRest(
        grouped(alike).map((group) => paragraph(sentence(group))),
        SHOWN,
      ),
    ),
    facts([
      [
        "Fee",
        max_fee &&
          span(`up to ${figure(max_fee.amount)} XLM, paid by `, addressLink(max_fee.account)),
      ],
      ["Memo", summary && (memo === null ? "none" : el("q", {}, text(memo)))],
    ]),
  ];
}
