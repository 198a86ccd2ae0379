"""The directory of clearing accounts."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from operator import itemgetter

from ledger.model.event import owner
from ledger.model.participants.accounts import AccountOpened
from projections.table import Batch, Question, Row, Table


def _fold(batch: Batch) -> list[tuple[object, ...]]:
    return [
        (seq, at, day, event.account, owner(event.account), event.kind, event.collateral, event.client, event.ncp)
        for seq, at, day, event in batch.of(AccountOpened)
    ]


ACCOUNTS = Table(
    "accounts",
    {"account": str, "participant": str, "kind": str, "collateral": str, "client": str, "ncp": str},
    ("account",),
    _fold,
    indexes=(("participant",), ("ncp",)),
)


def rows(db: sqlite3.Connection, question: Question) -> Iterator[Row]:
    return ACCOUNTS.select(db, question, "account", account=question.accounts)


def of(db: sqlite3.Connection, participant: str) -> list[Row]:
    """Every account that a participant has ever had. An NCP's are those that its GCPs keep for it."""
    for collation in ("", " COLLATE NOCASE"):
        statement = f"SELECT * FROM accounts WHERE participant = ?1{collation} OR ncp = ?1{collation}"
        if found := list(ACCOUNTS.read(db.execute(statement, [participant]))):
            return sorted(found, key=itemgetter("account"))  # sooner than SQLite can make ready to sort
    return []


def of_client(db: sqlite3.Connection, client: str) -> list[Row]:
    """Every account that any participant has kept for a client."""
    statement = "SELECT * FROM accounts WHERE client = ? COLLATE NOCASE ORDER BY account"
    return list(ACCOUNTS.read(db.execute(statement, [client])))


def holder_named(found: Iterable[Row], name: str) -> str:
    """The participant or NCP of these accounts that has a name, in the ledger's own spelling; or nothing."""
    holders = (holder for row in found for holder in (row["participant"], row["ncp"]))
    return next((each for each in holders if each.casefold() == name.casefold()), "")


def served_by(db: sqlite3.Connection, question: Question, collateral: Sequence[str]) -> Iterator[Row]:
    return ACCOUNTS.select(
        db, question, "account", participant=[owner(each) for each in collateral], collateral=collateral
    )
