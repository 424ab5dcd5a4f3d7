// The admin API. The key lives only as long as the tab.

const KEY = "horizon-guard-key";

export class SignedOut extends Error {}

/** Each may do all that those before it may. */
const ROLES = ["viewer", "approver", "admin"];
let role = "viewer";

export const hasKey = () => sessionStorage.getItem(KEY) !== null;
export const forgetKey = () => sessionStorage.removeItem(KEY);

/** @param {string} key */
export function keepKey(key) {
  // Anything else could not go into a header.
  sessionStorage.setItem(KEY, key.replace(/[^\w]/g, ""));
}

/** Only spares the user a form that the guard would refuse. @param {"approver" | "admin"} least */
export const may = (least) => ROLES.indexOf(role) >= ROLES.indexOf(least);

/** The guard's status, which also tells the key's role. */
export async function readStatus() {
  /** @type {Status} */
  const status = await call("status");
  role = status.key.role;
  return status;
}

/** @param {string} path @param {string} [method] @param {object} [body] A `Blob` is sent as it is, and anything else as JSON. */
export async function request(path, method = "GET", body = undefined) {
  const headers = { "x-api-key": sessionStorage.getItem(KEY) ?? "" };
  const response = await fetch(`../api/${path}`, {
    method,
    headers,
    body: body instanceof Blob ? body : JSON.stringify(body),
  }).catch(() => {
    throw new Error(
      "The guard did not answer. If you were making a change, check whether it was saved.",
    );
  });
  if (response.ok) return response;
  if (response.status === 401)
    throw new SignedOut("That key is unknown, or has expired or been revoked.");
  const problem = await response
    .json()
    .catch(() => ({ detail: `The request failed with HTTP status ${response.status}.` }));
  // A key that may not even read has no use here.
  throw new (response.status === 403 && method === "GET" ? SignedOut : Error)(problem.detail);
}

/** @template T @param {string} path @param {string} [method] @param {object} [body] @returns {Promise<T>} */
export async function call(path, method, body) {
  return (await request(path, method, body)).json();
}

/** @template T @param {string} path @param {URLSearchParams | Record<string, string>} query @returns {Promise<T[]>} */
export async function records(path, query) {
  /** @type {Page<T>} */
  const page = await call(`${path}?${new URLSearchParams(query)}`);
  return page._embedded.records;
}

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
