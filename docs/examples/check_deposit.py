"""Asks the guard about a payment that your own system has seen in a ledger.

GUARD_KEY=hg_... python check_deposit.py http://127.0.0.1:8801 LEDGER HASH RECEIVING_ADDRESS

Only "credit" means that the payment was screened and may be credited.
"""

import os
import sys
from typing import Any

import requests


def read(url: str, **query: str) -> Any:
    key = {"x-api-key": os.environ["GUARD_KEY"]}
    answer = requests.get(url, params=query, headers=key, timeout=30)
    answer.raise_for_status()
    return answer.json()


def advice(admin: str, ledger: int, tx_hash: str, to: str) -> str:
    # The watcher comes first. Asked second, it could pass the ledger between the two requests.
    watcher = read(f"{admin}/api/watcher")
    if watcher["ledger"] is None or watcher["ledger"] < ledger:
        return "wait: the watcher has not reached that ledger"
    is_in_gap = any(gap["first_ledger"] <= ledger <= gap["last_ledger"] for gap in watcher["gaps"])
    if is_in_gap or ledger < watcher["first_ledger"]:
        return "hold: the watcher has not read all of that ledger"

    page = read(f"{admin}/api/deposits", hash=tx_hash, to=to, limit="200")
    deposits = page["_embedded"]["records"]
    if not deposits:
        return "hold: the watcher has found no such deposit"
    if len(deposits) == 200:
        return "hold: the transaction has more deposits than one page"
    if any(one["decision"] not in ("forward", "annotate") for one in deposits):
        return "hold: it is flagged"
    return "credit"


if __name__ == "__main__":
    admin, ledger, tx_hash, to = sys.argv[1:]
    print(advice(admin, int(ledger), tx_hash, to))
