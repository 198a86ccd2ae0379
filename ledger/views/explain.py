"""Any posting, call, margin or position, down to its arithmetic, its rule, and the events and people behind it."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from functools import partial
from itertools import groupby

from msgspec import structs

from ledger.model.amounts import BASE_CURRENCY
from ledger.model.default.termination import FIGURES
from ledger.model.event import Event, Move, Obligation, Record, describe, is_house, sides
from ledger.model.margin import MarginAssessed
from ledger.model.money.marking import PositionMarked
from ledger.model.pricing import PriceCorrected, PriceEvent
from ledger.model.refusal import Refusal
from ledger.model.times import DAY, spell
from ledger.views.asking import Asking
from ledger.views.filters import ALWAYS
from projections import obligations, positions, postings, termination, touches, waterfall
from projections.table import Question, Row, beyond, days

TOLD = 40  # events told in words; all of them are listed by number
STEPS = ("termination", "waterfall")
OBLIGATIONS = ("call", "intraday", "interim", "final", "obligation")
BY_ACCOUNT = ("position", "margin")  # the others are in the order of their events
NOT_POSTINGS = (*BY_ACCOUNT, *STEPS, *OBLIGATIONS)


def rows(asking: Asking) -> Iterator[Row]:
    """Postings, unless `kind` asks for something else or `seq` for one event.

    The rows of one `source` come together, and `place` is their order within it.
    """
    seq = asking.filters.get("seq")
    if seq is not None:
        if not 0 < seq <= asking.known:
            raise Refusal("unknown", f"there is no event {seq}", "seq")
        if undo := asking.undos.of(seq):
            cause = f"event {seq} was undone by event {undo.seq}; ask as known at event {undo.seq - 1}"
            raise Refusal("unknown", cause, "seq")
        if asking.day:
            asking.note("an event has a day of its own, so that filter was ignored")
        found = (row for explain in (_postings, _obligations, _margins) for row in explain(asking, [seq]))
        return (row | {"source": 0, "place": 0} for row in found if asking.span.covers(row["day"], row["at"]))
    kinds = asking.values("kind")
    sources = [partial(_of_kind, asking, kind) for kind in kinds if kind in NOT_POSTINGS]
    if len(sources) < len(kinds) or not kinds:
        sources.insert(0, partial(_posted, asking))
    first_source, first_place = asking.start or (0, 0)
    opened = [each(max(0, first_place - 1) if number == first_source else 0) for number, each in enumerate(sources)]
    return (
        row | {"source": number, "place": 0 if row["kind"] in BY_ACCOUNT else row["seq"]}
        for number, source in enumerate(opened)
        if number >= first_source
        for row in source
    )


def _posted(asking: Asking, after: int) -> Iterator[Row]:
    kinds = asking.values("kind")
    others = [kind for kind in kinds if kind in NOT_POSTINGS]
    posted = [kind for kind in kinds if kind not in others]
    seqs = (row["seq"] for row in postings.rows(asking.db, asking.question, posted or None, after))
    return (row for row in _postings(asking, seqs) if row["kind"] not in others)


def _of_kind(asking: Asking, kind: str, after: int) -> Iterator[Row]:
    question = asking.question
    if kind in BY_ACCOUNT and asking.span != ALWAYS:
        raise Refusal("invalid", f"a {kind} is explained on one day or at one moment, not over a range", "from")
    if kind in ("margin", *STEPS) and question.products:
        raise Refusal("invalid", f"a {kind} is not of one product", "product")
    if kind in ("margin", *STEPS) and question.series:
        asking.note(f"a {kind} is not of one series, so that filter was ignored")
    if kind in STEPS:
        return _steps(asking, kind)
    if kind == "position":
        return _positions(asking)
    if kind == "margin":
        return _margins_at(asking, asking.at_close())
    where = question.of_span, beyond(after)
    dues = obligations.DUES.select(
        asking.db, question, where=where, account=question.collateral, day=days(question), step=["raised"]
    )
    raised = _obligations(asking, (row["seq"] for row in dues))
    if kind == "obligation":
        named = set(asking.values("kind")).intersection(OBLIGATIONS)  # these are listed under their own kind
        return (row | {"kind": kind} for row in raised if row["kind"] not in named)
    return (row for row in raised if row["kind"] == kind)


def _each(asking: Asking, seqs: Iterable[int]) -> Iterator[Record[Event]]:
    """The numbers come in order, some of them several times."""
    for seq, _ in groupby(seqs):
        if record := asking.shown(asking.books.log.get([seq])[0]):
            yield record


def _wanted(asking: Asking, account: str, series: str) -> bool:
    question = asking.question
    mine = not is_house(account) if question.collateral is None else account in question.collateral
    return mine and question.has_series(series)


def _postings(asking: Asking, seqs: Iterable[int]) -> Iterator[Row]:
    for record in _each(asking, seqs):
        causes = _causes(asking, record)
        for each in record.event.postings:
            for account, amount, formula in (
                (each.account, each.amount, each.formula),
                (each.contra, -each.amount, f"-({each.formula})"),
            ):
                if _wanted(asking, account, each.series):
                    row = _row(record, account, each.asset, each.kind, each.series, amount, formula)
                    yield row | causes | {"rule": each.rule or record.event.rule}


def _obligations(asking: Asking, seqs: Iterable[int]) -> Iterator[Row]:
    for record in _each(asking, seqs):
        raised = [due.obligation for due in record.event.dues if due.step == "raised"]
        for owed in raised:
            if _wanted(asking, owed.account, owed.series):
                row = _row(record, owed.account, owed.asset, owed.kind, owed.series, owed.amount, owed.formula)
                yield row | _causes(asking, record, _events_around(asking, owed, record.seq))


def _events_around(asking: Asking, owed: Obligation, raised_at: int) -> list[int]:
    """Behind a call stand the day's postings too, and after it come its payments."""
    that_day = structs.replace(asking.point, known=raised_at, day=owed.day, collateral=[owed.account])
    posted = [
        row["seq"]
        for row in postings.rows(asking.db, that_day)
        if row["asset"] == owed.asset and owed.kind != "delivery"
    ]
    later = [row["seq"] for row in obligations.DUES.select(asking.db, asking.point, id=[owed.id])]
    return posted + later


def _margins(asking: Asking, seqs: Iterable[int]) -> Iterator[Row]:
    for record in _each(asking, seqs):
        accounts = asking.question.accounts
        if isinstance(event := record.event, MarginAssessed) and (accounts is None or event.account in accounts):
            as_it_left_it = _margins_at(asking, Question(event.at, record.seq, accounts=[event.account]))
            yield from (row for row in as_it_left_it if row["seq"] == record.seq)


def _margins_at(asking: Asking, question: Question) -> Iterator[Row]:
    from ledger.views import margin  # it needs the rules, which no other explanation does

    for found in margin.at_point(asking, question):
        account, asset = found["account"], found["asset"]
        (record,) = asking.books.log.get([found["seq"]])
        if workings := _workings(record.event, account, asset):
            formula, causes = "; ".join(workings), _causes(asking, asking.shown(record) or record)
        else:  # nothing was charged, so the event is not the account's own
            formula, causes = "0", _told(asking, [record] if not asking.viewer else [])
        row = _row(record, account, asset, "margin", "", found["total"], formula)
        yield row | causes | {"missing": found["missing"]}


def _workings(event: Event, account: str, asset: str) -> tuple[str, ...]:
    margins = event.margins if isinstance(event, MarginAssessed) and event.account == account else ()
    return next((each.workings for each in margins if each.asset == asset), ())


def _steps(asking: Asking, kind: str) -> Iterator[Row]:
    """The figures of a termination or a waterfall, not all of which pass through a collateral account."""
    question = asking.question
    if kind == "termination":
        steps = termination.STEPS.select(asking.db, question, account=question.collateral, day=days(question))
    else:
        steps = waterfall.SHARES.select(asking.db, question, participant=question.participants, day=days(question))
    for record in _each(asking, (row["seq"] for row in steps if asking.span.covers(row["day"], row["at"]))):
        event = record.event
        amount = _step_amount(event)
        formula = _step_formula(event, kind, amount)
        holder = getattr(event, "account", None) or getattr(event, "participant", "") or asking.books.house
        yield _row(record, holder, BASE_CURRENCY, kind, "", amount, formula) | _causes(asking, record)


def _step_amount(event: Event) -> Decimal:
    for name in (*FIGURES, "amount"):
        figure: Decimal | None = getattr(event, name, None)
        if figure:
            return figure
    return Decimal(0)


def _step_formula(event: Event, kind: str, amount: Decimal) -> str:
    working: str | None = getattr(event, "working", None)
    if working:
        return working
    formulas = [each.formula for each in event.postings if each.kind == "termination" or kind == "waterfall"]
    formulas += [due.obligation.formula for due in event.dues if due.step == "raised"]
    formula = formulas[0] if formulas else f"{amount}"
    return formula.removeprefix("-") if amount > 0 else formula


def _positions(asking: Asking) -> Iterator[Row]:
    """What was brought forward, and each move of the day."""
    day = asking.day or asking.at.date()
    for held in positions.rows(asking.db, asking.question):
        account, series = held["account"], held["series"]
        brought_forward = positions.TOTALS.at(asking.db, account, structs.replace(asking.point, day=day - DAY))
        long, short = sides(*brought_forward.get(series, (0, 0)))
        seqs = touches.events(asking.db, account, asking.point, day, asking.day or date.max)
        moves = [
            (record, move)
            for record in asking.books.log.get(seqs)
            for move in record.event.moves
            if (move.account, move.series) == (account, series)
        ]
        formula = " ".join([str(long - short), *(_term(move) for _, move in moves)])
        cited = (rule for record, _ in moves for rule in record.event.rule.split("; "))
        rules = "; ".join(dict.fromkeys(cited)) or "Brought forward"
        told = _told(asking, [record for record, _ in moves])
        told["because"].insert(0, f"{long} long and {short} short were brought forward to {day}")
        point = {"seq": asking.known, "at": asking.at, "day": day, "account": account, "series": series}
        figures = {"asset": "lots", "kind": "position", "amount": Decimal(held["net"]), "formula": formula}
        yield point | figures | {"rule": rules, "missing": ""} | told


def _term(move: Move) -> str:
    net = move.long - move.short
    return f"- {-net}" if net < 0 else f"+ {net}"


def _row(record: Record[Event], account: str, asset: str, kind: str, series: str, amount: Decimal, formula: str) -> Row:
    event = record.event
    where = {"seq": record.seq, "at": event.at, "day": event.day, "account": account, "series": series}
    figures = {"asset": asset, "kind": kind, "amount": amount, "formula": formula}
    return where | figures | {"rule": event.rule, "missing": ""}


def _causes(asking: Asking, record: Record[Event], others: Iterable[int] = ()) -> Row:
    event, log = record.event, asking.books.log
    seqs = {record.seq, *event.basis, *others}
    if isinstance(event, PositionMarked) and event.since:
        seqs.update(positions.moved_between(asking.db, event.account, event.series, event.since, record.seq, event.day))
    found = log.get(seqs)
    deeper = {seq for each in found if each.seq in event.basis for seq in each.event.basis} - seqs
    told = _told(asking, sorted(found + log.get(deeper), key=lambda each: each.seq))
    corrections = log.get(_price_corrections(asking, found, after=record.seq))
    told["because"] += [f"Since corrected. {tell(each)}" for each in map(asking.shown, corrections) if each]
    return told


def _price_corrections(asking: Asking, used: Iterable[Record[Event]], after: int) -> Iterator[int]:
    topics = [PriceCorrected.topic]
    for record in used:
        if isinstance(price := record.event, PriceEvent):
            yield from touches.events(asking.db, price.series, asking.point, price.day, price.day, topics, after)


def _told(asking: Asking, found: Iterable[Record[Event]]) -> Row:
    records = list(filter(None, map(asking.shown, found)))
    if len(records) <= TOLD:
        because = [tell(each, asking.file_of(each)) for each in records]
    else:
        because = [tell(each, asking.file_of(each)) for each in records[: TOLD - 1]]
        because += [f"and {len(records) - TOLD} more events", tell(records[-1], asking.file_of(records[-1]))]
    return {
        "events": [each.seq for each in records],
        "commands": list(dict.fromkeys(each.command for each in records if each.command)),
        "by": list(dict.fromkeys(each.by for each in records if each.by)),
        "because": because,
        "files": list(filter(None, dict.fromkeys(map(asking.file_of, records)))),
    }


def tell(record: Record[Event], file: str = "") -> str:
    late = f", booked {spell(record.booked)}" if record.booked > record.event.at else ""
    by = f", by {record.by}" if record.by else ""
    source = f", from {file}" if file else ""
    return f"Event {record.seq}, {spell(record.event.at)}{late}{by}{source}: {describe(record.event)}"
