"""A simulated market for the benchmark: seeded trades among 200 participants, and each day's prices and close."""

import csv
import json
import random
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any

PARTICIPANTS = [f"P{number:03}" for number in range(200)]
SERIES = [
    f"{product}-{month}" for product in ("HSI", "MHI", "HHI") for month in ("2024-09", "2024-12", "2025-03", "2025-06")
]
DAYS = [day for day in (date(2024, 7, 2) + timedelta(days=each) for each in range(60)) if day.weekday() < 5]
SESSION_SECONDS = (9_900, 12_600)  # 09:15-12:00 and 13:00-16:30


def trade_rows(count: int, days: int) -> Iterator[tuple[object, ...]]:
    chance, a_day = random.Random(count), -(-count // days)
    for number in range(count):
        day, place = divmod(number, a_day)
        seconds = place * sum(SESSION_SECONDS) / a_day
        since_open = timedelta(seconds=seconds + (3600 if seconds > SESSION_SECONDS[0] else 0))
        at = datetime.fromisoformat(f"{DAYS[day]}T09:15") + since_open
        buyer, seller = (
            each + ("/omnibus" if chance.random() < 0.3 else "") for each in chance.sample(PARTICIPANTS, 2)
        )
        yield (
            f"T{number}",
            at.isoformat(),
            chance.choice(SERIES),
            buyer,
            seller,
            chance.randint(1, 20),
            chance.randint(17_500, 17_900),
        )


def write_trades(path: Path, count: int, days: int) -> Path:
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(("id", "at", "series", "buyer", "seller", "quantity", "price"))
        writer.writerows(trade_rows(count, days))
    return path


def opening() -> list[dict[str, Any]]:
    at = f"{DAYS[0]}T08:00"
    rates = [
        {"type": "margin_rate", "at": at, "product": each, "per_lot": 80_000, "per_spread": 16_000}
        for each in ("HSI", "HHI")
    ]
    return [*({"type": "admit", "at": at, "participant": each} for each in PARTICIPANTS), *rates]


def closes(days: int) -> Iterator[dict[str, Any]]:
    for number, day in enumerate(DAYS[:days]):
        at = f"{day}T21:00"
        yield from ({"type": "price", "at": at, "series": each, "price": 17_600 + number * 37 % 200} for each in SERIES)
        yield {"type": "close_day", "at": at}


def write_journal(path: Path, commands: list[dict[str, Any]]) -> Path:
    path.write_text("".join(json.dumps(each) + "\n" for each in commands))
    return path


def crowded_day() -> list[dict[str, Any]]:
    """A day that leaves 100,000 positions in 2,000 option series: 500 for each participant. Its close is not here."""
    chance, at, commands = random.Random(1), f"{DAYS[0]}T10:00", opening()
    months = SERIES[:4] + SERIES[8:]
    options = [f"{month}-{strike}-{right}" for month in months for right in "CP" for strike in range(7600, 20100, 100)]
    for series in options:
        holders = chance.sample(PARTICIPANTS, 50)
        commands += [
            {"type": "trade", "at": at, "id": f"{series}-{buyer}", "series": series, "buyer": buyer, "seller": seller}
            | {"quantity": chance.randint(1, 20), "price": chance.randint(50, 500)}
            for buyer, seller in zip(holders[:25], holders[25:], strict=True)
        ]
    at = f"{DAYS[0]}T17:00"
    for product in ("HSI", "HHI"):
        rate = {"per_lot": 80_000, "per_spread": 16_000, "volatility_range": "0.04", "short_option_minimum": 500}
        commands.append({"type": "margin_rate", "at": at, "product": product} | rate)
    commands.append({"type": "set", "at": at, "name": "interest_rate", "value": "0.04"})
    for month in months:  # no option's price or risk array is given, so the close works out every one
        commands.append({"type": "price", "at": at, "series": month, "price": 17_600})
        commands.append({"type": "volatility", "at": at, "series": month, "value": "0.22"})
    return commands
