"""Pays XLM to many payees in one transaction, and leaves out those that the guard stops.

PAYOUT_SECRET=S... python batch_payout.py http://127.0.0.1:8800 payouts.csv

The file has up to 100 lines of ADDRESS,AMOUNT. A batch has no memo, so give the customer of an
exchange as a muxed address. This needs payout_worker.py beside it, and takes GUARD_KEY as that does.

Never run it again for a batch whose outcome is unknown. Other payees might be dropped then, and
the guard would take the batch for a new payment.
"""

import csv
import os
import sys

from payout_worker import Refused, ask, pay, read
from stellar_sdk import Account, Asset, Keypair, Network, TransactionBuilder, TransactionEnvelope


def build(guard: str, keypair: Keypair, payouts: list[list[str]]) -> TransactionEnvelope:
    sequence = int(read(guard, f"/accounts/{keypair.public_key}")["sequence"])
    account = Account(keypair.public_key, sequence)
    builder = TransactionBuilder(account, Network.PUBLIC_NETWORK_PASSPHRASE, base_fee=1000)
    for address, amount in payouts:
        builder.append_payment_op(address.strip(), Asset.native(), amount.strip())
    return builder.set_timeout(300).build()


def rejected_payees(guard: str, envelope: TransactionEnvelope) -> dict[int, str]:
    """One check finds them all. Each is given by its place in the batch, with the reason."""
    status, verdict, _ = ask(f"{guard}/guard/check", {"tx": envelope.to_xdr()})
    if status != 200:
        raise Refused(f"/guard/check answered {status}")
    frozen = dict.fromkeys(verdict.get("frozen_operations", []), "It is frozen.")
    return frozen | {
        finding["operation"]: finding["message"]
        for finding in verdict["findings"]
        # A payee that approvers can allow stays, and the batch then waits for them.
        if finding["action"] == "reject"
        and finding["role"] == "destination"
        and "approvals" not in finding
    }


def main(guard: str, path: str) -> None:
    keypair = Keypair.from_secret(os.environ["PAYOUT_SECRET"])
    with open(path, encoding="utf-8-sig", newline="") as file:
        payouts = [row for row in csv.reader(file) if row]

    def signed() -> TransactionEnvelope:
        envelope = build(guard, keypair, payouts)
        envelope.sign(keypair)
        return envelope

    try:
        rejected = rejected_payees(guard, build(guard, keypair, payouts))
        for place, reason in sorted(rejected.items()):
            print(f"dropped {payouts[place][0]}: {reason}")
        payouts = [row for place, row in enumerate(payouts) if place not in rejected]
        print(pay(guard, signed) if payouts else "not paid: no payee is left")
    except Refused as refusal:
        # Both readers are called only while nothing has been sent.
        print(f"not paid: {refusal}")


if __name__ == "__main__":
    main(*sys.argv[1:])
