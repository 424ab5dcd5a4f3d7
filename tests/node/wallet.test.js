// The manual's signing screen, on the demo's swap and drain.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { after, before, test } from "node:test";
import { fileURLToPath } from "node:url";

import * as sdk from "@stellar/stellar-sdk";

import { startDemo } from "./support.js";

const docs = (path) => fileURLToPath(new URL(`../../docs/${path}`, import.meta.url));
let demo, swap, drain, alice;

function screen(envelope, guard = demo.url) {
  const flags = ["--experimental-strip-types", "--no-warnings"];
  const all = [...flags, docs("examples/signing_screen.mts"), guard, alice, envelope];
  return execFileSync(process.execPath, all, { encoding: "utf8" });
}

before(async () => {
  demo = await startDemo(["--policy", "exchange"]);
  [swap, drain] = demo.envelopes.slice(-2);
  alice = sdk.TransactionBuilder.fromXdr(swap, sdk.Networks.PUBLIC).source;
});

after(() => demo.stop());

test("a swap is shown as the manual has it", () => {
  const shown = screen(swap);
  assert.match(shown, /^You send 100 XLM, and get about 23.1 USDC.\n[^!]*\[Sign\]\n$/);
  assert.ok(readFileSync(docs("wallet.md"), "utf8").includes(shown), shown);
});

test("a drain cannot be signed", () => {
  assert.match(screen(drain), /^You send 5000 USDC, and get nothing back.\n! .*\[Cancel\]\n$/s);
});

test("a login names its domain", () => {
  const terms = ["a.example", 300, sdk.Networks.PUBLIC, "a.example"];
  const challenge = sdk.WebAuth.buildChallengeTx(sdk.Keypair.random(), alice, ...terms);
  assert.match(screen(challenge), /^Log in to a.example.\n[^!]*\[Sign\]\n$/);
});

test("what could not be checked cannot be signed", () => {
  for (const shown of [screen("AAAA"), screen(swap, "nowhere")])
    assert.equal(shown, "This could not be checked.\n[Cancel]\n");
});
