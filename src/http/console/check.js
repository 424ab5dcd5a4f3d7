// Screens an envelope without sending it.

import { call } from "./api.js";
import { badge, card, el, facts, heading, link, notice, quiet } from "./dom.js";
import { now, whole } from "./format.js";
import { form } from "./forms.js";
import { lead } from "./payment.js";
import { kept } from "./screen.js";
import { detailCards, exceptionNotices, prospect, warnings } from "./verdict.js";

/** @type {View} */
export async function check() {
  return [
    heading("Check an envelope"),
    quiet(
      "Paste a transaction envelope to see what the guard would decide. It does not have to be signed. The guard does not send it or record it.",
    ),
    kept("check", checkForm),
  ];
}

function checkForm() {
  const box = el("textarea", { name: "tx", rows: "5", required: "", spellcheck: "false" });
  const field = el("label", { class: "wide" }, "Envelope, as base64 XDR", box);
  return form([field], ["Check"], (values) =>
    call("check", "POST", values).then(report, (error) => {
      throw new Error(error.message.replace("Nothing was sent, because `tx`", "That"));
    }),
  );
}

/** @param {Verdict} verdict */
function report(verdict) {
  const { findings, exceptions, approval, frozen } = verdict;
  return [
    card(
      "Verdict",
      facts([
        ["Decision", badge(...prospect(verdict))],
        ["Waits on", approval && link(`approvals/${approval.id}`, "this request for approval")],
        ["Hash", whole(verdict.hash)],
        ["Checked at", now()],
      ]),
      ...lead(verdict, [
        frozen && notice("reject", "A freeze would stop this transaction now."),
        ...warnings(verdict),
        ...exceptionNotices(exceptions),
        findings.length + exceptions.length === 0 && quiet("Nothing was found."),
      ]),
    ),
    ...detailCards(verdict),
  ];
}
