// The tags that a form offers, and what the policy does about them.

import { select } from "./forms.js";

/** Those that the policy acts on, and then the usual ones. @param {Policy} policy */
export const blockingTags = (policy) => [
  ...policy.rejected_tags,
  ...policy.listed_tags,
  "malicious",
  "unsafe",
  "sanctioned",
];

/** @param {Policy} policy @param {string} tag */
export function effectOfTag({ rejected_tags, listed_tags, allowing_tags }, tag) {
  if (rejected_tags.includes(tag)) return "stops payments";
  if (allowing_tags.includes(tag)) return "allows payments";
  return listed_tags.includes(tag) ? "stops no payment" : "has no rule";
}

/** @param {string} label @param {string[]} tags @param {Policy} policy */
export const tagSelect = (label, tags, policy) =>
  select(
    label,
    "tag",
    [...new Set(tags)].map((tag) => [tag, `${tag} (${effectOfTag(policy, tag)})`]),
  );
