"""The trades that a report describes: one for each leg of a spread, and each pair of accounts."""

from collections import deque
from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from msgspec import Struct

from ledger.model.refusal import Refusal
from ledger.model.trades.registration import Effect
from ledger.readers.fix import contract, standing
from ledger.readers.fix.instrument import OF_LEG, OF_REPORT, series_of
from ledger.readers.fix.known import Known
from ledger.readers.fix.message import Message, Part
from ledger.readers.fix.sides import BUYS, Share, Side, effect_of, roles_of, sides_of
from ledger.readers.fix.tags import Tag

SINGLE, LEG, SPREAD = "1", "2", "3"  # MultiLegReportingType


class Terms(Struct, frozen=True, array_like=True):
    """The fields of one `trade`. In those of a `fill`, the buyer or the seller is empty."""

    series: str  # empty for a spread that does not list its legs
    buyer: str
    seller: str
    quantity: int
    price: Decimal | None  # None for a leg whose price the spread does not give
    buyer_effect: Effect
    seller_effect: Effect
    block: bool

    @property
    def side(self) -> str:
        """That of a fill."""
        if self.buyer and self.seller:
            return ""
        return "buy" if self.buyer else "sell"


class Leg(Struct, frozen=True):
    """A series that was traded. A report that is not a spread has one."""

    series: str
    lots: int
    price: Decimal | None
    bought: bool = True  # by the buyer of the whole
    effect: Effect | None = None  # if it has its own


def is_leg_report(message: Message) -> bool:
    return LEG in _reporting_types(message)


def _reporting_types(message: Message) -> list[str]:
    if Tag.MultiLegReportingType in message:
        return [message[Tag.MultiLegReportingType]]
    tag = Tag.SideMultiLegReportingType
    return [each[tag] for each in message.entries(Tag.NoSides) if tag in each]


def is_spread(message: Message) -> bool:
    types = _reporting_types(message)
    if LEG in types:
        return False
    is_typed_so = message.get(Tag.SecurityType) == "MLEG" or message.get(Tag.CFICode, "").startswith("FM")
    has_legs = len(message.entries(Tag.NoLegs)) > 1 and SINGLE not in types
    return SPREAD in types or is_typed_so or has_legs


def terms_of(message: Message, today: date, known: Known) -> list[Terms]:
    spread = is_spread(message)
    contract.require_local(message, is_spread=spread)
    lots = message.lots(Tag.LastQty)
    sides = sides_of(message, lots, known, is_spread=spread)
    buying, selling = _both(sides, lots)
    block = standing.is_block(message)
    found = []
    for leg in _legs(message, lots, sides, today, known) if spread else [_outright(message, lots, today, known)]:
        buyer, seller = (buying, selling) if leg.bought else (selling, buying)
        for buyers_account, sellers_account, paired in _paired(buyer.shares, seller.shares):
            quantity, remainder = divmod(paired * leg.lots, lots)
            if remainder:
                raise Refusal("invalid", f"it does not divide the lots of {leg.series} evenly", Tag.AllocQty.label)
            accounts = (buyers_account, sellers_account)
            effects = (leg.effect or buyer.effect, leg.effect or seller.effect)
            found.append(Terms(leg.series, *accounts, quantity, leg.price, *effects, block))
    return found


def _both(sides: list[Side], lots: int) -> tuple[Side, Side]:
    """The buying side and the selling side. One that the report leaves out has no account."""
    if len(sides) == 1:
        sides = [*sides, Side(not sides[0].buys, "open", [Share("", lots)])]
    if sorted(side.buys for side in sides) != [False, True]:
        raise Refusal("invalid", "a report needs one side, or two sides: a buy (1) and a sell (2)", Tag.Side.label)
    first, second = sides
    return (first, second) if first.buys else (second, first)


def _paired(buyers: list[Share], sellers: list[Share]) -> Iterator[tuple[str, str, int]]:
    """Each buyer's lots against the sellers', in the order given. Both add up to the same."""
    waiting = deque(sellers)
    for buyer, wanted in buyers:
        while wanted:
            seller, offered = waiting.popleft()
            lots = min(wanted, offered)
            yield buyer, seller, lots
            wanted -= lots
            if offered > lots:
                waiting.appendleft(Share(seller, offered - lots))


def _outside_legs(message: Message) -> list[Part]:
    legs = {id(each) for each in message.entries(Tag.NoLegs)}
    return [message, *(each for each in message.parts if id(each) not in legs)]


def _outright(message: Message, lots: int, today: date, known: Known) -> Leg:
    """A leg's own report can name the spread as its instrument, and the leg in a group of one."""
    legs = message.entries(Tag.NoLegs)
    if message.get(Tag.SecurityType) == "MLEG" and len(legs) == 1:
        return _leg_in_its_own_report(message, legs[0], lots, today, known)
    if message.get(Tag.SecurityType) == "MLEG" and legs:
        raise message.refusal(
            Tag.SecurityType, "names the whole spread, so this report does not say which leg it is of"
        )
    series = series_of(message, OF_REPORT, today, known)
    contract.require_as_listed(_outside_legs(message), series, today, known)
    return Leg(series, lots, message.number(Tag.LastPx))


def _leg_in_its_own_report(message: Message, entry: Part, lots: int, today: date, known: Known) -> Leg:
    series = series_of(entry, OF_LEG, today, known)
    contract.require_as_listed([message, *message.parts], series, today, known)
    price = message.number(Tag.LastPx)
    for tag, expected in ((Tag.LegLastPx, price), (Tag.LegLastQty, lots), (Tag.LegQty, lots)):
        if tag in entry and entry.number(tag) != expected:
            raise entry.refusal(tag, f"is not what the report itself gives for its one leg, which is {expected}")
    if entry.listed(Tag.LegSide, BUYS, "is neither a buy nor a sell") is False:
        raise entry.refusal(Tag.LegSide, "leaves it unclear whether the sides are those of the leg or of the spread")
    return Leg(series, lots, price)


def _legs(message: Message, lots: int, sides: list[Side], today: date, known: Known) -> list[Leg]:
    """LegSide is what the buyer of the spread does in that leg."""
    legs = []
    for entry in message.entries(Tag.NoLegs):
        series = series_of(entry, OF_LEG, today, known)
        contract.require_as_listed([entry], series, today, known)
        _require_as_sides(entry, sides)
        entry.required(Tag.LegSide)
        bought = entry.listed(Tag.LegSide, BUYS, "is neither a buy nor a sell")
        price = next((entry.number(tag) for tag in (Tag.LegLastPx, Tag.LegPrice) if tag in entry), None)
        legs.append(Leg(series, _leg_lots(entry, lots), price, bool(bought), effect_of(entry, Tag.LegPositionEffect)))
    if len(legs) == 1:
        raise Refusal("invalid", "a spread needs at least two legs", Tag.NoLegs.label)
    if legs and len({leg.series.partition("-")[0] for leg in legs}) == 1:
        contract.require_as_listed(_outside_legs(message), legs[0].series, today, known)
    return legs or [Leg("", lots, None)]


def _leg_lots(entry: Part, lots: int) -> int:
    if Tag.LegLastQty in entry:
        return entry.lots(Tag.LegLastQty)
    by_ratio = lots * entry.lots(Tag.LegRatioQty) if Tag.LegRatioQty in entry else None
    if Tag.LegQty not in entry:
        return by_ratio or lots
    given = entry.lots(Tag.LegQty)
    if given % lots or given != (by_ratio or given):
        raise entry.refusal(Tag.LegQty, f"is not the spread's quantity, {lots}, times the leg's ratio")
    return given


def _require_as_sides(entry: Part, sides: list[Side]) -> None:
    """A leg does not say which of two sides its effect is for. It cannot have an account of its own."""
    effect = effect_of(entry, Tag.LegPositionEffect)
    if effect and len(sides) > 1 and any(side.effect != effect for side in sides):
        raise entry.refusal(Tag.LegPositionEffect, f"is not the {Tag.PositionEffect.label} of both sides")
    accounts = [share.account.casefold() for side in sides for share in side.shares]
    names = {word for account in accounts for word in (account, *account.split("/"))}
    for role, name in roles_of(entry).items():
        if name.text.casefold() not in names:
            raise Refusal("invalid", f"the leg's {role}, {name.text}, is not that of either side", name.tag.label)
