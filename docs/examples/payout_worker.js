// Pays XLM through the guard, and waits while the payment is held for approval or frozen.
// It is an ES module, so your package.json needs "type": "module".
//
// PAYOUT_SECRET=S... node payout_worker.js http://127.0.0.1:8800 DESTINATION AMOUNT MEMO_ID
//
// If the guard requires a key, put it in GUARD_KEY.
//
// The guard takes two payouts with the same payee, amount and memo for one payment. A worker that
// can be restarted must also save each envelope before it submits it, and resume with that one.

import { setTimeout as sleep } from "node:timers/promises";
import {
  Account,
  Asset,
  Keypair,
  Memo,
  Networks,
  Operation,
  TransactionBuilder,
} from "@stellar/stellar-sdk";

/** @typedef {{id: string, status: string, hash?: string, previous?: {hash: string}}} Approval */
/** @typedef {{findings: {check: string, previous?: string}[], approval?: Approval, previously_forwarded?: boolean}} Verdict */
/** @typedef {{type?: string, detail: string, extras?: {guard?: Verdict, result_codes?: {transaction: string}}}} Problem */

const BLOCKED = "urn:horizon-guard:transaction_blocked";
const FROZEN = "urn:horizon-guard:frozen";
const PAUSE_SECONDS = 1;
// Like any 5xx, these do not say how the request has ended.
const UNCLEAR = [408, 429, 499];
const headers = new Headers(process.env.GUARD_KEY ? { "x-api-key": process.env.GUARD_KEY } : {});

/** A read has got a clear answer, and not the one that it was for. */
class Refused extends Error {}

/**
 * Repeats a request until its answer is clear, and says whether an earlier try may have acted.
 * @param {string} url @param {URLSearchParams} [form]
 */
async function ask(url, form) {
  let isInDoubt = false;
  for (;;) {
    let isFrozen = false;
    let seconds = PAUSE_SECONDS;
    try {
      const signal = AbortSignal.timeout(60_000);
      const answer = await fetch(url, {
        method: form ? "POST" : "GET",
        body: form,
        headers,
        signal,
      });
      const body = await answer.json();
      if (answer.status < 500 && !UNCLEAR.includes(answer.status)) {
        return { status: answer.status, body, isInDoubt };
      }
      isFrozen = body.type === FROZEN;
      seconds = Number(answer.headers.get("Retry-After")) || PAUSE_SECONDS;
    } catch {
      // The request may have arrived even though its answer did not.
    }
    isInDoubt ||= !isFrozen;
    console.error(`${isFrozen ? "frozen" : "no clear answer"}: trying again in ${seconds} s`);
    await sleep(seconds * 1000);
  }
}

/** @param {string} guard @param {string} path */
async function read(guard, path) {
  const { status, body } = await ask(guard + path);
  if (status !== 200) throw new Refused(`${path} answered ${status}`);
  return body;
}

/** @param {string} guard @param {() => Promise<import("@stellar/stellar-sdk").Transaction>} build */
async function pay(guard, build) {
  let envelope = await build();
  let mayBeSent = false;
  const hash = () => Buffer.from(envelope.hash()).toString("hex");
  const stop = (/** @type {string} */ why) =>
    mayBeSent ? `unknown: look ${hash()} up before paying again` : `not paid: ${why}`;

  for (;;) {
    const form = new URLSearchParams({ tx: envelope.toXdr() });
    const { status, body, isInDoubt } = await ask(`${guard}/transactions`, form);
    if (status === 200) return `paid: ${hash()}`;
    const { type, detail, extras } = /** @type {Problem} */ (body);
    const verdict = type === BLOCKED ? extras?.guard : undefined;
    const code = extras?.result_codes?.transaction;
    // An earlier attempt that succeeded is one cause of tx_bad_seq.
    if (isInDoubt || verdict?.previously_forwarded || code === "tx_bad_seq") mayBeSent = true;
    const repeat = verdict?.findings.find(({ check }) => check === "repeated_payment");
    if (repeat) return `sent before: submit ${repeat.previous} again, and build no new one`;
    if (!verdict?.approval) return stop(verdict ? detail : (code ?? `status ${status}`));

    let { approval } = verdict;
    if (approval.previous) {
      return `sent before: look ${approval.previous.hash} up before paying again`;
    }
    console.error(`held: waiting for approval ${approval.id}`);
    while (approval.status === "pending") {
      await sleep(PAUSE_SECONDS * 1000);
      try {
        approval = await read(guard, `/guard/approvals/${approval.id}`);
      } catch (error) {
        if (error instanceof Refused) return stop(error.message);
        throw error;
      }
    }
    if (approval.status === "used") {
      return `sent before: look ${approval.hash} up before paying again`;
    }
    if (approval.status !== "approved") return stop(approval.status);
    // The old envelope has probably expired, but only one that never left may be replaced.
    if (!mayBeSent) envelope = await build();
  }
}

const [guard = "", destination = "", amount = "", memoId = ""] = process.argv.slice(2);
const keypair = Keypair.fromSecret(process.env.PAYOUT_SECRET ?? "");

async function build() {
  const { sequence } = await read(guard, `/accounts/${keypair.publicKey()}`);
  const account = new Account(keypair.publicKey(), sequence);
  const options = { fee: "1000", networkPassphrase: Networks.PUBLIC };
  const envelope = new TransactionBuilder(account, options)
    .addOperation(Operation.payment({ destination, asset: Asset.native(), amount }))
    .addMemo(Memo.id(memoId))
    .setTimeout(300)
    .build();
  envelope.sign(keypair);
  return envelope;
}

try {
  console.log(await pay(guard, build));
} catch (error) {
  if (!(error instanceof Refused)) throw error;
  // From `build`, which is called only while nothing has been sent.
  console.log(`not paid: ${error.message}`);
}
