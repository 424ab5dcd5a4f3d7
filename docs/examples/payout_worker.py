"""Pays XLM through the guard, and waits while the payment is held for approval or frozen.

PAYOUT_SECRET=S... python payout_worker.py http://127.0.0.1:8800 DESTINATION AMOUNT MEMO_ID

If the guard requires a key, put it in GUARD_KEY.

The guard takes two payouts with the same payee, amount and memo for one payment. A worker that
can be restarted must also save each envelope before it submits it, and resume with that one.
"""

import os
import sys
import time
from collections.abc import Callable
from typing import Any

import requests
from stellar_sdk import Account, Asset, Keypair, Network, TransactionBuilder, TransactionEnvelope

BLOCKED = "urn:horizon-guard:transaction_blocked"
FROZEN = "urn:horizon-guard:frozen"
PAUSE_SECONDS = 1
# Like any 5xx, these do not say how the request has ended.
UNCLEAR = (408, 429, 499)
KEY = {"x-api-key": os.environ["GUARD_KEY"]} if "GUARD_KEY" in os.environ else {}


class Refused(Exception):
    """A read has got a clear answer, and not the one that it was for."""


def ask(url: str, form: dict[str, str] | None = None) -> tuple[int, Any, bool]:
    """Repeats a request until its answer is clear, and says whether an earlier try may have acted.

    The SDK's client would retry unseen, and so hide that a transaction may have been sent.
    """
    is_in_doubt = False
    while True:
        try:
            method = "POST" if form else "GET"
            answer = requests.request(method, url, data=form, headers=KEY, timeout=60)
            body, retry_after = answer.json(), answer.headers.get("Retry-After", "")
            if answer.status_code < 500 and answer.status_code not in UNCLEAR:
                return answer.status_code, body, is_in_doubt
        except requests.RequestException:
            body, retry_after = {}, ""
        is_frozen = body.get("type") == FROZEN
        is_in_doubt = is_in_doubt or not is_frozen
        seconds = int(retry_after) if retry_after.isdecimal() else PAUSE_SECONDS
        why = "frozen" if is_frozen else "no clear answer"
        print(f"{why}: trying again in {seconds} s", file=sys.stderr)
        time.sleep(seconds)


def read(guard: str, path: str) -> Any:
    status, body, _ = ask(guard + path)
    if status != 200:
        raise Refused(f"{path} answered {status}")
    return body


def pay(guard: str, build: Callable[[], TransactionEnvelope]) -> str:
    envelope = build()
    may_be_sent = False

    def stop(why: str) -> str:
        if may_be_sent:
            return f"unknown: look {envelope.hash_hex()} up before paying again"
        return f"not paid: {why}"

    while True:
        status, answer, is_in_doubt = ask(f"{guard}/transactions", {"tx": envelope.to_xdr()})
        if status == 200:
            return f"paid: {envelope.hash_hex()}"
        extras = answer.get("extras") or {}
        verdict = extras["guard"] if answer.get("type") == BLOCKED else {}
        code = extras.get("result_codes", {}).get("transaction")
        # An earlier attempt that succeeded is one cause of tx_bad_seq.
        if is_in_doubt or verdict.get("previously_forwarded") or code == "tx_bad_seq":
            may_be_sent = True
        for finding in verdict.get("findings", []):
            if finding["check"] == "repeated_payment":
                return f"sent before: submit {finding['previous']} again, and build no new one"
        if "approval" not in verdict:
            return stop(answer["detail"] if verdict else code or f"status {status}")

        approval = verdict["approval"]
        if "previous" in approval:
            return f"sent before: look {approval['previous']['hash']} up before paying again"
        print(f"held: waiting for approval {approval['id']}", file=sys.stderr)
        while approval["status"] == "pending":
            time.sleep(PAUSE_SECONDS)
            try:
                approval = read(guard, f"/guard/approvals/{approval['id']}")
            except Refused as refusal:
                return stop(str(refusal))
        if approval["status"] == "used":
            return f"sent before: look {approval['hash']} up before paying again"
        if approval["status"] != "approved":
            return stop(approval["status"])
        # The old envelope has probably expired, but only one that never left may be replaced.
        if not may_be_sent:
            envelope = build()


def main(guard: str, destination: str, amount: str, memo_id: str) -> None:
    keypair = Keypair.from_secret(os.environ["PAYOUT_SECRET"])

    def build() -> TransactionEnvelope:
        sequence = int(read(guard, f"/accounts/{keypair.public_key}")["sequence"])
        account = Account(keypair.public_key, sequence)
        envelope = (
            TransactionBuilder(account, Network.PUBLIC_NETWORK_PASSPHRASE, base_fee=1000)
            .append_payment_op(destination, Asset.native(), amount)
            .add_id_memo(int(memo_id))
            .set_timeout(300)
            .build()
        )
        envelope.sign(keypair)
        return envelope

    try:
        print(pay(guard, build))
    except Refused as refusal:
        # From `build`, which is called only while nothing has been sent.
        print(f"not paid: {refusal}")


if __name__ == "__main__":
    main(*sys.argv[1:])
