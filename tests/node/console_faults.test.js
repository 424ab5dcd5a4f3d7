// Each way in which a console could mislead the person who decides, on a guard of its own.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { after, before, beforeEach, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";

import * as sdk from "@stellar/stellar-sdk";

import {
  DESKTOP,
  PHONE,
  SEARCH,
  act,
  asks,
  choose,
  confirm,
  downloaded,
  open,
  page,
  photograph,
  press,
  shows,
  tabTo,
  turn,
  type,
  visible,
} from "./browser.js";
import { binary, mock, startGuard } from "./support.js";

const someone = () => sdk.Keypair.random().publicKey();
const [WALLET, EXCHANGE, THIEF, FORGER] = [someone(), someone(), someone(), someone()];
const ETHEREUM = "0x8589427373D6D84E98730D7795D8f6f8731FDA16";
const ENTRIES = [
  { address: EXCHANGE, name: "Bourse", tags: ["exchange", "memo-required"] },
  { address: THIEF, name: "Thief", tags: ["malicious"] },
];
const rule = (name, terms) => `[[rule]]\nname = '${name}'\n${terms}\n`;
const limit = (name, terms) =>
  rule(
    name,
    `check = 'limit'\naction = 'reject'\naccounts = ['${WALLET}']\napprovals = 1\n${terms}`,
  );
const POLICY = [
  "version = 2\n",
  rule("listed", "check = 'listed'\ntags = ['malicious', 'sanctioned']\naction = 'reject'"),
  rule("lookalike", "check = 'lookalike'\ntags = ['exchange']\naction = 'annotate'"),
  rule("fake", `check = 'counterfeit_asset'\nassets = ['USDC:${someone()}']\naction = 'annotate'`),
  rule("fee", "check = 'high_fee'\nmax = 5\naction = 'annotate'"),
  limit("daily", "asset = 'native'\nmax = 1000\nwindow = '24h'"),
  limit("others", "asset = 'other'\nmax = 0"),
].join("");

let horizon, guard, key, refusal;
let sequence = 0;

async function start(flags, policy) {
  const own = await startGuard(ENTRIES, ["--listing-requests", ...flags], policy);
  const created = execFileSync(binary, ["keys", "create", "ann", "--admin"], {
    cwd: own.dir,
    stdio: "pipe",
  });
  return { ...own, key: `${created}`.trim() };
}

async function signIn(own) {
  await page.goto("about:blank");
  await page.goto(`${own.admin}/console/#key=${own.key}`);
  await shows("This is horizon-guard");
}

async function api(method, path, body) {
  const options = {
    method,
    headers: { "x-api-key": key },
    body: typeof body === "string" ? body : JSON.stringify(body),
  };
  const answer = await fetch(`${guard.admin}/api/${path}`, options);
  assert.ok(answer.ok, `${method} ${path}: ${answer.status}`);
  return answer.json();
}

const records = async (path) => (await api("GET", path))._embedded.records;
const visit = (place) => turn(() => page.goto(page.url().replace(/#.*/, `#/${place}`)));
const muxed = (address, id) => new sdk.MuxedAccount(new sdk.Account(address, "0"), id).accountId();
const short = (address) => `${address.slice(0, 8)}…${address.slice(-8)}`;

/** As when somebody comes back to the tab. */
const refresh = () => page.locator("html").dispatchEvent("visibilitychange");

/** Each payment is a payee and an amount. */
function envelope(payments, { asset = sdk.Asset.native(), fee = "100", more = [] } = {}) {
  const options = { fee, networkPassphrase: sdk.Networks.PUBLIC };
  const builder = new sdk.TransactionBuilder(new sdk.Account(WALLET, `${++sequence}`), options);
  for (const [destination, amount] of payments)
    builder.addOperation(sdk.Operation.payment({ destination, asset, amount: `${amount}` }));
  for (const operation of more) builder.addOperation(operation);
  return builder.setTimeout(0).build().toXDR();
}

const submit = (tx) =>
  fetch(`${guard.url}/transactions`, { method: "POST", body: new URLSearchParams({ tx }) });
const pay = async (...terms) => (await submit(envelope(...terms))).status;
const hold = async (...terms) =>
  (await (await submit(envelope(...terms))).json()).extras.guard.approval.id;
const stateOf = async (id) => (await api("GET", `approvals/${id}`)).status;

const propose = (address) =>
  fetch(`${guard.url}/directory/requests`, {
    method: "POST",
    body: JSON.stringify({ address, name: "Scam", tags: ["malicious"] }),
  });

/** It has the same first and last four characters. */
function lookalikeOf(address) {
  const bytes = Buffer.from(sdk.StrKey.decodeEd25519PublicKey(address));
  for (let n = 0; ; n++) {
    bytes.writeUInt32BE(n, 2);
    const other = sdk.StrKey.encodeEd25519PublicKey(bytes);
    if (other !== address && other.endsWith(address.slice(-4))) return other;
  }
}

/** Whether it is on a phone's first screen. */
async function leadsWith(words) {
  await shows(words);
  const { y } = await visible(words).first().boundingBox();
  assert.ok(y < PHONE.height, `${words} is ${y} px down`);
}

before(async () => {
  horizon = await mock((_url, _body, request, response) => {
    if (request.method === "POST" && refusal) {
      const type = "https://stellar.org/horizon-errors/transaction_failed";
      response.writeHead(400).end(JSON.stringify({ type, extras: { result_codes: refusal } }));
      return (refusal = undefined);
    }
    const closed = new Date().toISOString();
    return {
      network_passphrase: sdk.Networks.PUBLIC,
      history_latest_ledger_closed_at: closed,
      successful: true,
    };
  });
  guard = await start(["--horizon", horizon.url], POLICY);
  key = guard.key;
  while (!(await fetch(`${guard.admin}/readyz`)).ok) await sleep(50);
});

beforeEach(async () => {
  await page.setViewportSize(DESKTOP);
  await signIn(guard);
});

after(async () => {
  await guard.stop();
  horizon.stop();
});

test("an approval leads with its amount, its payee and every warning, as of now", async () => {
  const payee = lookalikeOf(EXCHANGE);
  const id = await hold([[payee, 40000]], { fee: "90000000" });
  await page.setViewportSize(PHONE);
  await visit(`approvals/${id}`);
  for (const words of ["40,000 XLM", payee, /Warning: .*Bourse/, /Warning: .*fee/])
    await leadsWith(words);
  await photograph("approval-lookalike");

  // What arrives behind the open dialog stops the vote.
  await press("button", "Approve");
  await asks("Approve 40,000 XLM");
  await photograph("approval-dialog");
  await api("PUT", `entries/${payee}`, { tags: ["sanctioned"] });
  await api("PUT", `freeze/${WALLET}`);
  await confirm();
  for (const words of [
    "you have not voted",
    "even with every approval",
    "A freeze stops this payment",
    /new since it was held: .*sanctioned/,
  ])
    await shows(words);
  assert.equal(await stateOf(id), "pending");
  await api("DELETE", `freeze/${WALLET}`);
});

test("a counterfeit to a known payee is warned of, and nothing about it is green", async () => {
  const payee = someone();
  assert.equal(await pay([[payee, 1]]), 200);
  await visit(`approvals/${await hold([[payee, 5]], { asset: new sdk.Asset("USDC", FORGER) })}`);
  for (const words of ["does not issue the well-known USDC", /^paid before$/]) await shows(words);
  assert.equal(await page.locator("main .forward").count(), 0);
});

test("a batch leads with its total and its largest payee, and its reason is near the top", async () => {
  const [large, known] = [someone(), someone()];
  assert.equal(await pay([[known, 1]]), 200);
  await records("decisions");
  const payments = Array.from({ length: 99 }, (_, n) => [n ? someone() : known, 10]).toSpliced(
    70,
    0,
    [large, 60000],
  );
  await hold(payments);
  await page.setViewportSize(PHONE);
  await visit("decisions");
  await shows(`The largest: 60,000 XLM to ${large}`);
  await open(/UTC$/);
  for (const words of ["is waiting for approval", "60,990 XLM", "over its limit of 1,000"])
    await leadsWith(words);
  assert.equal(await visible(/blocked/).count(), 0);
  await open("Review this payment");
  for (const words of ["60,990 XLM", `60,000 XLM to ${large} never paid before`])
    await leadsWith(words);
  await shows("New payees");
  await photograph("approval-batch");
});

test("a batch hides no merge, no change of control and no payee behind many muxed ids", async () => {
  const [thief, signer] = [someone(), someone()];
  const { Operation: op } = sdk;
  const honest = [1, 2, 3].map(() => [someone(), 700]);
  const split = Array.from({ length: 20 }, (_, id) => [muxed(thief, `${id}`), 650]);
  const weighted = (ed25519PublicKey, weight) =>
    op.setOptions({ signer: { ed25519PublicKey, weight } });
  const more = [...honest.map(([key]) => weighted(key, 0)), weighted(signer, 255)];
  await visit(`approvals/${await hold([...honest, ...split], { more })}`);
  for (const words of [`13,000 XLM to 20 customers of ${thief}`, signer]) await shows(words);

  await visit(
    `approvals/${await hold([[thief, 1]], { more: [op.accountMerge({ destination: thief })] })}`,
  );
  await shows("closes its account");
});

test("a verdict never stands below other input, and is not green during a freeze", async () => {
  const payee = someone();
  await api("PUT", `freeze/${payee}`);
  await visit("bulk");
  const box = page.getByLabel("Addresses or envelopes");
  const checking = Promise.withResolvers();
  await page.route("**/api/bulk-check", (route) => checking.promise.then(() => route.continue()), {
    times: 1,
  });
  await box.fill(someone());
  await press("button", "Check");
  await box.fill(payee);
  checking.resolve();
  await visible("Working…").waitFor({ state: "hidden" });
  assert.equal(await visible("1 result").count(), 0);
  await press("button", "Check");
  await shows("1 frozen");
  await api("DELETE", `freeze/${payee}`);
});

test("a listing request shows who its address is, and a double click decides nothing else", async () => {
  assert.equal(await pay([[someone(), 1]]), 200);
  const [first, second] = [someone(), someone()];
  for (const address of [first, second, EXCHANGE, WALLET]) await propose(address);
  await visit("requests");
  for (const words of [
    "already known as Bourse, tagged exchange",
    "one of your own accounts: your policy protects it",
  ])
    await shows(words);
  await page.getByRole("link", { name: "Listing requests 4 waiting" }).waitFor();
  await photograph("requests-known");

  await page.getByRole("button", { name: "Approve" }).first().dblclick();
  await asks(first);
  await page.getByRole("button", { name: "Publish the listing" }).dblclick({ delay: 150 });
  await shows(`Published: ${first}`);
  assert.deepEqual(
    (await records("listings")).map(({ address }) => address),
    [first],
  );

  await act("Decline");
  await shows(`Declined: ${second}`);
  await open("History");
  await page
    .getByRole("row")
    .filter({ hasText: second })
    .getByText("Listing request declined")
    .waitFor();
});

test("a check and an upload's preview mention an exception", async () => {
  await api("PUT", `exceptions/${THIEF}`, { reason: "Court order 5" });
  await visit("check");
  await type("Envelope, as base64 XDR", envelope([[THIEF, 1]]));
  await press("button", "Check");
  await shows(/Exception: .*Court order 5/);
  await visit("lists/upload");
  await choose("File", "order.csv", THIEF);
  await press("button", "Preview");
  await shows(/An exception may still let .*Court order 5/);
  await api("DELETE", `exceptions/${THIEF}`);
});

test("a failed approval says why, can still be declined, and then pays nothing", async () => {
  const payments = [
    [someone(), 1],
    [someone(), 2000],
  ];
  const id = await hold(payments);
  await visit(`approvals/${id}`);
  await act("Approve");
  await shows("Approved, not yet paid");
  refusal = { transaction: "tx_failed", operations: ["op_success", "op_no_destination"] };
  assert.equal(await pay(payments), 400);
  await refresh();
  await shows("Failed, and can still be paid");
  await act("Decline");
  await shows("You declined");
  assert.notEqual(await hold(payments), id);

  await open("Show it");
  await open(/UTC$/);
  await shows(/Operation 1 failed with op_no_destination.*pays 2,000 XLM/);
});

test("Enter casts no vote, a vote can be taken back, and the history names its payment", async () => {
  const id = await hold([[someone(), 3000]]);
  await visit(`approvals/${id}`);
  await type("Reason", "Payroll");
  await page.keyboard.press("Enter");
  await press("button", "Approve");
  await asks("Approve this payment?");
  await page.keyboard.press("Enter");
  assert.equal(await stateOf(id), "pending");
  await confirm();
  await shows("ann approved at");
  await act("Take my vote back");
  await shows("0 of 1 approvals");
  await visit("history/vote");
  assert.match(
    await page.locator("tbody tr").first().textContent(),
    /pays 3,000 XLM.*Approval taken back/,
  );
});

test("only the address on the screen is blocked, with a reason, and the form shows that it works", async () => {
  const [first, second] = [someone(), someone()];
  await visit(`address/${first}`);
  await page.getByLabel("Address", { exact: true }).fill(second);
  assert.equal(await page.getByRole("button", { name: "Block" }).count(), 0);
  await turn(() => page.getByRole("button", { name: "Look up" }).click());

  await type("Reason for blocking", "   ");
  await press("button", "Block");
  await shows("Reason for blocking: it is missing.");
  await type("Reason for blocking", "Theft");
  const saving = Promise.withResolvers();
  await page.route("**/api/entries/*", (route) => saving.promise.then(() => route.continue()), {
    times: 1,
  });
  await press("button", "Block");
  await asks(second);
  await confirm();
  await shows("Working…");
  saving.resolve();
  await shows(`Now a payment to ${second} is rejected.`);
  assert.deepEqual([await pay([[first, 1]]), await pay([[second, 1]])], [200, 400]);
});

test("a stale Withdraw or Lift leaves somebody else's newer order", async () => {
  const address = someone();
  await api("PUT", `entries/${address}`, { tags: ["malicious"], reason: "A hunch" });
  await visit(`address/${address}`);
  await press("button", "Withdraw");
  await asks("A hunch");
  await api("PUT", `entries/${address}`, { tags: ["sanctioned"], reason: "Court order" });
  await confirm();
  for (const words of ["changed this override in the meantime", "Court order"]) await shows(words);
  assert.equal(await pay([[address, 1]]), 400);

  await api("PUT", "freeze", { reason: "Drill" });
  await visit("limits");
  await press("button", "Lift");
  await asks("Drill");
  await api("PUT", "freeze", { reason: "Key stolen" });
  await confirm();
  for (const words of ["it was not lifted", /asked for the same freeze.*Key stolen/])
    await shows(words);
  await visit("status");
  await shows("All submissions are frozen");
  assert.equal(await page.locator(".notice.forward").count(), 0);
  await api("DELETE", "freeze");
});

test("a freeze takes one whole account, and stops payments to it", async () => {
  await visit("limits");
  const field = page.getByLabel("Address to freeze");
  for (const [typed, cause] of [
    [".", "Address to freeze: it has no letter or digit."],
    [muxed(EXCHANGE, "7"), "a freeze cannot be limited to the customer 7"],
  ]) {
    await field.fill(typed);
    await field.press("Enter");
    await shows(cause);
  }
  assert.deepEqual(await records("freeze"), []);
  const payee = someone();
  await field.fill(payee);
  await act("Freeze this address");
  await shows(`You froze ${payee}`);
  assert.equal(await pay([[payee, 1]]), 503);
  await api("DELETE", `freeze/${payee}`);
});

test("a muxed address means its customer, or the page says first that it cannot", async () => {
  const [ann, ben] = [muxed(EXCHANGE, "7001"), muxed(EXCHANGE, "7002")];
  for (const customer of [ann, ben]) assert.equal(await pay([[customer, 1]]), 200);
  await visit("decisions");
  await type(SEARCH, ann);
  await turn(() => page.keyboard.press("Enter"));
  assert.equal(await page.locator("tbody tr").count(), 1);
  assert.equal((await downloaded("Export CSV")).trim().split("\n").length, 2);

  await visit(`address/${ann}`);
  await type("Reason for blocking", "Order 7");
  await press("button", "Block");
  await asks("Block this customer?");
  await confirm();
  await shows("with the memo 7001 is rejected");
  assert.deepEqual([await pay([[ann, 1]]), await pay([[ben, 1]])], [400, 200]);
  await photograph("customer");
  await visit(`address/${EXCHANGE}`);
  assert.ok(
    !(await page.getByLabel("Rule", { exact: true }).textContent()).includes("listed (has fired)"),
  );
  await visit(`address/${muxed(EXCHANGE, "0")}`);
  await type("Reason for blocking", "Order 0");
  await act("Block");
  await shows("with the memo 0 is rejected");

  await visit(`address/${muxed(someone(), "5")}`);
  await shows("A block cannot be limited to this customer");
});

test("an exception says what it does not do, and that it has ended", async () => {
  await hold([[someone(), 4000]]);
  await visit(`address/${WALLET}`);
  await shows(/No exception made here lifts .*daily/);
  const rules = page.getByLabel("Rule", { exact: true });
  assert.ok(!(await rules.textContent()).includes("daily"));

  await visit(`address/${THIEF}`);
  await rules.selectOption("fake");
  await type("Until", "yesterday");
  await type("Reason for the exception", "Refund");
  await act("Make exception");
  await shows("Until: give a date or time to come");
  await page.getByLabel("Until").fill("2999-01-01");
  await act("Make exception");
  for (const words of ["The rule fake has not fired", `Now a payment to ${THIEF} is rejected`])
    await shows(words);
  assert.equal(await page.locator(".notice.forward").count(), 0);

  const expires = Date.now() + 3000;
  await api("PUT", `exceptions/${THIEF}`, { expires: new Date(expires).toISOString() });
  await sleep(expires - Date.now());
  await visit("overrides/exceptions");
  await shows(/which ended at .* expired/);
});

test("a guard that monitors, cannot count or has stopped does not look well", async (context) => {
  const monitor = await start(["--horizon", horizon.url, "--policy", "monitor"]);
  const unconnected = await mock(
    (_url, _body, _request, response) => void response.writeHead(503).end(),
  );
  const blind = await start(["--horizon", unconnected.url], POLICY);
  context.after(async () => {
    await Promise.all([monitor.stop(), blind.stop()]);
    unconnected.stop();
  });
  await signIn(monitor);
  await shows("only monitors, and stops nothing");
  await visit(`address/${someone()}`);
  await type("Reason for blocking", "Theft");
  await act("Block");
  for (const words of ["only gets a warning", "The policy monitor does not reject"])
    await shows(words);
  assert.equal(await page.locator(".notice.forward").count(), 0);

  await signIn(blind);
  await visit("limits");
  await shows("The guard cannot tell what is used");
  assert.equal(await visible("Nothing counts").count(), 0);

  const doomed = await start(["--horizon", horizon.url]);
  try {
    while (!(await fetch(`${doomed.admin}/readyz`)).ok) await sleep(50);
    await signIn(doomed);
    await shows("ready to screen");
  } finally {
    await doomed.stop();
  }
  // No event is sent, since the page must find this out by itself.
  await shows(/has not been refreshed since .* The guard did not answer/);
  assert.equal(await visible("ready to screen").count(), 0);
  await photograph("stopped");
});

test("an account that is not enforced is shown on every page, with the cause", async (context) => {
  const keyFile = join(guard.dir, "cosigner.key");
  execFileSync(binary, ["cosigner", "new", keyFile]);
  const empty = await mock((url, _body, _request, response) => {
    if (url.pathname === "/") return { network_passphrase: sdk.Networks.PUBLIC };
    response.writeHead(404, { "content-type": "application/problem+json" });
    response.end(JSON.stringify({ type: "https://stellar.org/horizon-errors/not_found" }));
    return undefined;
  });
  const rules = [
    `check = "limit"\nasset = "other"\nmax = 0\nexempt = ["${THIEF}"]`,
    'check = "limit"\nasset = "fees"\nmax = 0',
    'check = "operation_not_allowed"\nallow = ["payment"]',
  ].map(
    (rule, n) => `[[rule]]\nname = "${n}"\naccounts = ["${WALLET}"]\naction = "reject"\n${rule}`,
  );
  const flags = ["--horizon", empty.url, "--cosign", WALLET, "--cosigner-key", keyFile];
  const open = await start(flags, rules.join("\n"));
  context.after(async () => {
    await open.stop();
    empty.stop();
  });
  await signIn(open);
  await shows("the guard's key is not one of its signers");
  await shows("except to");
  assert.equal(await page.locator(".notice.forward").count(), 0);
  await photograph("not-enforced");
  await visit("decisions");
  await shows("not known to enforce the policy on 1 co-signed account");
});

test("a refresh brings the news, and keeps what is being typed", async () => {
  const address = someone();
  await visit(`address/${address}`);
  await type("Reason for blocking", "Half a th");
  assert.equal(await pay([[address, 12]]), 200);
  await api("PUT", `freeze/${address}`);
  await api("PUT", `entries/${address}`, { tags: ["sanctioned"], memo: "99" });
  await refresh();
  for (const words of ["pays 12 XLM", "It is frozen", "for the memo 99"]) await shows(words);
  await page.keyboard.insertText("ought");
  assert.equal(await page.getByLabel("Reason for blocking").inputValue(), "Half a thought");
  await press("button", "Block");
  await asks("It has lately been paid");
  await api("DELETE", `freeze/${address}`);
});

test("a late answer does not bring back the page that was left", async (context) => {
  const decisions = /\/api\/decisions\?/;
  context.after(() => Promise.all([page.unrouteAll(), api("DELETE", "freeze")]));
  await visit("limits");
  const isLeft = page.waitForRequest(decisions);
  let reads = 0;
  // The first read of the next page never ends, and the others fail.
  await page.route(decisions, (route) => reads++ > 0 && route.abort());
  await page.route("**/api/freeze", (route) => isLeft.then(() => route.continue()));
  await press("button", "Freeze all");
  await press("link", "Decisions");
  await shows("The guard did not answer");
  assert.equal(await page.locator("h1").textContent(), "Decisions");
});

test("every search takes a link, a short form, a copied time and an Ethereum address", async () => {
  const payee = someone();
  await sleep(1000);
  assert.equal(await pay([[payee, 77]]), 200);
  const [{ hash }] = await records(`decisions?address=${payee}`);
  await visit("decisions");
  const copied = await page.locator("tbody time").first().textContent();
  const explorer = "https://stellar.expert/explorer/public";
  for (const typed of [
    `${explorer}/account/${payee}`,
    `${explorer}/tx/${hash}`,
    short(payee),
    copied,
  ]) {
    await page.getByLabel(SEARCH).fill(typed);
    await turn(() => page.getByLabel(SEARCH).press("Enter"));
    assert.match(
      (await page.locator("tbody tr").allTextContents()).join("|"),
      /^[^|]*pays 77 XLM[^|]*$/,
      typed,
    );
  }
  await page.getByLabel(SEARCH).fill(payee);
  for (const label of ["From", "To"])
    await page.getByLabel(label, { exact: true }).fill(copied.slice(0, 10));
  assert.ok((await downloaded("Export CSV")).includes(hash));
  await page.getByLabel("To", { exact: true }).fill("soon");
  await press("button", "Search");
  await shows(/^To: give a date or a time/);

  await api("PUT", "lists/mixers?tag=sanctioned", `${ETHEREUM} Mixer`);
  await visit("address");
  const field = page.getByLabel("Address", { exact: true });
  for (const [typed, words] of [
    [short(payee), "pays 77 XLM"],
    [`https://etherscan.io/address/${ETHEREUM}`, "Mixer"],
  ]) {
    await field.fill(typed);
    await turn(() => field.press("Enter"));
    await shows(words);
  }
  await photograph("ethereum");
  assert.equal(await pay([[lookalikeOf(payee), 1]]), 200);
  await field.fill(`${payee.slice(0, 4)}...${payee.slice(-4)}`);
  await field.press("Enter");
  await shows("beware of a lookalike");
  await field.fill(`${THIEF.slice(0, 4)}…${THIEF.slice(-4)}`);
  await field.press("Enter");
  await shows("but so would a lookalike");
});

test("Back keeps a bulk check's input and results", async () => {
  await visit("bulk");
  await type("Addresses or envelopes", THIEF);
  await press("button", "Check");
  await open(THIEF);
  await turn(() => page.goBack());
  await shows("1 reject");
  assert.equal(await page.getByLabel("Addresses or envelopes").inputValue(), THIEF);
});

test("on a phone the menu takes one line, and an address is short and can be copied", async () => {
  await hold([[someone(), 5000]]);
  await page.setViewportSize(PHONE);
  await page.reload();
  await shows("Sending more than 1,000 XLM in 24h needs 1 approval.");
  await shows("This guard watches no account");
  assert.ok((await page.locator("header").boundingBox()).height < PHONE.height / 10);

  const address = page.getByRole("link", { name: WALLET });
  const seen = await address.evaluate((link) =>
    [...link.childNodes].filter((part) => part.offsetWidth !== 0).map((part) => part.textContent),
  );
  assert.equal(seen.join("…"), short(WALLET));
  await press("button", `Copy ${WALLET}`);
  await page.locator(".copied").waitFor();
  assert.equal(await page.evaluate("navigator.clipboard.readText()"), WALLET);

  await press("button", /^Menu \d+ waiting$/);
  await tabTo(
    page
      .getByRole("group", { name: "Payments" })
      .getByRole("link", { name: /^Approvals \d+ waiting$/ }),
  );
  await photograph("menu");
});
