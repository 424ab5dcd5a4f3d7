// Which accounts the policies protect, and which the guard watches, in words.

import { card, el, firstAndRest, groupsOf, link, paragraph, quiet, span, text } from "./dom.js";
import { addressLink, counted, figure, funds } from "./format.js";

/** What the rule is against. @param {Rule} rule */
function breach({ check, limit }) {
  if (!limit)
    return check === "payee_not_allowed"
      ? "Paying anyone who is not on its allow-list"
      : "Any operation that is not on its list";
  const apart = limit.exempt.flatMap((payee, place) => [
    place ? " or " : ", except to ",
    addressLink(payee),
  ]);
  return span(excess(limit), ...apart, apart.length > 0 && ",");
}

/** @param {NonNullable<Rule["limit"]>} limit */
function excess({ asset, max, window, per }) {
  if (asset === "other" && Number(max) === 0) return "Sending any other asset";
  const most =
    asset === "other" ? `${figure(max)} of any other asset` : funds({ asset, amount: max });
  const to = per === "payee" ? " to one payee" : "";
  return span("Sending more than ", most, to, window ? ` in ${window}` : " in one transaction");
}

/** @param {Rule} rule */
function consequence({ action, approvals }) {
  if (action !== "reject") return "is not stopped.";
  return approvals ? `needs ${counted(approvals, "approval")}.` : "is rejected.";
}

/** @param {Status} status */
export function protectionCard({ policy, client_policies }) {
  const policies = [["", policy], ...Object.entries(client_policies)];
  const bindings = /** @type {[string, Policy][]} */ (policies).flatMap(([name, { rules }]) =>
    rules.flatMap((rule) =>
      // A rule that names accounts binds them under every key.
      (rule.accounts ?? []).map((account) => ({ account, rule, only: account ? "" : name })),
    ),
  );
  const line = (/** @type {{ rule: Rule }} */ { rule }) =>
    el(
      "li",
      {},
      breach(rule),
      ` ${consequence(rule)} `,
      el("span", { class: "quiet" }, text(`(${rule.name})`)),
    );
  const items = groupsOf(bindings, ({ account, only }) => `${account} ${only}`).map((all) => {
    const [{ account, only }] = all;
    const everyone = only ? text(`Every account, under the policy ${only}`) : "Every account";
    return el(
      "div",
      {},
      paragraph(account ? addressLink(account) : everyone),
      el("ul", {}, ...all.map(line)),
    );
  });
  return card(
    "Protected accounts",
    items.length === 0 &&
      quiet("No account is protected: no rule limits what one may send, or to whom."),
    ...firstAndRest(items),
  );
}

/** @param {Status} status */
export function watchingCard({ watched }) {
  if (!watched)
    return card("Watched accounts", quiet("This guard watches no account for deposits."));
  const more = watched.count - watched.addresses.length;
  return card(
    "Watched accounts",
    paragraph(
      "The guard records the ",
      link("deposits", "deposits"),
      ` to ${counted(watched.count, "account")}:`,
    ),
    ...watched.addresses.map((address) => paragraph(addressLink(address))),
    more > 0 && quiet(`And ${figure(more)} more.`),
  );
}
