// The form that searches or exports decisions or deposits.

import { call, download } from "./api.js";
import { dateInput, form, input, select } from "./forms.js";
import { go } from "./navigation.js";

/** Each button's format. */
export const EXPORTS = new Map([
  ["Export for Excel", "xlsx"],
  ["Export CSV", "csv"],
]);

/** @param {string} collection @param {string} typed */
export const searchPlace = (collection, typed) =>
  `${collection}?${new URLSearchParams({ search: typed })}`;

/** @param {string} collection Its name, in the API and in the console. @param {URLSearchParams} query */
export function searchForm(collection, query) {
  const given = (/** @type {string} */ name) => ({ name, value: query.get(name) ?? "" });
  const fields = [
    input("Name, memo, address, hash or time", given("search"), "long"),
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
    dateInput("From", given("since")),
    dateInput("To", given("through")),
  ];
  return form(fields, ["Search", ...EXPORTS.keys()], async (values, button) => {
    const filters = new URLSearchParams(values);
    const format = EXPORTS.get(button);
    if (format)
      return download(`${collection}.${format}`, `${collection}?format=${format}&${filters}`);
    // Tries the filters first, so that an error shows beside the form and the input is kept.
    await call(`${collection}?limit=1&order=desc&${filters}`);
    return go(`${collection}?${filters}`);
  });
}
