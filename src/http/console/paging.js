// One page of a collection, and the way to the next.

import { records } from "./api.js";
import { el } from "./dom.js";

/**
 * @template {Paged} T
 * @param {string} path The collection, in the API.
 * @param {string} place The page, in the console.
 * @param {Record<string, string>} query
 * @returns {Promise<[shown: T[], next: Child]>}
 */
export async function paged(path, place, query) {
  /** @type {T[]} */
  const shown = await records(path, { ...query, limit: "50" });
  const onward = { ...query, cursor: shown.at(-1)?.paging_token ?? "" };
  // A short page is no sign of the end: large records cut one short too.
  const hasMore = shown.length > 0 && (await records(path, { ...onward, limit: "1" })).length > 0;
  const href = `#/${place}?${new URLSearchParams(onward)}`;
  return [shown, hasMore && el("p", {}, el("a", { href }, "Next page"))];
}
