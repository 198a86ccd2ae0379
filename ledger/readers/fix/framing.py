"""Find the messages in a file or a log, and check that each is whole."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import IO

from ledger.model.refusal import Refusal
from ledger.readers.source import BLOCK, MAX_LINE, Source

SOH = b"\x01"
CAPTURE = b"\x0135=AE\x01"  # it marks a trade capture report
SEPARATORS = (SOH, b"|", b"^A", b"<SOH>", b"\\001", b"\\x01", b"\\u0001", "\N{SYMBOL FOR START OF HEADING}".encode())
SEPARATOR = b"(?:%b)" % b"|".join(map(re.escape, SEPARATORS))
START = re.compile(rb"8=FIXT?\.\d\.\d(?P<separator>%b)9=" % SEPARATOR)
END = re.compile(rb"%b10=\d{3}(?:%b|(?=\s|\Z))" % (SEPARATOR, SEPARATOR))
FRAME = re.compile(
    rb"8=(?:FIX\.4\.[234]|FIXT\.1\.1)\x019=(?P<length>\d{1,9})\x01(?P<body>.*\x01)10=(?P<checksum>\d{3})\x01?",
    re.DOTALL,
)
# Between messages a log can say anything, but these are the remains of a message.
DEBRIS = re.compile(rb"%b|8=FIXT?\.\d\.\d\D{1,8}9=\d|(?:%b\d{1,5}=[^=\n]{1,200}?){3}" % (END.pattern, SEPARATOR))
CUT_START = re.compile(rb"\b8=(?:F[FIXT.\d]*%b?9?)?\s*\Z" % SEPARATOR)
LOG_TIME = re.compile(rb"[<\[(]?\d{4}[-/]?\d\d[-/]?\d\d[-T ]\d\d:\d\d")
NEAR = 200  # bytes from the top of a file that is not a log, within which its first message starts


def recognises(source: Source) -> bool:
    opening = source.opening.encode() if _is_wide(source) else source.start.removeprefix(codecs.BOM_UTF8)
    opening = opening.lstrip()
    searched = opening if LOG_TIME.match(opening) else opening[:NEAR]
    return bool(START.search(searched)) and not opening.startswith((b"{", b"[{"))


def _is_wide(source: Source) -> bool:
    return "8=FIX".encode("utf-16-le") in source.start


def encoding_of(source: Source) -> str:
    """Of the values in the messages that `frames` gives."""
    return "utf-8" if _is_wide(source) else source.reading.encoding or "utf-8"


def _blocks(source: Source, file: IO[bytes]) -> Iterator[bytes]:
    blocks = iter(partial(file.read, BLOCK), b"")
    if _is_wide(source):
        return (text.encode() for text in codecs.iterdecode(blocks, source.encoding))
    return blocks


def frames(source: Source, file: IO[bytes]) -> Iterator[tuple[int, bytes]]:
    """Each message with its line, and with SOH for its separator. A log's own text around it is ignored."""
    line, rest = 1, b""
    for block in chain(_blocks(source, file), [b""]):
        rest += block
        done = 0
        while start := START.search(rest, done):
            end = END.search(rest, start.start())
            if not end or (block and end.end() == len(rest)):
                break  # the rest of it, or its last separator, may be in the next block
            line = _line_after(rest[done : start.start()], source, line)
            message = rest[start.start() : end.end()]
            done = end.end()
            yield line, message.replace(start["separator"], SOH)
            line += message.count(b"\n")
        unfinished = start.start() if start else max(done, rest.rfind(b"\n"))
        line = _line_after(rest[done:unfinished], source, line)
        rest = rest[unfinished:]
        if len(rest) > MAX_LINE:
            raise Refusal("unreadable", f"a message is longer than {MAX_LINE:,} bytes", file=source.name, line=line)
    if cut := START.search(rest) or CUT_START.search(rest):
        line += rest.count(b"\n", 0, cut.start())
        cause = "the last message is cut short, or has no CheckSum (10)"
        raise Refusal("unreadable", cause, file=source.name, line=line)
    _line_after(rest, source, line)


def ahead(source: Source) -> Iterator[bytes]:
    """A look at all the messages. A fault is left for the main reading to refuse, at its line."""
    with source.path.open("rb") as file, suppress(Refusal):
        yield from (frame for _, frame in frames(source, file))


def _line_after(gap: bytes, source: Source, line: int) -> int:
    """Pass over the text between two messages, which starts on `line`."""
    if b"=" in gap and (debris := DEBRIS.search(gap)):
        line += gap.count(b"\n", 0, debris.start())
        cause = "a message has lost its beginning, or has a separator that is not SOH, | or ^A"
        raise Refusal("unreadable", cause, file=source.name, line=line)
    return line + gap.count(b"\n")


def checked_body(message: bytes) -> bytes:
    frame = FRAME.fullmatch(message)
    if not frame:
        raise Refusal("unreadable", "this is not a FIX 4.4, 4.3, 4.2 or FIXT.1.1 message", "BeginString (8)")
    if int(frame["length"]) != len(frame["body"]):
        cause = f"it says {int(frame['length'])}, and the body has {len(frame['body'])} bytes"
        raise Refusal("unreadable", cause, "BodyLength (9)")
    checksum = sum(message[: frame.end("body")]) % 256
    if int(frame["checksum"]) != checksum:
        cause = f"it says {frame['checksum'].decode()}, and the bytes give a checksum of {checksum:03}"
        raise Refusal("unreadable", cause, "CheckSum (10)")
    return frame["body"]
