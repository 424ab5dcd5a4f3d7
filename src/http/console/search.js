// The form that searches or exports decisions or deposits.

import { download, request } from "./api.js";
import { dateInput, form, go, select } from "./dom.js";

/** Each button's format. */
export const EXPORTS = new Map([
  ["Export for Excel", "xlsx"],
  ["Export CSV", "csv"],
]);

/**
 * @param {string} collection Its name, in the API and in the console.
 * @param {URLSearchParams} query
 * @param {Child[]} ownFields
 * @param {(subject: string) => string} filterFor Names the filter for the field named `subject`.
 */
export function searchForm(collection, query, ownFields, filterFor) {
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
    dateInput("From", { name: "since", value: query.get("since") ?? "" }),
    dateInput("Before", { name: "until", value: query.get("until") ?? "" }),
  ];
  return form(fields, ["Search", ...EXPORTS.keys()], async ({ subject, ...rest }, button) => {
    const filters = new URLSearchParams(rest);
    if (subject) filters.set(filterFor(subject), subject);
    const format = EXPORTS.get(button);
    if (format)
      return download(`${collection}.${format}`, `${collection}?format=${format}&${filters}`);
    // Tries the filters first, so that an error shows beside the form and the input is kept.
    await request(`${collection}?limit=1&${filters}`);
    return go(`#/${collection}?${filters}`);
  });
}
