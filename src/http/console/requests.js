// The queue of listing requests.

import { actionForm } from "./actions.js";
import { call, may } from "./api.js";
import { el, facts, heading, notice, quiet, tabs, text } from "./dom.js";
import { addressLink, time, whole } from "./format.js";
import { reasonInput } from "./forms.js";
import { identityNotices, paymentNotice } from "./identity.js";
import { redraw } from "./navigation.js";
import { paged } from "./paging.js";
import { effectOfTag } from "./tags.js";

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
    ...shown.map((request) => proposal(request, guard.policy)),
    next,
  ];
}

/**
 * What is known comes before what the request claims.
 * @param {ListingRequest} request @param {Policy} policy @param {Child} address @param {[string, Child][]} more
 */
function claims({ identity, name, domain, tags }, policy, address, more = []) {
  const described = tags.map((tag) =>
    policy.rejected_tags.includes(tag) ? `${tag} (${effectOfTag(policy, tag)})` : tag,
  );
  return [
    ...identityNotices(identity, "reject"),
    facts([
      ["Address", address],
      ["Proposed name", text(name)],
      ["Proposed domain", domain && text(domain)],
      ["Proposed tags", described.join(", ")],
      ...more,
    ]),
  ];
}

/** @param {ListingRequest} request @param {Policy} policy */
function proposal(request, policy) {
  const { id, address, evidence } = request;
  const approve = (/** @type {Values} */ body) => ({
    title: "Publish this listing?",
    details: claims(request, policy, whole(address)),
    answer: "Publish the listing",
    isHarsh: true,
    async act() {
      await call(`listing-requests/${id}/approve`, "POST", body);
      const effect = await paymentNotice({ address }, policy);
      await redraw(notice("forward", "Published: ", addressLink(address)), effect);
    },
  });
  const decline = (/** @type {Values} */ body) => ({
    title: "Decline this request?",
    details: claims(request, policy, whole(address)),
    answer: "Decline the request",
    async act() {
      await call(`listing-requests/${id}/decline`, "POST", body);
      await redraw(notice("forward", "Declined: ", addressLink(address)));
    },
  });
  return el(
    "section",
    {},
    ...claims(request, policy, addressLink(address), [
      ["Evidence", evidence && el("span", { class: "prose" }, text(evidence))],
      ["Received", time(request.time)],
      ["Decided by", request.decided_by && text(request.decided_by)],
      ["Reason", request.reason && text(request.reason)],
    ]),
    request.status === "pending" &&
      may("admin") &&
      actionForm(id, [reasonInput("Reason", false)], { Approve: approve, Decline: decline }),
  );
}
