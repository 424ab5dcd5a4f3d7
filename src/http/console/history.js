// The change history: who changed, exported, approved, released or froze what.

import { badge, el, heading, lines, link, quiet, span, table, tabs, text } from "./dom.js";
import { addressLink, counted, prose, time } from "./format.js";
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
  release: "Releases",
  listing_request: "Declined listing requests",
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
      span(text(what), hasExpired(change) && " ", hasExpired(change) && badge("quiet", "expired")),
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
      return [link("lists", text(change.name)), describeList(change)];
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
        described(change.message, link(`approvals/${change.approval}`, "Show the payment")),
        change.retracted ? "Approval taken back" : change.approves ? "Approved" : "Declined",
      ];
    case "withdrawal":
      return [
        described(change.message, link(`approvals/${change.approval}`, "Show the payment")),
        "Withdrawn by its client",
      ];
    case "release":
      return [
        described(change.message, link(`deposits/${change.deposit}`, "Show the deposit")),
        "Deposit released",
      ];
    case "listing_request":
      return [
        addressLink(change.address),
        `Listing request declined: ${change.tags.join(", ")} (${change.name})`,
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

/** An older vote has no message. @param {string | undefined} message @param {Child} way */
const described = (message, way) => lines(message && prose({ message }), way);

/** @param {AnyChange} change */
const hasExpired = (change) =>
  change.kind === "exception" && Date.parse(change.expires ?? "") <= Date.now();

/** @param {ListChange} change */
function describeList({ withdrawn, tag, entries = 0, added, dropped }) {
  if (withdrawn) return "Uploaded list removed";
  const size = counted(entries, "entry", "entries");
  return `List uploaded: ${size} tagged ${tag}, with ${added} added and ${dropped} dropped`;
}

/** @param {Change} change */
export function describeOverride(change) {
  const { kind, withdrawn, name, tags, memo, memos = memo ? [memo] : [], rules, expires } = change;
  const customers =
    memos.length > 0 ? `, for the memo${memos.length > 1 ? "s" : ""} ${memos.join(", ")}` : "";
  if (withdrawn) return `${KINDS[kind]} withdrawn${customers}`;
  if (tags) return `${KINDS[kind]}: ${tags.join(", ")}${name ? ` (${name})` : ""}${customers}`;
  const end = expires
    ? `${hasExpired(change) ? "which ended at" : "until"} ${time(expires).textContent}`
    : "with no end date";
  return `Exception from ${rules?.join(", ") ?? "every rule"}, ${end}${customers}`;
}
