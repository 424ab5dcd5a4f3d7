// The change history: who changed, exported, approved or froze what.

import { addressLink, counted, el, heading, quiet, table, tabs, text, time } from "./dom.js";
import { paged } from "./paging.js";

export const KINDS = { entry: "Private entry", listing: "Public listing", exception: "Exception" };

const TITLES = {
  all: "Everything",
  entry: "Entries",
  listing: "Listings",
  exception: "Exceptions",
  list: "Uploads",
  key: "Keys",
  export: "Exports",
  vote: "Votes",
  freeze: "Freezes",
};

/** @type {View} */
export async function changeHistory(kind, query) {
  const chosen = Object.hasOwn(TITLES, kind) ? kind : "all";
  /** @type {[AnyChange[], Child]} */
  const [shown, next] = await paged("changes", `history/${chosen}`, {
    ...Object.fromEntries(query),
    ...(chosen !== "all" && { kind: chosen }),
    order: "desc",
  });
  return [
    heading("History"),
    quiet("This is what people have done through the console, the admin API and the commands."),
    tabs("history", TITLES, chosen),
    el("section", {}, changeTable(shown, "Subject"), next),
  ];
}

/** @param {AnyChange[]} changes @param {string} [subject] The heading of that column, if there is to be one. */
export function changeTable(changes, subject) {
  const rows = changes.map((change) => {
    const [about, what] = describe(change);
    return [
      time(change.time),
      ...(subject ? [about] : []),
      text(what),
      text(change.by),
      text(change.reason ?? ""),
    ];
  });
  return table(
    ["Time", ...(subject ? [subject] : []), "Change", "By", "Reason"],
    rows,
    "There are none.",
  );
}

/** @param {AnyChange} change @returns {[subject: Child, what: string]} */
function describe(change) {
  switch (change.kind) {
    case "list":
      return [el("a", { href: "#/lists" }, text(change.name)), describeList(change)];
    case "key": {
      const policy = change.policy ? `, under the policy ${change.policy}` : "";
      const until = change.expires_at ? `, until ${change.expires_at.slice(0, 10)}` : "";
      return [
        text(change.name),
        change.withdrawn ? "Key revoked" : `Key created: ${change.role}${policy}${until}`,
      ];
    }
    case "export": {
      const terms = [...new URLSearchParams(change.query)].map((pair) => pair.join(" "));
      return [text(change.name), ["Exported", ...terms].join(", ")];
    }
    case "vote":
      return [
        el("a", { href: `#/approvals/${change.approval}` }, "a held payment"),
        change.approves ? "Approved" : "Declined",
      ];
    case "freeze":
      return [
        change.address ? addressLink(change.address) : "all submissions",
        change.withdrawn ? "Freeze lifted" : "Frozen",
      ];
    default:
      return [addressLink(change.address), describeOverride(change)];
  }
}

/** @param {ListChange} change */
function describeList({ withdrawn, tag, entries = 0, added, dropped }) {
  if (withdrawn) return "Uploaded list removed";
  const size = counted(entries, "entry", "entries");
  return `List uploaded: ${size} tagged ${tag}, with ${added} added and ${dropped} dropped`;
}

/** @param {Change} change */
export function describeOverride({
  kind,
  withdrawn,
  name,
  tags,
  memo,
  memos = memo ? [memo] : [],
  rules,
  expires,
}) {
  const customers =
    memos.length > 0 ? `, for the memo${memos.length > 1 ? "s" : ""} ${memos.join(", ")}` : "";
  if (withdrawn) return `${KINDS[kind]} withdrawn${customers}`;
  if (tags) return `${KINDS[kind]}: ${tags.join(", ")}${name ? ` (${name})` : ""}${customers}`;
  return `Exception from ${rules?.join(", ") ?? "every rule"}, ${expires ? `until ${expires.slice(0, 10)}` : "with no end date"}${customers}`;
}
