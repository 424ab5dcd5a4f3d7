// The admin API. The key lives only as long as the tab.

const KEY = "horizon-guard-key";

/** A guard that hangs must look like one that has stopped. In milliseconds. */
const PATIENCE = 15_000;

export class SignedOut extends Error {}

/** What a change was meant for is no longer as the page showed it. */
export class Outdated extends Error {}

/** One field is wrong. `message` is a clause that says why. */
export class Invalid extends Error {
  /** @param {string} field Its name in the API. @param {string} reason */
  constructor(field, reason) {
    super(reason);
    this.field = field;
  }
}

/** Each may do all that those before it may. */
const ROLES = ["viewer", "approver", "admin"];
let self = { name: "", role: "viewer" };

export const hasKey = () => sessionStorage.getItem(KEY) !== null;
export const forgetKey = () => sessionStorage.removeItem(KEY);
export const ownName = () => self.name;

/** @param {string} key */
export function keepKey(key) {
  // Anything else could not go into a header.
  sessionStorage.setItem(KEY, key.replace(/[^\w]/g, ""));
}

/** Only spares the user a form that the guard would refuse. @param {"approver" | "admin"} least */
export const may = (least) => ROLES.indexOf(self.role) >= ROLES.indexOf(least);

/** The guard's status, which also tells the key's role. */
export async function readStatus() {
  /** @type {Status} */
  const status = await call("status");
  self = status.key;
  return status;
}

/** One part of a path. A browser would take dots for a way to another route. @param {string} field @param {string} value */
export function segment(field, value) {
  if (/^\.*$/.test(value)) throw new Invalid(field, "it has no letter or digit");
  return encodeURIComponent(value);
}

/**
 * @param {string} path
 * @param {string} [method]
 * @param {object} [body] A `Blob` is sent as it is, and anything else as JSON.
 * @param {AbortSignal} [signal]
 */
async function request(path, method = "GET", body = undefined, signal = undefined) {
  const headers = { "x-api-key": sessionStorage.getItem(KEY) ?? "" };
  const response = await fetch(`../api/${path}`, {
    method,
    headers,
    body: body instanceof Blob ? body : JSON.stringify(body),
    signal,
  }).catch(() => {
    const advice = method === "GET" ? "" : " If this was a change, check whether it was saved.";
    throw new Error(`The guard did not answer.${advice}`);
  });
  if (response.ok) return response;
  throw await failure(response, method);
}

/** @param {Response} response @param {string} method */
async function failure(response, method) {
  const { status } = response;
  if (status === 401) return new SignedOut("That key is unknown, or has expired or been revoked.");
  const { detail = `The request failed with HTTP status ${status}.`, extras } = await response
    .json()
    .catch(() => ({}));
  if (extras?.invalid_field)
    return new Invalid(extras.invalid_field, detail.replace(/^.*? is not valid: |\.$/g, ""));
  // A key that may not even read has no use here.
  if (status === 403 && method === "GET") return new SignedOut(detail);
  if (status === 409 || (status === 404 && method === "DELETE")) return new Outdated(detail);
  return new Error(detail);
}

/** @template T @param {string} path @param {string} [method] @param {object} [body] @returns {Promise<T>} */
export async function call(path, method = "GET", body = undefined) {
  const signal = method === "GET" ? AbortSignal.timeout(PATIENCE) : undefined;
  return (await request(path, method, body, signal)).json();
}

/** @template T @param {string} path @param {URLSearchParams | Record<string, string>} query @returns {Promise<T[]>} */
export async function records(path, query) {
  /** @type {Page<T>} */
  const page = await call(`${path}?${new URLSearchParams(query)}`);
  return page._embedded.records;
}

/** @param {string} typed @returns {Promise<AddressDetails>} */
export const lookUp = async (typed) => call(`addresses/${segment("address", typed)}`);

/** As a search takes it. @param {{ address: string, memo?: string | null, muxed?: string | null }} who */
export const spelled = ({ address, memo, muxed }) =>
  muxed ?? (memo ? `${address} (memo ${memo})` : address);

/** A copy, which stays the same if the file is edited afterwards. @param {File} file */
export const contentOf = async (file) => new Blob([await file.arrayBuffer()]);

/** Saves the answer as a file. @param {string} name @param {Parameters<typeof request>} asked */
export async function download(name, ...asked) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await (await request(...asked)).blob());
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
