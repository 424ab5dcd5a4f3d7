// Submits a signed envelope through the guard, and says whether it is safe to pay again.
//
// node submit.mjs http://127.0.0.1:8800 ENVELOPE
//
// If the guard requires a key, write the URL as https://app:KEY@HOST:8800.

import { Horizon, Networks, TransactionBuilder } from "@stellar/stellar-sdk";

/** @typedef {{findings: {message: string}[], previously_forwarded?: boolean}} Verdict */
/** @typedef {{type: string, detail: string, extras?: {guard?: Verdict, result_codes?: {transaction: string}}}} Problem */

/** @param {Horizon.Server} server @param {string} envelope */
async function submit(server, envelope) {
  const transaction = TransactionBuilder.fromXDR(envelope, Networks.PUBLIC);
  try {
    // The guard checks SEP-29 itself.
    const answer = await server.submitTransaction(transaction, { skipMemoRequiredCheck: true });
    const { guard } = /** @type {{guard?: Verdict}} */ (answer);
    return ["sent.", ...(guard?.findings ?? []).map((finding) => finding.message)].join(" ");
  } catch (error) {
    const { response } = /** @type {{response?: {status: number, data: Problem}}} */ (error);
    if (!response || response.status >= 500) {
      return "unknown: submit the same envelope again, and build no new one";
    }
    const { type, detail, extras } = response.data;
    if (extras?.result_codes?.transaction === "tx_bad_seq") {
      return "unknown: an earlier attempt may have used its sequence; look its hash up";
    }
    if ([401, 403].includes(response.status)) {
      return `unknown: mend this, and submit the same envelope again: ${detail}`;
    }
    if (type !== "urn:horizon-guard:transaction_blocked") {
      return `refused: ${JSON.stringify(extras?.result_codes ?? detail)}`;
    }
    return extras?.guard?.previously_forwarded
      ? "unknown: it was sent earlier, so look its hash up before paying again"
      : `blocked: ${detail}`;
  }
}

const [url = "", envelope = ""] = process.argv.slice(2);
console.log(await submit(new Horizon.Server(url, { allowHttp: true }), envelope));
