// Screens an envelope without sending it.

import { call } from "./api.js";
import { badge, card, el, facts, form, heading, notice, quiet } from "./dom.js";
import { effectsCard, verdictCards } from "./verdict.js";

/** @type {View} */
export async function check() {
  const box = el("textarea", { name: "tx", rows: "5", required: "", spellcheck: "false" });
  const entry = form(
    [el("label", { class: "wide" }, "Envelope, as base64 XDR", box)],
    ["Check"],
    async ({ tx }) => {
      /** @type {Verdict} */
      const verdict = await call("check", "POST", { tx: tx ?? "" });
      const outline = facts([
        ["Decision", badge(verdict.decision)],
        ["Hash", el("code", {}, verdict.hash)],
      ]);
      const frozen =
        verdict.frozen && notice("reject", "A freeze would stop this transaction now.");
      return [frozen, effectsCard(verdict), card("Verdict", outline), ...verdictCards(verdict)];
    },
  );
  return [
    heading("Check an envelope"),
    quiet(
      "Paste a transaction envelope to see what the guard would decide. It does not have to be signed. The guard does not send it or record it.",
    ),
    entry,
  ];
}
