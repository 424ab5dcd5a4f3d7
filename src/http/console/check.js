// Checks a transaction, or anything else that a wallet is given, without sending it.

import { call } from "./api.js";
import { badge, card, el, facts, heading, link, notice, paragraph, quiet, text } from "./dom.js";
import { addressLink, figure, now, prose, quoted, whole } from "./format.js";
import { form, input, select } from "./forms.js";
import { lead } from "./payment.js";
import { kept } from "./screen.js";
import { detailCards, exceptionNotices, prospect, warnings } from "./verdict.js";

/** Each kind's field, its name in the menu, and the label of its box. @type {[string, string, string][]} */
const KINDS = [
  ["tx", "A transaction or a login", "Envelope, as base64 XDR"],
  ["auth", "An authorization", "Entry or preimage, as base64 XDR"],
  ["uri", "A SEP-7 link", "Link"],
  ["address", "A payment to an address", "Address"],
  ["asset", "An asset or a token", "CODE:ISSUER, or the token's address"],
  ["url", "A site", "URL"],
];

/** @type {View} */
export async function check() {
  return [
    heading("Check before signing"),
    quiet(
      "Paste a transaction, or anything else that a wallet is given, to see what the guard would decide. It does not have to be signed. The guard does not submit it or record it.",
    ),
    kept("check", checkForm),
  ];
}

function checkForm() {
  const menu = select(
    "What to check",
    "kind",
    KINDS.map(([field, name]) => [field, name]),
  );
  const caption = document.createTextNode("");
  const box = el("textarea", { rows: "5", required: "", spellcheck: "false" });
  const memo = input("Memo", { name: "memo" });
  const wallet = input("The wallet's own address", { name: "authorizer" }, "wide");
  const showKind = () => {
    const kind = menu.querySelector("select")?.value ?? "";
    caption.data = KINDS.find(([field]) => field === kind)?.[2] ?? "";
    box.setAttribute("name", kind);
    offer(memo, kind === "address");
    offer(wallet, kind !== "tx" && kind !== "url");
  };
  menu.addEventListener("change", showKind);
  showKind();
  const fields = [menu, el("label", { class: "wide" }, caption, box), memo, wallet];
  return form(fields, ["Check"], (values) =>
    call("check", "POST", values).then(report, (error) => {
      error.message = error.message.replace("Nothing was sent, because `tx`", "That");
      throw error;
    }),
  );
}

/** A hidden field is not sent. @param {HTMLElement} field @param {boolean} isOffered */
function offer(field, isOffered) {
  field.hidden = !isOffered;
  field.querySelector("input")?.toggleAttribute("disabled", !isOffered);
}

/** @param {Simulation} simulation */
function simulationCard({ status, error = "", ledger = 0, summaries = [] }) {
  const outcomes = {
    ok: [
      ...summaries.map((one) => paragraph(addressLink(one.account), ": ", prose(one))),
      quiet(`This is what it did at ledger ${figure(ledger)}. A contract can act otherwise later.`),
    ],
    failed: [notice("annotate", el("strong", {}, "It would fail: "), text(error))],
    unavailable: [quiet("RPC did not simulate it.")],
  };
  return card("Simulation", ...outcomes[status]);
}

/** @param {Verdict} verdict */
function report(verdict) {
  const { findings, exceptions, approval, frozen, hash, login, simulation } = verdict;
  return [
    card(
      "Verdict",
      facts([
        ["Decision", badge(...prospect(verdict))],
        ["Waits on", approval && link(`approvals/${approval.id}`, "this request for approval")],
        ["Logs in to", login && quoted(login.domain)],
        ["Hash", hash && whole(hash)],
        ["Checked at", now()],
      ]),
      ...lead(verdict, [
        frozen && notice("reject", "A freeze would stop this transaction now."),
        ...warnings(verdict),
        ...exceptionNotices(exceptions),
        findings.length + exceptions.length === 0 && quiet("Nothing was found."),
      ]),
    ),
    simulation && simulationCard(simulation),
    ...detailCards(verdict),
  ];
}
