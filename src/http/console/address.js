// One address: what is known of it, and what to do about it.

import { call, may, records } from "./api.js";
import { decisionTable } from "./decisions.js";
import { depositTable } from "./deposits.js";
import {
  badge,
  card,
  dateInput,
  el,
  facts,
  form,
  go,
  heading,
  input,
  notice,
  quiet,
  redraw,
  select,
  table,
  text,
  time,
} from "./dom.js";
import { changeTable } from "./history.js";
import { withdrawal } from "./overrides.js";
import { blockingTags, tagSelect } from "./tags.js";

/** @type {View} */
export async function address(given, _query, status) {
  const search = form(
    [input("Address", { name: "wanted", value: given, required: "" })],
    ["Look up"],
    async ({ wanted = "" }) => {
      /** @type {AddressDetails} */
      const { address, muxed } = await call(`addresses/${encodeURIComponent(wanted)}`);
      go(`#/address/${muxed ?? address}`);
    },
  );
  if (!given) return [heading("Address"), search];

  /** @type {AddressDetails} */
  const known = await call(`addresses/${encodeURIComponent(given)}`);
  const own = { address: known.address, order: "desc" };
  /** @type {[DecisionRecord[], Change[], Deposit[]]} */
  const [recent, changes, sent] = await Promise.all([
    records("decisions", own),
    records("changes", own),
    records("deposits", { from: known.address, order: "desc" }),
  ]);
  return [
    heading("Address"),
    search,
    known.memo !== null &&
      notice(
        "annotate",
        `This muxed address stands for the customer with the memo ${known.memo} of the account ${known.address}. The entries and decisions below are those of the whole account.`,
      ),
    known.unchecked &&
      notice("reject", "A directory or list is unavailable, so this page may be missing an entry."),
    ...known.exceptions.map((reason) =>
      notice("annotate", `An exception applies to this address: ${reason}`),
    ),
    el(
      "div",
      { class: "cards" },
      card("Public directory", listing(known.public)),
      card("Private lists", listing(known.private, known.sources)),
      card("Trust score", ...score(known.trust)),
    ),
    card("Sources that have it", sources(known, status)),
    known.rulings.length > 0 && card("Current overrides", ...known.rulings.map(withdrawal)),
    may("admin") &&
      el(
        "div",
        { class: "cards" },
        card("Block this address", block(known, status)),
        card("Make an exception", except(known, status)),
        status.policy.allowing_tags.length > 0 &&
          card("Allow payments to it", allow(known, status)),
      ),
    sent.length > 0 &&
      card(
        "Recent deposits from it",
        depositTable(sent),
        el("p", {}, el("a", { href: `#/deposits?from=${known.address}` }, "All deposits from it")),
      ),
    card(
      "Recent decisions",
      decisionTable(recent),
      el(
        "p",
        {},
        el(
          "a",
          { href: `#/decisions?address=${known.address}` },
          "Show all decisions that involve this address",
        ),
      ),
    ),
    card("Recent changes to its overrides", changeTable(changes)),
  ];
}

/** @param {AddressDetails} known @param {Status} status */
function sources({ sources: all }, { policy }) {
  /** @param {boolean} narrowed @param {string[]} tags */
  const scope = (narrowed, tags) =>
    narrowed || tags.every((tag) => policy.allowing_tags.includes(tag))
      ? "Only the memo "
      : "Every customer, though it names the memo ";
  const rows = all.map(({ source, memo, narrowed, name, tags, since, at_first_read }) => [
    text(source),
    memo === null ? "The whole account" : el("span", {}, scope(narrowed, tags), text(memo)),
    text(tags.join(", ")),
    text(name),
    since ? el("span", {}, time(since), at_first_read && " or earlier") : "unknown",
  ]);
  const columns = ["Source", "Covers", "Tags", "Name", "Since"];
  return table(columns, rows, "No directory or list has this address.");
}

/** @param {Listing | null} entry @param {SourcedEntry[]} all */
function listing(entry, all = []) {
  if (!entry && all.some(({ memo }) => memo !== null))
    return quiet("There are entries only for single customers of this account. See below.");
  if (!entry) return quiet("There is no entry for this address.");
  return facts([
    ["Name", entry.name && text(entry.name)],
    ["Domain", entry.domain && text(entry.domain)],
    ["Tags", text(entry.tags.join(", "))],
  ]);
}

/** @param {AddressDetails["trust"]} trust */
function score(trust) {
  if (!trust) return [quiet("There is no score while a directory or list is unavailable.")];
  const tone = trust.score < 4 ? "reject" : trust.score === 4 ? "annotate" : "forward";
  return [
    badge(tone, `${trust.score} of 7`),
    el("ul", {}, ...trust.properties.map(({ description }) => el("li", {}, description))),
    trust.partial &&
      quiet(
        "This score is partial, because the guard could not check all of the account's history.",
      ),
  ];
}

/**
 * A new entry replaces the one for the same account or customer, so it keeps that one's tags.
 * @param {AddressDetails} known
 * @param {Record<string, string>} values
 * @param {string[]} allowingTags
 */
function entryWith({ rulings: overrides }, { tag = "", memo, ...rest }, allowingTags) {
  const isSame = (/** @type {Change} */ one) => one.kind === "entry" && one.memo === memo;
  const { name, domain, tags = [], memos } = overrides.find(isSame) ?? {};
  // What was allowed for some customers must not become allowed for all.
  const kept = memos && !memo ? tags.filter((own) => !allowingTags.includes(own)) : tags;
  if (memos && !memo && kept.length > 0 && allowingTags.includes(tag))
    throw new Error(
      `This would spread the block on the memos ${memos.join(", ")} to every customer. Give a memo, or withdraw that entry first.`,
    );
  return { name, domain, ...rest, memo, tags: [...kept, tag] };
}

/** @param {AddressDetails} known @param {Status} status */
function block(known, { policy }) {
  const fields = [
    tagSelect("Tag", blockingTags(policy)),
    input("Name or case number", { name: "name" }),
    known.pooled &&
      input("Customer's memo, or empty for all", { name: "memo", value: known.memo ?? "" }, "wide"),
    input("Reason for blocking", { name: "reason", required: "" }, "wide"),
  ];
  return form(fields, ["Block"], (values) =>
    saveOverride(
      `entries/${known.address}`,
      entryWith(known, values, policy.allowing_tags),
      "Entry saved. It is in effect now.",
    ),
  );
}

/** @param {AddressDetails} known @param {Status} status */
function allow(known, { policy }) {
  const fields = [
    tagSelect("Allow-list", policy.allowing_tags),
    input(known.pooled ? "Memo, or * for every customer" : "Memo, or empty for any", {
      name: "memo",
      value: known.memo ?? "",
      ...(known.pooled && { required: "" }),
    }),
    input("Reason for allowing", { name: "reason", required: "" }, "wide"),
  ];
  return form(fields, ["Allow"], async (values) =>
    saveOverride(
      `entries/${known.address}`,
      entryWith(known, values, policy.allowing_tags),
      "Entry saved. If the rule has a cool-down, payments are allowed after it.",
    ),
  );
}

/** @param {AddressDetails} known @param {Status} status */
function except({ address, pooled, memo }, { policy }) {
  const fields = [
    select("Rule", "from", [
      ...policy.rules.map(({ name }) => /** @type {[string, string]} */ ([name, name])),
      ["", "every rule"],
    ]),
    dateInput("Until", { name: "expires", required: "" }),
    (pooled || memo !== null) &&
      input("Only for the customer with the memo", { name: "memo", value: memo ?? "" }, "wide"),
    input("Reason for the exception", { name: "reason", required: "" }, "wide"),
  ];
  return form(fields, ["Make exception"], ({ from, ...rest }) =>
    saveOverride(
      `exceptions/${address}`,
      { ...rest, rules: from && [from] },
      "Exception saved. It is in effect now.",
    ),
  );
}

/** @param {string} path @param {object} terms @param {string} done */
async function saveOverride(path, terms, done) {
  /** @type {{warnings: string[]}} */
  const { warnings } = await call(path, "PUT", terms);
  redraw(notice("forward", done), ...warnings.map((warning) => notice("reject", warning)));
}
