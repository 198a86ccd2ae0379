"""While a load holds the lock, the server refuses writes after a short wait, and goes on answering reads."""

from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, closing, contextmanager
from itertools import islice

import httpx
import pytest
from serving import Served
from trading import CLOSE, OPENING, lots, trades

from ledger.books.books import Books
from ledger.web import queues, site
from ledger.web.site import MAX_LONG_READS, MAX_WRITERS, THREADS

READS = ("/api/health", "/api/head", "/api/positions", "/api/events", "/", "/views/positions?format=csv", "/reassess")
on_sqlite = pytest.mark.parametrize("db", ["sqlite"], indirect=True)


@pytest.fixture
def served(new_book, db, tmp_path):
    book = new_book(db=db)
    book.load(OPENING)
    book.ledger.submit(*trades(1, "first"), *book.commands(CLOSE))
    served = Served(book.ledger, db, tmp_path / "key")
    served.token("operator")  # making it takes the lock
    return served


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(site, "LONGEST_WAIT", 0.1)
    monkeypatch.setattr(queues, "GRACE", 0.05)


@contextmanager
def locked(served, *, log=True, projections=True):
    """As another process holds them."""
    with closing(Books(served.db)) as books, ExitStack() as locks:
        if log:
            locks.enter_context(books.log.writing())
        if projections:
            locks.enter_context(books.projections.writing())
        yield


@contextmanager
def over_http(served):
    headers = {"Authorization": f"Bearer {served.token('operator')}"}
    with (
        served.on_loopback() as port,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", headers=headers, timeout=60, trust_env=False) as client,
    ):
        yield client


def late_trades(count):
    return [each | {"at": "2024-04-25T10:00"} for each in trades(count)]


def is_told_to_retry(response, status=503):
    return (response.status_code, response.headers.get("Retry-After")) == (status, "5")


@pytest.mark.parametrize("holder", ["this server", "another process"])
def test_reads_go_on_while_more_posts_wait_than_there_are_threads(served, holder, monkeypatch):
    monkeypatch.setattr(site, "LONGEST_WAIT", 60)
    monkeypatch.setattr(queues, "GRACE", 0.05)
    is_own = holder == "this server"
    admitted, sent = MAX_WRITERS - is_own, late_trades(THREADS + 4)
    with over_http(served) as client, ThreadPoolExecutor(len(sent)) as pool:
        with served.site.writer() if is_own else locked(served):
            posts = [pool.submit(client.post, "/api/commands", json=each) for each in sent]
            refused = [each.result() for each in islice(as_completed(posts), len(sent) - admitted)]
            assert all(is_told_to_retry(each) and "busy" in each.json()["error"] for each in refused)
            assert [client.get(path).status_code for path in READS] == [200] * len(READS)
            assert sum(not each.done() for each in posts) == admitted
        accepted = {each["id"] for each, post in zip(sent, posts, strict=True) if post.result().status_code == 200}
    assert len(accepted) == admitted
    assert {row["trade"] for row in served.ledger.contracts().rows} == {"first0", *accepted}


@pytest.mark.parametrize("held", [{}, {"projections": False}, {"log": False}], ids=["load", "log", "rebuild"])
def test_no_route_waits_long_for_a_lock_or_writes_without_it(served, impatient, held):
    client, head = served.client("operator"), served.ledger.head().known_at
    with locked(served, **held):
        responses = [
            client.post("/api/commands", json=late_trades(1)),
            client.get("/undo"),
            client.post("/disputes/new", data={"participant": "A", "claim": "It is wrong"}),
            client.post("/undo", data={"keep": head - 1, "head": head, "reason": "A slip"}),
        ]
    assert [is_told_to_retry(each) for each in responses] == [True] * len(responses)
    assert served.ledger.head().known_at == head
    assert client.post("/api/commands", json=late_trades(1)).status_code == 200


@on_sqlite
def test_a_write_does_not_wait_long_for_this_servers_own(served, impatient):
    client = served.client("operator")
    with served.site.writer():
        for path in ("/api/commands", "/load/confirm", "/reassess", "/adjust", "/undo", "/approvals"):
            assert is_told_to_retry(client.post(path, json=late_trades(1))), path


@on_sqlite
def test_a_burst_of_quick_writes_all_get_through(served, monkeypatch):
    monkeypatch.setattr(queues, "GRACE", 30)  # so that a slow machine makes no difference
    monkeypatch.setattr(site, "LONGEST_WAIT", 30)
    with over_http(served) as client, ThreadPoolExecutor(30) as pool:
        statuses = set(pool.map(lambda each: client.post("/api/commands", json=each).status_code, late_trades(30)))
    assert (statuses, lots(served.ledger)) == ({200}, 31)


@on_sqlite
def test_a_read_is_refused_and_never_stale_while_the_projections_are_behind_and_locked(served, impatient, monkeypatch):
    monkeypatch.setattr(queues, "LONGEST_WAIT", 0.1)
    with closing(Books(served.db)) as books:
        books.projections.db.execute("DELETE FROM position")
    client = served.client("operator")
    with locked(served):
        assert is_told_to_retry(client.get("/api/positions")) and is_told_to_retry(client.get("/"))
        assert client.get("/api/health").status_code == 200
    assert [row["net"] for row in client.get("/api/positions").json["rows"]] == [1, -1]


@on_sqlite
def test_downloads_and_previews_are_counted(served, impatient):
    client = served.client("operator")
    with ExitStack() as running:
        for _ in range(MAX_LONG_READS):
            running.enter_context(served.site.long_read())
        for path in ("/views/positions?format=xlsx", "/statement?participant=A&day=2024-04-24", "/reassess"):
            assert is_told_to_retry(client.get(path), 429), path
        assert client.get("/views/positions").status_code == 200
