"""The export for Excel, as an independent reader sees it."""

import io
import subprocess
from datetime import UTC, datetime

import openpyxl
import requests
from stellar_sdk import Account, Asset, MuxedAccount, TransactionBuilder

from support import GUARD, PASSPHRASE, PAYEE, SCAM, SENDER, Guard, payment


def builder():
    return TransactionBuilder(Account(SENDER, 1), PASSPHRASE, 100).add_time_bounds(0, 0)


def rows_of(workbook):
    heading, *rows = openpyxl.load_workbook(io.BytesIO(workbook)).active.iter_rows()
    assert all(cell.data_type != "f" for row in rows for cell in row)
    return [
        {name.value: cell.value for name, cell in zip(heading, row, strict=True)} for row in rows
    ]


def export(guard, path="decisions?format=xlsx", key=None):
    headers = {"x-api-key": key or guard.new_key()}
    return requests.get(f"http://{guard.admin}/api/{path}", headers=headers)


def test_each_transfer_has_a_row_and_no_value_is_changed(guard):
    customer = MuxedAccount(PAYEE, 2**64 - 1).account_muxed
    payout = builder().add_text_memo("=1+1 Zoë 東京")
    payout.append_payment_op(PAYEE, Asset.native(), "250.5")
    payout.append_payment_op(customer, Asset("COIN", SCAM), "922337203685.4775807")
    lockout = builder().append_set_options_op(master_weight=0)
    assert [guard.submit(one.build().to_xdr()).status_code for one in (payout, lockout)] == [
        200,
        400,
    ]
    key = guard.new_key()
    records = export(guard, "decisions", key).json()["_embedded"]["records"]
    rows = rows_of(export(guard, key=key).content)

    columns = ("sender", "payee", "amount", "asset", "memo", "operation")
    assert [tuple(row[name] for name in columns) for row in rows] == [
        (SENDER, PAYEE, 250.5, "native", "=1+1 Zoë 東京", 0),
        (SENDER, PAYEE, "922337203685.4775807", f"COIN:{SCAM}", str(2**64 - 1), 1),
        (None,) * 6,
    ]
    assert [row["id"] for row in rows] == [records[n]["id"] for n in (0, 0, 1)]
    recorded = datetime.fromisoformat(records[0]["time"]).replace(microsecond=0)
    assert rows[0]["time"].replace(tzinfo=UTC) == recorded
    assert "sets its own key's weight to 0" in rows[2]["effect"]
    assert "locked for good" in rows[2]["messages"]

    command = [GUARD, "decisions", "--format", "xlsx"]
    saved = subprocess.run(command, cwd=guard.home, capture_output=True, check=True).stdout
    assert rows_of(saved) == rows


def test_an_empty_log_gives_a_heading(guard):
    assert rows_of(export(guard).content) == []


def test_a_missing_temporary_folder_is_named(tmp_path, horizon, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path / "absent"))
    with Guard(tmp_path, horizon) as guard:
        answer = export(guard)
        assert (answer.status_code, "TMPDIR" in answer.json()["detail"]) == (503, True)
        assert guard.submit(payment()).ok
