// Draws the page that the location names, and keeps it up to date.

import { ignoreDoubleClicks } from "./actions.js";
import { SignedOut, forgetKey, hasKey, keepKey, may, readStatus } from "./api.js";
import { cosignerBanner } from "./cosigner.js";
import { el, heading, notice, quiet } from "./dom.js";
import { now } from "./format.js";
import { explain } from "./forms.js";
import { freezeBanner, freezeButton, isTotal } from "./freeze.js";
import { allWaiting, menu, menuButton, pageNamed } from "./menu.js";
import { drawWith } from "./navigation.js";
import { forgetPages, patch, replace } from "./screen.js";
import { signIn, signOutButton } from "./session.js";

// In milliseconds.
const REFRESH_INTERVAL = 10_000;
const NOTICE_LIFE = 60_000;

/** A slow page is refreshed less often, so that it takes at most this share of the guard's time. */
const REFRESH_SHARE = 0.1;

/** @param {string} selector */
const part = (selector) => document.querySelector(selector) ?? el("div", {});

/** What is on the screen. `readAt` is null if the page could not be read at all. */
const shown = {
  /** @type {Status | null} */ guard: null,
  /** @type {Child[]} */ content: [],
  /** @type {Element | null} */ readAt: null,
  /** @type {Child[]} */ notices: [],
  noticesEnd: 0,
};
let latestDraw = 0;
let timer = 0;

const isLeaving = () => part("main").hasAttribute("inert");

function currentPlace() {
  const [path = "", query] = location.hash.slice("#/".length).split("?");
  const [name, argument = ""] = path.split("/");
  return { page: pageNamed(name), argument, query: new URLSearchParams(query) };
}

/** @returns {Promise<{ guard?: Status, content?: Child[], error?: Error }>} */
async function read() {
  if (!hasKey()) return { content: signIn() };
  const { page, argument, query } = currentPlace();
  let guard;
  try {
    guard = await readStatus();
    return { guard, content: await page.view(decodeURIComponent(argument), query, guard) };
  } catch (error) {
    if (!(error instanceof SignedOut)) return { guard, error: /** @type {Error} */ (error) };
    forgetKey();
    return { content: [...signIn(), notice("reject", error.message)] };
  }
}

/** @param {Child[]} notices @param {boolean} isUpdate */
async function draw(notices, isUpdate) {
  // What is on the screen belongs to the page that is being left.
  const keepsInput = isUpdate && !isLeaving();
  if (notices.length > 0 || !keepsInput)
    Object.assign(shown, { notices, noticesEnd: Date.now() + NOTICE_LIFE });
  else if (Date.now() > shown.noticesEnd) shown.notices = [];
  clearTimeout(timer);
  // Nothing can be done on a page that is being left.
  if (!keepsInput) part("main").setAttribute("inert", "");
  const thisDraw = ++latestDraw;
  const began = performance.now();
  const { guard, content, error } = await read();
  // A slow page must not replace one that was asked for later.
  if (thisDraw !== latestDraw) return;
  const pause = error ? 0 : (performance.now() - began) / REFRESH_SHARE;
  timer = window.setTimeout(refresh, Math.max(REFRESH_INTERVAL, pause));

  shown.guard = hasKey() ? (guard ?? shown.guard) : null;
  const isStale = error !== undefined && keepsInput && shown.readAt !== null;
  const isWorking = keepsInput && notices.length === 0 && document.querySelector("form[aria-busy]");
  if (!isStale && !isWorking) {
    const title = heading(currentPlace().page.title);
    shown.content = content ?? [title, error && notice("reject", explain(error))];
    shown.readAt = content && hasKey() ? now() : null;
  }
  drawHeader(keepsInput);
  drawMain(keepsInput, isStale ? error : undefined);
  // A notice must be seen, however far down its cause was.
  if (!keepsInput || notices.length > 0) document.querySelector("h1")?.focus();
}

/** @param {boolean} keepsInput */
function drawHeader(keepsInput) {
  const { guard } = shown;
  const { page } = currentPlace();
  const isOpen = keepsInput && part("button.menu").ariaExpanded === "true";
  const canFreeze = may("approver") && !guard?.freezes.some(isTotal);
  const buttons = [canFreeze && freezeButton(), menuButton(guard, isOpen), signOutButton()];
  (keepsInput ? patch : replace)(part("header .actions"), hasKey() ? buttons : []);
  patch(part("nav"), hasKey() ? menu(page, guard) : []);
  const count = allWaiting(guard) > 0 ? `(${allWaiting(guard)}) ` : "";
  document.title = `${count}${hasKey() ? page.title : "Sign in"} · horizon-guard`;
  if (!hasKey()) forgetPages();
}

/** @param {boolean} keepsInput @param {Error} [staleness] Why the page could not be refreshed. */
function drawMain(keepsInput, staleness) {
  const main = part("main");
  const [top, ...rest] = shown.content;
  const readAt = () => shown.readAt?.cloneNode(true);
  const warning =
    staleness &&
    notice(
      "reject",
      "This page has not been refreshed since ",
      readAt(),
      `. ${explain(staleness)}`,
    );
  warning?.classList.add("staleness");
  const banners = [freezeBanner(shown.guard?.freezes ?? []), cosignerBanner(shown.guard?.cosigner)];
  const footer = shown.readAt && quiet("Updated at ", readAt(), ".");
  main.removeAttribute("inert");
  (keepsInput ? patch : replace)(main, [
    top,
    warning,
    ...banners,
    ...shown.notices,
    ...rest,
    footer,
  ]);
}

function refresh() {
  if (hasKey() && !document.hidden && !isLeaving()) draw([], true);
}

function navigate() {
  if (location.hash.startsWith("#key=")) {
    keepKey(location.hash.slice("#key=".length));
    forgetPages();
    history.replaceState(null, "", "#/status");
  }
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  draw([], false);
}

drawWith(draw);
ignoreDoubleClicks();
addEventListener("hashchange", navigate);
document.addEventListener("visibilitychange", refresh);
navigate();
