"""The contracts that novation made, and what cancellations and adjustments made of them."""

import sqlite3
from collections.abc import Iterable, Iterator
from datetime import date, datetime
from decimal import Decimal

from ledger.model.trades import TradeCancelled, TradeNovated
from projections.table import Batch, Question, Row, Table, latest, micros, moment


def _novations(batch: Batch) -> list[tuple[object, ...]]:
    return [
        (
            seq,
            at,
            day,
            event.trade,
            buy.series,
            buy.account,
            sell.account,
            buy.lots,
            str(buy.price),
            event.buyer_ncp,
            event.seller_ncp,
            int(event.block),
        )
        for seq, at, day, event in batch.of(TradeNovated)
        for buy, sell in [event.moves]
    ]


def _amendments(batch: Batch) -> list[tuple[object, ...]]:
    return [
        (seq, at, day, 0, event.trade, "cancelled", "", "", 0, "", "", 0, None)
        for seq, at, day, event in batch.of(TradeCancelled)
    ]


NOVATIONS = Table(
    "novations",
    {"trade": str, "series": str, "buyer": str, "seller": str, "quantity": int, "price": Decimal}
    | {"buyer_ncp": str, "seller_ncp": str, "block": bool},
    ("seq",),
    _novations,
    indexes=(("series", "day"),),
    bulk=True,
)
AMENDMENTS = Table(
    "amendments",
    {"place": int, "trade": str, "step": str, "series": str, "side": str, "part": int}
    | {"account": str, "ncp": str, "quantity": int, "price": Decimal},
    ("seq", "place"),
    _amendments,
    indexes=(("trade",),),
)
SIDES = {"buy": "buyer", "sell": "seller"}


def rows(db: sqlite3.Connection, question: Question, house: str, trade: tuple[str, list[int]] | None) -> Iterator[Row]:
    """`trade` is a trade's id with the numbers of its events."""
    for side in _sides(db, question, trade):
        if question.accounts is None or side["account"] in question.accounts:
            for party, other in ((side["account"], house), (side["ncp"], side["account"]))[: 2 if side["ncp"] else 1]:
                buyer, seller = (party, other) if side["side"] == "buy" else (other, party)
                yield side | {"buyer": buyer, "seller": seller}


def _sides(db: sqlite3.Connection, question: Question, trade: tuple[str, list[int]] | None) -> Iterator[Row]:
    for row in _novated(db, question, trade):
        amended = (
            {each["side"] for each in AMENDMENTS.select(db, question, trade=[row["trade"]])} if row["amended"] else ()
        )
        for side, party in SIDES.items():
            if "" not in amended and side not in amended:
                yield row | {"side": side, "part": 0, "account": row[party], "ncp": row[f"{party}_ncp"]}
    amendments = list(AMENDMENTS.select(db, question, "seq, place", trade=trade and [trade[0]]))
    cancelled = {row["trade"] for row in amendments if row["step"] == "cancelled"}
    for row in latest(amendments, "trade", "side", "part"):
        if (
            row["step"] == "opened"
            and row["trade"] not in cancelled
            and row["series"] in (question.series or [row["series"]])
        ):
            yield row


def _novated(db: sqlite3.Connection, question: Question, trade: tuple[str, list[int]] | None) -> Iterable[Row]:
    terms, values = ["seq <= ?", "at <= ?"], list[object]([question.known, micros(question.at)])

    def among(template: str, wanted: Iterable[object]) -> None:
        count = len(values)
        values.extend(wanted)
        terms.append(template.format(",".join("?" * (len(values) - count))))

    if trade:
        among("seq IN ({})", trade[1])
    elif question.accounts is not None:
        among("seq IN (SELECT seq FROM moves WHERE account IN ({}))", question.accounts)
    if question.series is not None:
        among("series IN ({})", question.series)
    amended = "EXISTS (SELECT 1 FROM amendments WHERE trade = novations.trade)"
    for found in db.execute(f"SELECT *, {amended} FROM novations WHERE {' AND '.join(terms)} ORDER BY seq", values):
        yield next(NOVATIONS.read([found])) | {"amended": found[-1]}


def last_trade(
    db: sqlite3.Connection, series: str, day: date, until: datetime, known: int
) -> tuple[int, datetime, Decimal] | None:
    """The latest trade of a clearing day that stands, block trades left out."""
    found = db.execute(
        "SELECT n.seq, n.at, n.price FROM novations n"
        " WHERE n.series = ? AND n.day = ? AND n.seq <= ? AND n.at <= ? AND NOT n.block AND NOT EXISTS"
        " (SELECT 1 FROM amendments a WHERE a.trade = n.trade AND a.step = 'cancelled' AND +a.seq <= ?)"
        " ORDER BY n.at DESC, n.seq DESC LIMIT 1",
        (series, day.toordinal(), known, micros(until), known),
    ).fetchone()
    return (found[0], moment(found[1]), Decimal(found[2])) if found else None
