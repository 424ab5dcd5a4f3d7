"""Holds docs/openapi.yaml true, on each listener that serves its part."""

import os
import sys
from pathlib import Path

import pytest
import requests
from stellar_sdk import scval

from support import DOCUMENT, PAYEE, SCAM, SENDER, Guard, conforming, eventually, payment, run

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance,ignored_auth"
LIMITS = """
version = 1

[[rule]]
name = "each-payee"
check = "limit"
asset = "native"
max = "1.5"
window = "24h"
per = "payee"
action = "reject"
approvals = 1
"""


@pytest.mark.parametrize("listener", ["public", "admin"])
def test_the_guard_answers_as_documented(guard, tmp_path, listener):
    for envelope in (payment(), payment(SCAM), payment(issuer=SCAM)):
        guard.submit(envelope)
    proposal = {"address": SCAM, "name": "Scam", "tags": ["malicious"]}
    assert requests.post(f"http://{guard.public}/directory/requests", json=proposal).ok

    served = f"http://{getattr(guard, listener)}/openapi.json"
    paths = DOCUMENT["paths"]
    own = {name: path for name, path in paths.items() if path["x-listener"] == listener}
    assert requests.get(served).json()["paths"] == own

    hooks = {"SCHEMATHESIS_HOOKS": "loopback_hooks", "PYTHONPATH": str(Path(__file__).parent)}
    options = ["--checks", CHECKS, "--phases", "examples,coverage,fuzzing", "--max-examples", "25"]
    options += ["--seed", "1", "--suppress-health-check", "all"]
    options += [
        "--url",
        served.removesuffix("/openapi.json"),
        "-H",
        f"x-api-key: {guard.new_key()}",
    ]
    schemathesis = Path(sys.executable).with_name("schemathesis")
    run(schemathesis, "run", served, *options, cwd=tmp_path, env=os.environ | hooks)


def test_limits_approvals_and_freezes_are_as_documented(tmp_path, horizon):
    """Schemathesis cannot guess an approval's id, and its guard has no limit."""
    (tmp_path / "policy.toml").write_text(LIMITS)
    with Guard(tmp_path, horizon, "--policy", "policy.toml") as guard:
        key = {"x-api-key": guard.new_key()}

        def ask(method, name, body=None, status=200, **values):
            path = DOCUMENT["paths"][name]
            url = f"http://{getattr(guard, path['x-listener'])}{name.format(**values)}"
            answer = requests.request(method, url, json=body, headers=key)
            assert answer.status_code == status, answer.text
            return conforming(answer, path[method]["responses"][str(status)])

        def records(name):
            return ask("get", name)["_embedded"]["records"]

        def hold(sequence):
            return guard.submit(payment(sequence=sequence)).json()["extras"]["guard"]["approval"]

        assert guard.submit(payment()).ok
        assert records("/api/limits")[0]["uses"][0]["used"] == "1.0000000"
        held = hold(2)
        assert ask("get", "/guard/approvals/{id}", id=held["id"])["status"] == "pending"
        verdict = ask("post", "/guard/check", {"tx": payment(sequence=2)})
        assert verdict["approval"]["id"] == held["id"]
        documented = DOCUMENT["components"]["schemas"]
        for route in ("/guard/check", "/api/check"):
            link = ask("post", route, {"uri": f"web+stellar:pay?destination={PAYEE}&amount=1"})
            assert link.keys() - {"exceptions"} <= documented["Verdict"]["properties"].keys()
        fields = documented["Finding"]["properties"] | documented["Party"]["properties"]
        assert verdict["findings"][0].keys() <= fields.keys()
        assert ask("get", "/api/approvals/{id}", id=held["id"])["payees"][0]["paid_before"]

        vote = {"reason": "Checked"}
        assert ask("post", "/api/approvals/{id}/approve", vote, id=held["id"])["given"] == 1
        ask("post", "/api/approvals/{id}/approve", vote, status=409, id=held["id"])
        assert guard.submit(payment(sequence=2)).ok
        used, again = ask("get", "/guard/approvals/{id}", id=held["id"]), hold(3)
        declined = ask("post", "/api/approvals/{id}/decline", vote, id=again["id"])
        assert declined["previous"]["hash"] == used["hash"]
        assert {one["status"] for one in records("/api/approvals")} == {"used", "declined"}
        findings = [finding for one in records("/api/decisions") for finding in one["findings"]]
        assert held["id"] in [finding.get("approval") for finding in findings]

        entry = {"tags": ["approved"], "memos": ["7"]}
        assert ask("put", "/api/entries/{address}", entry, address=PAYEE)["memos"] == ["7"]

        freezes = [
            ask("put", "/api/freeze"),
            ask("put", "/api/freeze/{address}", vote, address=SENDER),
        ]
        for listed in (records("/api/freeze"), ask("get", "/api/status")["freezes"]):
            assert [one["address"] for one in listed] == [one["address"] for one in freezes]
        assert ask("post", "/guard/check", {"tx": payment()})["frozen"]
        conforming(guard.submit(payment()), DOCUMENT["components"]["responses"]["Frozen"])
        assert not ask("delete", "/api/freeze")["frozen"]
        ask("delete", "/api/freeze", status=404)
        assert {one["kind"] for one in records("/api/changes")} == {
            "key",
            "vote",
            "entry",
            "freeze",
        }
        key["x-api-key"] = guard.new_key("viewer")
        ask("put", "/api/freeze", status=403)


def test_uploads_and_bulk_checks_are_as_documented(guard):
    """Schemathesis cannot tie a list to a decision."""
    key = {"x-api-key": guard.new_key()}

    def ask(method, name, file=None, **query):
        url = f"http://{guard.admin}{name.format(name='orders', address=PAYEE)}"
        answer = requests.request(method, url, params=query, data=file, headers=key)
        assert answer.status_code == 200, answer.text
        return conforming(answer, DOCUMENT["paths"][name][method]["responses"]["200"])

    assert guard.submit(payment()).ok
    preview = ask("post", "/api/lists/{name}/preview", PAYEE, tag="sanctioned")
    assert preview["would_have_blocked"]["decisions"]
    ask("put", "/api/lists/{name}", PAYEE, tag="sanctioned", replaces=preview["replaces"])
    schemas = DOCUMENT["components"]["schemas"]
    for name, answer in [
        ("Source", ask("get", "/api/lists")["_embedded"]["records"][1]),
        ("SourcedEntry", ask("get", "/api/addresses/{address}")["sources"][0]),
        ("Checked", ask("post", "/api/bulk-check", PAYEE)["_embedded"]["records"][0]),
        ("UploadPreview", preview),
    ]:
        assert answer.keys() - {"paging_token"} == set(schemas[name]["required"])
    assert ask("delete", "/api/lists/{name}")["withdrawn"]
    assert requests.get(f"http://{guard.admin}/api/decisions?format=csv", headers=key).ok
    history = ask("get", "/api/changes")["_embedded"]["records"]
    assert [one["kind"] for one in history] == ["key", "list", "list", "export"]


def test_deposits_are_as_documented(watching, rpc):
    """Schemathesis's guard watches no address."""

    def ask(name, **values):
        response = DOCUMENT["paths"][name]["get"]["responses"]["200"]
        return conforming(watching.get(name.format(**values)), response)

    def records(name):
        return ask(name)["_embedded"]["records"]

    clean = rpc.pay(SENDER)
    rpc.pay(SCAM)
    rpc.pay(SENDER, value=scval.to_string("plenty"))
    watching.catch_up()
    rpc.drop_a_ledger()
    watching.catch_up()
    assert [one["decision"] for one in records("/api/deposits")] == ["forward", "reject"]
    assert len(records("/api/unreadable-events")) == 1
    schemas = DOCUMENT["components"]["schemas"]
    watcher = ask("/api/watcher")
    assert watcher["gaps"]
    assert watcher.keys() == schemas["Watcher"]["properties"].keys()

    assert watching.submit(payment()).ok
    for address in (SENDER, PAYEE):
        entry, key = f"http://{watching.admin}/api/entries/{address}", {"x-api-key": watching.key}
        assert requests.put(entry, json={"tags": ["malicious"]}, headers=key).ok
    assert eventually(lambda: records("/api/flagged-payments"))
    eventually(lambda: ask("/api/deposits/{id}", id=clean["id"])["revised_at"])
    assert records("/api/deposits")[0].keys() == schemas["Deposit"]["properties"].keys()
