"""The contracts that novation made, and what cancellations and adjustments made of them."""

import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import chain, groupby
from operator import itemgetter
from typing import TypeAlias

from ledger.model.trades.adjustments import TradeAdjusted
from ledger.model.trades.registration import TradeCancelled, TradeNovated
from ledger.model.weather.warnings import TradeFlagged
from projections.span import Span
from projections.table import Batch, Question, Row, Table, Terms, all_of, among, beyond, days, latest, micros, moment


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
    marks = [(seq, at, day, event.trade, "cancelled") for seq, at, day, event in batch.of(TradeCancelled)]
    marks += [
        (seq, at, day, event.trade, "flagged" if event.flagged else "cleared")
        for seq, at, day, event in batch.of(TradeFlagged)
    ]
    rows: list[tuple[object, ...]] = [
        (seq, at, day, 0, trade, step, "", "", 0, "", "", 0, None) for seq, at, day, trade, step in marks
    ]
    for seq, at, day, event in batch.of(TradeAdjusted):
        steps = [*(("ended", each) for each in event.ended), *(("opened", each) for each in event.opened)]
        rows += [
            (
                seq,
                at,
                day,
                place,
                event.trade,
                step,
                event.series,
                each.side,
                each.part,
                each.account,
                each.ncp,
                each.quantity,
                each.price,
            )
            for place, (step, each) in enumerate(steps)
        ]
    return rows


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
LONGEST_BREAK = 10  # days from an evening session to the day to which its trades belong
SIDES = {"buy": "buyer", "sell": "seller"}
Trades: TypeAlias = Mapping[str, Sequence[int]]  # ids, each with the numbers of its events


def rows(
    db: sqlite3.Connection, question: Question, house: str, trades: Trades | None, adjusted: str = "", novation: int = 0
) -> Iterator[Row]:
    """First by `novation`; then what adjustments opened, by the trade `adjusted`. These two say where to start."""
    novated = () if adjusted else _novated_sides(db, question, trades, max(0, novation - 1))
    for side in chain(novated, _opened_sides(db, question, trades, adjusted)):
        if question.shows(side["account"]):
            facing = [(side["account"], house)]
            if side["ncp"]:
                facing.append((side["ncp"], side["account"]))
            for party, other in facing:
                buyer, seller = (party, other) if side["side"] == "buy" else (other, party)
                yield side | {"buyer": buyer, "seller": seller}


def sides(db: sqlite3.Connection, question: Question, trades: Trades | None) -> Iterator[Row]:
    """With a day in the question, that day's contracts as it left them: a later day's adjustment ends none."""
    return chain(_novated_sides(db, question, trades, 0), _opened_sides(db, question, trades, ""))


def _novated_sides(db: sqlite3.Connection, question: Question, trades: Trades | None, after: int) -> Iterator[Row]:
    for row in _novated(db, question, trades, after):
        steps = _up_to_day(AMENDMENTS.select(db, question, trade=[row["trade"]]), question) if row["amended"] else []
        row.update(_flag(steps), part=0, adjusted="", novation=row["seq"])
        for side, party in SIDES.items():
            if not (steps and any(each["step"] == "cancelled" or each["side"] == side for each in steps)):
                yield row | {"side": side, "account": row[party], "ncp": row[f"{party}_ncp"]}


def _opened_sides(db: sqlite3.Connection, question: Question, trades: Trades | None, first: str) -> Iterator[Row]:
    named = None if trades is None else list(trades)
    where = question.of_series, Terms("trade >= ?", [first])
    adjustments = AMENDMENTS.select(db, question, "trade, seq, place", where=where, trade=named, side=list(SIDES))
    for trade, of_trade in groupby(adjustments, itemgetter("trade")):
        steps = list(AMENDMENTS.select(db, question, trade=[trade]))
        is_cancelled = any(each["step"] == "cancelled" for each in steps)
        for row in latest(_up_to_day(of_trade, question), "side", "part"):
            is_asked = question.day in (None, row["day"]) and question.span.covers(row["day"], row["at"])
            if row["step"] == "opened" and is_asked and not is_cancelled:
                yield row | _flag(steps) | {"adjusted": trade, "novation": 0}


def _up_to_day(steps: Iterable[Row], question: Question) -> list[Row]:
    """Only adjustments have a side. A cancellation reaches back to the trade, whenever it is made."""
    return [each for each in steps if not each["side"] or _is_made_by_end(each, question)]


def _is_made_by_end(step: Row, question: Question) -> bool:
    up_to_end = Span(last=question.span.last, until=question.span.until)
    return step["day"] <= (question.day or date.max) and up_to_end.covers(step["day"], step["at"])


def _flag(steps: list[Row]) -> Row:
    findings = [each["step"] for each in steps if each["step"] in ("flagged", "cleared")]
    return {"flag": "suspension" if findings[-1:] == ["flagged"] else ""}


def _novated(db: sqlite3.Connection, question: Question, trades: Trades | None, after: int) -> Iterable[Row]:
    asked = all_of(among("day", days(question)), question.of_span, question.of_series, beyond(after))
    if trades is not None:
        whose = among("seq", [seq for seqs in trades.values() for seq in seqs])
    elif question.accounts is not None:
        moved = all_of(among("account", question.accounts), asked)
        whose = Terms(f"seq IN (SELECT seq FROM moves WHERE {moved.sql})", moved.values)
    else:
        whose = Terms()
    where, values = all_of(question.of_point, whose, asked)
    amended = "EXISTS (SELECT 1 FROM amendments WHERE trade = novations.trade)"
    found = db.execute(f"SELECT *, {amended} FROM novations WHERE {where} ORDER BY seq", values)
    return NOVATIONS.read(found, "amended")


def last_day(db: sqlite3.Connection, question: Question) -> date | None:
    """The clearing day of the trade that was booked last."""
    return next((row["day"] for row in NOVATIONS.select(db, question, "seq DESC", 1)), None)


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
    if not found:
        return None
    seq, at, price = found
    return seq, moment(at), Decimal(price)


def executed(db: sqlite3.Connection, since: datetime, until: datetime, known: int) -> list[int]:
    """The novations of trades executed from one moment to before another, and not cancelled."""
    statement = (
        "WITH RECURSIVE listed(series) AS (SELECT min(series) FROM novations UNION ALL"
        " SELECT (SELECT min(series) FROM novations WHERE series > listed.series) FROM listed WHERE series IS NOT NULL)"
        " SELECT n.seq FROM listed CROSS JOIN novations n ON n.series = listed.series"
        " WHERE n.day >= ? AND n.day <= ? AND +n.seq <= ? AND n.at >= ? AND n.at < ?"
        " AND NOT EXISTS (SELECT 1 FROM amendments a WHERE a.trade = n.trade AND a.step = 'cancelled' AND +a.seq <= ?)"
    )
    days = since.toordinal(), until.toordinal() + LONGEST_BREAK
    return [seq for (seq,) in db.execute(statement, (*days, known, micros(since), micros(until), known))]
