// The operator's overrides: private entries, public listings and exceptions.

import { el, heading, link, quiet, tabs } from "./dom.js";
import { changeTable } from "./history.js";
import { newestFirst } from "./paging.js";

/** @type {View} */
export async function overrides(collection, query) {
  const titles = {
    entries: "Private entries",
    exceptions: "Exceptions",
    listings: "Public listings",
  };
  const chosen = Object.hasOwn(titles, collection) ? collection : "entries";
  /** @type {[Change[], Child]} */
  const [shown, next] = await newestFirst(chosen, `overrides/${chosen}`, query);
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
      link("address", "look up its address"),
      ". The ",
      link("history", "history"),
      " has those that were replaced or withdrawn.",
    ),
  ];
}
