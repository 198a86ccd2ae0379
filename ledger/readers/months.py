"""Contract months, and series that are spelled with one, as people write them: JUN-24, 202406, HSI JUN-24 18200 C."""

import re
from datetime import date

from ledger.readers.notation import MONTHS

LETTERS = "FGHJKMNQUVXZ"
NUMBERS = {name[:length].upper(): number for number, name in enumerate(MONTHS, 1) for length in (3, 4, 9)}
NUMBERS |= {letter: number for number, letter in enumerate(LETTERS, 1)}
RIGHT_NAMES = {"C": "C CALL CALLS 認購 认购 看漲 看涨 購 购", "P": "P PUT PUTS 認沽 认沽 看跌 沽"}
RIGHTS = {name: right for right, names in RIGHT_NAMES.items() for name in names.split()}

_NAME, _NUMBER, _YEAR = "(?P<month>[A-Z]{3,9})", "(?P<month>0?[1-9]|1[0-2])", r"(?P<year>20\d\d|[2-9]\d|1[3-9])"
# A year of two digits is 13 or more, so that it is never taken for the month.
FORMS = [
    re.compile(form, re.ASCII)
    for form in (
        rf"{_NAME}[-/ .,']*{_YEAR}",
        rf"{_YEAR}[-/ ]?{_NAME}",
        rf"{_YEAR}(?P<month>0[1-9]|1[0-2])",
        rf"(?P<month>0[1-9]|1[0-2]){_YEAR}",
        rf"{_YEAR} ?[-/年] ?{_NUMBER} ?月?",
        rf"{_YEAR}\.(?P<month>0[1-9]|1[0-2])",
        rf"{_NUMBER}[-/.]{_YEAR}",
        rf"(?P<month>[{LETTERS}])(?P<year>\d|\d\d|20\d\d)",
        rf"(?P<month>[A-Z]{{3,9}}|[{LETTERS}]|0?[1-9]|1[0-2])月?(?P<year>)",
    )
]
DAYS = [
    re.compile(form, re.ASCII)
    for form in (
        rf"(?P<day>\d\d?)[-/ ]?{_NAME}[-/ ]?{_YEAR}",
        r"(?P<year>20\d\d)[-/]?(?P<month>\d\d)[-/]?(?P<day>\d\d)",
    )
]
_RIGHT, _STRIKE = "|".join(sorted(RIGHTS, key=len, reverse=True)), r"\d[\d,]{0,10}(?:\.\d{1,8})?"
SPELLED = [
    re.compile(form, re.ASCII)
    for form in (
        rf"(?P<month>.+?)[- ](?P<strike>{_STRIKE})[- ]?(?P<right>{_RIGHT})",
        rf"(?P<month>.+?)[- ](?P<right>{_RIGHT})[- ]?(?P<strike>{_STRIKE})",
        rf"(?P<strike>{_STRIKE})[- ]?(?P<right>{_RIGHT})[- ](?P<month>.+)",
        r"(?P<month>.+?)(?:[- ](?:FUT|FUTURES?|期貨|期货))?(?P<strike>)(?P<right>)",
    )
]
PRODUCT_FIRST = re.compile(r"([A-Z][A-Z0-9]{0,11})[- ](.+)|([A-Z]{3})(\d{4}(?:\d\d)?)", re.ASCII)


def month_in(text: str) -> tuple[str, int] | None:
    """The year and the month, from text in capitals. The year has four digits, or only its last, or none."""
    for form in FORMS:
        if found := form.fullmatch(text):
            name, year = found["month"], found["year"]
            if month := int(name) if name.isdigit() else NUMBERS.get(name):
                return ("20" + year if len(year) == 2 else year), month
    return None


def day_spelled(text: str) -> date | None:
    """An expiry day that reads only one way, such as 07JUN24 or 20240607."""
    for form in DAYS:
        if found := form.fullmatch(text):
            month = int(found["month"]) if found["month"].isdigit() else NUMBERS.get(found["month"], 0)
            try:
                return date(2000 + int(found["year"][-2:]), month, int(found["day"]))
            except ValueError:
                return None
    return None


def in_ledgers_spelling(text: str) -> str | None:
    """HSI APR-24 as HSI-2024-04, and HSI APR-24 17,600 CALL as HSI-2024-04-17600-C. An option keeps its day."""
    split = PRODUCT_FIRST.fullmatch(text)
    if not split:
        return None
    product, rest = filter(None, split.groups())
    for form in SPELLED:
        found = form.fullmatch(rest)
        if not found:
            continue
        option = f"-{without_thousands(found['strike'])}-{RIGHTS[found['right']]}" if found["right"] else ""
        year, month = month_in(found["month"]) or ("", 0)
        if len(year) == 4:
            return f"{product}-{year}-{month:02}{option}"
        if option and (day := day_spelled(found["month"])):
            return f"{product}-{day}{option}"
    return None


def without_thousands(strike: str) -> str:
    return re.sub(r",(?=\d{3}(?!\d))", "", strike)
