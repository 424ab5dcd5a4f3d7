// Sums a transaction's transfers for each payee.

import { groupsOf } from "./dom.js";

const DECIMALS = 7;

/** @param {Effect} effect */
const payeesOf = ({ type, to, claimants }) =>
  type === "transfer" ? (to ? [to] : (claimants ?? [])) : [];

/** Those that pay somebody. @param {Description} transaction */
export const transfersOf = ({ effects = [] }) =>
  effects.filter((effect) => payeesOf(effect).length > 0);

/** @param {string} amount */
const unitsOf = (amount) => BigInt(amount.replace(".", ""));

/** A null amount has no bound. @param {{ amount?: string | null } | undefined} some */
const sizeOf = (some) =>
  some?.amount === null ? Number.MAX_VALUE : Number(unitsOf(some?.amount ?? "0"));

/** Puts the largest first. @type {(...both: ({ amount?: string | null } | undefined)[]) => number} */
export const bySize = (one, other) => sizeOf(other) - sizeOf(one);

/** All are of one asset. @param {[Payout, ...Payout[]]} alike @returns {Payout} */
export function sumOf(alike) {
  const weakest = alike.find(({ bound }) => bound !== "exact") ?? alike[0];
  const memos = [...new Set(alike.flatMap((one) => one.memos))];
  const amounts = alike.map(({ amount }) => amount);
  if (!amounts.every((amount) => amount !== null)) return { ...weakest, memos, amount: null };
  const units = `${amounts.reduce((total, amount) => total + unitsOf(amount), 0n)}`;
  const digits = units.padStart(DECIMALS + 1, "0");
  const inDecimals = `${digits.slice(0, -DECIMALS)}.${digits.slice(-DECIMALS)}`;
  return { ...weakest, memos, amount: amounts[0]?.includes(".") ? inDecimals : units };
}

/**
 * The largest first. An account's customers are taken together, since a thief can give any number
 * of muxed ids.
 * @param {Description} transaction
 * @param {(from: string, address: string, memo: string | null) => boolean} isWanted
 */
export function payoutsOf({ effects = [], summary }, isWanted = () => true) {
  /** @type {Payout[]} */
  const each = effects.flatMap((effect) => {
    const { from = "", amount = null, bound = "exact" } = effect;
    const memo = effect.to_muxed_id ?? (summary?.memo?.trim() ? summary.memo : null);
    return payeesOf(effect)
      .filter((address) => isWanted(from, address, memo))
      .map((address) => ({
        from,
        address,
        memos: [memo],
        asset: effect.asset ?? "unknown",
        amount,
        bound,
      }));
  });
  return groupsOf(each, ({ from, address, asset }) => `${from} ${address} ${asset}`)
    .map(sumOf)
    .sort(bySize);
}
