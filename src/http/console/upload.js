// Uploads a list: first a preview of what it would change, and then the change.

import { call, contentOf } from "./api.js";
import {
  asSentence,
  card,
  chosenFile,
  counted,
  el,
  facts,
  fill,
  form,
  heading,
  input,
  notice,
  quiet,
  redraw,
  table,
  text,
  time,
} from "./dom.js";
import { blockingTags, tagSelect } from "./tags.js";

/** The warnings that show without a click. */
const SHOWN = 3;

/** @param {Source | undefined} replaced @param {Status} status */
export function uploadPage(replaced, { policy }) {
  const preview = el("div", { class: "stack" });
  const picker = input("File", { type: "file", required: "" }, "wide");
  const tags = [
    ...(replaced?.tag ? [replaced.tag] : []),
    ...blockingTags(policy),
    ...policy.allowing_tags,
  ];
  const fields = [
    picker,
    input("Name", { name: "name", value: replaced?.name ?? "", placeholder: "that of the file" }),
    tagSelect("Tag", tags),
    input("Column, sheet or rows", { name: "column", placeholder: "Wallet[status=blocked]" }),
    el(
      "label",
      { class: "wide choice" },
      el("input", { type: "checkbox", name: "lenient", value: "true" }),
      "Somebody else keeps this list, so skip the lines that cannot be read",
    ),
  ];
  let edits = 0;
  const entry = form(fields, ["Preview"], async ({ name, ...terms }) => {
    const [file, editsBefore] = [chosenFile(picker), edits];
    fill(preview, []);
    if (!file) return;
    const content = await contentOf(file);
    const path = `lists/${encodeURIComponent(name ?? file.name.replace(/[^\p{L}\p{N} _.()#&+'-]/gu, "_"))}`;
    /** @type {UploadPreview} */
    const found = await call(`${path}/preview?${new URLSearchParams(terms)}`, "POST", content);
    const apply = async (/** @type {Record<string, string>} */ reason) => {
      const query = new URLSearchParams({ ...terms, ...reason, replaces: found.replaces });
      await call(`${path}?${query}`, "PUT", content);
      history.pushState(null, "", "#/lists");
      redraw(notice("forward", `The list ${found.name} is in effect now.`));
    };
    if (edits === editsBefore) fill(preview, previewCards(found, apply));
  });
  // What is applied must be what the form shows.
  entry.addEventListener("input", () => {
    edits++;
    fill(preview, []);
  });
  return [
    heading("Upload a list"),
    quiet(
      "It may be a spreadsheet, a text file, or a file from OFAC or OpenSanctions, and it may be zipped. ",
      "A list of the same name is replaced. Nothing changes until you have seen the preview and applied it.",
    ),
    el("section", {}, entry),
    preview,
  ];
}

/** @param {UploadPreview} preview @param {(values: Record<string, string>) => Promise<void>} apply */
function previewCards(preview, apply) {
  const { added, dropped, would_have_blocked: blocked } = preview;
  const count = `${blocked.complete ? "" : "at least "}${counted(blocked.count, "transaction")}`;
  const rows = blocked.decisions.map(({ id, time: instant, outcome, finding }) => [
    el("a", { href: `#/decisions/${id}`, target: "_blank", rel: "opener" }, time(instant)),
    outcome.replace("_", " "),
    text(finding.message),
  ]);
  return [
    card(
      "What would change",
      facts([
        [
          "List",
          text(
            `${preview.name}, which ${preview.replaces === "0" ? "is new" : "replaces the one in effect"}`,
          ),
        ],
        ["Size", text(`${counted(preview.entries, "entry", "entries")} tagged ${preview.tag}`)],
        ["Adds", counted(added.count, "entry", "entries")],
        ["Drops", counted(dropped.count, "entry", "entries")],
        ["Skips", preview.skipped > 0 && counted(preview.skipped, "line")],
        ["Would have blocked", `${count} in the last 30 days`],
      ]),
      ...remarks(preview),
      form([input("Reason for the change", { name: "reason", required: "" })], ["Apply"], apply),
    ),
    blocked.count > 0 &&
      card(
        "Would have blocked",
        table(["Time", "Outcome", "Finding"], rows, ""),
        more(blocked.count, rows.length),
      ),
    difference("Drops", dropped),
    difference("Adds", added),
  ];
}

/** @param {string} title @param {Difference} difference */
function difference(title, { count, entries }) {
  const rows = entries.map(({ address, memo, name }) => [
    el("span", { class: "address" }, address),
    text(memo ?? ""),
    text(name),
  ]);
  return (
    count > 0 && card(title, table(["Address", "Memo", "Name"], rows, ""), more(count, rows.length))
  );
}

/** @param {number} count @param {number} shown */
const more = (count, shown) =>
  count > shown && quiet(`And ${(count - shown).toLocaleString()} more.`);

/** @param {Remarks} list */
export function remarks({ warnings, notes }) {
  const all = [
    ...warnings.map((warning) => notice("annotate", asSentence(warning))),
    ...notes.map((note) => quiet(text(asSentence(note)))),
  ];
  const rest = all.slice(SHOWN);
  return [
    ...all.slice(0, SHOWN),
    rest.length > 0 && el("details", {}, el("summary", {}, `Show ${rest.length} more`), ...rest),
  ];
}
