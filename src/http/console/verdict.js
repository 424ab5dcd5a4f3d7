// What was found in a transaction or a deposit, and the full tables of what it does.

import { card, el, firstAndRest, foldedTable, groupsOf, notice, quiet, span, text } from "./dom.js";
import { addressLink, prose } from "./format.js";
import { bySize } from "./payouts.js";

/**
 * Items that differ only in their operation, each with all of those operations.
 * @template {{ operation: number | null }} T
 * @param {T[]} items
 */
export const grouped = (items) =>
  groupsOf(items, (item) => JSON.stringify({ ...item, operation: null })).map((alike) => ({
    item: alike[0],
    operations: alike.map(({ operation }) => operation),
  }));

/** @param {{ item: Effect | Finding, operations: unknown[] }} group */
export const sentence = ({ item, operations }) =>
  span(
    prose(item),
    operations.length > 1 && el("strong", { class: "short" }, ` ×${operations.length}`),
  );

/** As in "0–29, 31". @param {(number | null)[]} operations */
export function places(operations) {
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

/** From the gravest. A limit comes last, since it is what everybody expects. @param {Finding} finding @returns {[rank: number, tone: Tone, label: string]} */
function kindOf({ action, approvals, check }) {
  if (approvals)
    return check === "limit" ? [3, "quiet", "Needs approval"] : [1, "reject", "Needs approval"];
  return action === "reject" ? [0, "reject", "Rejected"] : [2, "annotate", "Warning"];
}

/**
 * A notice for each finding. Of one rule's, the new and the largest come first, and those beyond
 * the third take a click.
 * @param {{ findings: Finding[], truncated?: boolean, effects?: Effect[] }} verdict
 * @param {(finding: Finding) => boolean} isNew
 */
export function warnings({ findings, truncated, effects = [] }, isNew = () => false) {
  const one = (/** @type {{ item: Finding, operations: (number | null)[] }} */ group) => {
    const { rule, name, source, message } = group.item;
    const [, tone, label] = kindOf(group.item);
    const basis = [
      `Rule ${rule}`,
      name && !message.includes(name) && `entry ${name}`,
      source && `from ${source}`,
      group.item.operation !== null && `operation ${places(group.operations)}`,
    ];
    return notice(
      tone,
      el("strong", {}, `${label}${isNew(group.item) ? ", new since it was held" : ""}: `),
      sentence(group),
      el("small", { class: "quiet basis" }, text(basis.filter(Boolean).join(", "))),
    );
  };
  const effectOf = (/** @type {Finding} */ { operation }) =>
    effects.find((effect) => effect.operation === operation);
  const ranked = findings.toSorted(
    (a, b) =>
      kindOf(a)[0] - kindOf(b)[0] ||
      Number(isNew(b)) - Number(isNew(a)) ||
      bySize(effectOf(a), effectOf(b)),
  );
  const byRule = groupsOf(ranked, ({ rule, action }) => `${action} ${rule}`);
  return [
    ...byRule.flatMap((alike) => firstAndRest(grouped(alike).map(one), 3)),
    truncated && quiet(`Only the first ${findings.length} findings are kept.`),
  ];
}

/** @param {string[]} exceptions */
export const exceptionNotices = (exceptions) =>
  firstAndRest(
    exceptions.map((message) =>
      notice("annotate", el("strong", {}, "Exception: "), prose({ message })),
    ),
  );

/** What a submission would meet now. @param {{ decision: Decision, findings: Finding[], frozen?: boolean }} verdict @returns {[Decision, string]} */
export function prospect({ decision, findings, frozen }) {
  if (decision !== "reject") return frozen ? ["reject", "frozen"] : [decision, decision];
  const isHeld = findings.every(({ action, approvals }) => action !== "reject" || approvals);
  return isHeld ? ["annotate", "needs approval"] : [decision, decision];
}

/** @param {Description & { parties?: Party[] }} transaction */
export function detailCards({ effects, parties }) {
  const done = grouped(effects ?? []).map((group) => [sentence(group), places(group.operations)]);
  const roles = grouped(parties ?? []).map(({ item, operations }) => [
    addressLink(item.address),
    item.role.replace("_", " "),
    places(operations),
  ]);
  return [
    (effects ?? []).length > 1 &&
      card("Each effect", foldedTable(["Effect", "Operation"], done, "It has no operations.")),
    parties &&
      card(
        "Addresses in the transaction",
        foldedTable(["Address", "Role", "Operation"], roles, "There are none."),
      ),
  ];
}
