"""The manual's own SQL makes the roles. Each can do its work and no more, and needs every grant that it has."""

import itertools
import re
from contextlib import closing
from pathlib import Path

import psycopg
import pytest
from journal import Book
from older import older_book, without
from postgres import PASSWORD, execute
from trading import OPENING, lots, trades

from ledger import Ledger, Refusal, keygen
from ledger.books.books import Books
from ledger.web.server import application
from ledger.web.site import Site

MANUAL = (Path(__file__).parents[2] / "docs" / "postgresql.md").read_text()
ROLES, GRANTS = (block.splitlines() for block in re.findall(r"```sql\n(.*?)```", MANUAL, re.DOTALL))
SINGLE_GRANTS = [
    (f"{privilege} ON {target}", role)
    for privileges, targets, role in re.findall(r"GRANT (.+) ON (.+) TO ledger_(\w+);", "\n".join(GRANTS))
    for privilege, target in itertools.product(privileges.split(", "), targets.split(", "))
]
RELEASE_1_LOCK = "LOCK TABLE stored_events IN EXCLUSIVE MODE"
NUMBERS = itertools.count()


@pytest.fixture(scope="module")
def urls(server, tmp_path_factory):
    """By role. The ledger lacks a product, so that there is something to upgrade."""
    roles = re.findall(r"CREATE ROLE ledger_(\w+)", MANUAL)
    execute(server.url("postgres"), *ROLES, *(f"ALTER ROLE ledger_{each} PASSWORD '{PASSWORD}'" for each in roles))
    urls = {each: server.url("hkcc", role=f"ledger_{each}") for each in roles}
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CLEARLEDGER_CACHE", str(tmp_path_factory.mktemp("cache")))
        book = older_book(urls["owner"], without("MHI"))
        with book.ledger:
            book.load(OPENING)
            book.ledger.submit(*trades(10))
    execute(urls["owner"], *GRANTS)
    return urls


def read(urls, folder):
    with Ledger(urls["reader"]) as ledger:
        assert (ledger.verify().passed, ledger.rebuild()) == (True, ledger.head().known_at)
        assert ledger.replay().rows == []
        ledger.reconstruct(participant="A", key=keygen(folder / "house")[0], out=folder / "pack.zip")
        ledger.backup(folder / "copy.db")
        with Ledger(folder / "copy.db") as copy:
            assert lots(copy) == lots(ledger) >= 10


def write(urls, folder):
    with Ledger(urls["writer"]) as ledger:
        before = lots(ledger)
        assert ledger.submit(*trades(2, f"W{next(NUMBERS)}-")).accepted == 2
        ledger.submit(*trades(8, f"slip{next(NUMBERS)}-"))  # sixteen events, and so a node of the tree
        ledger.undo("a slip")  # and a snapshot
        assert lots(ledger) == before + 2


def serve(urls, folder):
    with Ledger(urls["owner"]) as ledger:
        token = ledger.token(role="operator")
    with Ledger(urls["console"]) as ledger:
        assert ledger.tokens().rows
    site = Site(urls["console"], str(keygen(folder / "console")[0]), lasting_key=True, guest=None)
    client, bearer = application(site).test_client(), {"Authorization": f"Bearer {token}"}
    assert client.post("/api/commands", json=trades(1, f"C{next(NUMBERS)}-"), headers=bearer).json["accepted"] == 1
    assert client.get("/api/head", headers=bearer).status_code == 200


def keep_tokens(urls, folder):
    with Ledger(urls["tokens"]) as ledger:
        revoked = ledger.revoke(ledger.token(participant="A"))
        assert revoked in [row["id"] for row in ledger.tokens().rows if row["revoked"]]


WORK = {"reader": read, "writer": write, "console": serve, "tokens": keep_tokens}


@pytest.mark.parametrize("role", WORK)
def test_each_role_does_its_work(urls, role, tmp_path):
    WORK[role](urls, tmp_path)


def test_a_writer_upgrades_approves_and_renews_a_snapshot(urls):
    setting = {"type": "set", "at": "2024-04-24T10:00", "name": "approval.second_operator"}
    with Ledger(urls["writer"]) as ledger:
        assert ledger.upgrade().rows
        assert "MHI" in [row["product"] for row in ledger.products()]
        ledger.submit(setting | {"value": "yes"})
        ledger.submit(setting | {"value": "no", "id": "off"}, by="maker")
        assert ledger.approve("off", by="checker").accepted == 1
        execute(urls["owner"], "UPDATE snapshots SET state = 'damaged'")
        assert not ledger.verify().passed
        ledger.rebuild()
        assert ledger.verify().passed


@pytest.mark.parametrize(("grant", "role"), SINGLE_GRANTS)
def test_each_grant_is_needed_and_its_lack_is_explained(urls, grant, role, tmp_path):
    execute(urls["owner"], f"REVOKE {grant} FROM ledger_{role}")
    try:
        with pytest.raises(Refusal, match=rf'permission denied for \w+ "?{grant.split()[-1]}') as refused:
            WORK[role](urls, tmp_path)
    finally:
        execute(urls["owner"], f"GRANT {grant} TO ledger_{role}")
    assert "CONNECT" in str(refused.value) or f"the role ledger_{role} lacks a grant" in str(refused.value)


@pytest.mark.parametrize(("role", "work"), [("reader", "writer"), ("writer", "console"), ("console", "tokens")])
def test_no_role_can_do_the_work_of_the_next(urls, role, work, tmp_path):
    with pytest.raises(Refusal, match="lacks a grant"):
        WORK[work](urls | {work: urls[role]}, tmp_path)


def test_a_reader_cannot_hold_writers_up(urls, tmp_path):
    with psycopg.connect(urls["reader"]) as reader:
        for table in ("stored_events", "tree_nodes", "tree_heads", "snapshots"):
            with pytest.raises(psycopg.errors.InsufficientPrivilege):
                reader.execute(f"LOCK TABLE {table} IN SHARE UPDATE EXCLUSIVE MODE")
            reader.rollback()
        for table in ("stored_events", "tree_nodes", "tree_heads", "snapshots"):
            reader.execute(f"PREPARE {table} AS DELETE FROM {table}")  # it locks the table, and needs no grant
        write(urls | {"writer": f"{urls['writer']}&options=-cstatement_timeout%3D5s"}, tmp_path)


def test_a_writer_of_release_1_and_one_of_ours_wait_for_each_other(urls):
    impatient = f"{urls['writer']}&options=-cstatement_timeout%3D500ms"
    with psycopg.connect(urls["owner"]) as old, Ledger(impatient) as ledger:
        old.execute(RELEASE_1_LOCK)
        with pytest.raises(Refusal, match="timeout"):
            ledger.token(role="auditor")  # it writes no event, so only the lock can stop it
        old.rollback()
        with closing(Books(urls["writer"])) as books, books.log.writing():
            with pytest.raises(psycopg.errors.LockNotAvailable):
                old.execute(f"{RELEASE_1_LOCK} NOWAIT")
            old.rollback()


def test_a_ledger_in_a_schema_that_the_role_cannot_see_is_named(urls, server):
    url = server.database()
    reader = url.replace("ledger:", "ledger_reader:")
    execute(url, "CREATE SCHEMA clearing")
    Book(f"{url}&options=-csearch_path%3Dclearing", "HKCC").ledger.close()
    with pytest.raises(Refusal, match=r"in the schema clearing.*USAGE.*search_path"):
        Ledger(reader)
    execute(url, "GRANT USAGE ON SCHEMA clearing TO PUBLIC", "GRANT SELECT ON ALL TABLES IN SCHEMA clearing TO PUBLIC")
    with Ledger(f"{reader}&options=-csearch_path%3Dclearing") as ledger:
        assert ledger.verify().passed
