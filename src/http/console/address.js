// One address: what is known of it, and what to do about it.

import { call, may, records } from "./api.js";
import { decisionTable } from "./decisions.js";
import { depositTable } from "./deposits.js";
import {
  badge,
  card,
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
  text,
} from "./dom.js";
import { changeTable, withdrawal } from "./overrides.js";

/** @type {View} */
export async function address(given, _query, status) {
  const search = form(
    [input("Address", { name: "wanted", value: given, required: "" })],
    ["Look up"],
    async ({ wanted = "" }) => {
      await call(`addresses/${encodeURIComponent(wanted)}`);
      go(`#/address/${wanted}`);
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
    known.address !== given &&
      notice(
        "annotate",
        `This muxed address stands for one customer of the account ${known.address}. Everything below is about that whole account.`,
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
      card("Private lists", listing(known.private)),
      card("Trust score", ...score(known.trust)),
    ),
    known.rulings.length > 0 && card("Current overrides", ...known.rulings.map(withdrawal)),
    may("admin") &&
      el(
        "div",
        { class: "cards" },
        card("Block this address", block(known)),
        card("Make an exception", except(known, status)),
        status.policy.allowing_tags.length > 0 &&
          card("Allow payments to it", allow(given, known, status)),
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
    card("Recent changes to its overrides", changeTable(changes, false)),
  ];
}

/** @param {Listing | null} entry */
function listing(entry) {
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

/** A new entry replaces the old one, so each form starts from it. @param {AddressDetails} known */
function entryOf({ rulings: overrides }) {
  const { name, domain, tags = [], memos } = overrides.find(({ kind }) => kind === "entry") ?? {};
  return { name, domain, tags, memos };
}

/** @param {AddressDetails} known */
function block(known) {
  const entry = entryOf(known);
  const fields = [
    select("Tag", "tag", [
      ["malicious", "malicious"],
      ["unsafe", "unsafe"],
      ["sanctioned", "sanctioned"],
    ]),
    input("Name or case number", { name: "name" }),
    input("Reason for blocking", { name: "reason", required: "" }, "wide"),
  ];
  return form(fields, ["Block"], ({ tag, ...rest }) =>
    saveOverride(
      `entries/${known.address}`,
      { ...entry, ...rest, tags: [...entry.tags, tag] },
      "Entry saved. It is in effect now.",
    ),
  );
}

/**
 * @param {string} given If it is muxed, the guard allows that one customer.
 * @param {AddressDetails} known
 * @param {Status} status
 */
function allow(given, known, { policy }) {
  const entry = entryOf(known);
  const isMuxed = given !== known.address;
  const fields = [
    select(
      "Allow-list",
      "tag",
      policy.allowing_tags.map((tag) => [tag, tag]),
    ),
    !isMuxed && input("Memo, or empty for any", { name: "memo" }),
    input("Reason for allowing", { name: "reason", required: "" }, "wide"),
  ];
  return form(fields, ["Allow"], ({ tag, memo, reason }) => {
    const memos = memo ? [...(entry.memos ?? []), memo] : isMuxed ? entry.memos : undefined;
    const terms = { ...entry, tags: [...entry.tags, tag], memos, reason };
    return saveOverride(
      `entries/${given}`,
      terms,
      "Entry saved. If the rule has a cool-down, payments are allowed after it.",
    );
  });
}

/** @param {AddressDetails} known @param {Status} status */
function except({ address }, { policy }) {
  const fields = [
    select("Rule", "from", [
      ...policy.rules.map(({ name }) => /** @type {[string, string]} */ ([name, name])),
      ["", "every rule"],
    ]),
    input("Until", { name: "expires", type: "date", required: "" }),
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
