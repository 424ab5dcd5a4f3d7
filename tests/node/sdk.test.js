// The official JavaScript SDK, with the guard as its Horizon and as its RPC server. The guard
// requires a key, which the SDK sends as docs/access.md says.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { after, before, test } from "node:test";

import * as sdk from "@stellar/stellar-sdk";
import { EventSource } from "eventsource";

import { binary, mock, startGuard } from "./support.js";

const [stranger, scam] = [sdk.Keypair.random().publicKey(), sdk.Keypair.random().publicKey()];
const submitted = [];
let horizon, rpc, guard, key, viaHorizon, viaRpc;

function payment(destination, asset = sdk.Asset.native()) {
  const sender = sdk.Keypair.random();
  const options = { fee: "100", networkPassphrase: sdk.Networks.TESTNET };
  const transaction = new sdk.TransactionBuilder(new sdk.Account(sender.publicKey(), "1"), options)
    .addOperation(sdk.Operation.payment({ destination, asset, amount: "1" }))
    .setTimeout(60)
    .build();
  transaction.sign(sender);
  return transaction;
}

function answerAsHorizon(url, body, request, response) {
  const ledger = (sequence) => ({
    sequence,
    paging_token: `${sequence}`,
    _links: { self: { href: `${url.origin}/ledgers/${sequence}` } },
  });
  if (request.method === "POST") {
    submitted.push(new URLSearchParams(body).get("tx"));
    return { successful: true, tx_status: "PENDING" };
  }
  if (url.pathname === "/") {
    return { network_passphrase: sdk.Networks.TESTNET };
  }
  if (url.pathname !== "/ledgers") {
    response.statusCode = 404;
    return { type: "https://stellar.org/horizon-errors/not_found", status: 404 };
  }
  if (request.headers.accept === "text/event-stream") {
    response.writeHead(200, { "content-type": "text/event-stream" });
    response.write('retry: 1000\nevent: open\ndata: "hello"\n\n');
    response.write(`id: 7\ndata: ${JSON.stringify(ledger(7))}\n\n`);
    return null;
  }
  const sequence = Number(url.searchParams.get("cursor")) + 1;
  const link = { href: `${url.origin}/ledgers?cursor=${sequence}` };
  return { _links: { next: link, prev: link }, _embedded: { records: [ledger(sequence)] } };
}

function answerAsRpc(_url, body) {
  const { id, method, params } = JSON.parse(body);
  if (method === "sendTransaction") {
    submitted.push(params.transaction);
    return { jsonrpc: "2.0", id, result: { status: "PENDING", hash: "0", latestLedger: 7 } };
  }
  if (method === "getNetwork") {
    return { jsonrpc: "2.0", id, result: { passphrase: sdk.Networks.TESTNET } };
  }
  if (method === "getTransaction") {
    const latestLedgerCloseTime = `${Math.floor(Date.now() / 1000)}`;
    return { jsonrpc: "2.0", id, result: { status: "NOT_FOUND", latestLedgerCloseTime } };
  }
  if (method === "getLedgerEntries") {
    return { jsonrpc: "2.0", id, result: { entries: [], latestLedger: 7 } };
  }
  const cursor = `${Number(params.pagination.cursor ?? 0) + 1}`;
  return { jsonrpc: "2.0", id, result: { events: [], latestLedger: 7, cursor } };
}

before(async () => {
  [horizon, rpc] = [await mock(answerAsHorizon), await mock(answerAsRpc)];
  const entries = [{ address: scam, name: "Fake Staking", tags: ["malicious"] }];
  guard = await startGuard(entries, ["--horizon", horizon.url, "--rpc", rpc.url, "--require-key"]);
  key =
    `${execFileSync(binary, ["keys", "create", "app"], { cwd: guard.dir, stdio: "pipe" })}`.trim();
  viaHorizon = new sdk.Horizon.Server(guard.url, { allowHttp: true, authToken: key });
  viaRpc = new sdk.rpc.Server(`${guard.url}/rpc`, {
    allowHttp: true,
    headers: { "x-api-key": key },
  });
});

after(() => Promise.all([guard, horizon, rpc].map((server) => server?.stop())));

test("a payment is forwarded through each door", async () => {
  const payments = [payment(stranger), payment(stranger), payment(stranger)];
  assert.equal((await viaHorizon.submitTransaction(payments[0])).successful, true);
  assert.equal((await viaHorizon.submitAsyncTransaction(payments[1])).tx_status, "PENDING");
  assert.equal((await viaRpc.sendTransaction(payments[2])).status, "PENDING");
  assert.deepEqual(
    submitted.slice(-3),
    payments.map((sent) => sent.toXdr()),
  );
});

test("without a key, the error says so", async () => {
  await assert.rejects(
    new sdk.Horizon.Server(guard.url, { allowHttp: true }).ledgers().call(),
    ({ response }) => response.type === "urn:horizon-guard:unauthorized",
  );
});

test("an annotation reaches the caller through each door", async () => {
  const spam = () => payment(stranger, new sdk.Asset("FREE", scam));
  assert.equal((await viaHorizon.submitTransaction(spam())).guard.decision, "annotate");
  assert.equal((await viaRpc.sendTransaction(spam())).guard.decision, "annotate");
});

test("a rejection is an error that carries the verdict", async () => {
  const theft = payment(scam);
  const hash = Buffer.from(theft.hash()).toString("hex");
  await assert.rejects(viaHorizon.submitTransaction(theft), ({ response }) => {
    assert.equal(response.data.extras.result_codes.transaction, "tx_blocked");
    return response.data.extras.guard.hash === hash;
  });
  await assert.rejects(viaRpc.sendTransaction(theft), (error) => {
    assert.equal(error.code, -32050);
    return JSON.parse(error.data).hash === hash;
  });
  assert.ok(!submitted.includes(theft.toXdr()));
});

test("paging stays on the guard", async () => {
  const [record] = (await (await viaHorizon.ledgers().call()).next()).records;
  assert.equal(record._links.self.href, `${guard.url}/ledgers/2`);
  const { cursor } = await viaRpc.getEvents({ startLedger: 1, filters: [] });
  assert.equal((await viaRpc.getEvents({ cursor, filters: [] })).cursor, "2");
});

test("an event arrives while its stream is open", { timeout: 60_000 }, async () => {
  const withKey = (url, init) =>
    fetch(url, { ...init, headers: { ...init.headers, "x-api-key": key } });
  const stream = new EventSource(`${guard.url}/ledgers`, { fetch: withKey });
  const [event] = await once(stream, "message");
  stream.close();
  assert.equal(JSON.parse(event.data)._links.self.href, `${guard.url}/ledgers/7`);
});
