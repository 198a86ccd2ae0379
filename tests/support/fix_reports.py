"""FIX messages written as `tag=value` words, and what the reader makes of them."""

from contextlib import ExitStack
from datetime import date, datetime, time
from decimal import Decimal
from types import SimpleNamespace

import pytest

from ledger import Refusal
from ledger.model.times import HONG_KONG
from ledger.model.trades.registration import CancelTrade, Fill
from ledger.readers import fix
from ledger.readers.source import Reading, Source

ADMITTED = "2024-01-02T09:00 admit participant=A\nadmit participant=B\n"
TEN = "20240424-02:00:00"  # on a Wednesday, in Hong Kong
ELEVEN = "20240424-03:00:00"
NOON = "20240424-04:00:00"
BUYER = "54=1 453=1 448=A 452=4"
SELLER = "54=2 453=1 448=B 452=4"


def framed(words, version="FIX.4.4"):
    body = "".join(f"{word}\x01" for word in words.split()).encode()
    start = f"8={version}\x019={len(body)}\x01".encode() + body
    return start + b"10=%03d\x01\n" % (sum(start) % 256)


def _changed(usual, words):
    given = {word.partition("=")[0] for word in words.split()}
    kept = [f"{tag}={value}" for tag, value in usual.items() if tag not in given]
    return " ".join(kept + [word for word in words.split() if not word.endswith("=")])


def report(words="", buyer="", seller="", *, name="R1", sides=None, version="FIX.4.4"):
    """A buys 3 HSI-2024-05 from B at 17000, but for what `words` says. `55=` leaves that tag out."""
    usual = {"571": name, "55": "HSI-2024-05", "32": "3", "31": "17000", "60": TEN}
    sides = f"552=2 {BUYER} {buyer} {SELLER} {seller}" if sides is None else sides
    return framed(f"35=AE {_changed(usual, words)} {sides}", version)


def fixt(words="", **more):
    return report(f"1128=9 {words}", version="FIXT.1.1", **more)


def execution(words="", version="FIX.4.4"):
    """A buys 3 HSI-2024-05 at 17000, but for what `words` says."""
    usual = {"17": "E1", "150": "F", "1": "A", "54": "1", "55": "HSI-2024-05", "32": "3", "31": "17000", "60": TEN}
    return framed(f"35=8 37=O1 {_changed(usual, words)}", version)


class Books:
    """Stands in for a ledger that has these trades, in which every contract of May 2024 expires on the 30th."""

    def __init__(self, trades):
        self.trades = trades

    def expires(self, series, day):
        return day == date(2024, 5, 30)

    def session_end(self, series, day):
        if day.weekday() > 4:
            raise Refusal("hours", "closed")
        return datetime.combine(day, time(16, 30), HONG_KONG)

    def terms(self, series, day):
        currency, size, settlement, underlying = {
            "HSI": ("HKD", 50, "cash", ""),
            "PHS": ("HKD", 50, "future", "HSI"),
            "CUS": ("CNH", 100_000, "currency", "USD"),
            "EF3": ("HKD", 10_000, "notes", ""),
        }[series[:3]]
        return SimpleNamespace(
            currency=currency,
            size=Decimal(size),
            settlement=settlement,
            underlying=underlying,
            contract_currency="",
            weekly=False,
            flexible=False,
        )

    def trades_among(self, names):
        return self.trades.intersection(names)


def brief(command):
    if isinstance(command, CancelTrade):
        return f"{command.id} cancels {command.trade}"
    if isinstance(command, Fill):
        return f"{command.id} {command.account} {command.side}s {command.quantity} {command.series} {command.price}"
    return f"{command.id} {command.series} {command.buyer} {command.seller} {command.quantity} {command.price}"


class Reader:
    def __init__(self, folder):
        self.path = folder / "reports.fix"
        self.warnings = []
        self.in_ledger = set()

    def commands(self, *messages, **flags):
        """It reads the file twice, and both readings must agree."""
        self.path.write_bytes(b"".join(messages))
        reading = Reading(lambda: Books(self.in_ledger), self.warnings.append, **flags)
        with ExitStack() as stack:
            source = Source(str(self.path), reading, stack)
            assert fix.recognises(source)
            items = list(fix.read(source))
            assert repr(items) == repr(list(fix.read(source)))
        for command, file, line in items:
            if isinstance(command, Refusal):
                raise command.place(file, line)
        return [command for command, _, _ in items]

    def __call__(self, *messages):
        return [brief(each) for each in self.commands(*messages)]

    def refused(self, *messages):
        """The line, and the tag's number."""
        with pytest.raises(Refusal) as caught:
            self.commands(*messages)
        assert caught.value.file == str(self.path)
        return caught.value.line, int(caught.value.field.rpartition("(")[2].rstrip(")"))


def load(book, folder, *messages, **options):
    path = folder / "load.fix"
    path.write_bytes(b"".join(messages))
    return book.ledger.load(path, **options)


def held(book):
    return book.rows("positions", "series net", participant="A")
