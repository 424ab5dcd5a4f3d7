// How amounts, addresses and times are written.

import { el, link, span, text, withoutReordering } from "./dom.js";

/** Wallets show four characters at each end, and a poisoner can match those. */
const END = 8;

const ADDRESS = /\b(M[A-Z2-7]{68}|[GC][A-Z2-7]{55})\b/;

/** A quoted memo and a name in brackets are matched only to be skipped. */
const NUMBER = /"(?:[^"\\]|\\.)*"|\([^()]*\)|(?<![\w.-]|memo )\d{4,}(?:\.\d+)?(?![\w-])/g;
const ASSET = /^ (?:base units|\w{1,12} \(issued by|[A-Z][A-Z\d]{1,11}\b)/;

/** @param {string} instant */
export const time = (instant) =>
  el("time", { datetime: instant }, `${instant.slice(0, 19).replace("T", " ")} UTC`);

export const now = () => time(new Date().toISOString());

/** @param {string} instant */
export function age(instant) {
  const minutes = Math.max(0, Math.round((Date.now() - Date.parse(instant)) / 60_000));
  if (minutes === 0) return "just now";
  if (minutes < 120) return `${minutes} min ago`;
  const hours = Math.round(minutes / 60);
  return hours < 48 ? `${hours} hours ago` : `${Math.round(hours / 24)} days ago`;
}

/** @param {string} amount */
const withoutZeros = (amount) => (amount.includes(".") ? amount.replace(/\.?0+$/, "") : amount);

/** As in 40,000.5 in every locale, and never rounded. @param {string | number} amount */
export const figure = (amount) =>
  withoutZeros(`${amount}`).replace(/^\d+/, (whole) => BigInt(whole).toLocaleString("en-US"));

/** @param {number} count @param {string} one @param {string} many */
export const counted = (count, one, many = `${one}s`) =>
  `${figure(count)} ${count === 1 ? one : many}`;

/** The guard words its warnings for the log. @param {string} clause */
export const asSentence = (clause) => `${clause.charAt(0).toUpperCase()}${clause.slice(1)}.`;

/** Browsers offer the clipboard only on loopback and over TLS. @param {string} value */
function copyButton(value) {
  if (!navigator.clipboard) return null;
  const button = el("button", { type: "button", class: "copy", "aria-label": `Copy ${value}` });
  button.addEventListener("click", async () => {
    await navigator.clipboard.writeText(value);
    button.classList.add("copied");
    setTimeout(() => button.classList.remove("copied"), 2000);
  });
  return button;
}

/** Its middle is only hidden, so selecting and finding take all of it. @param {string} value */
const shortened = (value) => [
  el("span", { class: "start" }, value.slice(0, END)),
  el("span", { class: "middle" }, value.slice(END, -END)),
  value.slice(-END),
];

/** A balance or a pool has no page. @param {string} address */
export function addressLink(address) {
  // Anyone can choose the end of a muxed address, so no short form of it is safe.
  if (address.startsWith("M"))
    return span(link(`address/${address}`, el("code", {}, address)), copyButton(address));
  const attributes = { class: "address", title: address };
  const shown = /^[BL]/.test(address)
    ? el("span", attributes, ...shortened(address))
    : el(
        "a",
        { ...attributes, "aria-label": address, href: `#/address/${address}` },
        ...shortened(address),
      );
  return el("span", { class: "short" }, shown, copyButton(address));
}

/** For a hash, and for an address that somebody is about to act on. @param {string} value */
export const whole = (value) => span(el("code", {}, value), copyButton(value));

/** No character of it is invisible, so two that look alike are alike. @param {string} memo */
export const quoted = (memo) => el("q", {}, text(memo.replace(/[\p{Cf}\p{Cc}]/gu, "\ufffd")));

/** With `address`, it leads to that customer's page. @param {string | null | undefined} memo @param {string} [address] */
export function withMemo(memo, address) {
  if (typeof memo !== "string") return null;
  const page = address && /^[\w.]+$/.test(memo) && encodeURIComponent(`${address} (memo ${memo})`);
  return span(" with the memo ", page ? link(`address/${page}`, quoted(memo)) : quoted(memo));
}

/** @param {string} asset */
export function assetName(asset) {
  const [code = "", issuer] = asset.split(":");
  if (issuer) return span(text(code), " (issued by ", addressLink(issuer), ")");
  if (asset === "native") return "XLM";
  if (asset === "fees") return "XLM in fees";
  if (asset === "unknown") return "of unknown assets";
  return span("base units of ", addressLink(asset));
}

/** @param {string} units @param {number} decimals */
function withPoint(units, decimals) {
  const digits = units.padStart(decimals + 1, "0");
  const point = digits.length - decimals;
  return `${digits.slice(0, point)}.${digits.slice(point)}0`;
}

/** @param {{ asset: string, amount: string | null, bound?: Bound }} some @param {Token[]} tokens */
export function funds({ asset, amount, bound }, tokens = []) {
  const { symbol, decimals = null } = tokens.find(({ contract }) => contract === asset) ?? {};
  const isNamed = amount !== null && decimals !== null;
  const size =
    amount === null ? "any amount" : figure(isNamed ? withPoint(amount, decimals) : amount);
  const name = isNamed
    ? span(quoted(symbol ?? ""), " (as the token ", addressLink(asset), " claims)")
    : assetName(asset);
  return span(bound === "at_most" && "up to ", el("strong", {}, size), " ", name);
}

/**
 * A sentence of the guard's, with its amounts and addresses written as everywhere else.
 * @param {{ message: string, check?: string, amount?: string | null, used?: string, max?: string, fee?: string }} item
 */
export function prose({ message, check, amount, used, max, fee }) {
  const known = [amount, used, max, fee].map((one) => withoutZeros(one ?? ""));
  const separated = withoutReordering(message).replace(NUMBER, (match, place, all) => {
    const isAmount = known.includes(match) || ASSET.test(all.slice(place + match.length));
    return /^\d/.test(match) && isAmount ? figure(match) : match;
  });
  // Its reader is asked to compare every character.
  const write = check === "lookalike" ? whole : addressLink;
  const parts = separated.split(ADDRESS).map((part, n) => (n % 2 ? write(part) : part));
  return el("bdi", {}, ...parts);
}
