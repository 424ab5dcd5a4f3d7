"""What can be checked of deploy/ without a container engine."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
import requests
import yaml

from ports import free_address
from support import (
    GUARD,
    PAYEE,
    ROOT,
    SCAM,
    Guard,
    closing_rules,
    eventually,
    payment,
    run,
    running,
    write_certificate,
)

DEPLOY = ROOT / "deploy"
TOOLS = Path(sys.executable).parent
RULES = yaml.safe_load((DEPLOY / "prometheus/alerts.yml").read_text())["groups"][0]["rules"]
LIMIT = """
[[rule]]
name = "daily-xlm"
check = "limit"
asset = "native"
max = "1000"
window = "24h"
action = "reject"
"""


@pytest.fixture
def guard(tmp_path, horizon, rpc):
    """Has every metric. Some need a limit, a co-signer, a watcher that has read RPC, or TLS."""
    policy = run(GUARD, "policy", "show", "default") + LIMIT + closing_rules(PAYEE)
    (tmp_path / "policy.toml").write_text(policy)
    flags = ["--policy", "policy.toml", "--rpc", rpc.url, "--watch", PAYEE]
    run(GUARD, "cosigner", "new", tmp_path / "key")
    flags += ["--cosign", PAYEE, "--cosigner-key", "key"]
    write_certificate(tmp_path)
    flags += ["--tls-cert=tls.crt", "--tls-key=tls.key"]
    with Guard(tmp_path, horizon, *flags) as started:
        yield started


def test_each_alert_is_valid_tested_and_in_the_runbook():
    run("promtool", "check", "config", DEPLOY / "prometheus/prometheus.yml")
    run("promtool", "test", "rules", DEPLOY / "prometheus/alerts_test.yml")
    names = [rule["alert"] for rule in RULES]
    assert re.findall(r"^## (\w+)", (ROOT / "docs/runbook.md").read_text(), re.MULTILINE) == names
    tested = re.findall(r"- alertname: (\w+)", (DEPLOY / "prometheus/alerts_test.yml").read_text())
    assert tested == names


def test_prometheus_answers_every_query_of_the_dashboard_and_the_alerts(guard, tmp_path):
    config = (DEPLOY / "prometheus/prometheus.yml").read_text().replace("15s", "1s")
    config = config.replace("guard:8802", guard.metrics)
    config = config.replace("alerts.yml", str(DEPLOY / "prometheus/alerts.yml"))
    (tmp_path / "prometheus.yml").write_text(config)
    address = free_address()
    flags = ["--config.file=prometheus.yml", "--storage.tsdb.path=tsdb", "--log.level=error"]

    def answers(query):
        for envelope in (payment(), payment(SCAM)):
            url, authority = f"https://{guard.public}/transactions", str(tmp_path / "ca.crt")
            requests.post(url, data={"tx": envelope}, verify=authority)
        answer = requests.get(f"http://{address}/api/v1/query", params={"query": query})
        series = answer.ok and answer.json()["data"]["result"]
        return series and all(one["value"][1] != "NaN" for one in series)

    panels = json.loads((DEPLOY / "grafana/dashboard.json").read_text())["panels"]
    queries = [target["expr"] for panel in panels for target in panel["targets"]]
    for rule in RULES:
        queries += re.findall(r"horizon_guard_\w+(?:\{.*?\})?", rule["expr"])
    with running("prometheus", *flags, f"--web.listen-address={address}", cwd=tmp_path):
        for query in queries:
            print(query)
            eventually(lambda query=query: answers(query.replace("$__rate_interval", "1m")))
    run("promtool", "check", "metrics", input=requests.get(f"http://{guard.metrics}/metrics").text)


def test_the_dockerfile_passes_hadolint_and_gets_all_that_the_build_reads():
    run(TOOLS / "hadolint", DEPLOY / "Dockerfile")
    copied = re.findall(r"^!(.+)", (DEPLOY / "Dockerfile.dockerignore").read_text(), re.MULTILINE)
    for source in (ROOT / "src").rglob("*.rs"):
        product = source.read_text().split("#[cfg(test)]")[0]
        for name in re.findall(r'include_str!\("(.+?)"\)', product):
            included = (source.parent / name).resolve()
            assert any(included.is_relative_to(ROOT / path) for path in copied), included


def test_the_image_does_not_start_open_to_strangers(horizon, tmp_path):
    variables = dict(re.findall(r"(HORIZON_GUARD_\w+)=(\S+)", (DEPLOY / "Dockerfile").read_text()))
    flags = ["--horizon", f"http://127.0.0.1:{horizon.server_port}", "--data-dir", tmp_path]
    # No such file exists, so no listener could open even if the guard did not refuse.
    flags += ["--directory", tmp_path / "absent.csv"]
    result = subprocess.run(
        [GUARD, "serve", *flags], env=variables, capture_output=True, text=True, check=False
    )
    assert result.returncode == 2
    assert "give --require-key" in result.stderr


def test_the_manifests_are_valid():
    manifests = sorted((DEPLOY / "kubernetes").glob("*.yaml"))
    report = run(TOOLS / "kubernetes-validate", "--strict", "-k", "1.33", *manifests)
    assert report.count("passed for resource") == 8, report


def test_compose_mounts_files_that_exist():
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"].values()
    sources = [volume.split(":")[0] for service in services for volume in service["volumes"]]
    sources.remove("./secrets")
    assert [(DEPLOY / source).exists() for source in sources if "/" in source] == [True] * 6


@pytest.mark.parametrize(
    "name", ["guard.toml", "kubernetes/sidecar.yaml", "kubernetes/replicas.yaml"]
)
def test_each_file_of_settings_turns_on_tls_and_keys(name, horizon, tmp_path):
    text, home = (DEPLOY / name).read_text(), tmp_path / "etc"
    if name.endswith(".yaml"):
        text = next(yaml.safe_load_all(text))["data"]["guard.toml"]
    secrets = home / "secrets" if name == "guard.toml" else home
    secrets.mkdir(parents=True)
    # PostgreSQL has tests of its own.
    (home / "guard.toml").write_text(text.replace('database-url = { file = "database-url" }', ""))
    (home / "policy.toml").write_text(run(GUARD, "policy", "show"))
    (secrets / "horizon-url").write_text(f"http://127.0.0.1:{horizon.server_port}\n")
    (secrets / "horizon-header").write_text("X-Api-Key: provider\n")
    (tmp_path / "directory.csv").write_text(f"address,tags\n{SCAM},malicious")
    authority = write_certificate(secrets)
    public, admin, metrics = (free_address() for _ in range(3))
    shared = ["--config", home / "guard.toml", "--data-dir", tmp_path / "data"]
    own = ["--listen", public, "--admin-listen", admin, "--metrics-listen", metrics]
    key = run(GUARD, "keys", "create", "payouts", *shared).strip()

    def submit(**headers):
        url, form = f"https://{public}/transactions", {"tx": payment()}
        return requests.post(url, data=form, headers=headers, verify=authority).status_code

    with running(GUARD, "serve", *shared, *own, "--directory", tmp_path / "directory.csv"):
        eventually(lambda: requests.get(f"http://{metrics}/readyz").ok)
        assert [submit(), submit(authorization=f"Bearer {key}")] == [401, 200]
        assert requests.get(f"https://{admin}/api/status", verify=authority).status_code == 401


def test_every_variable_in_deploy_is_one_of_the_guards():
    texts = [path.read_text() for path in DEPLOY.rglob("*") if path.is_file()]
    used = set(re.findall(r"HORIZON_GUARD_\w+", "".join(texts)))
    assert used
    assert used <= set(re.findall(r"HORIZON_GUARD_\w+", run(GUARD, "serve", "--help")))


def test_the_unit_is_valid_and_hardened(tmp_path):
    text = (DEPLOY / "systemd/horizon-guard.service").read_text()
    unit = tmp_path / "horizon-guard.service"
    unit.write_text(text.replace("/usr/local/bin/horizon-guard", str(GUARD)))
    run("systemd-analyze", "verify", "--recursive-errors=no", unit)
    # An exposure of 2.0 out of 10.
    run("systemd-analyze", "security", "--offline=true", "--threshold=20", unit)
