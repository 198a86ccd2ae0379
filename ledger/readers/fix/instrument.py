"""The series of a report or of a leg. Every tag that describes it must agree with the others."""

import re
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from ledger.model.refusal import Refusal
from ledger.model.series import PATTERN, Series, parse_series
from ledger.readers.fields import HKATS, from_hkats, series_name
from ledger.readers.fix import maturity
from ledger.readers.fix.known import Known
from ledger.readers.fix.maturity import Claim
from ledger.readers.fix.message import Part
from ledger.readers.fix.tags import Tag


class Instrument(NamedTuple):
    """Which tag holds each thing. A leg has a set of its own."""

    symbol: Tag
    security_id: Tag
    id_source: Tag
    security_type: Tag
    cfi_code: Tag
    month: Tag
    maturity_date: Tag
    settlement_month: Tag
    strike: Tag
    right: Tag
    suffix: Tag
    version: Tag


OF_REPORT = Instrument(
    *(Tag.Symbol, Tag.SecurityID, Tag.SecurityIDSource, Tag.SecurityType, Tag.CFICode, Tag.MaturityMonthYear),
    *(Tag.MaturityDate, Tag.ContractSettlMonth, Tag.StrikePrice, Tag.PutOrCall, Tag.SymbolSfx, Tag.OptAttribute),
)
OF_LEG = Instrument(*(Tag[f"Leg{tag.name}"] for tag in OF_REPORT))

NO_SYMBOL = ("[N/A]", "N/A", "NA")
OWN_CODES = ("8", "H", "M")  # SecurityIDSource: the exchange's, the clearing house's or the market's code
PRODUCT = re.compile(r"[A-Z][A-Z0-9]{0,11}", re.ASCII)
MATURITY = re.compile(r"(?P<year>\d{4})-?(?P<month>0[1-9]|1[0-2])(?:-?(?P<day>\d\d)|[wW](?P<week>\d))?", re.ASCII)
KINDS = {"FUT": "future", "OPT": "option", "OOF": "option", "OOP": "option", "OOC": "option", "NONE": "", "MLEG": ""}
CFI_KINDS = {"F": "future", "O": "option", "X": ""}
RIGHTS = {"0": "P", "1": "C"}
PLAIN_VERSIONS = dict.fromkeys("0AELS", "")  # the first version of the contract, or only a style of exercise


def series_of(part: Part, tags: Instrument, today: date, known: Known) -> str:
    given = tuple((tag, part[tag]) for tag in tags if tag in part)
    series, days = _described(given, tags, today)
    if Tag.MaturityDay in part:
        days += ((Tag.MaturityDay, "day", part[Tag.MaturityDay]),)
    return maturity.settled(part, series, days, known.calendar).name()


@lru_cache(maxsize=1 << 12)
def _described(given: tuple[tuple[Tag, str], ...], tags: Instrument, today: date) -> tuple[Series, tuple[Claim, ...]]:
    """The monthly series, and what the tags say of its day, which only the calendar can judge."""
    part = Part()
    part.update(given)
    claims = list(_stated(part, tags))
    claims += _named(part, tags, _day_for_decade(claims, today))
    said = _agreed(part, [each for each in claims if each[1] not in maturity.ASPECTS])
    return _series(part, tags, said), tuple(each for each in claims if each[1] in maturity.ASPECTS)


def _stated(part: Part, tags: Instrument) -> Iterator[Claim]:
    """What the tags beside the symbol say."""
    if tags.suffix in part and part[tags.suffix] not in NO_SYMBOL:
        raise part.refusal(tags.suffix, "makes this another contract than the one that the symbol names")
    part.listed(tags.version, PLAIN_VERSIONS, "is a version of the contract that the ledger does not list")
    for tag in (tags.month, tags.maturity_date):
        if tag in part:
            yield from _maturity(part, tag)
    if kind := part.listed(tags.security_type, KINDS, "is not a future or an option"):
        yield tags.security_type, "kind", kind
    if tags.cfi_code in part:
        yield from _classified(part, tags.cfi_code)
    if tags.strike in part and (strike := part.number(tags.strike)):
        yield tags.strike, "kind", "option"
        yield tags.strike, "strike", f"{strike:f}"


def _maturity(part: Part, tag: Tag) -> Iterator[Claim]:
    found = MATURITY.fullmatch(part[tag])
    if not found:
        raise part.refusal(tag, "is not a month such as 202406, or a day such as 20240627")
    yield tag, "month", f"{found['year']}-{found['month']}"
    if found["week"]:
        yield tag, "week", found["week"]
    if found["day"] and found["day"] != "00":
        yield tag, "day", found["day"]


def _classified(part: Part, tag: Tag) -> Iterator[Claim]:
    code = part[tag].upper()
    if code[0] not in CFI_KINDS:
        raise part.refusal(tag, "is not the code of a future (F) or an option (O)")
    if kind := CFI_KINDS[code[0]]:
        yield tag, "kind", kind
    if code[:2] in ("OC", "OP"):
        yield tag, "right", code[1]


def _day_for_decade(claims: list[Claim], today: date) -> date:
    """A HKATS code has one digit of its year, so a maturity settles the decade if there is one."""
    years = [int(value[:4]) for _, aspect, value in claims if aspect == "month"]
    return date(years[0], 1, 1) if years and 1900 < years[0] < 8900 else today


def _named(part: Part, tags: Instrument, today: date) -> list[Claim]:
    """What Symbol and SecurityID say. Beside a symbol, a SecurityID counts only if it is the name of a series."""
    has_symbol = part.get(tags.symbol, "NA").upper() not in NO_SYMBOL
    has_own_code = tags.security_id in part and part.get(tags.id_source, "8") in OWN_CODES
    if not has_symbol and not has_own_code:
        if tags.security_id in part:
            raise part.refusal(tags.id_source, f"is a kind of code that the ledger lacks; give {tags.symbol.label}")
        raise Refusal("missing", "a report of a trade needs it", tags.symbol.label)
    main = tags.symbol if has_symbol else tags.security_id
    claims = _of_series(main, part[main].upper(), today) or _of_product(part, main)
    if has_symbol and has_own_code:
        claims += _of_series(tags.security_id, part[tags.security_id].upper(), today)
    return claims


def _of_product(part: Part, tag: Tag) -> list[Claim]:
    if not PRODUCT.fullmatch(part[tag].upper()):
        raise part.refusal(tag, "is not a series such as HSI-2024-05, a HKATS code or a product")
    return [(tag, "product", part[tag].upper())]


def _of_series(tag: Tag, text: str, today: date) -> list[Claim]:
    """Nothing if the text is not a series. A future's name can also stand for the month of an option."""
    try:
        series = parse_series(from_hkats(series_name(text), today))
    except Refusal:
        return []
    claims = [(tag, "product", series.product), (tag, "month", f"{series.year}-{series.month:02}")]
    if series.day:
        claims += [(tag, "day", str(series.day)), (tag, "kind", "option")]
    if series.day and PATTERN.fullmatch(text):
        claims.append((tag, "cycle", maturity.NAMED))
    elif series.right and (HKATS.fullmatch(text) or not series.day):
        claims.append((tag, "cycle", maturity.WEEKLY if series.day else maturity.MONTHLY))
    if series.right:
        claims += [(tag, "kind", "option"), (tag, "strike", f"{series.strike:f}"), (tag, "right", series.right)]
    return claims


def _agreed(part: Part, claims: list[Claim]) -> dict[str, str]:
    first: dict[str, tuple[Tag, str]] = {}
    for tag, aspect, value in claims:
        other_tag, other_value = first.setdefault(aspect, (tag, value))
        if value != other_value:
            raise part.refusal(tag, f"gives the {aspect} as {value}, and {other_tag.label} gives {other_value}")
    return {aspect: value for aspect, (_, value) in first.items()}


def _series(part: Part, tags: Instrument, said: dict[str, str]) -> Series:
    if "month" not in said:
        if tags.settlement_month not in part:
            raise Refusal("missing", f"{said['product']} is not a series without its month", tags.month.label)
        _, _, said["month"] = next(_maturity(part, tags.settlement_month))
    year, month = map(int, said["month"].split("-"))
    # Some senders fill in PutOrCall on a future too. They show that it is one by its type, or by a strike of 0.
    has_only_a_right = "kind" not in said and tags.right in part and tags.strike not in part
    if said.get("kind") != "option" and not has_only_a_right:
        return Series(said["product"], year, month)
    right = part.listed(tags.right, RIGHTS, "is neither a put nor a call") or said.get("right")
    if "strike" not in said or not right:
        lacking = tags.right if "strike" in said else tags.strike
        raise Refusal("missing", "an option is not a series without it", lacking.label)
    if right != said.get("right", right):
        raise part.refusal(tags.right, f"gives the right as {right}, and the option's code gives {said['right']}")
    return Series(said["product"], year, month, Decimal(said["strike"]), right)
