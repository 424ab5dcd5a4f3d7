// The form that searches or exports decisions or deposits.

import { request } from "./api.js";
import { el, form, go, input, select } from "./dom.js";

/** Each button's format. */
const EXPORTS = new Map([
  ["Export for Excel", "xlsx"],
  ["Export CSV", "csv"],
]);

/**
 * @param {string} collection Its name, in the API and in the console.
 * @param {URLSearchParams} query
 * @param {Child[]} ownFields The one named `subject` takes a hash or an address.
 * @param {string} addressFilter The filter for a `subject` that is no hash.
 */
export function searchForm(collection, query, ownFields, addressFilter) {
  const fields = [
    ...ownFields,
    select(
      "Decision",
      "decision",
      [
        ["", "any"],
        ["forward", "forward"],
        ["annotate", "annotate"],
        ["reject", "reject"],
      ],
      query.get("decision"),
    ),
    input("From", { name: "since", type: "date", value: query.get("since") ?? "" }),
    input("Before", { name: "until", type: "date", value: query.get("until") ?? "" }),
  ];
  return form(fields, ["Search", ...EXPORTS.keys()], async ({ subject, ...rest }, button) => {
    const filters = new URLSearchParams(rest);
    if (subject) filters.set(/^[0-9a-f]+$/i.test(subject) ? "hash" : addressFilter, subject);
    const format = EXPORTS.get(button);
    if (format) return download(collection, format, filters);
    // Tries the filters first, so that an error shows beside the form and the input is kept.
    await request(`${collection}?limit=1&${filters}`);
    return go(`#/${collection}?${filters}`);
  });
}

/** @param {string} collection @param {string} format @param {URLSearchParams} filters */
async function download(collection, format, filters) {
  const file = await (await request(`${collection}?format=${format}&${filters}`)).blob();
  const href = URL.createObjectURL(file);
  el("a", { href, download: `${collection}.${format}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
