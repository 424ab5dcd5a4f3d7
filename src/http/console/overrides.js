// The operator's overrides: private entries, public listings and exceptions.

import { call, may } from "./api.js";
import { el, form, heading, input, notice, quiet, redraw, tabs, text } from "./dom.js";
import { KINDS, changeTable, describeOverride } from "./history.js";
import { paged } from "./paging.js";

const COLLECTIONS = { entry: "entries", listing: "listings", exception: "exceptions" };

/** @type {View} */
export async function overrides(collection, query) {
  const titles = {
    entries: "Private entries",
    exceptions: "Exceptions",
    listings: "Public listings",
  };
  const chosen = Object.hasOwn(titles, collection) ? collection : "entries";
  /** @type {[Change[], Child]} */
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
    el("section", {}, changeTable(shown, "Address"), next),
    quiet(
      "To add or withdraw an override, ",
      el("a", { href: "#/address" }, "look up its address"),
      ". The ",
      el("a", { href: "#/history" }, "history"),
      " has those that were replaced or withdrawn.",
    ),
  ];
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
    el("p", {}, text(`${describeOverride(override)}, by ${override.by}`)),
    may("admin") && entry,
  );
}
