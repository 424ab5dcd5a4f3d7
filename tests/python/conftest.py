import pytest
from support import Guard, Horizon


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
    with Guard(tmp_path, horizon, "--listing-requests", "--webhook-allow", "127.0.0.1") as started:
        yield started
