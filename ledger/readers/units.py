"""Currencies, multiples and time zones, as headings and cells name them."""

import re
from datetime import timedelta, timezone, tzinfo
from decimal import Decimal

from ledger.model.refusal import Refusal
from ledger.readers.notation import quoted, tidy

CURRENCY_NAMES = {
    "HKD": "hk$ 港元 港幣 港币",
    "USD": "us$ 美元 美金",
    "CNH": "人民幣 人民币 離岸人民幣 离岸人民币",
    "EUR": "€ 歐元 欧元",
    "JPY": "日圓 日圆 日元",
    "GBP": "£ 英鎊 英镑",
    "AUD": "a$ 澳元",
    "SGD": "s$ 新加坡元",
}
CODES = {name: code for code, names in CURRENCY_NAMES.items() for name in names.split()}
CURRENCIES = CODES | {code.lower(): code for code in (*CURRENCY_NAMES, "CAD", "CHF", "TWD", "KRW", "INR", "MOP")}
CURRENCIES |= {"rmb": "CNH", "cny": "CNH", "$": "$", "¥": "¥"}
SHARED_SIGNS = {"$": ("HKD", "USD"), "¥": ("CNH", "JPY")}
CURRENCY = "|".join(map(re.escape, sorted(CURRENCIES, key=len, reverse=True)))
SIGNED = re.compile(rf"([-+]?) ?(?:({CURRENCY}) ?([-+]?[\d.,].*)|(.*\d) ?({CURRENCY}))", re.IGNORECASE)

PERCENT = Decimal("0.01")
MULTIPLE_NAMES = {
    "1000": "k 000 000s 1000 1000s 1,000 thousand thousands 千",
    "10000": "萬 万",
    "1000000": "m mm mn mio mil million millions 000,000 百萬 百万",
    "100000000": "億 亿",
    "1000000000": "bn billion billions",
    "100": "100 100s hundreds",
    "0.01": "% pct percent 百分比 cent cents 仙",
    "0.0001": "bp bps 基點 基点",
}
MULTIPLES = {name: Decimal(factor) for factor, names in MULTIPLE_NAMES.items() for name in names.split()}

ZONE_NAMES = {
    0: "utc gmt z zulu 世界時間 世界时间 協調世界時 协调世界时 格林威治時間 格林威治时间",
    8: "hkt hk hktime hongkong hongkongtime asia/hong_kong sgt local localtime"
    " 香港 香港時間 香港时间 北京時間 北京时间 本地時間 本地时间",
    9: "jst kst",
}
ZONES = {name: hours for hours, names in ZONE_NAMES.items() for name in names.split()}
OFFSET = re.compile(r"(?:utc|gmt|hkt)?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?", re.ASCII)
PLACE = re.compile(r"(Africa|America|Asia|Australia|Europe|Pacific|US)/[A-Za-z_]{3,30}", re.ASCII)


def currency_named(text: str) -> str | None:
    """A currency's code; or its sign, if several currencies share that."""
    return CURRENCIES.get(tidy(text).lower())


def same_currency(named: str, code: str) -> bool:
    return (currency_named(code) or code) in SHARED_SIGNS.get(named, (named,))


def without_sign(text: str) -> tuple[str, str]:
    """A sum such as HK$1,000 as its number and its currency, which is empty if it names none."""
    found = SIGNED.fullmatch(tidy(text))
    if not found:
        return text, ""
    sign, before, number_after, number_before, after = found.groups()
    return sign + (number_after or number_before), currency_named(before or after) or ""


def zone_named(text: str) -> tzinfo | None:
    name = tidy(text).replace(" ", "")
    if name.lower() in ZONES:
        return timezone(timedelta(hours=ZONES[name.lower()]))
    if found := OFFSET.fullmatch(name.lower()):
        offset = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        return timezone(-offset if found[1] == "-" else offset)
    return _zone_of_place(name) if PLACE.fullmatch(name) else None


def _zone_of_place(name: str) -> tzinfo | None:
    from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, OSError):
        return None


def required_zone(text: str) -> tzinfo:
    """It may be named twice, as in HKT (UTC+8)."""
    zones = {zone_named(name) for name in re.split(r"[()]", tidy(text)) if name.strip()}
    if len(zones) == 1 and (zone := zones.pop()):
        return zone
    raise Refusal("invalid", f"{quoted(text)} is not a time zone such as HKT, UTC, UTC-5 or Europe/London", "timezone")
