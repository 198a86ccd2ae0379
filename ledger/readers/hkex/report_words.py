"""How the daily reports spell days, contracts and products, in English and in Chinese."""

import html
import re
import unicodedata
from datetime import date
from typing import NamedTuple

from ledger.model.refusal import Refusal
from ledger.readers.notation import ABBREVIATIONS

# The patterns of the reports are written in simplified characters, so these are the traditional ones that they need.
SIMPLIFIED = str.maketrans(
    "場報約價結變動倉權貨數國業認購週現類別總計開時後盤屆滿過終點貴錄幣",
    "场报约价结变动仓权货数国业认购周现类别总计开时后盘届满过终点贵录币",
) | str.maketrans("恆兌", "恒兑")
TAG = re.compile(r"<[^<>]*>")
MONTH = "|".join(ABBREVIATIONS)

DAYS = (
    re.compile(rf"\b(?P<day>\d\d?) (?P<month>{MONTH}) (?P<year>\d{{4}}) +[A-Z]+DAY"),
    re.compile(rf"REPORT +AS AT +(?P<day>\d\d?) (?P<month>{MONTH}) (?P<year>\d{{4}})"),
    re.compile(r"(?P<year>\d{4}) *年 *(?P<month>\d\d?) *月 *(?P<day>\d\d?) *日 *(星期|\)?$|(股票期权)?每日市场报告)"),
)
STRIKE = r"(?: +(?P<strike>\d{1,9}(?:,\d{3})?(?:\.\d{1,8})?) +(?P<right>[CP]|认购|认沽))?(?= |$)"
CONTRACTS = (
    re.compile(rf" *(?:(?P<day>\d\d)-?)?(?P<month>{MONTH})-?(?P<year>\d\d){STRIKE}", re.ASCII),
    re.compile(rf" *(?P<year>\d\d) *年 *(?P<month>\d\d?) *月(?: *(?P<day>\d\d?) *日)?{STRIKE}", re.ASCII),
)
RIGHTS = {"C": "C", "P": "P", "认购": "C", "认沽": "P"}

# An index option's report names its product, but gives no code. Each word of a name stands for one part of it.
NAME_PARTS = {
    "": r"WEEKLY|每周|INDEX|指数|OPTIONS?|期权|\bON\b|PHYSICALLY|SETTLED|实物交收|\W",
    "mini": r"MINI|小型",
    "flexible": r"FLEXIBLE|自订条款|自訂條款",
    "china": r"(HANG SENG |HS )?CHINA ENTERPRISES|H-SHARES?|HSCEI|(恒生)?(中国企业|国企)|H股",
    "tech": r"HANG SENG TECH|HSTECH|恒生科技",
    "hang_seng": r"HANG SENG|HSI|恒生|恒指",
    "futures": r"FUTURES|期货",
    "usd_cnh": r"USD/CNH|RMB CURRENCY|美元兑人民币(\(香港\))?|人民币货币",
}
NAME_PART = re.compile("|".join(f"(?P<{part}>{words})" if part else words for part, words in NAME_PARTS.items()))
OPTION_CODES = {
    "hang_seng": "HSI",
    "china": "HHI",
    "tech": "HTI",
    "hang_seng mini": "MHI",
    "china mini": "MCH",
    "futures hang_seng": "PHS",
    "china futures": "PHH",
    "futures tech": "PTE",
    "flexible hang_seng": "XHS",
    "china flexible": "XHH",
    "usd_cnh": "CUS",
}


class Contract(NamedTuple):
    """What a row starts with."""

    expiry: date  # the first of the month, if the row gives no day
    is_dated: bool
    option: str  # such as -17600-C; empty for a future
    end: int  # where the row's figures start


def plain(text: str) -> str:
    """Without markup, in capitals and in simplified characters."""
    if "<" in text or "&" in text:
        text = html.unescape(TAG.sub("", text))
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(SIMPLIFIED)
    return text.upper().expandtabs().rstrip()


def unquoted(line: str) -> str:
    """A line of CSV as if it were one of text. Every character keeps its place."""
    return line.replace('"', " ").replace(",", " ").rstrip()


def day_in(line: str) -> date | None:
    """The latest, since the evening before can be named too."""
    return max((_date(found) for pattern in DAYS for found in pattern.finditer(line)), default=None)


def contract_in(line: str) -> Contract | None:
    if not (found := CONTRACTS[0].match(line) or CONTRACTS[1].match(line)):
        return None
    option = f"-{found['strike'].replace(',', '')}-{RIGHTS[found['right']]}" if found["right"] else ""
    return Contract(_date(found), bool(found["day"]), option, found.end())


def option_code(name: str) -> str:
    """Empty unless every word of the name is known: a dividend index is not its index."""
    if NAME_PART.sub("", name):
        return ""
    parts = {found.lastgroup for found in NAME_PART.finditer(name) if found.lastgroup}
    return OPTION_CODES.get(" ".join(sorted(parts)), "")


def _date(found: re.Match[str]) -> date:
    year, month = int(found["year"]), found["month"]
    number = int(month) if month.isdecimal() else ABBREVIATIONS.index(month) + 1
    try:
        return date(year + 2000 if year < 100 else year, number, int(found["day"] or 1))
    except ValueError:
        raise Refusal("unreadable", f"{found[0].strip()!r} has a date that does not exist") from None
