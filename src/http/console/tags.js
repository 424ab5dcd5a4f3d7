// The tags that a form offers.

import { select } from "./dom.js";

/** Those that the policy acts on, and then the usual ones. @param {Status["policy"]} policy */
export const blockingTags = (policy) => [
  ...policy.listed_tags,
  "malicious",
  "unsafe",
  "sanctioned",
];

/** @param {string} label @param {string[]} tags */
export const tagSelect = (label, tags) =>
  select(
    label,
    "tag",
    [...new Set(tags)].map((tag) => [tag, tag]),
  );
