// Submits a signed envelope through the guard, and says whether it is safe to pay again.
//
// node submit.mjs http://127.0.0.1:8800 ENVELOPE
//
// If the guard requires a key, put it in GUARD_KEY.

import { Horizon, Networks, TransactionBuilder } from "@stellar/stellar-sdk";

/** @typedef {{findings: {check: string, message: string, previous?: string}[], previously_forwarded?: boolean}} Verdict */
/** @typedef {{type: string, detail: string, extras?: {guard?: Verdict, result_codes?: {transaction: string}}}} Problem */

// Like any 5xx, these can come after the transaction has reached the network.
const TIMEOUTS = [408, 499];

/** @param {Horizon.Server} server @param {string} envelope */
async function submit(server, envelope) {
  const transaction = TransactionBuilder.fromXdr(envelope, Networks.PUBLIC);
  try {
    // The guard checks SEP-29 itself.
    const answer = await server.submitTransaction(transaction, { skipMemoRequiredCheck: true });
    const { guard } = /** @type {{guard?: Verdict}} */ (answer);
    return ["sent.", ...(guard?.findings ?? []).map((finding) => finding.message)].join(" ");
  } catch (error) {
    const { response } = /** @type {{response?: {status: number, data: Problem}}} */ (error);
    if (!response || response.status >= 500 || TIMEOUTS.includes(response.status)) {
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
    if (extras?.guard?.previously_forwarded) {
      return "unknown: it was sent earlier, so look its hash up before paying again";
    }
    const repeat = extras?.guard?.findings.find(({ check }) => check === "repeated_payment");
    return repeat
      ? `unknown: submit ${repeat.previous} again, and not this envelope`
      : `blocked: ${detail}`;
  }
}

const [url = "", envelope = ""] = process.argv.slice(2);
const server = new Horizon.Server(url, { allowHttp: true, authToken: process.env.GUARD_KEY });
console.log(await submit(server, envelope));
