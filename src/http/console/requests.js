// The queue of listing requests.

import { call, may } from "./api.js";
import {
  addressLink,
  el,
  facts,
  form,
  heading,
  input,
  notice,
  quiet,
  redraw,
  tabs,
  text,
  time,
} from "./dom.js";
import { paged } from "./paging.js";

const STATES = { pending: "Waiting", approved: "Approved", declined: "Declined" };

/** @type {View} */
export async function requests(state, query, guard) {
  const status = Object.hasOwn(STATES, state) ? state : "pending";
  const page = {
    ...Object.fromEntries(query),
    status,
    order: status === "pending" ? "asc" : "desc",
  };
  /** @type {[ListingRequest[], Child]} */
  const [shown, next] = await paged("listing-requests", `requests/${status}`, page);
  return [
    heading("Listing requests"),
    tabs("requests", STATES, status),
    !guard.listing_requests &&
      notice(
        "annotate",
        "This guard does not accept new requests, because it was started without --listing-requests.",
      ),
    quiet(
      shown.length === 0
        ? "There are none."
        : "Anyone can send a request, so check its claims. Once you approve one, the guard screens transactions against the entry, and serves it to everyone at /directory.",
    ),
    ...shown.map(proposal),
    next,
  ];
}

/** @param {ListingRequest} request */
function proposal(request) {
  // Decline comes first, so that Enter in the field publishes nothing.
  const decide = form(
    [input("Reason", { name: "reason" })],
    ["Decline", "Approve"],
    async (body, verb) => {
      await call(`listing-requests/${request.id}/${verb.toLowerCase()}`, "POST", body);
      redraw(notice("forward", `${verb}d: ${request.address}`));
    },
  );
  const details = facts([
    ["Address", addressLink(request.address)],
    ["Name", text(request.name)],
    ["Domain", request.domain && text(request.domain)],
    ["Tags", request.tags.join(", ")],
    ["Evidence", request.evidence && el("span", { class: "prose" }, text(request.evidence))],
    ["Received", time(request.time)],
    ["Decided by", request.decided_by && text(request.decided_by)],
    ["Reason", request.reason && text(request.reason)],
  ]);
  return el("section", {}, details, request.status === "pending" && may("admin") && decide);
}
