"""Credits each new deposit once, and sets aside those that a person must look at.

GUARD_KEY=hg_... python credit_deposits.py http://127.0.0.1:8801 books.sqlite

Run it as often as you like. The cursor is saved in the same transaction as the entries, so a crash
neither loses a deposit nor credits one twice.
"""

import os
import sqlite3
import sys
from contextlib import closing
from typing import Any

import requests

# The guard does not vouch for an asset. Anyone can issue one, and send any amount of it.
KNOWN_ASSETS = {"native", "USDC:GA5ZSEJYB37JRC5AVCIA5MOP4RHTM335X2KGX3IHOJAPP5RE34K4KZVN"}
TABLES = """
CREATE TABLE IF NOT EXISTS entries (id TEXT PRIMARY KEY, customer, asset, amount, status);
CREATE TABLE IF NOT EXISTS progress (name TEXT PRIMARY KEY, cursor);
"""


def deposits_after(admin: str, cursor: str | None) -> Any:
    answer = requests.get(
        f"{admin}/api/deposits",
        params={"cursor": cursor, "limit": "200"},
        headers={"x-api-key": os.environ["GUARD_KEY"]},
        timeout=30,
    )
    answer.raise_for_status()
    return answer.json()["_embedded"]["records"]


def status_of(deposit: Any) -> str:
    if deposit["decision"] not in ("forward", "annotate"):
        return "held: flagged"
    if deposit["asset"] not in KNOWN_ASSETS:
        return "held: unknown asset"
    # An empty or blank memo names no customer either.
    return "credited" if (deposit["memo"] or "").strip() else "held: no memo"


def main(admin: str, path: str) -> None:
    with closing(sqlite3.connect(path)) as books:
        books.executescript(TABLES)
        [cursor] = books.execute("SELECT cursor FROM progress").fetchone() or [None]
        while deposits := deposits_after(admin, cursor):
            cursor = deposits[-1]["paging_token"]
            with books:
                for one in deposits:
                    entry = (one["id"], one["memo"], one["asset"], one["amount"], status_of(one))
                    if books.execute(
                        "INSERT OR IGNORE INTO entries VALUES (?, ?, ?, ?, ?)", entry
                    ).rowcount:
                        print(f"{one['id']} {status_of(one)}")
                books.execute("REPLACE INTO progress VALUES ('deposits', ?)", [cursor])


if __name__ == "__main__":
    main(*sys.argv[1:])
