"""A message as a tree of tags and repeating groups, and the ways to read a value from it."""

from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from functools import lru_cache
from typing import TypeVar

from ledger.model.amounts import plain
from ledger.model.refusal import Refusal
from ledger.readers.fix.framing import CAPTURE, SOH, checked_body
from ledger.readers.fix.tags import DATA_LENGTHS, HARMLESS, Tag
from ledger.readers.notation import Notation, quoted, tidy
from ledger.readers.quantities import MAX_LOTS

T = TypeVar("T")

SIDE_TAGS = (
    *(Tag.Side, Tag.Account, Tag.AccountType, Tag.PositionEffect, Tag.SideLastQty, Tag.SideMultiLegReportingType),
    *(Tag.Currency, Tag.SettlCurrency, Tag.SideCurrency, Tag.SideSettlCurrency, Tag.OrdStatus, Tag.BookingType),
    *(Tag.ProcessCode, Tag.TradeAllocIndicator, Tag.OrderCapacity, Tag.CustOrderCapacity, Tag.CustomerOrFirm),
    *(Tag.ClearingFirm, Tag.ClearingAccount, Tag.NoPartyIDs, Tag.NoAllocs, Tag.NoClearingInstructions),
)
# By the tag that counts a group's entries, the tags of an entry. Groups with only harmless tags need no place here.
GROUPS = {
    Tag.NoSides: SIDE_TAGS,
    Tag.NoPartyIDs: (Tag.PartyID, Tag.PartyRole, Tag.NoPartySubIDs),
    Tag.NoPartySubIDs: (Tag.PartySubID, Tag.PartySubIDType),
    Tag.NoAllocs: (Tag.AllocAccount, Tag.AllocQty, Tag.AllocSettlCurrency, Tag.NoNested2PartyIDs),
    Tag.NoNested2PartyIDs: (Tag.Nested2PartyID, Tag.Nested2PartyRole),
    Tag.NoClearingInstructions: (Tag.ClearingInstruction,),
    Tag.NoLegs: (*(tag for tag in Tag if tag.name.startswith("Leg")), Tag.NoNestedPartyIDs),
    Tag.NoNestedPartyIDs: (Tag.NestedPartyID, Tag.NestedPartyRole),
    Tag.NoRootPartyIDs: (Tag.RootPartyID, Tag.RootPartyRole, Tag.NoRootPartySubIDs),
    Tag.NoRootPartySubIDs: (Tag.RootPartySubID, Tag.RootPartySubIDType),
    Tag.NoTrdRegTimestamps: (Tag.TrdRegTimestamp, Tag.TrdRegTimestampType),
    Tag.NoMiscFees: (Tag.MiscFeeAmt, Tag.MiscFeeCurr, Tag.MiscFeeType, Tag.MiscFeeBasis),
}
GROUP_OF = {tag: group for group, tags in GROUPS.items() for tag in tags}
ONE_A_SIDE = frozenset({Tag.ExecID, Tag.SecondaryTradeReportID})  # as some senders have them; the first is kept
BY_NUMBER = {b"%d" % tag: tag for tag in Tag}
IGNORED = frozenset(b"%d" % tag for tag in HARMLESS)
LENGTHS = frozenset(b"%d" % tag for tag in DATA_LENGTHS)
NOTATION = Notation(decimal=".")


class Part(dict[Tag, str]):
    """The values of a message, or of one entry of a repeating group."""

    __slots__ = ("groups",)

    def __init__(self) -> None:
        self.groups: dict[Tag, list[Part]] = {}

    def entries(self, group: Tag) -> list["Part"]:
        return self.groups.get(group, [])

    def required(self, tag: Tag) -> str:
        if tag not in self:
            raise Refusal("missing", "a report of a trade needs it", tag.label)
        return self[tag]

    def refusal(self, tag: Tag, fault: str) -> Refusal:
        return Refusal("invalid", f"{quoted(self[tag])} {fault}", tag.label)

    def listed(self, tag: Tag, meanings: Mapping[str, T], fault: str) -> T | None:
        """What the tag's value means, or None if the tag is absent. Any other value is refused."""
        if tag not in self:
            return None
        if self[tag] not in meanings:
            raise self.refusal(tag, f"{fault}; the ledger takes {', '.join(meanings)}")
        return meanings[self[tag]]

    def number(self, tag: Tag) -> Decimal:
        text = self.required(tag)
        try:
            return _number(text)
        except Refusal:
            raise self.refusal(tag, "is not a number") from None

    def lots(self, tag: Tag) -> int:
        number = self.number(tag)
        if not 0 < number <= MAX_LOTS or number != int(number):
            raise self.refusal(tag, f"is not a whole number of contracts from 1 to {MAX_LOTS:,}")
        return int(number)


class Message(Part):
    __slots__ = ("is_fixt", "parts", "unknown")

    def __init__(self, *, is_fixt: bool) -> None:
        super().__init__()
        self.is_fixt = is_fixt  # FIX 5.0 and later
        self.parts: list[Part] = []  # the entries of all its groups, at any depth
        self.unknown: list[int] = []  # tags that are neither read nor known to be harmless

    @property
    def is_execution(self) -> bool:
        return self.get(Tag.MsgType) == "8"

    def having(self, tags: Iterable[Tag]) -> Iterator[tuple[Part, Tag]]:
        """Each place where one of these tags stands."""
        for part in (self, *self.parts):
            for tag in sorted(part.keys() & tags):
                yield part, tag


@lru_cache(maxsize=1 << 12)
def _number(text: str) -> Decimal:
    return plain(NOTATION.number(text))


def _fields(body: bytes) -> Iterator[tuple[bytes, bytes]]:
    pieces = iter(body.removesuffix(SOH).split(SOH))
    for piece in pieces:
        number, equals, value = piece.partition(b"=")
        if not equals or not number.isdigit() or len(number) > 9:
            raise Refusal("unreadable", "the message is not tag=value pairs")
        if number in LENGTHS and value.isdigit() and len(value) < 9:
            _skip_data(pieces, int(value), number)
        elif number not in IGNORED:
            yield number, value


def _skip_data(pieces: Iterator[bytes], length: int, length_tag: bytes) -> None:
    number, _, start = next(pieces, b"").partition(b"=")
    found = len(start)
    while found < length and (piece := next(pieces, None)) is not None:
        found += len(SOH) + len(piece)
    if found != length or number in BY_NUMBER:
        raise Refusal("unreadable", f"no data field of {length} bytes follows it", f"tag {length_tag.decode()}")


def _text(tag: Tag, value: bytes, encoding: str) -> str:
    try:
        text = tidy(value.decode(encoding))
    except (ValueError, LookupError):
        cause = f"this is not {encoding} text; name the encoding with --encoding"
        raise Refusal("unreadable", cause, tag.label) from None
    if not text:
        raise Refusal("invalid", "it is empty", tag.label)
    return text


def parse(frame: bytes, encoding: str, *, as_report: bool = False) -> Message:
    """Only a report of a trade has its groups parsed. Of another message, the first value of each tag is kept."""
    message = Message(is_fixt=frame.startswith(b"8=FIXT"))
    body = checked_body(frame)
    is_report = as_report or CAPTURE in frame
    for number, value in _fields(body):
        tag = BY_NUMBER.get(number) or BY_NUMBER.get(number.lstrip(b"0"))
        if tag is None:
            message.unknown.append(int(number))
        elif is_report:
            _place(message, tag, _text(tag, value, encoding))
        else:
            message.setdefault(tag, value.decode("latin-1"))
    if is_report:
        _check_counts(message)
    return message


def _place(message: Message, tag: Tag, value: str) -> None:
    part = _part_for(message, tag) if tag in GROUP_OF else message
    earlier = part.setdefault(tag, value)
    if earlier != value and tag not in ONE_A_SIDE:
        raise Refusal("conflict", f"it is given twice, as {quoted(earlier)} and as {quoted(value)}", tag.label)


def _part_for(message: Message, tag: Tag, *, is_parent: bool = False) -> Part:
    """The entry that a tag belongs to. A tag that opened the last entry of its group opens the next."""
    group = GROUP_OF.get(tag)
    if group is None:
        return message
    entries = _part_for(message, group, is_parent=True).groups.setdefault(group, [])
    is_only_side = group is Tag.NoSides and message.is_execution  # its tags can come in any order
    if group is Tag.NoSides and not entries and tag is not Tag.Side and not is_only_side:
        return message
    opens_next = bool(entries) and not is_parent and next(iter(entries[-1]), None) is tag
    if not entries or (opens_next and not is_only_side):
        entries.append(Part())
        message.parts.append(entries[-1])
    return entries[-1]


def _check_counts(message: Message) -> None:
    """A group whose count was left out is still plain enough to read."""
    for part, group in message.having(GROUPS.keys()):
        found = len(part.entries(group))
        if part[group].lstrip("0") != str(found).lstrip("0"):
            raise part.refusal(group, f"is not the number of entries that follow, which is {found}")
