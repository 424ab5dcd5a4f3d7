// How this guard is.

import { call } from "./api.js";
import { chart } from "./chart.js";
import { badge, card, el, facts, heading, notice, quiet, text } from "./dom.js";

/** @type {View} */
export async function status() {
  /** @type {Status} */
  const now = await call("status");
  /** @type {Promise<Hour[]>} */
  const activity = call("activity");
  const { directory, policy, protocol } = now;
  const rejecting = policy.rules
    .filter((rule) => rule.action === "reject")
    .map((rule) => rule.name);
  return [
    heading("Status"),
    now.obstacle
      ? notice("reject", `Not ready: ${now.obstacle}.`)
      : notice("forward", "Ready to screen."),
    !now.horizons.some(({ up }) => up) && notice("reject", "No Horizon answers."),
    ...now.faults.map(({ name, cause }) =>
      notice("reject", `Cannot read ${name}, so its last good version stays.\n${cause}`),
    ),
    ...now.warnings.map((warning) => notice("annotate", `Warning: ${warning}.`)),
    protocol.network > protocol.guard &&
      notice("annotate", `The network runs protocol ${protocol.network}. Upgrade the guard.`),
    card(
      "Decisions in the last 24 hours",
      await activity.then(chart, (error) => quiet(error.message)),
    ),
    el(
      "div",
      { class: "cards" },
      card(
        "Directory",
        facts([
          ["Last read", directory.read_at ? age(directory.read_at) : "never"],
          ["Public entries", directory.entries.toLocaleString()],
          ["Private entries", directory.private_entries.toLocaleString()],
          ["Blocked domains", directory.blocked_domains.toLocaleString()],
          ["Version", el("code", {}, directory.version)],
        ]),
      ),
      card(
        "Policy",
        facts([
          ["Name", text(policy.name)],
          ["Rules", `${policy.rules.length}`],
          ["Rejects by", text(rejecting.join(", ") || "no rule: it only watches")],
          ["Decision log", now.decision_log],
          ["Version", el("code", {}, policy.version)],
        ]),
      ),
      card(
        "Upstreams",
        ...now.horizons.map(upstream),
        now.rpc && upstream({ name: now.rpc, up: now.rpc_up === true }),
        quiet(text(now.network ?? "The network is not known yet.")),
      ),
    ),
    quiet(`horizon-guard ${now.version}, with ${now.store}`),
  ];
}

/** @param {{ name: string, up: boolean }} server */
function upstream({ name, up }) {
  return el("p", {}, up ? badge("forward", "up") : badge("reject", "down"), " ", name);
}

/** @param {string} instant */
function age(instant) {
  const minutes = Math.max(0, Math.round((Date.now() - Date.parse(instant)) / 60_000));
  if (minutes === 0) return "just now";
  return minutes < 120 ? `${minutes} min ago` : `${Math.round(minutes / 60)} hours ago`;
}
