"""The manual's examples, against every answer that they tell apart."""

import shutil
import sys

import pytest
import requests

from support import PAYEE, ROOT, SCAM, payment, run


@pytest.mark.parametrize(
    ("runner", "name"), [(sys.executable, "submit.py"), ("node", "submit.mjs")], ids=["py", "js"]
)
def test_an_example_says_whether_to_pay_again(guard, horizon, tmp_path, runner, name):
    shutil.copy(ROOT / "docs/examples" / name, tmp_path)
    (tmp_path / "node_modules").symlink_to(ROOT / "tests/node/node_modules")

    def says(envelope):
        return run(runner, name, f"http://{guard.public}", envelope, cwd=tmp_path).strip()

    assert says(payment()) == "sent."
    assert says(payment(issuer=SCAM)).startswith(f"sent. The asset issuer {SCAM}")
    assert says(payment(SCAM)).startswith(f"blocked: The destination {SCAM}")
    horizon.answer = (400, {"extras": {"result_codes": {"transaction": "tx_bad_seq"}}})
    assert says(payment()).startswith("unknown: an earlier attempt")
    horizon.answer = (400, {"extras": {"result_codes": {"transaction": "tx_bad_auth"}}})
    assert says(payment()).startswith("refused: {")
    horizon.answer = (500, {})
    assert says(payment()).startswith("unknown: submit the same")
    entry, key = f"http://{guard.admin}/api/entries/{PAYEE}", {"x-api-key": guard.new_key()}
    assert requests.put(entry, json={"tags": ["malicious"]}, headers=key).ok
    assert says(payment()).startswith("unknown: it was sent earlier")
