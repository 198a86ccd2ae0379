import pytest
from postgres import Server


@pytest.fixture(scope="session")
def server():
    started = Server()
    yield started
    started.stop()


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("CLEARLEDGER_CACHE", str(tmp_path / "cache"))


@pytest.fixture(params=["sqlite", "postgresql"])
def db(request, tmp_path):
    """An empty place for a ledger, on each engine."""
    return request.getfixturevalue("server").database() if request.param == "postgresql" else str(tmp_path / "log.db")
