// Chromium, used by keyboard alone. With SCREENSHOTS=DIR, each page is saved there.

import assert from "node:assert/strict";
import { execSync } from "node:child_process";
import { text } from "node:stream/consumers";
import { after, afterEach } from "node:test";

import { chromium } from "playwright-core";

export const MARKUP = "<img src=x onerror=alert(1)>";
export const SEARCH = "Name, memo, address, hash or time";
export const PHONE = { width: 390, height: 844 };
export const DESKTOP = { width: 1200, height: 640 };

const complaints = [];
const browser = await chromium.launch({
  executablePath: process.env.CHROMIUM ?? `${execSync("command -v chromium")}`.trim(),
  args: ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
});
export const page = await browser.newPage({
  viewport: DESKTOP,
  permissions: ["clipboard-read", "clipboard-write"],
});
page.on("pageerror", (error) => complaints.push(error.message));
page.on(
  "console",
  (message) => message.text().startsWith("Failed to load") || complaints.push(message.text()),
);
page.on("request", (request) => {
  const isOwn = request.isNavigationRequest() || request.url().includes(new URL(page.url()).origin);
  if (!isOwn) complaints.push(request.url());
});

afterEach(async () => {
  assert.deepEqual(complaints.splice(0), []);
  assert.equal(await page.locator("main img, dialog img").count(), 0);
});

after(() => browser.close());

export const visible = (words) => page.locator("main").getByText(words).filter({ visible: true });
export const shows = (words) => visible(words).first().waitFor();
export const asks = (words) => page.getByRole("dialog").getByText(words).first().waitFor();

/** Also holds the page to a phone's width, at which nothing may scroll sideways. */
export async function photograph(name) {
  const size = page.viewportSize();
  const save = (file) =>
    process.env.SCREENSHOTS &&
    page.screenshot({ path: `${process.env.SCREENSHOTS}/${file}.png`, fullPage: true });
  await save(name);
  await page.setViewportSize(PHONE);
  await save(`${name}-phone`);
  const tooWide = await page
    .locator("html, header, section, .notice, form, dialog")
    .evaluateAll((all) =>
      all
        .filter((one) => one.scrollWidth > one.clientWidth)
        .map((one) => one.outerHTML.slice(0, 80)),
    );
  assert.deepEqual(tooWide, [], name);
  await page.setViewportSize(size);
}

/** What Tab cannot reach fails the test. */
export async function tabTo(target) {
  await target.waitFor();
  for (let presses = 0; presses < 400; presses++) {
    if (await target.evaluate((element) => element.matches(":focus"))) return;
    await page.keyboard.press("Tab");
  }
  assert.fail(`the keyboard cannot reach ${target}`);
}

export async function press(role, name) {
  await tabTo(page.getByRole(role, { name, exact: true }).first());
  await page.keyboard.press("Enter");
}

export async function type(label, words) {
  await tabTo(page.getByLabel(label, { exact: true }).first());
  await page.keyboard.insertText(words);
}

/** Presses the dialog's last button. */
export async function confirm() {
  await tabTo(page.getByRole("dialog").getByRole("button").last());
  await page.keyboard.press("Enter");
}

/** Presses a button, and confirms. */
export async function act(button) {
  await press("button", button);
  await confirm();
}

/** Does something that draws a new page, and waits for that. */
export async function turn(action) {
  const old = await page.locator("h1").elementHandle();
  await action();
  await old.waitForElementState("hidden");
}

export const open = (title) => turn(() => press("link", title));

export async function choose(label, name, content) {
  const chooser = page.waitForEvent("filechooser");
  await tabTo(page.getByLabel(label, { exact: true }));
  await page.keyboard.press("Space");
  await (await chooser).setFiles({ name, mimeType: "text/csv", buffer: Buffer.from(content) });
}

export async function downloaded(button) {
  const download = page.waitForEvent("download");
  await press("button", button);
  return text(await (await download).createReadStream());
}
