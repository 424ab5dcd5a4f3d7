// Whether the ledger enforces the policy on each co-signed account.

import { badge, card, facts, link, notice, paragraph, quiet, span, text } from "./dom.js";
import { addressLink, counted } from "./format.js";

/** On every page, since payments go on as usual meanwhile. @param {Cosigner | null} [cosigner] */
export function cosignerBanner(cosigner) {
  const open = cosigner?.accounts.filter(({ enforced }) => !enforced) ?? [];
  const sentences = [
    open.length > 0 &&
      `The ledger is not known to enforce the policy on ${counted(open.length, "co-signed account")}. `,
    cosigner?.keys.some(({ failure }) => failure) && "A key of the guard cannot sign. ",
  ].filter(Boolean);
  return sentences.length > 0 && notice("reject", ...sentences, link("status", "Show why"));
}

/** @param {Cosigner | null} cosigner */
export function cosignerCard(cosigner) {
  if (!cosigner)
    return card(
      "Co-signed accounts",
      quiet("The guard signs for no account, so whoever has an account's key can go around it."),
    );
  return card(
    "Co-signed accounts",
    ...cosigner.accounts.map(account),
    facts(cosigner.keys.map(key)),
  );
}

/** @param {Cosigner["accounts"][number]} status */
function account({ account, enforced, flaws }) {
  if (enforced) return paragraph(badge("forward", "enforced"), " ", addressLink(account));
  const [state, why] =
    enforced === null
      ? [badge("annotate", "unknown"), "its signers cannot be read"]
      : [badge("reject", "not enforced"), flaws.join("; ")];
  return paragraph(state, " ", addressLink(account), text(`: ${why}.`));
}

/** @param {Cosigner["keys"][number]} status @returns {[string, Node]} */
function key({ key, failure }) {
  return [
    "The guard's key",
    span(addressLink(key), text(failure ? ` cannot sign: ${failure}.` : " can sign.")),
  ];
}
