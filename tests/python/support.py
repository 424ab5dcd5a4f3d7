"""The guard and other programs as child processes, on loopback."""

import json
import os
import subprocess
import textwrap
import threading
import time
from contextlib import contextmanager
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs

import jsonschema
import requests
import trustme
import yaml
from stellar_sdk import Account, Asset, Keypair, Network, TransactionBuilder, scval

from ports import free_address

ROOT = Path(__file__).resolve().parents[2]
GUARD = os.environ.get("GUARD", ROOT / "target/debug/horizon-guard")
DOCUMENT = yaml.safe_load((ROOT / "docs/openapi.yaml").read_text())
PASSPHRASE = Network.PUBLIC_NETWORK_PASSPHRASE
SENDER, PAYEE, SCAM = (Keypair.from_raw_ed25519_seed(bytes([n] * 32)).public_key for n in (1, 2, 3))


def eventually(condition):
    """The deadline is only there to end a failing test."""
    deadline = time.monotonic() + 90
    while True:
        try:
            if value := condition():
                return value
        except requests.ConnectionError:
            pass
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@contextmanager
def running(*command, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


def payment(to=PAYEE, sequence=1, issuer=None, memo=7):
    builder = TransactionBuilder(Account(SENDER, sequence), PASSPHRASE, 100).add_time_bounds(0, 0)
    asset = Asset("COIN", issuer) if issuer else Asset.native()
    return builder.add_id_memo(memo).append_payment_op(to, asset, "1").build().to_xdr()


def conforming(answer, response):
    """Gives the body of an answer, having checked it against a response of the document."""
    if "$ref" in response:
        response = DOCUMENT["components"]["responses"][response["$ref"].rpartition("/")[2]]
    assert all(name in answer.headers for name in response.get("headers", {}))
    schema = response["content"][answer.headers["Content-Type"].partition(";")[0]]["schema"]
    jsonschema.validate(answer.json(), schema | {"components": DOCUMENT["components"]})
    return answer.json()


def closing_rules(account):
    """The rules that the manual gives for a co-signed account."""
    page = (ROOT / "docs/cosigner.md").read_text()
    return textwrap.dedent(page.split("```toml\n")[1].split("```")[0]).replace("GHOT…", account)


def write_certificate(folder):
    """Gives the file of its authority."""
    authority = trustme.CA()
    issued = authority.issue_cert("localhost", "127.0.0.1")
    issued.cert_chain_pems[0].write_to_path(folder / "tls.crt")
    issued.private_key_pem.write_to_path(folder / "tls.key")
    authority.cert_pem.write_to_path(folder / "ca.crt")
    return str(folder / "ca.crt")


class Horizon(ThreadingHTTPServer):
    """Answers each submission with `answer`, and keeps its envelope in `submitted`."""

    request_queue_size = 128

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"
        disable_nagle_algorithm = True

        def do_GET(self):
            if self.path == "/":
                closed = {"history_latest_ledger_closed_at": datetime.now(UTC).isoformat()}
                self.reply(200, {"network_passphrase": PASSPHRASE, **closed})
            else:
                self.reply(404, {"type": "https://stellar.org/horizon-errors/not_found"})

        def do_POST(self):
            form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
            self.server.submitted.extend(form["tx"])
            self.reply(*self.server.answer)

        def reply(self, status, document):
            body = json.dumps(document).encode()
            self.send_response(status)
            self.send_header("Content-Type", "application/json")
            self.send_header("Content-Length", len(body))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    def __init__(self):
        super().__init__(("127.0.0.1", 0), self.Handler)
        self.submitted, self.answer = [], (200, {"successful": True})
        threading.Thread(target=self.serve_forever, daemon=True).start()


class Rpc(Horizon):
    """Has the ledgers from `oldest` to `latest`, and in them the events that `pay` has added."""

    class Handler(Horizon.Handler):
        def do_POST(self):
            call = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            with self.server.lock:
                result = self.server.result_of(call["method"], call.get("params"))
            self.reply(200, {"jsonrpc": "2.0", "id": call["id"], "result": result})

    def __init__(self):
        self.oldest, self.latest, self.events, self.lock = 100, 100, [], threading.Lock()
        super().__init__()
        self.url = f"http://127.0.0.1:{self.server_port}"

    def result_of(self, method, params):
        state = {"oldestLedger": self.oldest, "latestLedger": self.latest}
        if method == "getEvents":
            events = [one for one in self.events if one["ledger"] >= params["startLedger"]]
            cursor = f"{self.latest << 32 | 0xFFFFFFFF:019}-4294967295"
            closed = str(int(time.time()))
            return state | {"events": events, "cursor": cursor, "latestLedgerCloseTime": closed}
        return state | {"passphrase": PASSPHRASE, "protocolVersion": 23, "entries": []}

    def pay(self, sender, asset=None, memo=7, value=None):
        """Closes a ledger in which `PAYEE` gets 1 of `asset`. Gives the transfer's event."""
        lumens, units = Asset.native(), scval.to_int128(10**7)
        name = f"{asset.code}:{asset.issuer}" if asset else "native"
        fields = {"amount": units, "to_muxed_id": scval.to_uint64(memo)} if memo else None
        fee = [scval.to_symbol("fee"), scval.to_address(sender)]
        parties = [scval.to_address(sender), scval.to_address(PAYEE)]
        transfer = [scval.to_symbol("transfer"), *parties, scval.to_string(name)]
        moved = value or (scval.to_struct(fields) if fields else units)
        with self.lock:
            self.latest += 1
            for emitter, topic, data in (lumens, fee, units), (asset or lumens, transfer, moved):
                event = {
                    "id": f"{self.latest << 32:019}-{len(self.events):010}",
                    "ledger": self.latest,
                    "ledgerClosedAt": time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime()),
                    "txHash": f"{self.latest:064x}",
                    "contractId": emitter.contract_id(PASSPHRASE),
                    "topic": [part.to_xdr() for part in topic],
                    "value": data.to_xdr(),
                }
                self.events.append(event)
        return event

    def drop_a_ledger(self):
        """Closes two ledgers, and keeps only the second."""
        with self.lock:
            self.oldest = self.latest = self.latest + 2


class Guard:
    """Guards with the same `home` share a store. A restart keeps its addresses."""

    def __init__(self, home, horizon, *flags):
        (home / "directory.csv").write_text(f"address,name,tags\n{SCAM},Scam,malicious")
        self.home, self.public, self.admin = home, free_address(), free_address()
        self.metrics = free_address()
        self.flags = [*flags, "--horizon", f"http://127.0.0.1:{horizon.server_port}"]
        self.flags += ["--directory", "directory.csv", "--log-level", "warn"]
        self.flags += ["--listen", self.public, "--admin-listen", self.admin]
        self.flags += ["--metrics-listen", self.metrics]

    def __enter__(self):
        self.process = subprocess.Popen([GUARD, "serve", *self.flags], cwd=self.home)
        eventually(lambda: self.process.poll() or requests.get(f"http://{self.metrics}/readyz").ok)
        assert self.process.poll() is None
        return self

    def __exit__(self, *_):
        self.process.terminate()
        assert self.process.wait() == 0

    def submit(self, envelope, key=None):
        url = f"http://{self.public}/transactions"
        return requests.post(url, data={"tx": envelope}, headers={"x-api-key": key})

    def new_key(self, role="admin"):
        return run(GUARD, "keys", "create", role, "--role", role, cwd=self.home).strip()


class Watching(Guard):
    """Watches `PAYEE` from the first ledger of `rpc`."""

    def __init__(self, home, horizon, rpc):
        flags = ["--rpc", rpc.url, "--watch", PAYEE, "--watch-from", str(rpc.oldest)]
        super().__init__(home, horizon, *flags)
        self.rpc, self.key = rpc, self.new_key()
        self.job_key = self.new_key("crediting")

    def get(self, path):
        return requests.get(f"http://{self.admin}{path}", headers={"x-api-key": self.key})

    def catch_up(self):
        eventually(lambda: self.get("/api/watcher").json()["ledger"] == self.rpc.latest)
