// A tour of the console, on the demo.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { text } from "node:stream/consumers";
import { after, before, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";

import * as sdk from "@stellar/stellar-sdk";

import {
  DESKTOP,
  MARKUP,
  PHONE,
  SEARCH,
  act,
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
} from "./browser.js";
import { binary, mock, startDemo, startGuard } from "./support.js";

const SAMPLES = 6;
const stranger = sdk.Keypair.random().publicKey();
let demo, guard, entrance, envelopes;

const submit = (tx, to = guard) =>
  fetch(`${to}/transactions`, { method: "POST", body: new URLSearchParams({ tx }) });

function payment(
  memo,
  count = 1,
  asset = sdk.Asset.native(),
  from = sdk.Keypair.random().publicKey(),
  destination = stranger,
) {
  const options = { fee: "100", networkPassphrase: sdk.Networks.PUBLIC, memo: sdk.Memo.text(memo) };
  const sender = new sdk.Account(from, "1");
  const builder = new sdk.TransactionBuilder(sender, options).setTimeout(0);
  for (let n = 0; n < count; n++)
    builder.addOperation(sdk.Operation.payment({ destination, asset, amount: "2.5" }));
  return builder.build().toXDR();
}

before(async () => {
  demo = await startDemo(["--listing-requests"]);
  ({ url: guard, entrance, envelopes } = demo);
  // After these come the held payment, its repeat, the thief's payments, a swap and a drain.
  for (const envelope of envelopes.slice(0, SAMPLES)) await submit(envelope);
});

after(() => demo.stop());

test("a wrong key is refused, and the demo's link signs in", async () => {
  const answer = await page.goto(new URL(entrance).origin);
  assert.match(answer.headers()["content-security-policy"], /default-src 'none'/);
  await type("API key", "hg_wrong");
  await page.keyboard.press("Enter");
  await shows("That key is unknown");
  await photograph("sign-in");

  await page.goto(entrance);
  for (const words of ["ready to screen", "3 reject", "Horizon at"]) await shows(words);
  assert.ok(!page.url().includes("key="));
  await photograph("status");
});

test("decisions are searched, read in plain words and exported", async () => {
  await open("Decisions");
  for (const words of ["pays 25 XLM to Sample Exchange", "locked for good", "pays 5,000 USDC to"])
    await shows(words);
  await photograph("decisions");
  await type(SEARCH, stranger.slice(0, -1));
  await page.keyboard.press("Enter");
  await shows(`${SEARCH}: as an address, its length is 55`);

  await page.goto(page.url() + "?decision=reject");
  await page.getByRole("row").nth(4).waitFor({ state: "detached" });
  const download = page.waitForEvent("download");
  await press("button", "Export CSV");
  assert.equal(
    (await text(await (await download).createReadStream())).trim().split("\n").length,
    4,
  );
  const workbook = page.waitForEvent("download");
  await press("button", "Export for Excel");
  assert.equal((await workbook).suggestedFilename(), "decisions.xlsx");
  assert.match(await text(await (await workbook).createReadStream()), /^PK/);
  await press("link", /UTC$/);
  for (const words of ["blocked the transaction", "weight to 0", "locked for good"])
    await shows(words);
  await photograph("decision");
});

test("deposits are read in plain words, searched and exported", async () => {
  await open("Deposits");
  for (const words of [
    "watches 1 address",
    "have been read",
    "listed as malicious",
    "none of that",
  ])
    await shows(words);
  await photograph("deposits");
  const download = page.waitForEvent("download");
  await press("button", "Export CSV");
  assert.equal((await download).suggestedFilename(), "deposits.csv");
  const rows = (await text(await (await download).createReadStream())).trim().split("\n");
  assert.equal(rows.length, 4);

  await press("link", /UTC$/);
  for (const words of ["Do not credit it", "7003"]) await shows(words);
  await photograph("deposit");
  await type("Reason for releasing", "Case closed");
  await act("Release");
  for (const words of ["Credit it with a note", "demo released it"]) await shows(words);
  await open("Deposits");
  await type(SEARCH, rows[1].split(",")[4].replaceAll('"', ""));
  await page.keyboard.press("Enter");
  await page.getByRole("row").nth(2).waitFor({ state: "detached" });
  await shows("250 USDC");
  for (const [tab, words] of [
    ["Gaps", "There are no gaps"],
    ["Unreadable events", "Every event could be read"],
    ["Payments to addresses listed since", "No payment has been flagged"],
  ]) {
    await open(tab);
    await shows(words);
    await photograph(tab);
  }
});

test("what a payout repeats is shown once, with a count", async () => {
  const entries = await (await fetch(`${guard}/directory?tag=unsafe`)).json();
  await submit(payment("June", 30, new sdk.Asset("FREE", entries._embedded.records[0].address)));
  await open("Decisions");
  await shows("×30");
  await press("link", /UTC$/);
  await shows("In 30 transfers to 1 payee");
  const shown = (kind, words) => page.locator(kind).filter({ hasText: words }).allTextContents();
  assert.match((await shown("tr", "pays 2.5 FREE")).join("|"), /^[^|]*×30[^|]*0–29$/);
  assert.match((await shown(".notice", "listed as unsafe")).join("|"), /^[^|]*×30[^|]*0–29$/);
  assert.match(await page.locator(".total").textContent(), /^75 FREE/);
  await photograph("payout");
});

async function checkAs(kind) {
  await page.getByLabel("What to check").selectOption(kind);
  await page.locator("textarea").clear();
}

test("a call shows its simulation, and a link and an address are checked", async () => {
  await open("Before signing");
  await type("Envelope, as base64 XDR", envelopes.at(-1));
  await press("button", "Check");
  await shows("You send 5,000 USDC, and get nothing back.");
  assert.equal(await page.getByLabel("Memo").isVisible(), false);
  await photograph("simulation");
  await checkAs("uri");
  await type("Link", `web+stellar:pay?destination=${stranger}&amount=5`);
  await press("button", "Check");
  await shows(`The wallet pays 5 XLM to ${stranger}`);
  await photograph("link");
  await checkAs("address");
  await type("Address", stranger);
  await type("Memo", "m".repeat(29));
  await press("button", "Check");
  await shows("Memo: it is longer than 28 bytes");
  await photograph("address-check");
});

test("a pasted envelope shows its verdict, and its memo stays text", async () => {
  await checkAs("tx");
  await type("Envelope, as base64 XDR", payment(MARKUP));
  await press("button", "Check");
  for (const words of [MARKUP, `pays 2.5 XLM to ${stranger}`, "Nothing was found"])
    await shows(words);
  await photograph("check");
});

test("an address is blocked, excepted and released", async () => {
  await press("link", stranger);
  await shows("4 of 7");
  await type("Name or case number", MARKUP);
  await type("Reason for blocking", "Theft");
  await act("Block");
  await shows("1 of 7");
  assert.equal((await submit(payment("1"))).status, 400);

  await page.getByLabel("Until").fill("2999-01-01");
  await type("Reason for the exception", "Refund");
  await act("Make exception");
  await shows("An exception applies to this address: Refund (by demo)");
  assert.equal((await submit(payment("2"))).status, 200);
  await photograph("address");

  await act("Withdraw");
  await shows("Private entry withdrawn.");
  await open("Overrides");
  await open("Exceptions");
  await shows("Refund");
  await photograph("overrides");
  await open("History");
  await shows(`malicious (${MARKUP})`);
});

test("blocking an address flags the payments that it has had", { timeout: 90_000 }, async () => {
  const [origin, key] = entrance.split("/console/#key=");
  const flags = () => fetch(`${origin}/api/flagged-payments`, { headers: { "x-api-key": key } });
  const payee = sdk.TransactionBuilder.fromXDR(envelopes[0], sdk.Networks.PUBLIC).operations[0];
  await page.goto(`${origin}/console/#/address/${payee.destination}`);
  await type("Name or case number", MARKUP);
  await type("Reason for blocking", "Theft");
  await act("Block");
  await shows("1 of 7");
  while (!(await (await flags()).text()).includes(payee.destination)) await sleep(100);
  await act("Withdraw");
  await shows("Private entry withdrawn.");

  await open("Deposits");
  await shows("was forward");
  await photograph("deposits-revised");
  await open("Payments to addresses listed since");
  await shows(`The destination ${payee.destination}`);
  await photograph("flagged-payments");
});

test("a decision is found as people type, and a date is not guessed", async () => {
  const payee = sdk.Keypair.random().publicKey();
  const envelope = payment("Invoice 4411", 1, undefined, undefined, payee);
  await submit(envelope);
  const hash = sdk.TransactionBuilder.fromXDR(envelope, sdk.Networks.PUBLIC).hash();
  const start = `${Buffer.from(hash).toString("hex").slice(0, 8)}…`;
  for (const [typed, expected] of [
    ["invoice 4411", start],
    [start, start],
    [` ${payee.slice(0, 28)} ${payee.slice(28).toLowerCase()} `, start],
    ["phishing", "Sample phishing account"],
  ]) {
    await open("Status");
    await open("Decisions");
    await type(SEARCH, typed);
    await turn(() => page.keyboard.press("Enter"));
    const rows = await page.locator("tbody tr").allInnerTexts();
    assert.ok(rows.length > 0 && rows.every((row) => row.includes(expected)), `${typed}: ${rows}`);
  }
  await type("From", "03/04/2027");
  await page.keyboard.press("Enter");
  await shows("write 2027-04-03 for 3 April 2027, or 2027-03-04 for 4 March 2027");
  await photograph("search");
});

test("a list is previewed, applied, replaced and removed", async () => {
  const entries = await (await fetch(`${guard}/directory?tag=memo-required`)).json();
  const [exchange, thief] = [
    entries._embedded.records[0].address,
    sdk.Keypair.random().publicKey(),
  ];
  const pay = async (to, memo) => (await submit(payment(memo, 1, undefined, undefined, to))).status;
  assert.deepEqual([await pay(thief, "1"), await pay(exchange, "9001")], [200, 200]);
  const rows = [`Name,Address,Wallet,Memo`, `${MARKUP},1 High Street,${thief},`];

  await open("Lists");
  await shows("Public directory");
  await open("Upload a list");
  const order = [...rows, `Order 7,2 Low Road,${exchange},9001`, "Ann,,ann*example.com,"];
  await choose("File", "Order 7.csv", order.join("\n"));
  await press("button", "Preview");
  await shows("line 4: not a Stellar address: it is a federation name");
  await tabTo(page.getByRole("checkbox"));
  await page.keyboard.press("Space");
  await press("button", "Preview");
  for (const words of ["2 entries tagged malicious", "2 transactions in the last 30 days", MARKUP])
    await shows(words);
  await shows("only those customers of");
  assert.equal(await pay(thief, "2"), 200);
  await photograph("upload");
  await type("Reason for the change", "Seizure order");
  await page.keyboard.press("Enter");
  await confirm();
  for (const words of ["Order 7.csv is saved", "Skipped line 4"]) await shows(words);
  const statuses = [
    await pay(thief, "3"),
    await pay(exchange, "9001"),
    await pay(exchange, "9002"),
  ];
  assert.deepEqual(statuses, [400, 400, 200]);
  await photograph("lists");
  assert.match(await downloaded("Download"), /^PK/);

  await page.goto(page.url().replace("#/lists", `#/address/${exchange}`));
  for (const words of ["Only the memo", "Order 7.csv", "or earlier"]) await shows(words);
  await type("Only for the customer with the memo", "8");
  await page.getByLabel("Until").fill("2999-01-01");
  await type("Reason for the exception", "Order lifted");
  await page.getByLabel("Rule", { exact: true }).selectOption("*");
  await act("Make exception");
  await shows("for the memo 8 alone: Order lifted");
  await photograph("exchange");

  await open("Lists");
  await open("Upload a new version");
  await choose("File", "other.csv", `${rows[0]}\nAll of it,,${exchange},`);
  await press("button", "Preview");
  for (const words of ["replaces the one in effect", "knows as an exchange", thief])
    await shows(words);
  await type("Column, sheet or rows", "Wallet");
  await page.getByText("What would change").waitFor({ state: "detached" });

  await open("Lists");
  await tabTo(page.getByText("Remove Order 7.csv"));
  await page.keyboard.press("Enter");
  await type("Reason for removing", "Lifted");
  await act("Remove");
  await shows("has been removed");
  assert.equal(await pay(thief, "4"), 200);
  await open("Show the change history");
  for (const words of ["with 2 added and 0 dropped", "Uploaded list removed"]) await shows(words);
});

test("pasted and uploaded addresses are checked in bulk, and exported", async () => {
  const entries = await (await fetch(`${guard}/directory?tag=malicious`)).json();
  const [scam, clean] = [entries._embedded.records[0].address, sdk.Keypair.random().publicKey()];
  await open("Bulk check");
  await type("Addresses or envelopes", [clean, ` ${scam} `, MARKUP].join("\n"));
  await press("button", "Check");
  for (const words of ["3 results", "1 reject", "1 error", "1 forward"]) await shows(words);
  assert.match(
    await page.locator("tbody tr").first().innerText(),
    /listed as malicious[^]*sample directory/,
  );
  await photograph("bulk");
  const exported = (await downloaded("Export CSV")).trim().split("\r\n");
  assert.deepEqual(
    exported.map((line) => line.split(",", 3).join()),
    ["line,decision,address", `1,forward,${clean}`, `2,reject,${scam}`, "3,error,"],
  );
  assert.match(await downloaded("Export for Excel"), /^PK/);

  await choose(
    "Or a file",
    "payouts.csv",
    `id,xdr\n1,${payment(MARKUP, 1, undefined, undefined, scam)}`,
  );
  await press("button", "Check");
  for (const words of ["1 result", "1 reject", `memo ${MARKUP}`]) await shows(words);
  await page.getByText("Skipped 1 line", { exact: true }).click();
  await shows("it is the heading row");
  await photograph("bulk-envelopes");
});

test("a listing request is approved", async () => {
  const proposal = {
    address: stranger,
    name: MARKUP,
    tags: ["unsafe"],
    evidence: `${MARKUP}\n\u202eevil`,
  };
  await fetch(`${guard}/directory/requests`, { method: "POST", body: JSON.stringify(proposal) });
  await open(/^Listing requests/);
  await shows("\ufffdevil");
  await photograph("requests");
  await act("Approve");
  await shows(`Published: ${stranger}`);
  assert.equal((await (await fetch(`${guard}/directory/${stranger}`)).json()).name, MARKUP);
});

test("one button freezes every submission, until an admin lifts it", async () => {
  await press("button", "Freeze all");
  await shows("All submissions are frozen");
  assert.equal((await submit(envelopes[0])).status, 503);
  await open("Show the freezes");
  await shows("demo froze all submissions");
  await photograph("freeze");
  await act("Lift");
  await shows("Nothing is frozen");
  assert.equal((await submit(envelopes[0])).status, 200);
});

test("a held payment is approved on a phone", async () => {
  const held = envelopes[SAMPLES];
  assert.equal((await submit(held)).status, 400);
  await page.setViewportSize(PHONE);
  await press("button", /^Menu/);
  await open(/^Approvals/);
  await shows("0 of 1 approvals");
  await photograph("approvals");
  await open("Review this payment");
  for (const words of ["pays 5,000 XLM to", "daily-xlm", "0 of 1,000 is used", "never paid before"])
    await shows(words);
  await type("Reason", MARKUP);
  await photograph("approval");
  await act("Approve");
  for (const words of ["You approved 5,000 XLM", "demo approved at", MARKUP]) await shows(words);
  assert.equal((await submit(held)).status, 200);
  await page.reload();
  await shows("Used by");
  await page.setViewportSize(DESKTOP);
});

test("a co-signed wallet shows as enforced, and its payment as signed", async () => {
  await open("Status");
  await shows(/^enforced$/);
  await shows("can sign.");
  await photograph("cosigned");
  const { hash } = await (await submit(envelopes.at(-4))).json();
  await open("Decisions");
  await type(SEARCH, hash);
  await turn(() => page.keyboard.press("Enter"));
  await turn(() => page.locator("main a[href^='#/decisions/']").first().press("Enter"));
  await shows("Co-signed with");
});

test("a long list has a next page", async () => {
  for (let n = 0; n < 50; n++) await submit(envelopes[0]);
  await open("Decisions");
  await open("Next page");
  await shows("Sample phishing account");
  assert.equal(await page.getByText("Next page").count(), 0);
});

test("signing out forgets the key", async () => {
  await press("button", "Sign out");
  await page.reload();
  await page.getByRole("heading", { name: "Sign in" }).waitFor();
});

test("each role sees its own forms, and a limit's use is a bar", async (context) => {
  const wallet = sdk.Keypair.random().publicKey();
  const rule = (name, terms) => `[[rule]]\nname = '${name}'\naction = 'reject'\n${terms}\n`;
  const policy = [
    "version = 1\n",
    rule("daily", "check = 'limit'\nasset = 'native'\nmax = 10\nwindow = '24h'"),
    rule("known", `check = 'payee_not_allowed'\naccounts = ['${wallet}']\ntags = ['approved']`),
  ];
  const horizon = await mock(() => ({
    network_passphrase: sdk.Networks.PUBLIC,
    history_latest_ledger_closed_at: new Date().toISOString(),
    successful: true,
  }));
  const own = await startGuard(
    [{ address: sdk.Keypair.random().publicKey(), name: "Thief", tags: ["malicious"] }],
    ["--horizon", horizon.url],
    policy.join(""),
  );
  context.after(async () => {
    await own.stop();
    horizon.stop();
  });
  const pay = async (memo) => (await submit(payment(memo, 1, undefined, wallet), own.url)).status;
  const signIn = async (role) => {
    const key = execFileSync(binary, ["keys", "create", role, "--role", role], {
      cwd: own.dir,
      stdio: "pipe",
    });
    await page.goto("about:blank");
    await page.goto(`${own.admin}/console/#key=${`${key}`.trim()}`);
    return `${key}`.trim();
  };
  const buttons = () => page.getByRole("button").filter({ hasText: /./ }).allTextContents();

  await signIn("client");
  await shows("needs a key with the role viewer");

  const key = await signIn("admin");
  await shows("ready to screen");
  assert.equal(await pay("7"), 400);
  await page.goto(`${own.admin}/console/#/address/${stranger}`);
  await type("Memo, or empty for any", "7");
  await type("Reason for allowing", "Payroll");
  await act("Allow");
  await shows("approved, for the memo 7");
  assert.deepEqual([await pay("7"), await pay("8")], [200, 400]);
  await shows("Only the memo 7");

  const exchange = sdk.Keypair.random().publicKey();
  const body = JSON.stringify({ tags: ["sanctioned"], memos: ["1", "2"] });
  const headers = { "x-api-key": key };
  await fetch(`${own.admin}/api/entries/${exchange}`, { method: "PUT", headers, body });
  await page.goto(`${own.admin}/console/#/address/${exchange}`);
  await shows("Every customer, though it names the memo 1");
  await type("Reason for allowing", "Payroll");
  await page.keyboard.press("Enter");
  await shows("This would spread the block on the memos 1, 2 to every customer");

  await signIn("approver");
  await open("Limits and freezes");
  await shows("2.5 of 10 XLM");
  await shows("0.00001 of 10 XLM in fees");
  const bar = page.getByRole("meter", { name: "Use of daily", exact: true });
  assert.equal(await bar.getAttribute("value"), "0.25");
  await type("Address to freeze", wallet);
  await act("Freeze this address");
  await shows("Only an admin can lift it");
  assert.equal(await pay("7"), 503);
  assert.deepEqual(await buttons(), ["Freeze all", "Sign out", "Freeze this address"]);
  await photograph("limits");

  await signIn("viewer");
  await shows("Payments from and to one address are frozen");
  await page.goto(`${own.admin}/console/#/address/${stranger}`);
  await shows("Current overrides");
  assert.deepEqual(await buttons(), ["Sign out", "Look up"]);
  await open("Lists");
  await shows("private entries");
  assert.equal(await page.getByText("Upload a list").count(), 0);

  await fetch(
    `${own.admin}/api/decisions?${new URLSearchParams({ format: "csv", search: MARKUP })}`,
    { headers },
  );
  await open("History");
  await shows(`Exported, format csv, search ${MARKUP}`);
  await shows("Key created: approver");
  await photograph("history");
  await open("Freezes");
  await shows("Frozen");
  assert.equal(await page.getByRole("row").count(), 2);
});
