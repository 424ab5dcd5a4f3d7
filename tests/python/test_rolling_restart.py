"""Two replicas behind deploy/nginx.conf, restarted in turn under load."""

import itertools
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import requests

from ports import free_address
from support import ROOT, Guard, eventually, payment, running, write_certificate


@pytest.mark.parametrize("keepalive", [True, False])
def test_no_submission_fails_or_is_sent_twice(tmp_path, horizon, keepalive):
    authority, front = write_certificate(tmp_path), free_address()
    flags = [
        "--tls-cert=tls.crt",
        "--tls-key=tls.key",
        "--require-key",
        "--trusted-proxy=127.0.0.1",
    ]
    one, other = Guard(tmp_path, horizon, *flags), Guard(tmp_path, horizon, *flags)
    options = {"headers": {"x-api-key": one.new_key("client")}, "verify": authority}
    site = (ROOT / "deploy/nginx.conf").read_text().replace("127.0.0.1:8800", front)
    site = site.replace("127.0.0.1:8810", one.public).replace("127.0.0.1:8820", other.public)
    site = site.replace("/etc/horizon-guard/secrets", str(tmp_path))
    if not keepalive:
        site = site.replace("keepalive 64;", "")
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    folders = "".join(f"{kind}_temp_path {kind};" for kind in kinds)
    config = f"daemon off; pid pid; events {{}} http {{ access_log off; {folders} {site} }}"
    (tmp_path / "nginx.conf").write_text(config)
    sequences, statuses, stop = itertools.count(1), [], threading.Event()

    def client():
        with requests.Session() as session:
            while not stop.is_set():
                # With one memo, each would repeat a payment that the other replica still awaits.
                number = next(sequences)
                form = {"tx": payment(sequence=number, memo=number)}
                answer = session.post(f"https://{front}/transactions", data=form, **options)
                statuses.append(answer.status_code)

    def under_load():
        goal = len(statuses) + 50
        eventually(lambda: len(statuses) > goal)

    nginx = running("nginx", "-p", tmp_path, "-c", "nginx.conf", "-e", tmp_path / "nginx.log")
    with one, other, nginx, ThreadPoolExecutor(8) as pool:
        eventually(lambda: requests.get(f"https://{front}/", **options).ok)
        clients = [pool.submit(client) for _ in range(8)]
        try:
            for replica in [one, other] * 3:
                under_load()
                replica.__exit__()
                under_load()
                replica.__enter__()
        finally:
            stop.set()
        for finished in clients:
            finished.result()
    assert set(statuses) == {200}
    assert len(horizon.submitted) == len(set(horizon.submitted)) == len(statuses)
