// One page of a collection, and the way to the next.

import { call } from "./api.js";
import { el, time } from "./dom.js";

/**
 * @template {Paged} T
 * @param {string} path The collection, in the API.
 * @param {string} place The page, in the console.
 * @param {Record<string, string>} query
 * @returns {Promise<[shown: T[], next: Child]>}
 */
export async function paged(path, place, query) {
  /** @type {(more: Record<string, string>) => Promise<Page<T>>} */
  const read = (more) => call(`${path}?${new URLSearchParams({ ...query, ...more })}`);
  /** @type {(cursor: string, label: string) => Child} */
  const link = (cursor, label) =>
    el("a", { href: `#/${place}?${new URLSearchParams({ ...query, cursor })}` }, label);

  const { _embedded, unfinished } = await read({ limit: "50" });
  const shown = _embedded.records;
  if (unfinished) {
    const onward = link(unfinished.cursor, "Search further back");
    return [shown, el("p", {}, "The search has reached ", time(unfinished.time), ". ", onward)];
  }
  // A short page is no sign of the end: large records cut one short too.
  const cursor = shown.at(-1)?.paging_token;
  const next = cursor && (await read({ cursor, limit: "1" }));
  const hasMore = next && (next.unfinished || next._embedded.records.length > 0);
  return [shown, hasMore ? el("p", {}, link(cursor, "Next page")) : null];
}
