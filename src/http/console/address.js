// One address: what is known of it, and what to do about it.

import { Invalid, lookUp, may, records, spelled } from "./api.js";
import { decisionTable } from "./decisions.js";
import { depositTable } from "./deposits.js";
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
  table,
  text,
} from "./dom.js";
import { addressLink, time, whole, withMemo } from "./format.js";
import { explain, form, input } from "./forms.js";
import { changeTable } from "./history.js";
import { roleNotices } from "./identity.js";
import { go } from "./navigation.js";
import { allowForm, blockForm, exceptionForm, withdrawal } from "./override_forms.js";
import { searchPlace } from "./search.js";
import { warnings } from "./verdict.js";

/** @type {View} */
export async function address(given, _query, status) {
  const search = lookUpForm(given);
  if (!given) return [heading("Address"), search];
  try {
    return [heading("Address"), search, ...(await details(await lookUp(given), status))];
  } catch (error) {
    if (!(error instanceof Invalid)) throw error;
    return [heading("Address"), search, notice("reject", explain(error, search))];
  }
}

/** @param {string} given */
function lookUpForm(given) {
  const field = input("Address", { name: "address", value: given, required: "" });
  const element = form([field], ["Look up"], async ({ address: typed = "" }) => {
    const known = await lookUp(typed);
    await go(`address/${encodeURIComponent(spelled(known))}`);
  });
  // The style hides the rest of the page while the field names something else.
  element.addEventListener("input", () =>
    element.classList.toggle("edited", field.querySelector("input")?.value.trim() !== given),
  );
  return element;
}

/** @param {AddressDetails} known @param {Status} status */
async function details(known, { policy }) {
  const { memo, identity } = known;
  const search = spelled(known);
  const isOwn = (/** @type {{ memo?: string | null, memos?: string[] }} */ one) =>
    memo === null || (one.memos ?? [one.memo ?? memo]).includes(memo);
  /** @type {[DecisionRecord[], Change[], Deposit[]]} */
  const [recent, changes, deposits] = await Promise.all([
    identity ? records("decisions", { search, order: "desc" }) : [],
    identity ? records("changes", { address: known.muxed ?? known.address, order: "desc" }) : [],
    identity ? depositsOf(search) : [],
  ]);
  const overrides = known.rulings.filter(isOwn);
  return [
    el(
      "section",
      {},
      paragraph(whole(known.address), withMemo(memo)),
      memo !== null &&
        quiet(
          "This page is about that one customer, and not about the whole account ",
          addressLink(known.address),
          ".",
        ),
      ...roleNotices(identity, "annotate"),
      known.unchecked &&
        notice(
          "reject",
          "A directory or list is unavailable, so this page may be missing an entry.",
        ),
      ...warnings(known.payment ?? { findings: [] }),
      ...known.exceptions.map((reason) =>
        notice("annotate", `An exception applies to this address: ${reason}`),
      ),
    ),
    el(
      "div",
      { class: "cards" },
      identity && card("Public directory", listing(known.public)),
      card("Private lists", listing(known.private, known.sources)),
      card(
        memo === null ? "Trust score" : "Trust score of the whole account",
        ...score(known.trust),
      ),
    ),
    identity && card("Sources that have it", sources(known.sources.filter(isOwn), policy)),
    overrides.length > 0 &&
      card("Current overrides", ...overrides.map((one) => withdrawal(known, one, policy))),
    may("admin") &&
      !identity &&
      quiet(
        "To block an address of another chain, ",
        link("lists/upload", "upload a list"),
        " that has it.",
      ),
    may("admin") &&
      identity &&
      el(
        "div",
        { class: "cards" },
        card(
          memo === null ? "Block this address" : "Block this customer",
          ...blockForm(known, policy),
        ),
        card("Make an exception", ...exceptionForm(known, policy, recent)),
        policy.allowing_tags.length > 0 && card("Allow payments to it", allowForm(known, policy)),
      ),
    deposits.length > 0 &&
      card(
        "Recent deposits",
        depositTable(deposits),
        paragraph(link(searchPlace("deposits", search), "Show all of its deposits")),
      ),
    card(
      "Recent decisions",
      identity && decisionTable(recent),
      paragraph(link(searchPlace("decisions", search), "Show all decisions that involve it")),
    ),
    identity && card("Recent changes to its overrides", changeTable(changes.filter(isOwn))),
  ];
}

/** The search is refused for a customer of an account that has had no deposit. @param {string} search @returns {Promise<Deposit[]>} */
const depositsOf = (search) =>
  records("deposits", { search, order: "desc" }).catch((error) => {
    if (error instanceof Invalid) return [];
    throw error;
  });

/** @param {SourcedEntry[]} all @param {Policy} policy */
function sources(all, policy) {
  /** @param {boolean} narrowed @param {string[]} tags */
  const scope = (narrowed, tags) =>
    narrowed || tags.every((tag) => policy.allowing_tags.includes(tag))
      ? "Only the memo "
      : "Every customer, though it names the memo ";
  const rows = all.map(({ source, memo, narrowed, name, tags, since, at_first_read }) => [
    text(source),
    memo === null ? "The whole account" : span(scope(narrowed, tags), text(memo)),
    text(tags.join(", ")),
    text(name),
    since ? span(time(since), at_first_read && " or earlier") : "unknown",
  ]);
  const columns = ["Source", "Covers", "Tags", "Name", "Since"];
  return table(columns, rows, "No directory or list has this address.");
}

/** @param {Listing | null} entry @param {SourcedEntry[]} all */
function listing(entry, all = []) {
  if (!entry && all.some(({ memo }) => memo !== null))
    return quiet("There are entries only for single customers of this account.");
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
