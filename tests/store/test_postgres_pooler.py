"""Through PgBouncer in transaction mode, where each transaction may be on another server connection."""

import pytest
from pooler import needs_pgbouncer, pooled
from postgres import execute
from trading import CLOSE, OPENING, trades

from ledger import Ledger

pytestmark = needs_pgbouncer

SESSION = """
    SELECT name FROM pg_prepared_statements
    UNION ALL SELECT name FROM pg_settings WHERE source = 'session'
    UNION ALL SELECT pg_listening_channels()
    UNION ALL SELECT locktype FROM pg_locks WHERE locktype = 'advisory'
"""


@pytest.fixture
def url(server):
    with pooled(server, server.database(), size=1) as through_pooler:
        yield through_pooler


def test_the_verbs_need_one_server_connection_and_leave_nothing_in_its_session(url, new_book, tmp_path):
    book = new_book(db=url)
    book.load(OPENING)
    book.ledger.submit(*trades(600))
    book.ledger.submit(*trades(1, "slip"))
    book.ledger.undo("a slip")
    book.load(CLOSE)
    book.ledger.revoke(book.ledger.token(participant="A"))
    book.ledger.backup(tmp_path / "copy.db")
    with Ledger(url) as other, other.application.recorder.subscribe(gt=book.seq) as subscription:
        assert other.rebuild() == book.seq
        assert book.ledger.submit(*book.commands("2024-04-25T08:00 admit participant=C")).seq >= next(subscription).id
        # 600 x (17010 - 17000) x 50 - 600 x 10.54
        assert [row["amount"] for row in other.balances(account="A").rows] == [293676]
    assert execute(url, SESSION) == []
