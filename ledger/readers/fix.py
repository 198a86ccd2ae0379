"""FIX 4.4 trade capture reports (35=AE): new, cancel and replace. docs/files.md lists the tags."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import partial
from itertools import chain
from typing import TypeAlias

from ledger.model.command import Command
from ledger.model.refusal import Refusal
from ledger.readers.fields import Builder
from ledger.readers.source import BLOCK, MAX_LINE, Item, Source

Tags: TypeAlias = dict[int, str]

SOH = b"\x01"
START = re.compile(rb"8=FIXT?\.\d\.\d([\x01|])9=")
END = re.compile(rb"[\x01|]10=\d{3}(?:[\x01|]|(?=[\r\n]|\Z))")
FRAME = re.compile(rb"8=FIX\.4\.4\x019=(\d{1,9})\x01(.*\x01)10=(\d{3})\x01?", re.DOTALL)
NAMES = {
    31: "LastPx",
    32: "LastQty",
    54: "Side",
    55: "Symbol",
    60: "TransactTime",
    571: "TradeReportID",
    572: "TradeReportRefID",
    200: "MaturityMonthYear",
    52: "SendingTime",
}
NEW, CANCEL, REPLACE = "0", "1", "2"  # TradeReportTransType
EXECUTING_FIRM, CLEARING_FIRM = "1", "4"  # PartyRole
BY_REPORT_TYPE = {"5": REPLACE, "6": CANCEL, "7": CANCEL}  # No/Was, Trade Report Cancel, Locked In Trade Break
BY_EXEC_TYPE = {"G": REPLACE, "H": CANCEL}
SUBMIT, ACCEPT = "0", "2"  # TradeReportType
SIDE_TAGS = frozenset({54, 1, 77, 448, 452})


def recognises(source: Source) -> bool:
    return bool(START.search(source.start.lstrip()[:200])) and not source.start.lstrip().startswith(b"{")


def _frames(source: Source) -> Iterator[tuple[int, bytes]]:
    """Each message with its line. Text before one, such as a log's time stamp, is passed over."""
    line, rest = 1, b""
    with source.opened() as file:
        for block in chain(iter(partial(file.read, BLOCK), b""), [b""]):
            rest, done = rest + block, 0
            while (start := START.search(rest, done)) and (end := END.search(rest, start.start())):
                if block and end.end() == len(rest):
                    break  # its last separator may be in the next block
                if END.search(rest, done, start.start()):
                    raise Refusal("unreadable", "a message has lost its beginning", file=source.name, line=line)
                line += rest.count(b"\n", done, start.start())
                message = rest[start.start() : end.end()]
                done = end.end()
                yield line, message.replace(b"|", SOH) if start[1] == b"|" else message
                line += message.count(b"\n")
            if len(rest := rest[done:]) > MAX_LINE:
                raise Refusal("unreadable", f"a message is longer than {MAX_LINE:,} bytes", file=source.name, line=line)
    if b"=" in rest:
        raise Refusal(
            "unreadable",
            "the last message is cut short, or has no CheckSum (10)",
            file=source.name,
            line=line + rest.count(b"\n", 0, rest.index(b"=")),
        )


def _pairs(message: bytes, encoding: str) -> list[tuple[int, str]]:
    from simplefix import FixParser
    from simplefix.errors import ParsingError

    if not (frame := FRAME.fullmatch(message)):
        raise Refusal("unreadable", "this is not a FIX 4.4 message")
    if int(frame[1]) != len(frame[2]):
        raise Refusal(
            "unreadable", f"it says {int(frame[1])}, and the body has {len(frame[2])} bytes", "BodyLength (9)"
        )
    if int(frame[3]) != (checksum := sum(message[: frame.end(2)]) % 256):
        raise Refusal(
            "unreadable",
            f"it says {frame[3].decode()}, and the bytes give a checksum of {checksum:03}",
            "CheckSum (10)",
        )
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
    try:
        return datetime.strptime(text[:24], "%Y%m%d-%H:%M:%S" + ".%f" * ("." in text)).replace(tzinfo=UTC)
    except ValueError:
        raise Refusal(
            "invalid", f"{text[:40]!r} is not a UTC time such as 20240424-02:00:00", f"{NAMES[tag]} ({tag})"
        ) from None


def _series(tags: Tags) -> str:
    """Symbol is a series or a HKATS code; or a product, with the month, strike and right in their own tags."""
    symbol = _required(tags, 55)
    if 200 not in tags or "-" in symbol or (len(symbol) > 3 and symbol[-1].isdigit()):
        return symbol
    month = f"{symbol}-{tags[200][:4]}-{tags[200][4:6]}"
    strike = tags.get(202, "")
    cfi_code = tags.get(461, "")
    if len(tags[200]) > 6 and not tags[200][6:].isdecimal():
        raise Refusal("invalid", "weekly series are not taken", "MaturityMonthYear (200)")
    is_option = strike.strip("0.") or cfi_code.startswith("O") or tags.get(167) == "OPT"
    right = {"0": "P", "1": "C"}.get(tags.get(201, ""), cfi_code[1:2])
    return f"{month}-{strike}-{right}" if is_option else month


def _sides(pairs: list[tuple[int, str]]) -> Iterator[tuple[str, str]]:
    """Account names the account, in full or within the clearing firm. An executing firm alone is that firm's NCP."""
    groups: list[tuple[Tags, dict[str, str]]] = []
    for tag, value in pairs:
        if tag == 54:
            groups.append(({}, {}))
        if groups and tag in SIDE_TAGS:
            groups[-1][0][tag] = value
            if tag == 452:
                groups[-1][1][value] = groups[-1][0].get(448, "")
    if sorted(tags[54] for tags, _ in groups) != ["1", "2"]:
        raise Refusal("invalid", "a report needs two sides, a buy (1) and a sell (2)", "Side (54)")
    for tags, parties in groups:
        role = "buyer" if tags[54] == "1" else "seller"
        firm = parties.get(CLEARING_FIRM) or parties.get(EXECUTING_FIRM, "")
        name = tags.get(1) or parties.get(EXECUTING_FIRM) or firm
        yield role, name if "/" in name or firm in ("", name) else f"{firm}/{name}"
        yield f"{role}_effect", tags.get(77, "O")


def _action(tags: Tags) -> str:
    """TradeReportTransType; without it, what TradeReportType or ExecType implies."""
    report_type = tags.get(856, SUBMIT)
    implied = BY_REPORT_TYPE.get(report_type) or BY_EXEC_TYPE.get(tags.get(150, ""), NEW)
    action = tags.get(487, implied)
    if action in (CANCEL, REPLACE) or (action == implied == NEW and report_type in (SUBMIT, ACCEPT)):
        return action
    cause = "only new (0), cancel (1) and replace (2) reports of executed trades are taken"
    raise Refusal("invalid", cause, "TradeReportTransType (487)")


def _commands(pairs: list[tuple[int, str]], build: Builder) -> list[Command]:
    tags = dict(reversed(pairs))
    action = _action(tags)
    name = _required(tags, 571)
    at = _utc(tags, 60)
    # A correction is known when it is sent, which can be long after the time that it gives.
    late = {"reported_at": sent} if action != NEW and 52 in tags and (sent := _utc(tags, 52)) > at else {}
    commands = []
    if action != NEW:
        cancellation = {
            "type": "cancel_trade",
            "id": name if action == CANCEL and name != tags.get(572) else f"{name}:cancel",
            "trade": _required(tags, 572),
        }
        commands.append(build(cancellation | {"at": at} | late))
    if action != CANCEL:
        terms = {
            "series": _series(tags),
            "quantity": _required(tags, 32),
            "price": _required(tags, 31),
            "block": tags.get(828) == "1",
        }
        commands.append(build({"type": "trade", "id": name, "at": at} | terms | dict(_sides(pairs)) | late))
    return commands


def read(source: Source) -> Iterator[Item]:
    build, others = Builder(), 0
    for line, message in _frames(source):
        try:
            pairs = _pairs(message, source.reading.encoding or "utf-8")
            if (35, "AE") in pairs:
                yield from ((each, source.name, line) for each in _commands(pairs, build))
            else:
                others += 1
        except Refusal as refusal:
            yield refusal, source.name, line
    if others:
        source.reading.warn(f"{source.name}: {others} messages that are not trade capture reports were passed over")
