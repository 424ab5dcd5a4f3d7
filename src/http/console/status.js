// The state of this guard.

import { call } from "./api.js";
import { chart } from "./chart.js";
import { cosignerBanner, cosignerCard } from "./cosigner.js";
import { badge, card, el, facts, heading, notice, quiet, text } from "./dom.js";
import { age, figure } from "./format.js";
import { protectionCard, watchingCard } from "./protection.js";

/** @type {View} */
export async function status(_argument, _query, now) {
  /** @type {Promise<Hour[]>} */
  const activity = call("activity");
  const { directory, policy, protocol } = now;
  const rejecting = policy.rules
    .filter((rule) => rule.action === "reject")
    .map((rule) => rule.name);
  const troubles = troublesOf(now);
  const isWell = troubles.length === 0 && now.freezes.length === 0 && !cosignerBanner(now.cosigner);
  return [
    heading("Status"),
    ...troubles,
    isWell && readiness(rejecting.length > 0),
    ...now.warnings.map((warning) => notice("annotate", `Warning: ${warning}.`)),
    protocol.network > protocol.guard &&
      notice(
        "annotate",
        `The network runs protocol ${protocol.network}, which is newer than this guard knows. Upgrade the guard.`,
      ),
    el(
      "div",
      { class: "cards" },
      protectionCard(now),
      cosignerCard(now.cosigner),
      watchingCard(now),
    ),
    card(
      "Decisions in the last 24 hours",
      await activity.then(chart, (error) => quiet(error.message)),
    ),
    el(
      "div",
      { class: "cards" },
      card(
        "Directories and lists",
        facts([
          ["Last read", directory.read_at ? age(directory.read_at) : "never"],
          ["Public entries", figure(directory.entries)],
          ["Private entries", figure(directory.private_entries)],
          ["Blocked domains", figure(directory.blocked_domains)],
          ["Version", el("code", {}, directory.version)],
        ]),
        el("p", {}, el("a", { href: "#/lists" }, "Show each one, with its warnings")),
      ),
      card(
        "Policy",
        facts([
          ["Name", text(policy.name)],
          ["Rules", `${policy.rules.length}`],
          ["Rules that reject", text(rejecting.join(", ") || "None. This policy only monitors.")],
          ["Decision log", now.decision_log],
          ["Version", el("code", {}, policy.version)],
        ]),
      ),
      card(
        "Access",
        facts([
          ["Who may submit", now.require_key ? "only a client or admin key" : "anyone"],
          ["TLS", now.tls ? "on" : "off"],
          ["Policies for keys", text(Object.keys(now.client_policies).join(", ") || "none")],
          ["Signed in as", text(`${now.key.name} (${now.key.role})`)],
        ]),
      ),
      card(
        "Horizon and RPC",
        ...now.horizons.map(upstream),
        ...now.rpcs.map(upstream),
        quiet(text(now.network ?? "The network is not known yet.")),
      ),
    ),
    quiet(`This is horizon-guard ${now.version}. It keeps its records in ${now.store}.`),
  ];
}

/** @param {Status} now */
function troublesOf({ obstacle, horizons, rpcs, faults }) {
  const messages = [
    obstacle && `The guard is not ready: ${obstacle}.`,
    allAreDown(horizons) && "No Horizon server is answering.",
    allAreDown(rpcs) && "No RPC server is answering.",
    ...faults.map(
      ({ name, cause }) =>
        `The guard cannot read ${name}. It keeps using the last good version, if it has one.\n${cause}`,
    ),
  ];
  return messages.flatMap((message) => (message ? [notice("reject", message)] : []));
}

/** @param {boolean} rejects */
const readiness = (rejects) =>
  rejects
    ? notice("forward", "The guard is ready to screen transactions.")
    : notice("annotate", "The guard is ready, but its policy only monitors, and stops nothing.");

/** @param {Server[]} servers */
const allAreDown = (servers) => servers.length > 0 && !servers.some(({ up }) => up);

/** @param {Server} server */
function upstream({ name, up }) {
  return el("p", {}, up ? badge("forward", "up") : badge("reject", "down"), " ", name);
}
