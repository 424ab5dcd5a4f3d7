// Screens many addresses or envelopes at once.

import { call, contentOf, download } from "./api.js";
import {
  badge,
  card,
  el,
  fill,
  folded,
  groupsOf,
  heading,
  lines,
  quiet,
  stack,
  table,
  text,
} from "./dom.js";
import { addressLink, asSentence, counted, figure, now, prose } from "./format.js";
import { chosenFile, form, input } from "./forms.js";
import { kept } from "./screen.js";
import { EXPORTS } from "./search.js";
import { prospect } from "./verdict.js";

/** An export has them all. */
const SHOWN = 500;

/** What needs attention comes first. */
const ORDER = ["reject", "error", "frozen", "needs approval", "annotate", "forward"];

/** @type {View} */
export async function bulk() {
  return [
    heading("Bulk check"),
    quiet(
      "Paste addresses, one on each line, or choose a spreadsheet that has them. For a customer of an exchange, write ",
      el("code", {}, "G… (memo 7001)"),
      " or use a column named Memo. The guard shows what it would decide about a payment to each one. It sends and records nothing.",
    ),
    kept("bulk", bulkForm),
  ];
}

function bulkForm() {
  const box = Object.assign(document.createElement("textarea"), { rows: 6, spellcheck: false });
  const picker = input("Or a file", { type: "file" }, "wide");
  const results = stack();
  const entry = form(
    [el("label", { class: "wide" }, "Addresses or envelopes", box), picker],
    ["Check"],
    async (_values, _button, isCurrent) => {
      fill(results, []);
      const file = chosenFile(picker);
      if (!file && !box.value.trim()) throw new Error("Paste some addresses, or choose a file.");
      const content = file ? await contentOf(file) : new Blob([box.value]);
      /** @type {CheckedPage} */
      const page = await call("bulk-check", "POST", content);
      if (isCurrent()) fill(results, [report(page, content)]);
    },
  );
  // Only the later of the two counts, so the other is emptied.
  picker.addEventListener("input", () => (box.value = ""));
  box.addEventListener("input", () => {
    for (const field of picker.querySelectorAll("input")) field.value = "";
  });
  // Results must not stand below other input.
  entry.addEventListener("input", () => fill(results, []));
  return stack(entry, results);
}

/** @param {Checked} result @returns {[tone: Decision, label: string]} */
const outcome = ({ decision, ...rest }) =>
  decision ? prospect({ decision, ...rest }) : ["reject", "error"];

/** @param {CheckedPage} page @param {Blob} content */
function report({ _embedded: { records: all }, skipped, warnings }, content) {
  const groups = ORDER.map((name) => all.filter((result) => outcome(result)[1] === name));
  const totals = groups.flatMap(([first, ...rest]) =>
    first ? [badge(outcome(first)[0], `${figure(rest.length + 1)} ${outcome(first)[1]}`)] : [],
  );
  const exports = form([], [...EXPORTS.keys()], (_values, button) => {
    const format = EXPORTS.get(button);
    return download(`checks.${format}`, `bulk-check?format=${format}`, "POST", content);
  });
  return card(
    counted(all.length, "result"),
    el("div", { class: "actions" }, ...totals, quiet("Checked at ", now(), ".")),
    skipped > 0 &&
      folded(
        `Skipped ${counted(skipped, "line")}`,
        ...warnings.map((warning) => quiet(text(asSentence(warning)))),
      ),
    exports,
    table(
      ["Line", "Decision", "Address or hash", "What is known", "Source"],
      groups.flat().slice(0, SHOWN).map(row),
      "",
    ),
    all.length > SHOWN && quiet(`The first ${SHOWN} are shown. An export has them all.`),
  );
}

/** @param {Checked} result */
function row(result) {
  const { address, memo, hash, name, tags, findings } = result;
  const known = [name, tags.length > 0 && findings.length === 0 && tags.join(", ")];
  const found = groupsOf(findings, ({ message }) => message).map(([first]) => prose(first));
  return [
    text(result.line),
    badge(...outcome(result)),
    lines(
      address && addressLink(address),
      hash && el("code", {}, hash),
      memo && text(`memo ${memo}`),
    ),
    lines(
      ...[...known, result.error].map((line) => line && text(line)),
      ...found,
      ...result.notes.map((message) => prose({ message })),
    ),
    text([...new Set(findings.flatMap(({ source }) => source ?? []))].join(", ")),
  ];
}
