"""The manual's examples, against every answer that they tell apart."""

import os
import re
import shutil
import sqlite3
import sys
from contextlib import closing, contextmanager
from subprocess import DEVNULL, PIPE

import pytest
import requests
from stellar_sdk import Asset, Keypair, SorobanServer, TransactionEnvelope, scval
from stellar_sdk.client.requests_client import RequestsClient
from stellar_sdk.exceptions import SorobanRpcErrorResponse

from ports import free_address
from support import (
    GUARD,
    PASSPHRASE,
    PAYEE,
    ROOT,
    SCAM,
    SENDER,
    Guard,
    Horizon,
    eventually,
    payment,
    run,
    running,
)

SENDER_KEYS = Keypair.from_raw_ed25519_seed(bytes([1] * 32))
EXCHANGE, FROZEN = (Keypair.from_raw_ed25519_seed(bytes([n] * 32)).public_key for n in (4, 5))
SUCCESS, NO_CLEAR_ANSWER = (200, {"successful": True}), (504, {})
WORKERS = [(sys.executable, "payout_worker.py"), ("node", "payout_worker.js")]
ALLOW_LIST = """
version = 1

[[rule]]
name = "known-payees"
check = "payee_not_allowed"
tags = ["approved"]
action = "reject"
approvals = 1
"""


def install(name, folder):
    shutil.copy(ROOT / "docs/examples" / name, folder)
    (folder / "node_modules").symlink_to(ROOT / "tests/node/node_modules")
    (folder / "package.json").write_text('{"type": "module"}')


def refusal(code):
    return 400, {"extras": {"result_codes": {"transaction": code}}}


@pytest.mark.parametrize(
    ("runner", "name"), [(sys.executable, "submit.py"), ("node", "submit.mjs")], ids=["py", "js"]
)
def test_an_example_says_whether_to_pay_again(guard, horizon, tmp_path, runner, name):
    install(name, tmp_path)

    def says(envelope):
        return run(runner, name, f"http://{guard.public}", envelope, cwd=tmp_path).strip()

    assert says(payment()) == "sent."
    assert says(payment(issuer=SCAM)).startswith(f"sent. The asset issuer {SCAM}")
    assert says(payment(SCAM)).startswith(f"blocked: The destination {SCAM}")
    horizon.answer = refusal("tx_bad_seq")
    assert says(payment()).startswith("unknown: an earlier attempt")
    horizon.answer = refusal("tx_bad_auth")
    assert says(payment()).startswith("refused: {")
    for status in (408, 499, 500):
        horizon.answer = (status, {"status": status})
        assert says(payment()).startswith("unknown: submit the same")
    entry, key = f"http://{guard.admin}/api/entries/{PAYEE}", {"x-api-key": guard.new_key()}
    assert requests.put(entry, json={"tags": ["malicious"]}, headers=key).ok
    assert says(payment()).startswith("unknown: it was sent earlier")


@pytest.mark.parametrize(
    ("runner", "name"), [(sys.executable, "submit.py"), ("node", "submit.mjs")], ids=["py", "js"]
)
def test_an_example_sends_its_key(horizon, tmp_path, runner, name):
    install(name, tmp_path)
    with Guard(tmp_path, horizon, "--require-key") as guard:
        command = [runner, name, f"http://{guard.public}", payment()]
        keyed = run(*command, cwd=tmp_path, env=os.environ | {"GUARD_KEY": guard.new_key("client")})
        refused = run(*command, cwd=tmp_path)
    assert keyed == "sent.\n"
    assert refused.startswith("unknown: mend this, and submit the same envelope again: Send an API")


def test_the_python_sdk_sends_a_header_and_shows_why_rpc_refuses(horizon, rpc, tmp_path):
    with Guard(tmp_path, horizon, "--require-key", "--rpc", rpc.url) as guard:
        url, key = f"http://{guard.public}/rpc", {"x-api-key": guard.new_key("client")}
        server = SorobanServer(url, RequestsClient(custom_headers=key))
        assert server.get_network().passphrase == PASSPHRASE
        with pytest.raises(SorobanRpcErrorResponse, match="API key needed"):
            SorobanServer(url).get_network()


class Ledger(Horizon):
    """Gives `answers` in turn. The sender's sequence moves on at each read, so that no two
    transactions that a worker builds are equal."""

    class Handler(Horizon.Handler):
        def do_GET(self):
            if self.path != f"/accounts/{SENDER}":
                return super().do_GET()
            self.server.sequence += 1
            return self.reply(200, {"sequence": str(self.server.sequence)})

        def do_POST(self):
            self.server.answer = self.server.answers.pop(0)
            super().do_POST()

    def __init__(self):
        self.sequence, self.answers = 100, [SUCCESS]
        super().__init__()


class Payouts:
    """A payout worker, and the operator of the guard that it pays through."""

    def __init__(self, guard, ledger, command):
        self.guard, self.ledger, self.key = guard, ledger, guard.new_key()
        self.command = [*command, f"http://{guard.public}", PAYEE, "1", "7"]
        self.progress = guard.home / "progress.txt"

    @contextmanager
    def worker(self):
        """Gives a function that waits for the worker's last word."""
        environment = os.environ | {"PAYOUT_SECRET": SENDER_KEYS.secret, "GUARD_KEY": self.key}
        options = {"cwd": self.guard.home, "env": environment, "stdout": PIPE, "text": True}
        with self.progress.open("w") as log, running(*self.command, stderr=log, **options) as child:

            def result():
                said = child.communicate(timeout=90)[0]
                assert child.returncode == 0, self.progress.read_text()
                return said.strip()

            yield result

    def await_progress(self, words):
        eventually(lambda: words in self.progress.read_text())

    def api(self, method, path, **body):
        url, key = f"http://{self.guard.admin}/api/{path}", {"x-api-key": self.key}
        answer = requests.request(method, url, json=body or None, headers=key)
        assert answer.ok, answer.text
        return answer.json()

    def records(self, path):
        return self.api("GET", path)["_embedded"]["records"]

    def vote(self, verb):
        self.await_progress("held: ")
        [request] = self.records("approvals?status=pending")
        self.api("POST", f"approvals/{request['id']}/{verb}", reason="Checked")

    def allow_payee(self):
        self.api("PUT", f"entries/{PAYEE}", tags=["approved"])

    def sent(self):
        return [TransactionEnvelope.from_xdr(one, PASSPHRASE) for one in self.ledger.submitted]


@pytest.fixture(params=WORKERS, ids=["py", "js"])
def payouts(request, tmp_path):
    install(request.param[1], tmp_path)
    (tmp_path / "policy.toml").write_text(ALLOW_LIST)
    with Ledger() as ledger:
        with Guard(tmp_path, ledger, "--policy", "policy.toml", "--require-key") as guard:
            yield Payouts(guard, ledger, request.param)
        ledger.shutdown()


def test_an_approved_payout_is_built_anew_and_paid_once(payouts):
    with payouts.worker() as result:
        payouts.vote("approve")
        said = result()
    [sent] = payouts.sent()
    assert said == f"paid: {sent.hash_hex()}"
    SENDER_KEYS.verify(sent.hash(), sent.signatures[0].signature)
    [held] = payouts.records("decisions?decision=reject")
    assert held["hash"] != sent.hash_hex()

    with payouts.worker() as result:
        assert result().startswith(f"sent before: look {sent.hash_hex()} up")
    assert len(payouts.sent()) == 1


def test_a_declined_payout_is_not_paid(payouts):
    with payouts.worker() as result:
        payouts.vote("decline")
        assert result() == "not paid: declined"
    assert payouts.sent() == []


def test_a_payout_that_nobody_votes_on_is_not_paid(payouts):
    with payouts.worker() as result:
        payouts.await_progress("held: ")
        store = payouts.guard.home / "horizon-guard-data/horizon-guard.sqlite"
        with closing(sqlite3.connect(store)) as database, database:
            database.execute("UPDATE approvals SET expires_at = 0")
        assert result() == "not paid: expired"
    assert payouts.sent() == []


def test_a_held_payout_that_someone_else_has_sent_is_not_paid_again(payouts):
    with payouts.worker() as result:
        payouts.await_progress("held: ")
        payouts.allow_payee()
        assert payouts.guard.submit(payment(), payouts.key).ok
        said = result()
    [sent] = payouts.sent()
    assert said.startswith(f"sent before: look {sent.hash_hex()} up")


def test_a_frozen_payout_waits_as_long_as_it_is_told(payouts):
    payouts.allow_payee()
    payouts.api("PUT", "freeze", reason="Drill")
    frozen = payouts.guard.submit(payment(), payouts.key)
    with payouts.worker() as result:
        payouts.await_progress(f"frozen: trying again in {frozen.headers['Retry-After']} s")
        assert payouts.sent() == []
        payouts.api("DELETE", "freeze")
        said = result()
    [sent] = payouts.sent()
    assert said == f"paid: {sent.hash_hex()}"


@pytest.mark.parametrize(
    ("answers", "expected"),
    [
        ([NO_CLEAR_ANSWER, SUCCESS], "paid: {}"),
        ([(499, {}), SUCCESS], "paid: {}"),
        ([NO_CLEAR_ANSWER, refusal("tx_too_late")], "unknown: look {} up before paying again"),
    ],
    ids=["succeeds", "disconnected", "refused"],
)
def test_a_payout_without_a_clear_answer_keeps_its_envelope(payouts, answers, expected):
    payouts.ledger.answers = list(answers)
    with payouts.worker() as result:
        payouts.vote("approve")
        said = result()
    first, second = payouts.sent()
    assert first == second
    assert said == expected.format(first.hash_hex())


@pytest.mark.parametrize(("runner", "name"), WORKERS, ids=["py", "js"])
def test_a_payout_is_paid_on_the_demo_and_not_from_a_missing_account(guard, tmp_path, runner, name):
    install(name, tmp_path)

    def says(address):
        command = [runner, name, f"http://{address}", PAYEE, "1", "7"]
        return run(*command, cwd=tmp_path, env=os.environ | {"PAYOUT_SECRET": SENDER_KEYS.secret})

    assert says(guard.public) == f"not paid: /accounts/{SENDER} answered 404\n"
    public, admin = free_address(), free_address()
    with running(GUARD, "demo", "--listen", public, "--admin-listen", admin, stdout=DEVNULL):
        eventually(lambda: requests.get(f"http://{admin}/readyz").ok)
        assert re.fullmatch("paid: [0-9a-f]{64}\n", says(public))


@pytest.mark.parametrize(
    "name", ["submit.py", "submit.mjs", "payout_worker.py", "payout_worker.js"]
)
def test_a_repeated_payment_is_not_called_unpaid(tmp_path, name):
    install(name, tmp_path)
    previous = "ab" * 32
    verdict = {"findings": [{"check": "repeated_payment", "previous": previous}]}
    problem = {"type": "urn:horizon-guard:transaction_blocked", "extras": {"guard": verdict}}
    runner = sys.executable if name.endswith(".py") else "node"
    arguments = [payment()] if name.startswith("submit") else [PAYEE, "1", "7"]
    with Ledger() as server:
        server.answers = [(400, problem)]
        command = [runner, name, f"http://127.0.0.1:{server.server_port}", *arguments]
        said = run(*command, cwd=tmp_path, env=os.environ | {"PAYOUT_SECRET": SENDER_KEYS.secret})
        server.shutdown()
    assert f"submit {previous} again" in said


class Exchange(Ledger):
    """Knows that `EXCHANGE` requires a memo, which no directory says."""

    class Handler(Ledger.Handler):
        def do_GET(self):
            if self.path.startswith(f"/accounts/{EXCHANGE}/data/"):
                return self.reply(200, {"value": "MQ=="})
            return super().do_GET()


def test_a_batch_drops_all_of_its_rejected_payees_in_one_round(tmp_path):
    script = ROOT / "docs/examples/batch_payout.py"
    rows = [f"{address},{n}" for n, address in enumerate([SCAM, PAYEE, EXCHANGE, FROZEN], 1)]
    (tmp_path / "payouts.csv").write_text("\r\n".join(rows), encoding="utf-8-sig")
    with Exchange() as ledger:
        with Guard(tmp_path, ledger) as guard:
            command = [sys.executable, script, f"http://{guard.public}", "payouts.csv"]
            environment = os.environ | {"PAYOUT_SECRET": SENDER_KEYS.secret}
            path, key = f"/api/freeze/{FROZEN}", {"x-api-key": guard.new_key()}
            assert requests.put(f"http://{guard.admin}{path}", headers=key).ok
            listed, memo, frozen, result = run(*command, cwd=tmp_path, env=environment).splitlines()
        ledger.shutdown()
    [sent] = [TransactionEnvelope.from_xdr(one, PASSPHRASE) for one in ledger.submitted]
    assert [one.destination.account_id for one in sent.transaction.operations] == [PAYEE]
    assert listed.startswith(f"dropped {SCAM}: ") and "malicious" in listed
    assert memo.startswith(f"dropped {EXCHANGE}: ") and "requires a memo" in memo
    assert frozen == f"dropped {FROZEN}: It is frozen."
    assert result == f"paid: {sent.hash_hex()}"


def deposit_example(guard, name, *arguments):
    script, environment = ROOT / "docs/examples" / name, os.environ | {"GUARD_KEY": guard.job_key}
    command = [sys.executable, script, f"http://{guard.admin}", *arguments]
    return run(*command, cwd=guard.home, env=environment).splitlines()


def with_text_memo(text):
    return scval.to_struct({"amount": scval.to_int128(1), "to_muxed_id": scval.to_string(text)})


def test_the_crediting_job_credits_each_clean_deposit_once(watching, rpc):
    def credit():
        watching.catch_up()
        return deposit_example(watching, "credit_deposits.py", "books.sqlite")

    assert credit() == []
    expected = [
        (rpc.pay(SENDER), "credited"),
        (rpc.pay(SCAM), "held: flagged"),
        (rpc.pay(SENDER, Asset("COIN", SENDER)), "held: unknown asset"),
        (rpc.pay(SENDER, memo=None), "held: no memo"),
        (rpc.pay(SENDER, value=with_text_memo("")), "held: no memo"),
        (rpc.pay(SENDER, value=with_text_memo(" ")), "held: no memo"),
        (rpc.pay(SENDER, value=with_text_memo("0")), "credited"),
    ]
    assert credit() == [f"{event['id']} {status}" for event, status in expected]
    later = rpc.pay(SENDER)
    assert credit() == [f"{later['id']} credited"]
    with closing(sqlite3.connect(watching.home / "books.sqlite")) as books, books:
        books.execute("DELETE FROM progress")
    assert credit() == []


def test_the_crediting_job_follows_a_later_listing_and_a_release(watching, rpc):
    def credit():
        return deposit_example(watching, "credit_deposits.py", "books.sqlite")

    def api(method, path, **body):
        url, key = f"http://{watching.admin}/api/{path}", {"x-api-key": watching.key}
        assert requests.request(method, url, json=body, headers=key).ok

    def edit_books(script):
        with closing(sqlite3.connect(watching.home / "books.sqlite")) as books:
            books.executescript(script)

    deposit = rpc.pay(SENDER)["id"]
    assert eventually(credit) == [f"{deposit} credited"]
    api("PUT", f"entries/{SENDER}", tags=["sanctioned"])
    assert eventually(credit) == [f"{deposit} frozen: flagged after it was credited"]
    # The arrival comes again, as it does from a guard that was restored.
    edit_books("DELETE FROM progress")
    assert credit() == []
    api("POST", f"deposits/{deposit}/release", reason="Case closed")
    assert credit() == [f"{deposit} credited"]
    edit_books("DELETE FROM progress; UPDATE entries SET status = 'refunded'")
    assert credit() == []


def test_no_deposit_is_never_taken_for_a_clean_one(watching, rpc):
    def advice(ledger):
        arguments = [str(ledger), f"{ledger:064x}", PAYEE]
        return deposit_example(watching, "check_deposit.py", *arguments)[0]

    clean, flagged = rpc.pay(SENDER)["ledger"], rpc.pay(SCAM)["ledger"]
    watching.catch_up()
    rpc.drop_a_ledger()
    watching.catch_up()
    assert advice(clean) == "credit"
    assert advice(flagged) == "hold: it is flagged"
    assert advice(rpc.latest) == "hold: the watcher has found no such deposit"
    assert advice(rpc.latest + 1).startswith("wait: ")
    for unread in (99, rpc.latest - 1):
        assert advice(unread) == "hold: the watcher has not read all of that ledger"
