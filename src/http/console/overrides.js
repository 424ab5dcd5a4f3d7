// The operator's overrides: private entries, public listings and exceptions.

import { call, may } from "./api.js";
import {
  addressLink,
  counted,
  el,
  form,
  heading,
  input,
  notice,
  quiet,
  redraw,
  table,
  tabs,
  text,
  time,
} from "./dom.js";
import { paged } from "./paging.js";

const COLLECTIONS = { entry: "entries", listing: "listings", exception: "exceptions" };
const KINDS = { entry: "Private entry", listing: "Public listing", exception: "Exception" };

/** @type {View} */
export async function overrides(collection, query) {
  const titles = {
    entries: "Private entries",
    exceptions: "Exceptions",
    listings: "Public listings",
    changes: "All changes",
  };
  const chosen = Object.hasOwn(titles, collection) ? collection : "entries";
  /** @type {[(Change | ListChange)[], Child]} */
  const [shown, next] = await paged(chosen, `overrides/${chosen}`, {
    ...Object.fromEntries(query),
    order: "desc",
  });
  return [
    heading("Overrides"),
    quiet(
      "An override is your own decision about one address. An entry or a listing gives it tags, ",
      "which can block it. An exception exempts it from rules of the policy.",
    ),
    tabs("overrides", titles, chosen),
    el("section", {}, changeTable(shown, true), next),
    quiet(
      "To add or withdraw an override, ",
      el("a", { href: "#/address" }, "look up its address"),
      ".",
    ),
  ];
}

/** @param {(Change | ListChange)[]} changes @param {boolean} withAddress */
export function changeTable(changes, withAddress) {
  const rows = changes.map((change) => [
    time(change.time),
    ...(withAddress ? [subjectOf(change)] : []),
    text(change.kind === "list" ? describeList(change) : describe(change)),
    text(change.by),
    text(change.reason ?? ""),
  ]);
  return table(
    ["Time", ...(withAddress ? ["Address or list"] : []), "Change", "By", "Reason"],
    rows,
    "There are none.",
  );
}

/** @param {Change | ListChange} change */
const subjectOf = (change) =>
  change.kind === "list"
    ? el("a", { href: "#/lists" }, text(change.name))
    : addressLink(change.address);

/** @param {ListChange} change */
function describeList({ withdrawn, tag, entries = 0, added, dropped }) {
  if (withdrawn) return "Uploaded list removed";
  const size = counted(entries, "entry", "entries");
  return `List uploaded: ${size} tagged ${tag}, with ${added} added and ${dropped} dropped`;
}

/** @param {Change} override */
export function withdrawal(override) {
  const entry = form(
    [input("Reason for withdrawing", { name: "reason" })],
    ["Withdraw"],
    async (body) => {
      await call(`${COLLECTIONS[override.kind]}/${override.address}`, "DELETE", {
        ...body,
        memo: override.memo,
      });
      redraw(notice("forward", `${KINDS[override.kind]} withdrawn.`));
    },
  );
  return el(
    "div",
    {},
    el("p", {}, text(`${describe(override)}, by ${override.by}`)),
    may("admin") && entry,
  );
}

/** @param {Change} change */
function describe({
  kind,
  withdrawn,
  name,
  tags,
  memo,
  memos = memo ? [memo] : [],
  rules,
  expires,
}) {
  const customers =
    memos.length > 0 ? `, for the memo${memos.length > 1 ? "s" : ""} ${memos.join(", ")}` : "";
  if (withdrawn) return `${KINDS[kind]} withdrawn${customers}`;
  if (tags) return `${KINDS[kind]}: ${tags.join(", ")}${name ? ` (${name})` : ""}${customers}`;
  return `Exception from ${rules?.join(", ") ?? "every rule"}, ${expires ? `until ${expires.slice(0, 10)}` : "with no end date"}`;
}
