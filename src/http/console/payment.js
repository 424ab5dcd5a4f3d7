// What a transaction pays, and to whom. A batch is summed up, so that no payment hides in it.

import { badge, el, facts, firstAndRest, folded, groupsOf, paragraph, span } from "./dom.js";
import { addressLink, counted, figure, funds, quoted, whole, withMemo } from "./format.js";
import { bySize, payoutsOf, sumOf, transfersOf } from "./payouts.js";
import { grouped, sentence } from "./verdict.js";

/** Of each kind, this many show without a click. */
const SHOWN = 3;

/** It stands for a wallet that has not said which account it is. */
const UNNAMED = "GAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAWHF";

/** The ways to pay of which an amount and a payee say all. They do not of a trade or a merge. */
const PLAIN = ["payment", "create_account", "token_transfer"];

/** @typedef {Description & { payees?: Payee[], findings: Finding[] }} Transaction */

/** @param {Payee[] | undefined} payees @param {string} from @param {string} address @param {string | null} memo */
const wasPaid = (payees, from, address, memo) =>
  payees?.find((one) => one.from === from && one.address === address && one.memo === memo)
    ?.paid_before ?? null;

/** None is green: a payee that was paid before can still be sent a counterfeit. @param {Payout} payout @param {Transaction} transaction */
function badges({ from, address, memos }, { payees, findings }) {
  const paid = memos.map((memo) => wasPaid(payees, from, address, memo));
  const history = paid.every(Boolean)
    ? badge("quiet", "paid before")
    : badge(
        "annotate",
        paid.every((one) => one === false) ? "never paid before" : "not known to be paid before",
      );
  const isFlagged = findings.some((one) => one.address === address && one.role === "destination");
  return [" ", payees && history, " ", isFlagged && badge("reject", "see the findings")];
}

/** @param {Payout} payout @param {(address: string) => Child} write */
function payee({ address, memos }, write = addressLink) {
  if (memos.length > 1) return span(`${memos.length} customers of `, write(address));
  return span(write(address), withMemo(memos[0], address));
}

/** @param {Payout[]} payouts */
const countPayees = (payouts) =>
  counted(
    new Set(payouts.flatMap(({ address, memos }) => memos.map((memo) => `${address} ${memo}`)))
      .size,
    "payee",
  );

/** @param {string} title @param {Payout[]} payouts @param {Transaction} transaction */
function payoutList(title, payouts, transaction) {
  const line = (/** @type {Payout} */ one) =>
    paragraph(funds(one, transaction.tokens), " to ", payee(one), ...badges(one, transaction));
  const ofAsset = (/** @type {[Payout, ...Payout[]]} */ alike) => {
    const [next, ...others] = alike.slice(SHOWN);
    const summary = next && span(funds(sumOf([next, ...others])), ` to ${others.length + 1} more`);
    const rest = summary && folded(summary, ...alike.slice(SHOWN).map(line));
    return el("div", {}, ...alike.slice(0, SHOWN).map(line), rest);
  };
  const assets = groupsOf(payouts, ({ asset }) => asset).map(ofAsset);
  return payouts.length > 0 ? [el("h3", {}, title), ...firstAndRest(assets, SHOWN)] : [];
}

/** Every change of control, and the largest effects of each other kind. @param {Effect[]} effects */
const sentences = (effects) =>
  groupsOf(effects.toSorted(bySize), ({ type, via }) => `${type} ${via}`).flatMap((alike) =>
    firstAndRest(
      grouped(alike).map((group) => paragraph(sentence(group))),
      alike[0].type === "control" ? Infinity : SHOWN,
    ),
  );

/** For a button, so it has no issuer. @param {Description} transaction */
export function briefAmount({ outflows = [] }) {
  const [only, ...others] = outflows;
  if (!only?.amount || others.length > 0 || only.asset !== "native" || only.bound !== "exact")
    return "this payment";
  return `${figure(only.amount)} XLM`;
}

/** As in "5 XLM to G…", for a line that stands apart from the transaction. @param {Description} transaction */
export function gist(transaction) {
  const payouts = payoutsOf(transaction);
  const [only] = payouts.length === 1 ? payouts : [];
  const totals = (transaction.outflows ?? []).flatMap((one, n) => [
    n > 0 && " and ",
    funds(one, transaction.tokens),
  ]);
  if (totals.length === 0) return span("a transaction that pays nothing");
  return span(
    ...totals,
    payouts.length > 0 && " to ",
    only ? payee(only) : payouts.length > 0 && countPayees(payouts),
  );
}

/** What a batch's sums leave out. @param {Description} transaction */
export function unsummed(transaction) {
  const plain = transfersOf(transaction).filter(({ via = "" }) => PLAIN.includes(via));
  return (transaction.effects ?? []).filter((effect) => !plain.includes(effect));
}

/** A batch in two lines, for a table. @param {Description} transaction */
export function batchLines(transaction) {
  const [largest] = payoutsOf(transaction);
  return [
    span("A batch of ", gist(transaction), "."),
    largest && span("The largest: ", funds(largest), " to ", payee(largest), "."),
  ];
}

/**
 * The amounts and the payee, then `warnings`, and then a batch's payees and all other effects.
 * @param {Transaction} transaction
 * @param {Child[]} warnings
 */
export function lead(transaction, warnings) {
  const { effects = [], outflows = [], max_fee, summary, payees, tokens } = transaction;
  const payouts = payoutsOf(transaction);
  const [only] = payouts.length === 1 ? payouts : [];
  const transfers = transfersOf(transaction).length;
  // A single transfer's sentence has the payee's name.
  const spelledOut = transfers > 1 ? unsummed(transaction) : effects;
  const newest = payees
    ? payoutsOf(transaction, (...customer) => !wasPaid(payees, ...customer))
    : [];
  const areAllNew = payees !== undefined && !payees.some(({ paid_before }) => paid_before);
  const totals = outflows
    .toSorted((one, other) => Number(other.asset === "native") - Number(one.asset === "native"))
    .map((one) => {
      const payer = one.account === UNNAMED ? "the wallet" : addressLink(one.account);
      return el("p", { class: "total" }, funds(one, tokens), el("small", {}, " from ", payer));
    });
  const memo = summary?.memo ?? null;
  return [
    ...totals.slice(0, SHOWN),
    totals.length > SHOWN &&
      paragraph(`And ${counted(totals.length - SHOWN, "more amount")}, below.`),
    only && paragraph("To ", payee(only, whole), ...badges(only, transaction)),
    transfers > 1 &&
      paragraph(
        `In ${transfers} transfers to ${countPayees(payouts)}.`,
        areAllNew && " None is known to be paid before.",
      ),
    ...warnings,
    ...totals.slice(SHOWN),
    ...(only ? [] : payoutList("Largest payees", payouts, transaction)),
    ...(only || areAllNew ? [] : payoutList("New payees", newest, transaction)),
    spelledOut.length > 0 &&
      el("h3", {}, transfers > 1 ? "Apart from plain payments" : "What it does"),
    ...sentences(spelledOut),
    facts([
      [
        "Fee",
        max_fee &&
          span(
            `up to ${figure(max_fee.amount)} XLM, paid by `,
            addressLink(max_fee.account),
            payees && " as first submitted. Only the policy's rules bound a later fee.",
          ),
      ],
      ["Memo", summary && (memo === null ? "none" : quoted(memo))],
    ]),
  ];
}
