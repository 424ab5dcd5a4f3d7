// The guard as a child process, and loopback servers to stand behind it.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";

export const binary =
  process.env.GUARD ?? fileURLToPath(new URL("../../target/debug/horizon-guard", import.meta.url));

/** `answer(url, body, request, response)` returns a JSON document, or writes the response itself. */
export async function mock(answer) {
  const server = createServer(async (request, response) => {
    const url = new URL(request.url, `http://${request.headers.host}`);
    const document = answer(url, await text(request), request, response);
    if (document) {
      response.setHeader("content-type", "application/json");
      response.end(JSON.stringify(document));
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const stop = () => server.close().closeAllConnections();
  return { url: `http://127.0.0.1:${server.address().port}`, stop };
}

export async function startGuard(entries, flags, policy) {
  const dir = mkdtempSync(join(tmpdir(), "horizon-guard-"));
  writeFileSync(join(dir, "directory.json"), JSON.stringify(entries));
  if (policy) writeFileSync(join(dir, "policy.toml"), policy);
  const listen = ["--listen", "127.0.0.1:0", "--admin-listen", "127.0.0.1:0"];
  const all = [
    "serve",
    "--directory",
    "directory.json",
    "--log-format",
    "json",
    ...listen,
    ...flags,
    ...(policy ? ["--policy", "policy.toml"] : []),
  ];
  const child = spawn(binary, all, { cwd: dir, stdio: ["ignore", "ignore", "pipe"] });
  const stop = async () => {
    child.kill("SIGKILL");
    await once(child, "exit");
    rmSync(dir, { recursive: true });
  };
  const log = [];
  for await (const line of createInterface(child.stderr)) {
    log.push(line);
    const event = JSON.parse(line);
    if (event.message === "listening") {
      setImmediate(() => child.stderr.resume());
      return { url: `http://${event.public}`, admin: `http://${event.admin}`, dir, stop };
    }
  }
  throw new Error(`the guard did not start:\n${log.join("\n")}`);
}

/** `envelopes` are those of the commands that it prints, in order. */
export async function startDemo(flags) {
  const listen = ["--listen", "127.0.0.1:0", "--admin-listen", "127.0.0.1:0"];
  const child = spawn(binary, ["demo", "--log-level", "error", ...listen, ...flags], {
    stdio: ["ignore", "pipe", "inherit"],
  });
  let introduction = "";
  for await (const line of createInterface(child.stdout)) {
    introduction += `${line}\n`;
    if (line.startsWith("Ctrl-C")) break;
  }
  return {
    url: introduction.match(/demo on (\S+)/)[1],
    entrance: introduction.match(/\S+#key=\w+/)[0],
    envelopes: [...introduction.matchAll(/tx=(\S+)'/g)].map(([, envelope]) => envelope),
    async stop() {
      child.kill();
      await once(child, "exit");
    },
  };
}
