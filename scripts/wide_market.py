"""A simulated day of SEOCH at its real width: a price and a risk array for every series, trades, and the close."""

import random
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import islice, product
from typing import Any, TypeAlias

from simulated_market import PARTICIPANTS

Command: TypeAlias = dict[str, Any]

WIDTH = 37_750  # series
MONTHS = ("2024-07", "2024-08", "2024-09", "2024-12", "2025-03")
DAYS = ("2024-07-02", "2024-07-03")
SESSION_SECONDS = 9000  # 09:30-12:00


def series_of(classes: Sequence[str], width: int = WIDTH) -> list[str]:
    every = product(range(50, 1000), classes, MONTHS, "CP")
    return sorted(f"{code}-{month}-{strike}-{right}" for strike, code, month, right in islice(every, width))


def opening() -> list[Command]:
    return [{"type": "admit", "at": f"{DAYS[0]}T08:00", "participant": each} for each in PARTICIPANTS]


def day(date: str, series: Sequence[str], trades: int, *, evenly: bool = False) -> Iterator[Command]:
    """A few series take most trades: each has a share of 1 / its rank. With `evenly`, far more positions stay open."""
    chance = random.Random(date)
    cents = {name: chance.randint(20, 3000) for name in series}
    shares = None if evenly else [1 / rank for rank in range(1, len(series) + 1)]
    for number, name in enumerate(chance.choices(chance.sample(series, len(series)), shares, k=trades)):
        buyer, seller = chance.sample(PARTICIPANTS, 2)
        at = datetime.fromisoformat(f"{date}T09:30") + timedelta(seconds=number * SESSION_SECONDS // trades)
        terms = {"series": name, "buyer": buyer, "seller": seller, "quantity": chance.randint(1, 20)}
        yield {"type": "trade", "id": f"{date}-{number}", "at": at.isoformat(), **terms, "price": _money(cents[name])}
    for name in series:
        price = _money(cents[name] + chance.randint(-10, 10))
        yield {"type": "price", "at": f"{date}T16:30", "series": name, "price": price}
    for name in series:
        losses = [_money(chance.randint(-300_000, 300_000)) for _ in range(16)]
        delta = f"{chance.uniform(-1, 1):.4f}"
        yield {"type": "risk_array", "at": f"{date}T18:30", "series": name, "losses": losses, "delta": delta}
    yield {"type": "close_day", "at": f"{date}T21:00"}


def _money(cents: int) -> str:
    return f"{cents / 100:.2f}"
