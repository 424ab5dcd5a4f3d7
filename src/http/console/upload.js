// Uploads a list: first a preview of what it would change, and then the change.

import { actionForm } from "./actions.js";
import { Outdated, call, contentOf, segment } from "./api.js";
import {
  card,
  el,
  facts,
  fill,
  firstAndRest,
  heading,
  notice,
  quiet,
  stack,
  table,
  text,
} from "./dom.js";
import { addressLink, asSentence, counted, figure, prose, time } from "./format.js";
import { chosenFile, form, input, reasonInput } from "./forms.js";
import { redraw } from "./navigation.js";
import { blockingTags, effectOfTag, tagSelect } from "./tags.js";

/** The warnings that show without a click. */
const SHOWN = 3;

/** @param {Source | undefined} replaced @param {Status} status */
export function uploadPage(replaced, { policy }) {
  const preview = stack();
  const picker = input("File", { name: "file", type: "file", required: "" }, "wide");
  const tags = [
    ...(replaced?.tag ? [replaced.tag] : []),
    ...blockingTags(policy),
    ...policy.allowing_tags,
  ];
  const fields = [
    picker,
    input("Name", { name: "name", value: replaced?.name ?? "", placeholder: "that of the file" }),
    tagSelect("Tag", tags, policy),
    input("Column, sheet or rows", { name: "column", placeholder: "Wallet[status=blocked]" }),
    el(
      "label",
      { class: "wide tick" },
      el("input", { type: "checkbox", name: "lenient", value: "true" }),
      "Somebody else keeps this list, so skip the lines that cannot be read",
    ),
  ];
  const entry = form(fields, ["Preview"], async ({ name, ...terms }, _button, isCurrent) => {
    const file = chosenFile(picker);
    fill(preview, []);
    if (!file) return;
    const content = await contentOf(file);
    const path = `lists/${segment("name", name ?? file.name.replace(/[^\p{L}\p{N} _.()#&+'-]/gu, "_"))}`;
    /** @type {UploadPreview} */
    const found = await call(`${path}/preview?${new URLSearchParams(terms)}`, "POST", content);
    const apply = async (/** @type {Record<string, string>} */ reason) => {
      const query = new URLSearchParams({ ...terms, ...reason, replaces: found.replaces });
      await call(`${path}?${query}`, "PUT", content).catch((error) => {
        if (error instanceof Outdated) fill(preview, []);
        throw error;
      });
      history.pushState(null, "", "#/lists");
      await redraw(
        notice("forward", `The list ${found.name} is saved.`),
        ...limitations(found, policy),
      );
    };
    if (isCurrent()) fill(preview, previewCards(found, policy, apply));
  });
  // What is applied must be what the form shows.
  entry.addEventListener("input", () => fill(preview, []));
  return [
    heading("Upload a list"),
    quiet(
      "It may be a spreadsheet, a text file, or a file from OFAC or OpenSanctions, and it may be zipped. ",
      "A list of the same name is replaced. Nothing changes until you have seen the preview and applied it.",
    ),
    stack(el("section", {}, entry), preview),
  ];
}

/** Why the list may stop less than it seems to. @param {UploadPreview} preview @param {Policy} policy */
function limitations({ tag, exceptions }, policy) {
  const isIdle = policy.listed_tags.includes(tag) && !policy.rejected_tags.includes(tag);
  const excepted = exceptions.map((message) =>
    notice(
      "annotate",
      "An exception may still let an address on this list pass: ",
      prose({ message }),
    ),
  );
  return [
    isIdle &&
      notice(
        "annotate",
        `Under the policy ${policy.name}, the tag ${tag} ${effectOfTag(policy, tag)}.`,
      ),
    ...firstAndRest(excepted, SHOWN),
  ];
}

/** @param {UploadPreview} preview @param {Policy} policy @param {(values: Values) => Promise<void>} apply */
function previewCards(preview, policy, apply) {
  const { added, dropped, would_have_blocked: blocked } = preview;
  const count = `${blocked.complete ? "" : "at least "}${counted(blocked.count, "transaction")}`;
  const rows = blocked.decisions.map(({ id, time: instant, outcome, finding }) => [
    el("a", { href: `#/decisions/${id}`, target: "_blank", rel: "opener" }, time(instant)),
    outcome.replace("_", " "),
    prose(finding),
  ]);
  const summary = () => [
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
    ...limitations(preview, policy),
    ...remarks(preview),
  ];
  const confirm = (/** @type {Values} */ reason) => ({
    title: "Apply this list?",
    details: summary(),
    answer: "Apply the list",
    act: () => apply(reason),
  });
  return [
    card(
      "What would change",
      ...summary(),
      actionForm(preview.replaces, [reasonInput("Reason for the change")], { Apply: confirm }),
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
    addressLink(address),
    text(memo ?? ""),
    text(name),
  ]);
  return (
    count > 0 && card(title, table(["Address", "Memo", "Name"], rows, ""), more(count, rows.length))
  );
}

/** @param {number} count @param {number} shown */
const more = (count, shown) => count > shown && quiet(`And ${figure(count - shown)} more.`);

/** @param {Remarks} list */
export function remarks({ warnings, notes }) {
  const all = [
    ...warnings.map((warning) => notice("annotate", asSentence(warning))),
    ...notes.map((note) => quiet(text(asSentence(note)))),
  ];
  return firstAndRest(all, SHOWN);
}
