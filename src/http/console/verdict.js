// What a transaction does, and what was found in it.

import { addressLink, badge, card, el, facts, quiet, table, text } from "./dom.js";

/**
 * Items that differ only in their operation, each with all of those operations.
 * @template {{ operation: number | null }} T
 * @param {T[]} items
 */
export function grouped(items) {
  /** @type {Map<string, { item: T, operations: (number | null)[] }>} */
  const groups = new Map();
  for (const item of items) {
    const key = JSON.stringify({ ...item, operation: null });
    const group = groups.get(key) ?? { item, operations: [] };
    group.operations.push(item.operation);
    groups.set(key, group);
  }
  return [...groups.values()];
}

/** @param {{ item: { message: string }, operations: unknown[] }} group */
export const sentence = ({ item, operations }) =>
  el(
    "span",
    {},
    text(item.message),
    operations.length > 1 && el("strong", { class: "short" }, ` ×${operations.length}`),
  );

/** As in "0–29, 31". @param {(number | null)[]} operations */
function places(operations) {
  const numbers = new Set(operations.filter((operation) => operation !== null));
  const ranges = [...numbers]
    .filter((first) => !numbers.has(first - 1))
    .map((first) => {
      let last = first;
      while (numbers.has(last + 1)) last++;
      return last === first ? `${first}` : `${first}–${last}`;
    });
  return [...(operations.includes(null) ? ["all"] : []), ...ranges].join(", ");
}

/** @param {string} amount */
export const withoutZeros = (amount) =>
  amount.includes(".") ? amount.replace(/\.?0+$/, "") : amount;

/** @param {Outflow} outflow */
const howMuch = ({ amount, bound }) =>
  amount === null ? "no limit" : `${bound === "at_most" ? "at most " : ""}${withoutZeros(amount)}`;

/** @param {string} asset */
export function assetName(asset) {
  const [code = "", issuer] = asset.split(":");
  if (issuer) return el("span", {}, text(code), " from ", addressLink(issuer));
  if (asset === "native") return "XLM";
  if (asset === "fees") return "XLM in fees";
  if (asset === "unknown") return "unknown";
  return el("span", {}, "base units of ", addressLink(asset));
}

/** @param {Description} transaction */
export function effectsCard({ effects, outflows, max_fee, summary }) {
  if (!effects || !outflows || !max_fee) return null;
  const done = grouped(effects).map((group) => [sentence(group), places(group.operations)]);
  const leaving = outflows.map((outflow) => [
    addressLink(outflow.account),
    howMuch(outflow),
    assetName(outflow.asset),
  ]);
  const fee = `at most ${withoutZeros(max_fee.amount)} XLM, paid by `;
  const memo = summary?.memo ?? null;
  return card(
    "What the transaction does",
    table(["Effect", "Operation"], done, "It has no operations."),
    el("h3", {}, "What can leave each account"),
    table(["Account", "Amount", "Asset"], leaving, "The envelope shows no outflow but the fee."),
    facts([
      ["Fee", el("span", {}, fee, addressLink(max_fee.account))],
      ["Memo", memo === null ? "none" : el("q", {}, text(memo))],
    ]),
  );
}

/** @param {{ findings: Finding[], truncated?: boolean }} verdict */
export function findingsCard({ findings, truncated }) {
  const found = grouped(findings).map(({ item, operations }) => [
    badge(item.action),
    sentence({ item, operations }),
    text(item.name ?? ""),
    text(item.source ?? ""),
    text(item.rule),
    places(operations),
  ]);
  return card(
    "Findings",
    table(
      ["Action", "Finding", "Entry name", "Source", "Rule", "Operation"],
      found,
      "Nothing was found.",
    ),
    truncated && quiet(`Only the first ${findings.length} findings are kept.`),
  );
}

/** @param {Verdict} verdict */
export function verdictCards(verdict) {
  const roles = grouped(verdict.parties).map(({ item, operations }) => [
    addressLink(item.address),
    item.role.replace("_", " "),
    places(operations),
  ]);
  return [
    findingsCard(verdict),
    card(
      "Addresses in the transaction",
      table(["Address", "Role", "Operation"], roles, "There are none."),
    ),
  ];
}
