"""The general shape of an event. Projections and audit tools read only this shape wherever they can."""

from collections.abc import Callable
from datetime import date, datetime
from decimal import Decimal
from functools import cache, lru_cache
from operator import attrgetter
from string import Formatter
from typing import Any, ClassVar, Generic, Literal, TypeAlias, TypeVar

from msgspec import Struct, structs

from ledger.model.amounts import ZERO
from ledger.model.provenance import Provenance
from ledger.model.times import spell

HOUSES = ("HKCC", "SEOCH")
HOUSE_NAMES = frozenset(HOUSES)
HOUSE_PREFIXES = tuple(f"{house}/" for house in HOUSES)
REST_OF_MARKET = "market"  # the house's account for the other side of a fill, and of an opening position
COMMAND_STREAM = "command/"  # and its id
MARKET = "market:"  # the subject of products, the calendar and parameters

Direction: TypeAlias = Literal["pay", "receive"]
ObligationKind: TypeAlias = Literal["call", "intraday", "delivery", "fund", "interim", "final"]


class Move(Struct, frozen=True, array_like=True, gc=False):
    """A change to one position. A net account keeps its signed total in `long`; see `sides`."""

    account: str
    series: str
    long: int
    short: int
    price: Decimal | None  # from which the next close marks it; None when marked lots simply cease
    lots: int = 0  # lots on which `fee` is charged; negative for a refund
    fee: Decimal = ZERO  # fee and levy, a lot
    closing: bool = False  # the trade was marked `close`

    def reversed(self) -> "Move":
        return structs.replace(self, long=-self.long, short=-self.short, lots=-self.lots)


def sides(long: int, short: int) -> tuple[int, int]:
    """Long and short as two non-negative numbers: taking more than a side holds opens the other."""
    shortfall = min(long, short, 0)
    return long - shortfall, short - shortfall


class Posting(Struct, frozen=True, omit_defaults=True, gc=False):
    """A double entry: `account` gains `amount`, and `contra` loses it."""

    account: str
    contra: str
    asset: str
    amount: Decimal
    kind: str
    formula: str  # the arithmetic, with the numbers filled in
    series: str = ""
    rule: str = ""  # where it is not the event's own
    booked_for: str = ""  # the clearing account, where neither `account` nor the event says which


class Obligation(Struct, frozen=True, omit_defaults=True, gc=False):
    id: str
    account: str
    kind: ObligationKind
    direction: Direction
    asset: str
    amount: Decimal
    day: date  # the clearing day on which it arose
    nominal: datetime  # when it is due if nothing is suspended
    formula: str
    series: str = ""
    delivery: str = ""
    business_days: int = 0  # for a delivery: from `day` to the day on which it is due
    purpose: str = ""  # set on one that the house settles itself when it falls due
    holiday_trading: bool = False  # it can fall due on a holiday


class Due(Struct, frozen=True, omit_defaults=True, gc=False):
    """One step in the life of an obligation."""

    step: Literal["raised", "paid", "moved", "cancelled"]
    obligation: Obligation
    change: Decimal  # to what is outstanding
    due: datetime


class Event(Struct, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    topic: ClassVar[str]
    family: ClassVar[str]  # the first word of its stream's name
    stream_of: ClassVar[Callable[[Any], str]]
    sentence: ClassVar[str]
    named: ClassVar[tuple[tuple[str, str], ...]]

    at: datetime  # when it takes effect
    day: date  # the clearing day to which it belongs
    rule: str
    moves: tuple[Move, ...] = ()
    postings: tuple[Posting, ...] = ()
    dues: tuple[Due, ...] = ()
    basis: tuple[int, ...] = ()  # earlier events whose figures it used


E = TypeVar("E", bound=Event)
E_co = TypeVar("E_co", bound=Event, covariant=True)


class Record(Struct, Generic[E_co], frozen=True, omit_defaults=True, gc=False):
    """An event as the log holds it."""

    seq: int
    booked: datetime  # the ledger's clock
    stored: datetime  # the machine's clock, which no input can set
    command: str  # the id of the command that caused it; empty when a deadline did
    event: E_co
    by: str = ""
    note: str = ""
    load: Provenance | None = None  # on the first event of a load
    file: int = 0  # which of its load's files the command came from


TOPICS: dict[str, type[Event]] = {}

# An event is about whatever these fields name. The value is the prefix that makes a subject of the name.
SUBJECT_FIELDS = {
    **dict.fromkeys(("account", "buyer", "seller", "source", "target", "series"), ""),
    **dict.fromkeys(("participant", "party"), "participant:"),
    "delivery": "delivery:",
    "month": "month:",
    "security": "security:",
}


def event(topic: str, stream: str, sentence: str, about: str = "") -> Callable[[type[E]], type[E]]:
    """Register an event under a stable `name/version` topic.

    `stream` is a name that may end in one field, such as "trade/{trade}"; `sentence` tells the event in words;
    `about` is a subject that every event of the type has.
    """

    def register(cls: type[E]) -> type[E]:
        prefix, field = next(iter(Formatter().parse(stream)))[:2]
        key = attrgetter(field) if field else None
        cls.stream_of = (lambda each: f"{prefix}{key(each)}") if key else (lambda _: prefix)
        if "sent" in cls.__struct_fields__:
            cls.stream_of = _unless_it_records_a_command(cls.stream_of)
        cls.topic = topic
        cls.sentence = sentence
        cls.family = prefix.removesuffix("/")
        fields = tuple((name, SUBJECT_FIELDS[name]) for name in cls.__struct_fields__ if name in SUBJECT_FIELDS)
        cls.named = (*fields, ("", about)) if about else fields
        TOPICS[topic] = cls
        return cls

    return register


def _unless_it_records_a_command(usual: Callable[[Any], str]) -> Callable[[Any], str]:
    return lambda each: COMMAND_STREAM + each.sent.id if each.sent else usual(each)


def stream_of(each: Event) -> str:
    return type(each).stream_of(each)


def subjects(each: Event) -> set[str]:
    """The accounts, series, participants and deliveries that an event touches."""
    found = set()
    for move in each.moves:
        found.add(move.account)
        found.add(move.series)
    for field, prefix in each.named:
        if not field:
            found.add(prefix)
        elif name := getattr(each, field):
            found.add(prefix + name)
    for posting in each.postings:
        if not is_house(posting.account):
            found.add(posting.account)
        if not is_house(posting.contra):
            found.add(posting.contra)
    for due in each.dues:
        found.add(due.obligation.account)
    found -= HOUSE_NAMES
    return found


@lru_cache(maxsize=1 << 14)
def is_house(account: str) -> bool:
    return account.startswith(HOUSE_PREFIXES)


@lru_cache
def house_account(house: str, name: str) -> str:
    """A close names the same few in every posting, and one copy of each is quicker to look up."""
    return f"{house}/{name}"


def is_rest_of_market(account: str) -> bool:
    return is_house(account) and account.partition("/")[2] == REST_OF_MARKET


def owner(account: str) -> str:
    return account.partition("/")[0]


def _worded(value: Any, format_spec: str) -> str:
    if isinstance(value, str) and not format_spec:
        return value
    if isinstance(value, datetime):
        return spell(value)
    if value is None:
        return "nothing"
    if isinstance(value, tuple):
        return ", ".join(map(str, value)) or "none"
    return format(value, f"{format_spec}f" if isinstance(value, Decimal) else format_spec)


@cache
def _pieces(sentence: str) -> list[tuple[str, Callable[[Any], Any] | None, str]]:
    """Each run of words, with the field that follows it and that field's format."""
    parsed = Formatter().parse(sentence)
    return [(words, attrgetter(field) if field else None, spec or "") for words, field, spec, _ in parsed]


def describe(each: Event) -> str:
    pieces = _pieces(each.sentence)
    return "".join([words + _worded(field(each), spec) if field else words for words, field, spec in pieces])
