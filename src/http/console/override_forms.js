// The forms that block, allow or exempt an address, and that undo it.

import { actionForm } from "./actions.js";
import { Invalid, call, may, spelled } from "./api.js";
import { el, notice, paragraph, quiet, text } from "./dom.js";
import { addressLink, prose, time, whole, withMemo } from "./format.js";
import { dateInput, input, reasonInput, select } from "./forms.js";
import { KINDS, describeOverride } from "./history.js";
import { identityNotices, paymentNotice } from "./identity.js";
import { redraw } from "./navigation.js";
import { blockingTags, effectOfTag, tagSelect } from "./tags.js";

const COLLECTIONS = { entry: "entries", listing: "listings", exception: "exceptions" };

/** No rule can have this name. */
const EVERY_RULE = "*";

/** Only a memo of one plain word, which is no range of numbers, narrows a block. */
const PLAIN_MEMO = /^(?![\d-]*-[\d-]*$)[\w.@=+/-]+$/;

/** @param {AddressDetails} known @param {Change["kind"]} kind @param {string | undefined} memo */
const inForce = ({ rulings }, kind, memo) =>
  rulings.find((one) => one.kind === kind && one.memo === memo);

/** The customer with `memo`, who may be the one of the page. @param {AddressDetails} known @param {string | undefined} memo */
const whoIs = (known, memo) => ({
  address: known.address,
  memo,
  muxed: memo === known.memo ? known.muxed : null,
});

/** A muxed address can name the id 0, which as a memo counts as none. @param {AddressDetails} known @param {Change["kind"]} kind @param {string} method @param {{ memo?: string }} body */
function send(known, kind, method, body) {
  const { address, muxed } = whoIs(known, body.memo);
  const path = `${COLLECTIONS[kind]}/${muxed ?? address}`;
  const replaces = inForce(known, kind, body.memo)?.paging_token ?? "0";
  return call(path, method, { ...body, replaces, ...(muxed && { memo: undefined }) });
}

/** @param {string} address @param {string | undefined} memo */
const subject = (address, memo) =>
  memo
    ? paragraph(whole(address), withMemo(memo))
    : paragraph("The whole account ", whole(address));

/** @param {Change | undefined} earlier */
const replacing = (earlier) =>
  earlier &&
  notice("annotate", `This replaces what ${earlier.by} saved: ${describeOverride(earlier)}.`);

/**
 * Only if the override in force is still the one on the page. Gives the guard's warnings.
 * @param {AddressDetails} known @param {"entry" | "exception"} kind @param {{ memo?: string, rules?: string[] }} terms
 */
async function save(known, kind, terms) {
  /** @type {{warnings: string[]}} */
  const { warnings } = await send(known, kind, "PUT", terms);
  return warnings.map((message) => notice("reject", prose({ message })));
}

/**
 * A new entry replaces the one for the same account or customer, so it keeps that one's tags.
 * @param {AddressDetails} known @param {Values} values @param {Policy} policy
 */
function entryWith(known, { tag = "", memo, ...rest }, { allowing_tags }) {
  const { name, domain, tags = [], memos } = inForce(known, "entry", memo) ?? {};
  // What was allowed for some customers must not become allowed for all.
  const kept = memos && !memo ? tags.filter((own) => !allowing_tags.includes(own)) : tags;
  if (memos && !memo && kept.length > 0 && allowing_tags.includes(tag))
    throw new Error(
      `This would spread the block on the memos ${memos.join(", ")} to every customer. Give a memo, or withdraw that entry first.`,
    );
  return { name, domain, ...rest, memo, tags: [...kept, tag] };
}

/** Says so if a block reaches further than one customer. @param {AddressDetails} known @param {string | undefined} memo */
function reach({ pooled }, memo) {
  if (!memo) return pooled && notice("reject", "This blocks every customer of the account.");
  if (pooled && PLAIN_MEMO.test(memo)) return null;
  const cause = pooled
    ? "that memo is not one plain word"
    : "the account is not tagged memo-required";
  return notice(
    "reject",
    `A block cannot be limited to this customer, because ${cause}. It would cover the whole account.`,
  );
}

/** @param {AddressDetails} known @param {Policy} policy */
export function blockForm(known, policy) {
  const { address, pooled, identity } = known;
  const fields = [
    tagSelect("Tag", blockingTags(policy), policy),
    input("Name or case number", { name: "name" }),
    (pooled || known.memo !== null) &&
      input("Customer's memo, or empty for all", { name: "memo", value: known.memo ?? "" }, "wide"),
    reasonInput("Reason for blocking"),
  ];
  const block = (/** @type {Values} */ values) => {
    const { memo, tag = "" } = values;
    const terms = entryWith(known, values, policy);
    const isNarrow = memo !== undefined && !reach(known, memo);
    return {
      title: isNarrow ? "Block this customer?" : "Block this whole account?",
      details: [
        subject(address, isNarrow ? memo : undefined),
        paragraph("It gets the tag ", text(tag), `, which ${effectOfTag(policy, tag)}.`),
        reach(known, memo),
        replacing(inForce(known, "entry", memo)),
        ...identityNotices(identity, isNarrow ? "annotate" : "reject"),
      ],
      answer: isNarrow ? "Block the customer" : "Block the account",
      isHarsh: true,
      async act() {
        const warnings = await save(known, "entry", terms);
        await redraw(await paymentNotice(whoIs(known, memo), policy, true), ...warnings);
      },
    };
  };
  return [
    known.memo !== null && reach(known, known.memo),
    actionForm(spelled(known), fields, { Block: block }),
  ];
}

/** @param {AddressDetails} known @param {Policy} policy */
export function allowForm(known, policy) {
  const { address, pooled, identity, payment } = known;
  const fields = [
    tagSelect("Allow-list", policy.allowing_tags, policy),
    input(pooled ? "Memo, or * for every customer" : "Memo, or empty for any", {
      name: "memo",
      value: known.memo ?? "",
      ...(pooled && { required: "" }),
    }),
    reasonInput("Reason for allowing"),
  ];
  const allow = (/** @type {Values} */ values) => {
    const terms = entryWith(known, values, policy);
    return {
      title: `Put this payee on the allow-list ${values.tag}?`,
      details: [
        subject(address, values.memo),
        ...identityNotices(identity, "annotate"),
        ...(payment?.findings ?? []).map((finding) => notice("reject", prose(finding))),
      ],
      answer: "Allow the payee",
      async act() {
        const warnings = await save(known, "entry", terms);
        const rest =
          " is on the allow-list. Any cool-down runs first, and other rules still apply.";
        await redraw(
          notice("forward", addressLink(address), withMemo(values.memo), rest),
          ...warnings,
        );
      },
    };
  };
  return actionForm(spelled(known), fields, { Allow: allow });
}

/** @param {AddressDetails} known @param {Policy} policy @param {DecisionRecord[]} recent */
export function exceptionForm(known, policy, recent) {
  const { address, pooled, payment } = known;
  const findings = [...(payment?.findings ?? []), ...recent.flatMap((one) => one.findings)];
  // An exception for an account sets aside no entry for one of its customers.
  const firedFor = (/** @type {string | null | undefined} */ memo) => {
    const isOwn = (/** @type {Finding} */ one) =>
      one.check !== "listed" || !one.memo || one.memo === memo;
    return new Set(
      findings.filter((one) => one.address === address && isOwn(one)).map(({ rule }) => rule),
    );
  };
  const fired = firedFor(known.memo);
  const names = (/** @type {boolean} */ binds) =>
    policy.rules.filter(({ accounts }) => Boolean(accounts) === binds).map(({ name }) => name);
  const binding = names(true).filter((name) => fired.has(name));
  /** @type {[string, string][]} */
  const options = [
    ...names(false)
      .filter((name) => fired.has(name))
      .map(labelled(" (has fired)")),
    ["", "Choose a rule"],
    ...names(false)
      .filter((name) => !fired.has(name))
      .map(labelled("")),
    [EVERY_RULE, "every rule"],
  ];
  const fields = [
    select("Rule", "rules", options),
    dateInput("Until", { name: "expires", required: "" }),
    (pooled || known.memo !== null) &&
      input(
        "Only for the customer with the memo",
        { name: "memo", value: known.memo ?? "" },
        "wide",
      ),
    reasonInput("Reason for the exception"),
  ];
  const stillBinds = () =>
    binding.length > 0 &&
    notice(
      "annotate",
      `No exception made here lifts ${binding.join(" or ")}. Only the policy file can exempt from a limit, an allow-list or an operation list.`,
    );
  const except = (/** @type {Values} */ { rules: rule, ...rest }) => {
    if (!rule) throw new Invalid("rules", "choose one");
    const isEvery = rule === EVERY_RULE;
    const hasFired = (isEvery ? names(false) : [rule]).some((name) =>
      firedFor(rest.memo).has(name),
    );
    const idle = () =>
      !hasFired &&
      notice(
        "annotate",
        `${isEvery ? "No such rule has" : `The rule ${rule} has not`} fired for it lately, so the exception changes nothing now.`,
      );
    const from = isEvery ? "every rule" : rule;
    return {
      title: `Exempt this ${rest.memo ? "customer" : "whole account"} from ${from}?`,
      details: [
        subject(address, rest.memo),
        paragraph(
          `It ends at ${rest.expires?.includes(":") ? "" : "the start of "}`,
          text(rest.expires ?? ""),
          ". Times are in UTC.",
        ),
        idle(),
        stillBinds(),
        replacing(inForce(known, "exception", rest.memo)),
      ],
      answer: "Make the exception",
      isHarsh: true,
      async act() {
        const warnings = await save(known, "exception", {
          ...rest,
          ...(!isEvery && { rules: [rule] }),
        });
        const saved = notice(
          hasFired ? "forward" : "annotate",
          `The exception from ${from} is saved.`,
        );
        const effect = await paymentNotice(whoIs(known, rest.memo), policy, false);
        await redraw(saved, idle(), stillBinds(), effect, ...warnings);
      },
    };
  };
  return [stillBinds(), actionForm(spelled(known), fields, { "Make exception": except })];
}

/** @param {string} note @returns {(name: string) => [string, string]} */
const labelled = (note) => (name) => [name, name + note];

/** @param {AddressDetails} known @param {Change} override @param {Policy} policy */
export function withdrawal(known, override, policy) {
  const { kind, address, memo, memos, paging_token, by, reason } = override;
  const described = () => [
    paragraph(
      text(describeOverride(override)),
      known.memo !== null && !memo && !memos && ", for the whole account",
    ),
    quiet("By ", text(by), " at ", time(override.time), reason && text(`: ${reason}`)),
  ];
  const withdraw = (/** @type {Values} */ body) => ({
    title: `Withdraw this ${KINDS[kind].toLowerCase()}?`,
    details: [memos && !memo ? paragraph(whole(address)) : subject(address, memo), ...described()],
    answer: `Withdraw the ${KINDS[kind].toLowerCase()}`,
    isHarsh: true,
    async act() {
      await send(known, kind, "DELETE", { ...body, memo });
      const effect = await paymentNotice(whoIs(known, memo), policy);
      await redraw(notice("forward", `${KINDS[kind]} withdrawn.`), effect);
    },
  });
  const fields = [reasonInput("Reason for withdrawing", false)];
  return el(
    "div",
    {},
    ...described(),
    may("admin") && actionForm(paging_token, fields, { Withdraw: withdraw }),
  );
}
