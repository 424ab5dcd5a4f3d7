// Every directory and list, and how it is.

import { actionForm } from "./actions.js";
import { call, download, may, records, segment } from "./api.js";
import {
  badge,
  card,
  el,
  facts,
  folded,
  heading,
  link,
  notice,
  paragraph,
  quiet,
  text,
} from "./dom.js";
import { age, asSentence, counted } from "./format.js";
import { form, reasonInput } from "./forms.js";
import { redraw } from "./navigation.js";
import { remarks, uploadPage } from "./upload.js";

/** @type {Record<Source["kind"], string>} */
const KINDS = {
  directory: "Public directory",
  list: "List in the guard's settings",
  upload: "Uploaded list",
  overrides: "Overrides",
  domains: "Blocked domains",
  assets: "Genuine assets",
};

/** @type {View} */
export async function lists(argument, query, status) {
  /** @type {Source[]} */
  const sources = await records("lists", {});
  if (argument === "upload") {
    const isMeant = (/** @type {Source} */ one) =>
      one.kind === "upload" && one.name === query.get("name");
    return uploadPage(sources.find(isMeant), status);
  }
  return [
    heading("Lists"),
    quiet("These are all the directories and lists that transactions are screened against."),
    el(
      "div",
      { class: "actions" },
      may("admin") && el("a", { href: "#/lists/upload" }, "Upload a list"),
      el("a", { href: "#/history/list" }, "Show the change history"),
    ),
    el("div", { class: "cards sources" }, ...sources.map(source)),
  ];
}

/** @param {Source} one */
function source(one) {
  const { kind, entries, read_at, skipped } = one;
  const noun =
    kind === "domains" || kind === "assets"
      ? counted(entries ?? 0, kind.slice(0, -1))
      : counted(entries ?? 0, "entry", "entries");
  const isEdited = kind === "upload" || kind === "overrides";
  return card(
    one.name,
    facts([
      ["Kind", KINDS[kind]],
      ["Location", one.location && one.location !== one.name && text(one.location)],
      ["Tag", one.tag && text(one.tag)],
      ["Size", entries === null ? "unknown" : noun],
      [isEdited ? "Last changed" : "Last read", read_at ? age(read_at) : "never"],
      ["Skipped", skipped > 0 && badge("annotate", counted(skipped, "line"))],
    ]),
    one.error && notice("reject", `The last read failed. ${asSentence(one.error)}`),
    one.stale &&
      notice(
        "reject",
        "It is too old, or missing, so it cannot show that an address is not listed.",
      ),
    ...remarks(one),
    kind === "upload" && actions(one),
  );
}

/** @param {Source} list */
function actions({ name, tag, entries, paging_token: replaces }) {
  const path = `lists/${segment("name", name)}`;
  const remove = (/** @type {Values} */ body) => ({
    title: "Remove this list?",
    details: [
      paragraph(text(name), ` has ${counted(entries ?? 0, "entry", "entries")} tagged ${tag}.`),
    ],
    answer: "Remove the list",
    isHarsh: true,
    async act() {
      await call(path, "DELETE", { ...body, replaces });
      await redraw(notice("forward", `The list ${name} has been removed.`));
    },
  });
  const removal = actionForm(`${replaces}`, [reasonInput("Reason for removing")], {
    Remove: remove,
  });
  const saved = `${name.replace(/\.\w+$/, "")}.xlsx`;
  return el(
    "div",
    {},
    form([], ["Download"], () => download(saved, `${path}?format=xlsx`), name),
    may("admin") &&
      paragraph(link(`lists/upload?${new URLSearchParams({ name })}`, "Upload a new version")),
    may("admin") && folded(`Remove ${name}`, removal),
  );
}
