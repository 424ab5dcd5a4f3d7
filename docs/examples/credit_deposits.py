"""Keeps the books in step with the guard: credits each deposit once, freezes one that is rejected
later, and credits one that an admin releases.

GUARD_KEY=hg_... python credit_deposits.py http://127.0.0.1:8801 books.sqlite

Give it a key with the role `crediting`, and run it as often as you like. The cursor is saved in the
same transaction as the entries, so a crash neither loses a change nor credits a deposit twice.
A customer's balance is the sum of the entries whose status is "credited".
"""

import os
import sqlite3
import sys
from contextlib import closing
from typing import Any

import requests

# The guard does not vouch for an asset. Anyone can issue one, and send any amount of it.
KNOWN_ASSETS = {"native", "USDC:GA5ZSEJYB37JRC5AVCIA5MOP4RHTM335X2KGX3IHOJAPP5RE34K4KZVN"}
CREDITED = "credited"
FLAGGED = "held: flagged"
FROZEN = "frozen: flagged after it was credited"
TABLES = """
CREATE TABLE IF NOT EXISTS entries (id TEXT PRIMARY KEY, customer, asset, amount, status);
CREATE TABLE IF NOT EXISTS progress (name TEXT PRIMARY KEY, cursor);
"""


def changes_after(admin: str, cursor: str | None) -> Any:
    answer = requests.get(
        f"{admin}/api/deposit-changes",
        params={"cursor": cursor, "limit": "200"},
        headers={"x-api-key": os.environ["GUARD_KEY"]},
        timeout=30,
    )
    answer.raise_for_status()
    return answer.json()["_embedded"]["records"]


def status_of(deposit: Any) -> str:
    if deposit["decision"] not in ("forward", "annotate"):
        return FLAGGED
    if deposit["asset"] not in KNOWN_ASSETS:
        return "held: unknown asset"
    # An empty or blank memo names no customer either.
    return CREDITED if (deposit["memo"] or "").strip() else "held: no memo"


def next_status(earlier: str, deposit: Any) -> str:
    """A status that a person has set, such as "refunded", stays."""
    status = status_of(deposit)
    if status == FLAGGED and earlier == CREDITED:
        return FROZEN
    if status == FLAGGED and earlier.startswith("held: "):
        return FLAGGED
    # Only a release counts, since a guard that was restored may have forgotten a rejection.
    if status != FLAGGED and deposit["release"]:
        return {FROZEN: CREDITED, FLAGGED: status}.get(earlier, earlier)
    return earlier


def enter(books: sqlite3.Connection, deposit: Any) -> None:
    """A deposit has one entry, however often it comes."""
    found = books.execute("SELECT status FROM entries WHERE id = ?", [deposit["id"]])
    [earlier] = found.fetchone() or [None]
    status = status_of(deposit) if earlier is None else next_status(earlier, deposit)
    if status != earlier:
        books.execute(
            "INSERT INTO entries VALUES (?, ?, ?, ?, ?) "
            "ON CONFLICT (id) DO UPDATE SET status = excluded.status",
            (deposit["id"], deposit["memo"], deposit["asset"], deposit["amount"], status),
        )
        print(f"{deposit['id']} {status}")


def main(admin: str, path: str) -> None:
    with closing(sqlite3.connect(path)) as books:
        books.executescript(TABLES)
        saved = books.execute("SELECT cursor FROM progress WHERE name = 'changes'")
        [cursor] = saved.fetchone() or [None]
        while changes := changes_after(admin, cursor):
            cursor = changes[-1]["paging_token"]
            with books:
                for deposit in changes:
                    enter(books, deposit)
                books.execute("REPLACE INTO progress VALUES ('changes', ?)", [cursor])


if __name__ == "__main__":
    main(*sys.argv[1:])
