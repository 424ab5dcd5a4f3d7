import pytest

from ports import free_address
from support import Guard, Horizon, Rpc, Watching


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def horizon():
    with Horizon() as server:
        yield server
        server.shutdown()


@pytest.fixture
def guard(tmp_path, horizon):
    flags = ["--listing-requests", "--webhook-allow", "127.0.0.1"]
    # Nothing listens there, which is enough for RPC's metric to exist.
    with Guard(tmp_path, horizon, *flags, "--rpc", f"http://{free_address()}") as started:
        yield started


@pytest.fixture
def rpc():
    with Rpc() as server:
        yield server
        server.shutdown()


@pytest.fixture
def watching(tmp_path, horizon, rpc):
    with Watching(tmp_path, horizon, rpc) as started:
        yield started
