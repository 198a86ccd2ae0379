"""What a column's heading means: a field, and the unit or time zone of its cells."""

import re
from collections.abc import Mapping, Sequence
from datetime import tzinfo
from decimal import Decimal
from functools import cache, lru_cache

from msgspec import Struct, structs

from ledger.model.vocabulary import COMMANDS
from ledger.readers import units
from ledger.readers.fields import fields_of
from ledger.readers.notation import tidy
from ledger.readers.tables import dialects, lexicon
from ledger.readers.tables.cells import key
from ledger.readers.vocabulary import LOSSES

IGNORE = "ignore"
CHOSEN, USUAL, QUALIFIED, SECOND = range(4)  # of several columns for one field, the lowest is read
MAX_LENGTH = 80
BRACKETS = re.compile(r"[(\[【]([^()\[\]【】]*)[)\]】]")
PICTURE = re.compile(r"(?:(?:y{2,4}|m{2,3}|dd|hh|ss)[-/:. t]*){2,}|y/n", re.IGNORECASE)  # such as yyyy-mm-dd
UNIT = re.compile(rf"{units.CURRENCY}|[\d,]+s?|[a-z]+|百[萬万]|百分比|基[點点]|[^\s,'’/×-]")
# What can stand at the end of a heading with no brackets: Amount HKD, Time UTC+8, Haircut %.
TRAILING = re.compile(
    rf"(?:[ _,]|(?<=[^ -~])|(?=[%'’]))(?:in )?((?:utc|gmt) ?[-+][\d:]+|utc|gmt|hkt|香港時間|香港时间"
    rf"|(?:{units.CURRENCY})? ?(?:['’]000s?|k|mn?|thousands|millions|cents|pct|%)|{units.CURRENCY})$",
    re.IGNORECASE,
)
SCENARIO = re.compile(
    r"(?:(?:scenario|scen|sc|s|loss(?:es)?|l|risk ?array|array|ra|情景|情境|虧損|亏损)[-.#: ]*){0,2}"
    r"(\d{1,3})(?:\.0)?(?: ?loss)?",
    re.ASCII,
)


class Heading(Struct, frozen=True):
    text: str
    name: str = ""  # a field, something that bears on one, or IGNORE; empty if it is unknown
    rank: int = USUAL
    multiple: Decimal | None = None
    currency: str = ""
    zone: tzinfo | None = None


@cache
def _known(dialect: str = "") -> dict[str, tuple[str, int]]:
    if dialect:
        usual, own = _known(), dialects.NAMES[dialect].items()
        return usual | {each: (name, SECOND) for name, aliases in own for each in aliases.split()}
    known: dict[str, tuple[str, int]] = {}
    for names, rank in ((lexicon.SECOND_NAMES, SECOND), (lexicon.ALIASES, USUAL)):
        known |= {alias: (name, rank) for name, aliases in names.items() for alias in aliases.split()}
    # A field's own name comes first, so that a field that is added to a command is read at once.
    return known | {key(name): (name, USUAL) for kind in COMMANDS for name in fields_of(kind)}


def names() -> dict[str, None]:
    return dict.fromkeys(name for dialect in ("", *dialects.NAMES) for name, _ in _known(dialect).values())


def name_of(text: str) -> str:
    """The field that a bare name means, or nothing."""
    if text in lexicon.SECOND_NAMES or text in LOSSES:
        return text
    is_of_dialect = text != IGNORE and any(text in each for each in dialects.NAMES.values())
    return _known().get(key(text), (text if is_of_dialect else "",))[0]


def scenario_in(heading: Heading) -> int | None:
    """The number in a heading such as loss_1, Scenario 1 or 1. Only in a table of risk arrays does it mean that."""
    if heading.name or len(heading.text) > MAX_LENGTH:
        return LOSSES.index(heading.name) + 1 if heading.name in LOSSES else None
    found = SCENARIO.fullmatch(spaced(_without_qualifiers(heading.text)[1]))
    return int(found[1]) if found else None


def has_scenarios(header: Sequence[Heading]) -> bool:
    """Most of the sixteen are enough, so that a table which lacks one is refused for that."""
    numbers = set(map(scenario_in, header))
    return sum(number in numbers for number in range(1, len(LOSSES) + 1)) > len(LOSSES) // 2


def spaced(text: str) -> str:
    """In lower case, with a space between its words: PrevClose and prev_close are both `prev close`."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", tidy(text)).lower()


@lru_cache(maxsize=1024)
def read(text: str, kind: str = "") -> Heading:
    """`kind` is the type of the rows, if it is known."""
    known = _known(kind if kind in dialects.NAMES else "")
    if len(text) > MAX_LENGTH:
        return Heading(text)
    if found := known.get(key(text)):
        return Heading(text, *found)
    heading, rest = _without_qualifiers(text)
    name, rank = known.get(key(rest)) or _in_either_language(rest, known)
    # With a qualifier it is often a second view of another column, as Time (UTC) is beside Time.
    is_qualified = heading != Heading(text) or (text.isascii() and rest != text)
    return structs.replace(heading, name=name, rank=max(rank, QUALIFIED) if is_qualified else rank)


def renamed(heading: Heading, own: Mapping[str, str]) -> Heading:
    """A heading as another lexicon has it, if it does. One in two languages must mean the same in both."""
    qualified, rest = _without_qualifiers(heading.text[:MAX_LENGTH])
    halves = filter(None, map(key, (re.sub(r"[^\x00-\x7f]|[()]", "", rest), re.sub(r"[\x00-\x7f]", "", rest))))
    meant = {own.get(half) for half in halves}
    if len(meant) != 1 or not (name := meant.pop()):
        return heading
    return structs.replace(heading, name=name, rank=QUALIFIED if qualified.currency else USUAL)


def _without_qualifiers(text: str) -> tuple[Heading, str]:
    """Take out the qualifiers that are understood. The others stay in the text, so that they are never dropped."""
    heading, rest = Heading(text), tidy(text).strip("*: ")
    for pattern in (BRACKETS, TRAILING):
        for found in list(pattern.finditer(rest)):
            if qualified := with_qualifier(heading, found[1]):
                heading, rest = qualified, rest.replace(found[0], " ", 1).strip()
    return heading, rest


def with_qualifier(heading: Heading, qualifier: str) -> Heading | None:
    """None unless every word of the qualifier is understood."""
    qualifier = PICTURE.sub("", qualifier).strip(" ,") if len(qualifier) > 2 else qualifier
    if zone := units.zone_named(qualifier):
        return structs.replace(heading, zone=zone)
    for word in UNIT.findall(qualifier.lower()):
        if word in units.CURRENCIES:
            heading = structs.replace(heading, currency=units.CURRENCIES[word])
        elif word in units.MULTIPLES and heading.multiple in (None, units.MULTIPLES[word]):
            heading = structs.replace(heading, multiple=units.MULTIPLES[word])
        elif word not in lexicon.NEUTRAL:
            return None
    return heading


def _in_either_language(text: str, known: dict[str, tuple[str, int]]) -> tuple[str, int]:
    """A heading such as "Price 價格" is read in either language, unless the other says something else."""
    unknown = "", USUAL
    if text.isascii():
        return unknown
    halves = re.sub(r"[^\x00-\x7f]|[()]", " ", text), re.sub(r"[\x00-\x7f]", "", text)
    meanings = [found for half in halves if (found := known.get(key(half)))]
    if any(key(half) not in known and _qualifies(half) for half in halves):
        return unknown
    meant = {name for name, _ in meanings}
    if len(meant) > 1 and not any(meant <= group for group in lexicon.KINDRED):
        return unknown
    return min(meanings, key=lambda meaning: meaning[1], default=unknown)


def _qualifies(half: str) -> bool:
    return bool(lexicon.QUALIFYING.search(spaced(half)) or re.search(r"00|[%$]", half))
