// Signs in, and draws the page that the location names.

import { address } from "./address.js";
import { SignedOut, forgetKey, hasKey, keepKey, may, readStatus } from "./api.js";
import { approvals } from "./approvals.js";
import { bulk } from "./bulk.js";
import { check } from "./check.js";
import { decisions } from "./decisions.js";
import { deposits } from "./deposits.js";
import { card, el, fill, form, heading, input, notice, quiet, redraw } from "./dom.js";
import { freezeBanner, freezeButton, isTotal } from "./freeze.js";
import { changeHistory } from "./history.js";
import { limits } from "./limits.js";
import { lists } from "./lists.js";
import { requests } from "./requests.js";
import { overrides } from "./overrides.js";
import { status } from "./status.js";

/** @type {[name: string, title: string, view: View][]} */
const PAGES = [
  ["status", "Status", status],
  ["decisions", "Decisions", decisions],
  ["deposits", "Deposits", deposits],
  ["approvals", "Approvals", approvals],
  ["limits", "Limits", limits],
  ["check", "Check an envelope", check],
  ["bulk", "Bulk check", bulk],
  ["address", "Address", address],
  ["lists", "Lists", lists],
  ["overrides", "Overrides", overrides],
  ["requests", "Listing requests", requests],
  ["history", "History", changeHistory],
];

let latestDraw = 0;

/** @param {Child[]} notices */
async function draw(notices) {
  if (location.hash.startsWith("#key=")) {
    keepKey(location.hash.slice("#key=".length));
    history.replaceState(null, "", "#/status");
  }
  const [path = "", query] = location.hash.slice("#/".length).split("?");
  const [wanted, argument = ""] = path.split("/");
  const [name, title, view] = PAGES.find(([own]) => own === wanted) ?? ["status", "Status", status];

  const thisDraw = ++latestDraw;
  /** @type {Freeze[]} */
  let freezes = [];
  const page = async () => {
    const guard = await readStatus();
    freezes = guard.freezes;
    return view(decodeURIComponent(argument), new URLSearchParams(query), guard);
  };
  const [top, ...rest] = hasKey() ? await page().catch((error) => failure(title, error)) : signIn();
  // A slow page must not replace one that was asked for later.
  if (thisDraw !== latestDraw) return;
  for (const nav of document.querySelectorAll("nav")) fill(nav, hasKey() ? menu(name) : []);
  for (const place of document.querySelectorAll("header .actions"))
    fill(place, hasKey() ? actions(freezes) : []);
  for (const main of document.querySelectorAll("main"))
    fill(main, [top, freezeBanner(freezes), ...notices, ...rest]);
  document.title = `${hasKey() ? title : "Sign in"} · horizon-guard`;
  if (top instanceof HTMLElement) top.focus();
}

/** @param {string} title @param {Error} error */
function failure(title, error) {
  if (!(error instanceof SignedOut)) return [heading(title), notice("reject", error.message)];
  forgetKey();
  return [...signIn(), notice("reject", error.message)];
}

function signIn() {
  const field = input("API key", { name: "key", type: "password", required: "" });
  const entry = form([field], ["Sign in"], async ({ key = "" }) => {
    keepKey(key);
    redraw();
  });
  const help = quiet(
    "To create a key, run ",
    el("code", {}, "horizon-guard keys create NAME --role ROLE"),
    " with the same store as the guard. The role is viewer, approver or admin.",
  );
  return [heading("Sign in"), card("Your key", help, entry)];
}

/** @param {string} current */
const menu = (current) =>
  PAGES.map(([name, title]) =>
    el("a", { href: `#/${name}`, ...(name === current && { "aria-current": "page" }) }, title),
  );

/** @param {Freeze[]} freezes */
function actions(freezes) {
  const signOut = el("button", {}, "Sign out");
  signOut.addEventListener("click", () => {
    forgetKey();
    redraw();
  });
  return [may("approver") && !freezes.some(isTotal) && freezeButton(), signOut];
}

addEventListener("hashchange", () => draw([]));
addEventListener("redraw", (event) => draw(event instanceof CustomEvent ? event.detail : []));
draw([]);
