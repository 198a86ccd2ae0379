"""Each position from brought forward to carried forward, with both prices and the money that it made."""

from collections import defaultdict
from decimal import Decimal

from msgspec import structs

from ledger.clearing.calendar.timetable import terms_held
from ledger.model.amounts import ZERO, rounded
from ledger.model.event import Event, Record, sides
from ledger.model.times import NEVER
from ledger.model.trades.opening import PositionTakenOn
from ledger.model.trades.registration import TradeNovated
from ledger.reports.statement.period import Period
from ledger.views.asking import Answer
from projections import positions, prices
from projections.table import DayEnd, Question, Row

# The column for a move of this day, by how its event's topic starts.
CAUSES = {
    "trade_adjustments": ("trade.",),  # what is left of them once the listed trades are taken out
    "transfers": ("transfer.", "position.swept"),
    "closed_out": ("position.closed_out", "position.reopened", "default.traded", "termination."),
    "exercise": ("option.",),
    "expiry": ("position.expired", "position.resettled"),
    "porting": ("default.positions_ported",),
    "capital_adjustments": ("position.adjusted",),
}
CHANGES = ("late", *CAUSES, "other")
MONEY = {"variation": "variation", "premium": "premium", "exercise": "exercise_value"}  # by kind of posting
AMOUNTS = (*MONEY.values(), "variation_not_marked")
RESTATED = "changed after the close"
GROSS = ("brought_long", "brought_short", "carried_long", "carried_short")
LOTS = ("brought_forward", "bought", "sold", *CHANGES, "carried_forward")
COLUMNS = (
    *("account", "series", *LOTS, "previous_price", "price", "size", "asset"),
    *("variation", "variation_not_marked", "premium", "exercise_value", *GROSS, "note"),
)

Lines = defaultdict[tuple[str, str], Row]  # by account and series


def movements_of(period: Period, trades: Answer, held: Answer) -> Answer:
    """Lots are net, so that each row adds up. What is brought forward is what the previous close marked."""
    lines: Lines = defaultdict(_blank)
    _bring_forward(period, lines)
    _add_moves(period, lines)
    _note_changes_that_cancel(period, lines)
    for trade in (each for each in trades.rows if not each["earlier_day"]):
        line, is_buy = lines[trade["account"], trade["series"]], trade["side"] == "buy"
        line["bought" if is_buy else "sold"] += trade["quantity"]
        line["trade_adjustments"] -= trade["quantity"] if is_buy else -trade["quantity"]
    for row in held.rows:
        carried = {"carried_forward": row["net"], "carried_long": row["long"], "carried_short": row["short"]}
        lines[row["account"], row["series"]] |= carried
    for (account, series), line in lines.items():
        terms = terms_held(period.asking.market, series, period.day)
        long, short = sides(line["brought_long"], line["brought_short"])
        line |= {"account": account, "series": series, "asset": terms.currency, "size": terms.size}
        line |= {"brought_forward": long - short, "brought_long": long, "brought_short": short}
    _add_prices(period, lines)
    rows = _with_money(period, lines)
    return period.table(COLUMNS, (row for row in rows if any(row[name] for name in (*LOTS, *GROSS, *AMOUNTS))))


def _blank() -> Row:
    return dict.fromkeys(COLUMNS) | dict.fromkeys((*LOTS, *GROSS), 0) | dict.fromkeys(AMOUNTS, ZERO)


def _bring_forward(period: Period, lines: Lines) -> None:
    if previous := period.previous:
        then = structs.replace(period.asking.question, known=previous.seq, day=previous.day)
        for account in period.accounts:
            for series, (long, short) in positions.TOTALS.at(period.asking.db, account, then).items():
                lines[account, series] |= {"brought_long": long, "brought_short": short}


def _add_moves(period: Period, lines: Lines) -> None:
    for record in period.records.values():
        event, cause = record.event, _cause(period, record)
        for move in (each for each in event.moves if each.account in period.accounts):
            line = lines[move.account, move.series]
            if record.seq > period.known_at_close:
                line["note"] = RESTATED
            if cause != "brought_forward":
                line[cause] += move.long - move.short
                continue
            line["brought_long"] += move.long
            line["brought_short"] += move.short
            if isinstance(event, PositionTakenOn):
                line["previous_price"] = event.price


def _note_changes_that_cancel(period: Period, lines: Lines) -> None:
    """Lots that came and went at different prices leave variation, which the row's figures would not explain."""
    for record in (each for each in period.records.values() if not isinstance(each.event, TradeNovated)):
        cause = _cause(period, record)
        for move in (each for each in record.event.moves if each.account in period.accounts):
            line = lines[move.account, move.series]
            if cause not in ("brought_forward", "trade_adjustments") and move.long != move.short and not line[cause]:
                line["note"] = line["note"] or "other changes cancel out"


def _cause(period: Period, record: Record[Event]) -> str:
    event = record.event
    if period.previous and event.day <= period.previous.day:
        return "late"
    if isinstance(event, PositionTakenOn):
        return "brought_forward"
    if event.day < period.day:  # a day that has had no close of its own
        return "late" if record.seq > period.known_at_close else "brought_forward"
    return next((cause for cause, topics in CAUSES.items() if event.topic.startswith(topics)), "other")


def _add_prices(period: Period, lines: Lines) -> None:
    """As each close knew them, since a later correction does not rewrite the variation."""
    brought = [line for line in lines.values() if line["brought_long"] or line["brought_short"]]
    held = [line for line in lines.values() if line["carried_long"] or line["carried_short"] or line["expiry"]]
    if period.previous:
        before = _closing_prices(period, period.previous, brought)
        for line in (each for each in brought if each["previous_price"] is None):
            line["previous_price"] = before[line["series"]]
    if period.end:
        today = _closing_prices(period, period.end, held)
        for line in lines.values():
            line["price"] = today.get(line["series"])
    # Only for what was held: a flat position can be marked to its last trade, and that is no closing price.
    marks = (mark for seq, mark in period.marks if mark.day == period.day and period.has_booked(seq, mark))
    marked = {(mark.account, mark.series): mark.price for mark in marks}
    for line in (each for each in held if each["note"] != RESTATED):
        line["price"] = marked.get((line["account"], line["series"]), line["price"])


def _closing_prices(period: Period, end: DayEnd, held: list[Row]) -> dict[str, Decimal | None]:
    """A series that is held, and has no price on the day, keeps its last one."""
    db, question = period.asking.db, Question(NEVER, end.seq, end.day)
    fixed = {row["series"]: row["price"] for row in prices.rows(db, question)}
    unpriced = {line["series"] for line in held} - fixed.keys()
    return fixed | {series: prices.last(db, question, series, end.day) for series in unpriced}


def _with_money(period: Period, lines: Lines) -> list[Row]:
    """A correction can bring money in a series that is no longer held, and that has a row too."""
    rows = {(account, series, line["asset"]): line for (account, series), line in lines.items()}
    own_marks = {seq for seq, _ in period.marks}
    for entry in (each for each in period.entries if each.kind in MONEY):
        names = {"account": entry.account, "series": entry.series, "asset": entry.asset}
        row = rows.setdefault((entry.account, entry.series, entry.asset), _blank() | names)
        row[MONEY[entry.kind]] += entry.amount
        if entry.kind == "variation" and entry.record.seq not in own_marks:
            row["variation_not_marked"] += entry.amount
    return [row | {name: rounded(row[name], row["asset"]) for name in AMOUNTS} for _, row in sorted(rows.items())]
