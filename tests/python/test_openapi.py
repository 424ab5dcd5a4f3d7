"""Holds docs/openapi.yaml true, on each listener that serves its part."""

import os
import sys
from pathlib import Path

import pytest
import requests
import yaml

from support import ROOT, SCAM, payment, run

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance,ignored_auth"


@pytest.mark.parametrize("listener", ["public", "admin"])
def test_the_guard_answers_as_documented(guard, tmp_path, listener):
    for envelope in (payment(), payment(SCAM), payment(issuer=SCAM)):
        guard.submit(envelope)
    proposal = {"address": SCAM, "name": "Scam", "tags": ["malicious"]}
    assert requests.post(f"http://{guard.public}/directory/requests", json=proposal).ok

    served = f"http://{getattr(guard, listener)}/openapi.json"
    paths = yaml.safe_load((ROOT / "docs/openapi.yaml").read_text())["paths"]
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
