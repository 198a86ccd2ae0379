"""What has corrected anything since the previous close, and what later days have made of this day's trades."""

from collections.abc import Iterator

from ledger.model.event import TOPICS
from ledger.model.times import DAY, NEVER
from ledger.model.trades.adjustments import TradeAdjusted
from ledger.reports.statement.period import Period
from ledger.views.asking import Answer
from projections import touches
from projections.table import Question

COLUMNS = ("seq", "at", "day", "booked", "what")
ADJUSTING = ("adjustment.made", "adjustment.accrued", "obligation.waived")  # how their topics start


def corrections_of(period: Period, trades: Answer) -> Answer:
    rows = []
    for record in period.asking.books.log.get({*_since_previous_close(period), *_adjusted(period, trades)}):
        values = (record.seq, record.event.at, record.event.day, record.booked, period.describe(record))
        rows.append(dict(zip(COLUMNS, values, strict=True)))
    return period.table(COLUMNS, rows)


def _since_previous_close(period: Period) -> Iterator[int]:
    """Whatever changed a day that was already closed, and the house's adjustments, whichever day they are dated."""
    db, known, after = period.asking.db, period.known_at_close, period.known_before
    if previous := period.previous:
        for account in period.accounts:
            yield from touches.events(db, account, Question(NEVER, known), last=previous.day, after=after)
    topics = [each for each in TOPICS if each.startswith(ADJUSTING)]
    for subject in (*period.accounts, f"participant:{period.asking.question.participant}"):
        yield from touches.events(db, subject, Question(period.close, known), topics=topics, after=after)


def _adjusted(period: Period, trades: Answer) -> Iterator[int]:
    """Later days' adjustments of the trades listed. Only a reissued statement can have any."""
    asking, listed = period.asking, {row["trade"] for row in trades.rows}
    for account in period.accounts:
        seqs = touches.events(asking.db, account, asking.point, period.day + DAY, topics=[TradeAdjusted.topic])
        for record in asking.books.log.get(seqs):
            if isinstance(record.event, TradeAdjusted) and record.event.trade in listed:
                yield record.seq
