// One page of a collection, and the way to the next.

import { call } from "./api.js";
import { link, paragraph } from "./dom.js";
import { time } from "./format.js";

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
  const after = (cursor, label) =>
    link(`${place}?${new URLSearchParams({ ...query, cursor })}`, label);

  const { _embedded, unfinished } = await read({ limit: "50" });
  const shown = _embedded.records;
  if (unfinished) {
    const onward = after(unfinished.cursor, "Search further back");
    return [shown, paragraph("The search has reached ", time(unfinished.time), ". ", onward)];
  }
  // A short page is no sign of the end: large records cut one short too.
  const cursor = shown.at(-1)?.paging_token;
  const next = cursor && (await read({ cursor, limit: "1" }));
  const hasMore = next && (next.unfinished || next._embedded.records.length > 0);
  return [shown, hasMore ? paragraph(after(cursor, "Next page")) : null];
}

/** @template {Paged} T @param {string} path @param {string} place @param {URLSearchParams} query @returns {Promise<[T[], Child]>} */
export const newestFirst = (path, place, query) =>
  paged(path, place, { ...Object.fromEntries(query), order: "desc" });
