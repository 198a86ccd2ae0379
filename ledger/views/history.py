"""The life of a trade, account, participant, series or delivery: its events across streams, in the order of the log.

Events that were undone are among them, and are marked.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from functools import partial
from heapq import merge
from itertools import chain, groupby, islice, takewhile

from msgspec import structs, to_builtins

from ledger.model.event import MARKET, TOPICS, Event, Record, describe
from ledger.model.fund.deposits import FUND
from ledger.model.money.marking import PositionMarked
from ledger.model.refusal import Refusal
from ledger.model.times import DAY, ORIGIN, on
from ledger.model.trades.registration import TradeNovated
from ledger.model.wording import can_be_name
from ledger.readers.spilling import blocks
from ledger.store import mapper
from ledger.views.asking import READ_AT_ONCE, Asking
from ledger.views.filters import ALWAYS, Span
from projections import selections, touches
from projections.contracts import LONGEST_BREAK
from projections.table import Row, Terms, listed

# Topics whose events all have one subject, and so are found without reading the whole log.
SHARED = {"service.": "weather:", "weather.": MARKET, "fund.": FUND, "day.closed": "day:"}


def rows(asking: Asking) -> Iterator[Row]:
    seqs = _selected(asking, max(asking.after, asking.filters.get("after") or 0))
    starts_of_topic, span = asking.values("topic"), _span(asking)
    keeps_every_row = asking.at >= asking.clock and span == ALWAYS and not (asking.viewer or starts_of_topic)
    if keeps_every_row:
        seqs = islice(seqs, asking.take_offset(), None)
    of_day = f'"day":"{asking.day}"'.encode() if asking.day else b""  # spares decoding most that cannot match
    for block in blocks(seqs, READ_AT_ONCE):
        for seq, stream, version, topic, state, _ in asking.books.log.rows(block):
            may_match = of_day in state and topic.startswith(starts_of_topic or "")
            record = asking.shown(mapper.decode(topic, state, seq)) if may_match else None
            if record and _is_in_effect(asking, record, span):
                place = {"stream": "", "version": None} if asking.viewer else {"stream": stream, "version": version}
                yield _row(asking, record) | place


def _span(asking: Asking) -> Span:
    return Span(asking.day, asking.day) if asking.day else asking.span


def _is_in_effect(asking: Asking, record: Record[Event], span: Span) -> bool:
    """An undone event can be dated after the clock. It is shown from the moment to which the clock went back."""
    event, undo = record.event, asking.undos.covering(record.seq)
    at = min(event.at, undo.event.at) if undo else event.at
    return at <= asking.at and span.covers(event.day, event.at)


def _row(asking: Asking, record: Record[Event]) -> Row:
    event, undo = record.event, asking.undos.of(record.seq)
    fields = to_builtins(event)
    if event.moves:  # stored as arrays, and shown with their fields' names
        fields["moves"] = to_builtins([structs.asdict(each) for each in event.moves])
    return {
        "seq": record.seq,
        "at": event.at,
        "day": event.day,
        "booked": record.booked,
        "stored": record.stored,
        "topic": event.topic,
        "what": f"Undone: {describe(event)}" if undo else describe(event),
        "rule": event.rule,
        "command": record.command,
        "by": record.by,
        "note": record.note,
        "event": fields,
        "file": asking.file_of(record),
        "undone": undo.seq if undo else None,
    }


def _selected(asking: Asking, after: int) -> Iterable[int]:
    """The numbers of the events that can pass the filters, in order."""
    after, span = min(after, asking.known), _span(asking)
    if chosen := _chosen(asking, after):
        return selections.in_order(asking.db, selections.in_every(*chosen), after)
    if span == ALWAYS:
        return range(after + 1, asking.known + 1)
    # Only decisions about services, and what follows from them, are booked long before their day.
    earliest = on(max(span.first, ORIGIN.date()) - LONGEST_BREAK * DAY, "00:00")
    before = 0 if span.first == date.min else asking.books.log.booked_by(earliest, asking.known)
    later = selections.all_but_trades_outside(asking.db, max(after, before), asking.known, span)
    return chain(_booked_early(asking, after, before), later) if after < before else later


def _booked_early(asking: Asking, after: int, before: int) -> Iterator[int]:
    decisions = selections.in_order(asking.db, _touching(asking, [MARKET, SHARED["service."]], after), after)
    void = (range(max(first, after + 1), last + 1) for first, last in asking.undos.void if last < before)
    return (seq for seq, _ in groupby(merge(takewhile(lambda seq: seq <= before, decisions), *void)))


def _indexed_topics(asking: Asking) -> list[str] | None:
    """Those asked for, unless a trade's can be among them."""
    starts = asking.values("topic")
    is_indexed = starts and not any(each.startswith("trade") or "trade".startswith(each) for each in starts)
    return [each for each in TOPICS if each.startswith(starts)] if is_indexed else None


def _touching(asking: Asking, subjects: Sequence[str], after: int) -> Terms:
    standing = selections.touching(subjects, asking.question, _span(asking).days, _indexed_topics(asking), after)
    return selections.in_any(standing, selections.undone(subjects, asking.known))


def _chosen(asking: Asking, after: int) -> list[Terms]:
    """The events that each filter allows, where an index can say."""
    question, topics = asking.question, _indexed_topics(asking)
    touching = partial(_touching, asking, after=after)
    chosen = []
    if trades := asking.values("trade"):
        chosen.append(listed(seq for trade in trades for seq in _of_trade(asking, trade)))
    if deliveries := asking.values("delivery"):
        chosen.append(touching([f"delivery:{each}" for each in deliveries if can_be_name(each)]))
    if question.series or question.products:
        series = question.series or [
            name for code in question.products or () for name in touches.series_of(asking.db, code)
        ]
        chosen.append(touching(list(filter(question.has_series, series))))
    if seq := asking.filters.get("seq"):
        chosen.append(listed([seq] if 0 < seq <= asking.known else []))
    if not chosen and topics and all(each.startswith(tuple(SHARED)) for each in topics):
        shared = [subject for prefix, subject in SHARED.items() if any(topic.startswith(prefix) for topic in topics)]
        chosen.append(touching(shared))
    if asking.names_holders or (asking.viewer and not chosen):
        names_accounts = asking.values("account") or asking.values("client")
        holders = [] if names_accounts else [f"participant:{each}" for each in question.participants or ()]
        chosen.append(touching([*(question.accounts or ()), *holders]))
    return chosen


def _of_trade(asking: Asking, trade: str) -> set[int]:
    """Its own stream; then, for each side, the mark that first took it in and whatever later moved that position."""
    log = asking.books.log
    records = log.whole_stream(f"trade/{trade}") if can_be_name(trade) else []
    if not any(map(asking.shown, records)):
        raise Refusal("unknown", f"there is no trade {trade}", "trade")
    records = [record for record in records if record.seq <= asking.known]
    found = {record.seq for record in records}
    found.update(undo.seq for record in records if (undo := asking.undos.of(record.seq)))
    records = [record for record in records if asking.undos.stands(record.seq)]
    nets = Counter[tuple[str, str]]()
    for record in records:
        for move in record.event.moves:
            nets[move.account, move.series] += move.lots
    others = [topic for topic in TOPICS if not topic.startswith(("trade.", PositionMarked.topic, TradeNovated.topic))]
    for (account, series), lots in nets.items():
        if lots:
            marks = _touching_position(asking, account, series, [PositionMarked.topic], after=records[0])
            found.update(islice(marks, 1))
            found.update(_touching_position(asking, account, series, others, after=records[0]))
    return found


def _touching_position(
    asking: Asking, account: str, series: str, topics: Sequence[str], after: Record[Event]
) -> Iterator[int]:
    days = after.event.day, date.max
    of_each = (selections.touching([each], asking.point, days, topics, after.seq) for each in (account, series))
    return selections.in_order(asking.db, selections.in_every(*of_each))
