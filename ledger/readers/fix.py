"""FIX 4.4 trade capture reports (35=AE): new, cancel and replace. docs/files.md lists the tags."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import partial
from itertools import chain
from typing import TypeAlias

from msgspec import Struct

from ledger.model.command import Command
from ledger.model.refusal import Refusal
from ledger.readers.fields import Builder
from ledger.readers.source import BLOCK, MAX_LINE, Item, Source

Tags: TypeAlias = dict[int, str]

SOH = b"\x01"
START = re.compile(rb"8=FIXT?\.\d\.\d(?P<separator>[\x01|])9=")
END = re.compile(rb"[\x01|]10=\d{3}(?:[\x01|]|(?=[\r\n]|\Z))")
FRAME = re.compile(rb"8=FIX\.4\.4\x019=(?P<length>\d{1,9})\x01(?P<body>.*\x01)10=(?P<checksum>\d{3})\x01?", re.DOTALL)

ACCOUNT = 1
LAST_PX = 31
LAST_QTY = 32
MSG_TYPE = 35
SENDING_TIME = 52
SIDE = 54
SYMBOL = 55
TRANSACT_TIME = 60
POSITION_EFFECT = 77
EXEC_TYPE = 150
SECURITY_TYPE = 167
MATURITY_MONTH_YEAR = 200
PUT_OR_CALL = 201
STRIKE_PRICE = 202
PARTY_ID = 448
PARTY_ROLE = 452
CFI_CODE = 461
TRADE_REPORT_TRANS_TYPE = 487
TRADE_REPORT_ID = 571
TRADE_REPORT_REF_ID = 572
TRD_TYPE = 828
TRADE_REPORT_TYPE = 856

NAMES = {
    LAST_PX: "LastPx",
    LAST_QTY: "LastQty",
    SIDE: "Side",
    SYMBOL: "Symbol",
    TRANSACT_TIME: "TransactTime",
    TRADE_REPORT_ID: "TradeReportID",
    TRADE_REPORT_REF_ID: "TradeReportRefID",
    MATURITY_MONTH_YEAR: "MaturityMonthYear",
    SENDING_TIME: "SendingTime",
}
NEW, CANCEL, REPLACE = "0", "1", "2"  # TradeReportTransType
EXECUTING_FIRM, CLEARING_FIRM = "1", "4"  # PartyRole
BY_REPORT_TYPE = {"5": REPLACE, "6": CANCEL, "7": CANCEL}  # No/Was, Trade Report Cancel, Locked In Trade Break
BY_EXEC_TYPE = {"G": REPLACE, "H": CANCEL}
SUBMIT, ACCEPT = "0", "2"  # TradeReportType
BUY, SELL = "1", "2"  # Side
BLOCK_TRADE = "1"  # TrdType
RIGHTS = {"0": "P", "1": "C"}  # PutOrCall
SIDE_TAGS = frozenset({SIDE, ACCOUNT, POSITION_EFFECT, PARTY_ID, PARTY_ROLE})


class _Side(Struct):
    tags: Tags
    parties: dict[str, str]  # PartyID by PartyRole


def recognises(source: Source) -> bool:
    opening = source.start.lstrip()
    return bool(START.search(opening[:200])) and not opening.startswith(b"{")


def _frames(source: Source) -> Iterator[tuple[int, bytes]]:
    """Each message with its line. Text before one, such as a log's time stamp, is ignored."""
    line, rest = 1, b""
    with source.opened() as file:
        for block in chain(iter(partial(file.read, BLOCK), b""), [b""]):
            rest, done = rest + block, 0
            while start := START.search(rest, done):
                end = END.search(rest, start.start())
                if not end:
                    break
                if block and end.end() == len(rest):
                    break  # its last separator may be in the next block
                if END.search(rest, done, start.start()):
                    raise Refusal("unreadable", "a message has lost its beginning", file=source.name, line=line)
                line += rest.count(b"\n", done, start.start())
                message = rest[start.start() : end.end()]
                done = end.end()
                yield line, message.replace(b"|", SOH) if start["separator"] == b"|" else message
                line += message.count(b"\n")
            rest = rest[done:]
            if len(rest) > MAX_LINE:
                raise Refusal("unreadable", f"a message is longer than {MAX_LINE:,} bytes", file=source.name, line=line)
    if b"=" in rest:
        line += rest.count(b"\n", 0, rest.index(b"="))
        cause = "the last message is cut short, or has no CheckSum (10)"
        raise Refusal("unreadable", cause, file=source.name, line=line)


def _require_intact(message: bytes) -> None:
    frame = FRAME.fullmatch(message)
    if not frame:
        raise Refusal("unreadable", "this is not a FIX 4.4 message")
    if int(frame["length"]) != len(frame["body"]):
        cause = f"it says {int(frame['length'])}, and the body has {len(frame['body'])} bytes"
        raise Refusal("unreadable", cause, "BodyLength (9)")
    checksum = sum(message[: frame.end("body")]) % 256
    if int(frame["checksum"]) != checksum:
        cause = f"it says {frame['checksum'].decode()}, and the bytes give a checksum of {checksum:03}"
        raise Refusal("unreadable", cause, "CheckSum (10)")


def _pairs(message: bytes, encoding: str) -> list[tuple[int, str]]:
    from simplefix import FixParser
    from simplefix.errors import ParsingError

    _require_intact(message)
    parser = FixParser()
    parser.append_buffer(message.removesuffix(SOH) + SOH)
    try:
        return [(int(tag), value.decode(encoding)) for tag, value in parser.get_message().pairs]
    except (ParsingError, ValueError, AttributeError, LookupError):
        raise Refusal("unreadable", f"the message is not tag=value pairs in {encoding}") from None


def _required(tags: Tags, tag: int) -> str:
    if tag not in tags:
        raise Refusal("missing", "a trade capture report needs it", f"{NAMES[tag]} ({tag})")
    return tags[tag]


def _utc(tags: Tags, tag: int) -> datetime:
    text = _required(tags, tag)
    form = "%Y%m%d-%H:%M:%S.%f" if "." in text else "%Y%m%d-%H:%M:%S"
    try:
        return datetime.strptime(text[:24], form).replace(tzinfo=UTC)
    except ValueError:
        cause = f"{text[:40]!r} is not a UTC time such as 20240424-02:00:00"
        raise Refusal("invalid", cause, f"{NAMES[tag]} ({tag})") from None


def _series(tags: Tags) -> str:
    """Symbol is a series or a HKATS code; or a product, with the month, strike and right in their own tags."""
    symbol = _required(tags, SYMBOL)
    is_hkats_code = len(symbol) > 3 and symbol[-1].isdigit()
    if MATURITY_MONTH_YEAR not in tags or "-" in symbol or is_hkats_code:
        return symbol
    maturity = tags[MATURITY_MONTH_YEAR]
    year, month, day_or_week = maturity[:4], maturity[4:6], maturity[6:]
    if day_or_week and not day_or_week.isdecimal():
        raise Refusal("invalid", "weekly series are not taken", "MaturityMonthYear (200)")
    future = f"{symbol}-{year}-{month}"
    strike = tags.get(STRIKE_PRICE, "")
    cfi_code = tags.get(CFI_CODE, "")
    is_option = strike.strip("0.") or cfi_code.startswith("O") or tags.get(SECURITY_TYPE) == "OPT"
    right = RIGHTS.get(tags.get(PUT_OR_CALL, ""), cfi_code[1:2])
    return f"{future}-{strike}-{right}" if is_option else future


def _sides(pairs: list[tuple[int, str]]) -> list[_Side]:
    sides: list[_Side] = []
    for tag, value in pairs:
        if tag == SIDE:
            sides.append(_Side({}, {}))
        if sides and tag in SIDE_TAGS:
            side = sides[-1]
            side.tags[tag] = value
            if tag == PARTY_ROLE:
                side.parties[value] = side.tags.get(PARTY_ID, "")
    if sorted(side.tags[SIDE] for side in sides) != [BUY, SELL]:
        raise Refusal("invalid", "a report needs two sides, a buy (1) and a sell (2)", "Side (54)")
    return sides


def _account(side: _Side) -> str:
    """Account names the account, in full or within the clearing firm. An executing firm alone is that firm's NCP."""
    firm = side.parties.get(CLEARING_FIRM) or side.parties.get(EXECUTING_FIRM, "")
    name = side.tags.get(ACCOUNT) or side.parties.get(EXECUTING_FIRM) or firm
    return name if "/" in name or firm in ("", name) else f"{firm}/{name}"


def _trade_terms(tags: Tags, pairs: list[tuple[int, str]]) -> dict[str, object]:
    terms: dict[str, object] = {
        "series": _series(tags),
        "quantity": _required(tags, LAST_QTY),
        "price": _required(tags, LAST_PX),
        "block": tags.get(TRD_TYPE) == BLOCK_TRADE,
    }
    for side in _sides(pairs):
        role = "buyer" if side.tags[SIDE] == BUY else "seller"
        terms[role] = _account(side)
        terms[f"{role}_effect"] = side.tags.get(POSITION_EFFECT, "O")
    return terms


def _action(tags: Tags) -> str:
    """TradeReportTransType; without it, what TradeReportType or ExecType implies."""
    report_type = tags.get(TRADE_REPORT_TYPE, SUBMIT)
    implied = BY_REPORT_TYPE.get(report_type) or BY_EXEC_TYPE.get(tags.get(EXEC_TYPE, ""), NEW)
    action = tags.get(TRADE_REPORT_TRANS_TYPE, implied)
    if action in (CANCEL, REPLACE) or (action == implied == NEW and report_type in (SUBMIT, ACCEPT)):
        return action
    cause = "only new (0), cancel (1) and replace (2) reports of executed trades are taken"
    raise Refusal("invalid", cause, "TradeReportTransType (487)")


def _commands(pairs: list[tuple[int, str]], build: Builder) -> list[Command]:
    tags = dict(reversed(pairs))  # the first of a repeated tag counts
    action = _action(tags)
    name = _required(tags, TRADE_REPORT_ID)
    at = _utc(tags, TRANSACT_TIME)
    late = {}
    if action != NEW and SENDING_TIME in tags:
        # A correction is known when it is sent, which can be long after the time that it gives.
        sent = _utc(tags, SENDING_TIME)
        if sent > at:
            late["reported_at"] = sent
    commands = []
    if action != NEW:
        cancelled = _required(tags, TRADE_REPORT_REF_ID)
        cancellation_id = name if action == CANCEL and name != cancelled else f"{name}:cancel"
        commands.append(build({"type": "cancel_trade", "id": cancellation_id, "trade": cancelled, "at": at} | late))
    if action != CANCEL:
        commands.append(build({"type": "trade", "id": name, "at": at} | _trade_terms(tags, pairs) | late))
    return commands


def read(source: Source) -> Iterator[Item]:
    build, others = Builder(), 0
    for line, message in _frames(source):
        try:
            pairs = _pairs(message, source.reading.encoding or "utf-8")
            if (MSG_TYPE, "AE") in pairs:
                yield from ((each, source.name, line) for each in _commands(pairs, build))
            else:
                others += 1
        except Refusal as refusal:
            yield refusal, source.name, line
    if others:
        source.reading.warn(f"{source.name}: {others} messages that are not trade capture reports were ignored")
