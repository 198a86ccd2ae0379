"""How a command is doubted: what is allowed, but is probably a slip.

A chapter says what figure a command gives, what it corrects, or what else is odd about it. That is asked before the
command is decided, so the state does not have it yet. A doubt changes nothing and refuses nothing.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple, TypeAlias, TypeVar, cast

from ledger.clearing.core.context import Context, Slip
from ledger.clearing.core.figures import Figures
from ledger.clearing.core.market import Market, remembered
from ledger.model.closing.aggregate import ClearingDay
from ledger.model.command import Command, type_of
from ledger.model.event import E, Record, stream_of
from ledger.model.refusal import Refusal
from ledger.model.times import DAY, NEVER, spell

F = TypeVar("F", bound=Callable[..., Any])
Terms: TypeAlias = Mapping[str, object]  # the values of a figure, by field


class Given(NamedTuple):
    seq: int
    terms: Terms
    note: str = ""


class Figure(NamedTuple):
    """A price or a rate as one command gives it, and as it stands for the same day."""

    name: str
    day: date
    terms: Terms
    standing: Given | None

    def difference(self) -> tuple[str, str] | None:
        """What stands and what the command gives, in words, if they differ."""
        if not self.standing:
            return None
        old = self.standing.terms
        changed = [name for name, value in self.terms.items() if old.get(name, value) != value]
        return (_spelled(old, changed), _spelled(self.terms, changed)) if changed else None


class Original(NamedTuple):
    """What a command corrects, or answers."""

    name: str
    at: datetime


FIGURES: dict[type[Command], Callable[[Context, Any], Figure | None]] = {}
ORIGINALS: dict[type[Command], Callable[[Context, Any], Iterable[Original]]] = {}
DOUBTS: dict[type[Command], Callable[[Context, Any], Iterable[Slip]]] = {}
CATCHING_UP: dict[type[Command], Callable[[Context, Any], bool]] = {}


def _registering(table: dict[type[Command], Any], kinds: Iterable[type[Command]]) -> Callable[[F], F]:
    def register(function: F) -> F:
        table.update(dict.fromkeys(kinds, function))
        return function

    return register


def gives(*kinds: type[Command]) -> Callable[[F], F]:
    """Register the `Figure` that a command gives, so that it does not replace another unnoticed."""
    return _registering(FIGURES, kinds)


def corrects(*kinds: type[Command]) -> Callable[[F], F]:
    """Register each `Original` that a command should not be dated before."""
    return _registering(ORIGINALS, kinds)


def doubts(*kinds: type[Command]) -> Callable[[F], F]:
    """Register a source of any other `Slip` in a command."""
    return _registering(DOUBTS, kinds)


def catches_up(*kinds: type[Command]) -> Callable[[F], F]:
    """Register whether a command is one that the ledger was waiting for, so that its old date is no slip."""
    return _registering(CATCHING_UP, kinds)


@remembered
def threshold(market: Market, name: str) -> Decimal:
    """As it is now, whatever the date of the command: that date may be the slip."""
    return market.number(f"doubt.{name}", NEVER)


class never_refusing:
    """Whether a command is valid is for its rule to say. A class is quicker to enter than a generator."""

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> bool:
        return isinstance(error, Refusal) and error.reason != "damaged"


def slips_in(context: Context, command: Command) -> list[Slip]:
    slips: list[Slip] = []
    kind = type(command)
    with never_refusing():
        if kind in DOUBTS:
            slips += DOUBTS[kind](context, command)
        if kind in ORIGINALS:
            slips += _before_its_original(command, ORIGINALS[kind](context, command))
        if kind not in FIGURES:
            slips += _old_date(context, command, f"this {type_of(kind)}", command.at.date())
        else:
            slips += _of_a_figure(context, command)
    return slips


def _of_a_figure(context: Context, command: Command) -> Iterator[Slip]:
    given = FIGURES[type(command)](context, command)
    standing_note = given.standing.note if given and given.standing else ""
    if command.note.strip() and command.note != standing_note:
        return  # a reason shows that a new value, or an old date, is meant; a note that every row has does not
    day = min(given.day, command.at.date()) if given else command.at.date()
    is_closed = day <= context.state.closed
    if given and (difference := given.difference()):
        old, new = difference
        text = f"{given.name} for {given.day} is already {old}, and this gives {new}; if it is meant, say why in `note`"
        yield Slip("correction" if is_closed else "replacement", text)
    if day == context.now.date():
        return
    for slip in _old_date(context, command, f"this {type_of(type(command))}", day):
        yield Slip("correction", slip.text) if is_closed else slip


def _old_date(context: Context, command: Command, name: str, day: date) -> Iterator[Slip]:
    slip, is_awaited = long_before_the_clock(context, name, day), CATCHING_UP.get(type(command))
    if slip and not (is_awaited and is_awaited(context, command)):
        yield slip


def long_before_the_clock(context: Context, name: str, day: date) -> Slip | None:
    days = (context.now.date() - day).days
    if not days or days <= threshold(context.market, "days_back"):
        return None
    return Slip("date", f"{name} is dated {day}, which is {days:,} days before the clock, {spell(context.now)}")


def _before_its_original(command: Command, originals: Iterable[Original]) -> Iterator[Slip]:
    for original in originals:
        if command.at < original.at:
            own = f"this {type_of(type(command))} is dated {spell(command.at)}"
            yield Slip("order", f"{own}, before {original.name}, which is dated {spell(original.at)}")


def command_dated(context: Context, command_id: str) -> datetime | None:
    """The `at` of an earlier command, other than a trade."""
    recorded = context.stream(f"command/{command_id}")
    return recorded[0].event.at if recorded else None


def dated(context: Context, record: Record[E]) -> datetime:
    """A decision takes effect when it is booked, which can be later than the date of the command behind it."""
    return min(record.event.at, command_dated(context, record.command) or NEVER)


def figure(name: str, day: date, command: Command, fields: Sequence[str], rivals: Sequence[Record[E]]) -> Figure:
    """For a command whose event has the same `fields`. The last of `rivals` stands."""

    def terms(source: object) -> Terms:
        return {field: getattr(source, field) for field in fields}

    standing = Given(rivals[-1].seq, terms(rivals[-1].event), rivals[-1].note) if rivals else None
    return Figure(name, day, terms(command), standing)


def same_day(context: Context, at: datetime, records: Iterable[Record[E]]) -> list[Record[E]]:
    """Those of the same day as a moment, in the order in which they apply. After a close, a rate is the next day's."""
    found = sorted((each for each in records if each.event.day == at.date()), key=lambda each: each.event.at)
    return [each for each in found if not _is_closed_between(context, *sorted((each.event.at, at)))]


def _is_closed_between(context: Context, first: datetime, last: datetime) -> bool:
    if first == last or first > context.state.closed_at:
        return False
    days = (context.aggregate(ClearingDay, str(day)) for day in (first.date(), first.date() - DAY))
    return any(day and day.closed_at and first <= day.closed_at < last for day in days)


def may_have(figures: Figures[E], key: str, day: date) -> bool:
    """Whether a figure can have been given for a day already. It spares the usual one a look-up in the archive."""
    return key in figures.latest and figures.latest[key][1].day >= day


def product_rates(context: Context, figures: Figures[E], product: str, at: datetime) -> list[Record[E]]:
    """The same day's rates of a product. Their events have no subject, so their stream is read."""
    if not may_have(figures, product, at.date()):
        return []
    _, latest = figures.latest[product]
    stream, day = stream_of(latest), at.date()
    if stream not in context.rate_streams:
        context.rate_streams[stream] = context.stream(stream)
    alike = (
        each for each in context.rate_streams[stream] if each.event.day == day and type(each.event) is type(latest)
    )
    own = (each for each in alike if getattr(each.event, "product", "") == product)
    return same_day(context, at, cast("Iterable[Record[E]]", own))


def _spelled(terms: Terms, names: Sequence[str]) -> str:
    if len(terms) == 1:
        return _value(terms[names[0]])
    return " and ".join(f"{name} {_value(terms[name])}" for name in names)


def _value(value: object) -> str:
    if isinstance(value, tuple):
        return " ".join(map(_value, value))
    if isinstance(value, Decimal):
        return f"{value:f}"
    return "none" if value is None else str(value)
