"""Late summer 2023 at HKCC. The firms, trades and prices are simulated; the times of the two warnings are real."""

import random
from collections.abc import Iterator
from typing import TypeAlias

from ledger.api import Ledger

Command: TypeAlias = dict[str, object]

FUTURE, GOLD = "HSI-2023-09", "GDU-2023-08"
CLOSES = {
    "08-21": 17620,
    "08-22": 17790,
    "08-23": 17850,
    "08-24": 18210,
    "08-25": 17960,
    "08-28": 18130,
    "08-29": 18480,
    "08-30": 18050,
    "08-31": 17840,
    "09-04": 18390,
    "09-05": 18460,
    "09-06": 17150,
    "09-07": 16620,
    "09-11": 16800,
}
MISTYPED_DAY, MISTYPED_PRICE = "08-25", 16960
FIRMS = {
    "HARBOUR": ("Harbour Clearing 海港結算 (simulated)", "GCP", 7_500_000),
    "PEAK": ("Peak Futures 山頂期貨 (simulated)", "CP", 1_500_000),
    "STAR": ("Star Metals 天星金屬 (simulated)", "CP", 1_500_000),
    "KITE": ("Kite Trading 風箏交易 (simulated)", "CP", 1_500_000),
}
TRADERS = ("HARBOUR", "HARBOUR/omnibus", "PEAK", "PEAK/omnibus", "STAR", "LANTAU")


def command(at: str, kind: str, /, **fields: object) -> Command:
    """`at` is a month, day and time of 2023."""
    return {"type": kind, "at": f"2023-{at}", "by": "operations"} | fields


def trade(
    at: str, name: str, buyer: str, seller: str, quantity: int, price: object, series: str = FUTURE, **more: object
) -> Command:
    return command(
        at,
        "trade",
        id=name,
        series=series,
        buyer=buyer,
        seller=seller,
        quantity=quantity,
        price=price,
        by="HKATS",
        **more,
    )


def opening() -> Iterator[Command]:
    at = "08-21T08:00"
    yield command(at, "set", name="fund.window", value=10, note="This whole ledger is simulated")
    yield command(at, "valuation", asset="USD", price="7.84", haircut="0.01")
    yield command(at, "margin_rate", product="HSI", per_lot=80_000, per_spread=16_000)
    yield command(at, "margin_rate", product="GDU", per_lot=3_000)
    for firm, (name, category, deposit) in FIRMS.items():
        yield command(at, "admit", participant=firm, name=name, category=category, physical=firm != "KITE")
        yield command(at, "contribute", kind="initial", participant=firm, amount=deposit)
        yield command(at, "deposit", account=firm, asset="HKD", amount=3_000_000)
    yield command(
        at,
        "admit",
        participant="LANTAU",
        name="Lantau Securities 大嶼證券 (simulated)",
        category="NCP",
        cleared_by="HARBOUR",
    )
    yield command(at, "open_account", account="KITE/client1", kind="individual", client="Simulated client 1")
    yield command(at, "deposit", account="KITE/client1", asset="HKD", amount=1_200_000)
    yield command(at, "contribute", kind="house", amount=1_500_000)
    yield command(at, "contribute", kind="interest", amount=400_000)


def first_week() -> Iterator[Command]:
    """A trade for an NCP, a late one and a cancelled one; and two gold deliveries, of which one fails."""
    yield trade("08-21T10:00", "T1", "LANTAU", "PEAK", 3, 17500)
    yield trade("08-21T10:05", "T2", "KITE/client1", "HARBOUR", 5, 17540)
    yield trade("08-21T11:00", "G1", "HARBOUR", "PEAK", 3, "61.20", GOLD)
    yield trade("08-21T11:10", "G2", "HARBOUR/omnibus", "STAR", 2, "61.20", GOLD)
    for account in ("HARBOUR", "HARBOUR/omnibus", "PEAK", "STAR"):
        yield command("08-21T16:45", "notice", account=account, series=GOLD, depository="Vault One")
    yield command("08-21T17:00", "price", series=GOLD, price="61.00", final=True)
    for seller in ("PEAK", "STAR"):
        yield command("08-22T09:45", "confirm_delivery", account=seller, series=GOLD)
    yield command("08-22T11:00", "earmark", account="PEAK", series=GOLD, quantity=3, by="Vault One")
    yield command("08-23T09:00", "pay_delivery", account="HARBOUR", series=GOLD, amount=183_000)
    yield command("08-23T09:05", "pay_delivery", account="HARBOUR/omnibus", series=GOLD, amount=122_000)
    yield command("08-23T17:00", "price", series="GDU-2023-09", price="61.80")
    yield trade("08-24T11:00", "WRONG", "PEAK", "STAR", 10, 18100)
    yield trade("08-24T15:00", "LATE", "PEAK", "HARBOUR", 4, 18150, reported_at="2023-08-25T10:00")
    yield command("08-25T10:30", "cancel_trade", trade="WRONG", by="surveillance", note="Entered twice")


def a_mistyped_price() -> Iterator[Command]:
    """25 August is closed at 16960 for 17960. On Monday morning the price is corrected, and the calls with it."""
    day = f"2023-{MISTYPED_DAY}"
    yield command("08-28T08:15", "price", series=FUTURE, price=CLOSES[MISTYPED_DAY], day=day, note="Mistyped")
    yield command("08-28T08:20", "reassess", by="risk")


def the_fortnight() -> Iterator[Command]:
    """An intraday call, Saola, the Reserve Fund, a default, and the black rain."""
    yield trade("08-29T14:00", "B1", "PEAK", "HARBOUR", 100, 18450, block=True)
    yield command("08-30T11:00", "price", series=FUTURE, price=18120)
    yield command("08-30T11:00", "intraday_call", by="risk")
    yield command("08-31T21:30", "fund_risk", amount=24_000_000, by="risk")
    yield command("09-01T02:40", "warning", kind="typhoon", state="issued", note="Saola")
    yield command("09-02T16:20", "warning", kind="typhoon", state="cancelled", note="Saola")
    yield command("09-04T09:00", "assess_fund", by="risk")
    yield trade("09-05T15:00", "B2", "KITE", "HARBOUR", 400, 18440, block=True)
    yield command("09-07T10:00", "declare_default", participant="KITE", by="risk")
    yield command("09-07T10:30", "port", account="KITE/client1", to="HARBOUR", by="risk")
    yield command("09-07T14:30", "liquidate", account="KITE", series=FUTURE, to="HARBOUR", price=16_400, by="risk")
    yield command("09-07T23:05", "warning", kind="black_rain", state="issued")
    yield command("09-08T15:40", "warning", kind="black_rain", state="cancelled")
    yield command("09-11T10:00", "allocate_loss", participant="KITE", by="risk")


def ordinary_days() -> Iterator[Command]:
    chance = random.Random(2023)
    for day, close in CLOSES.items():
        digits = day.replace("-", "")
        for number, clock in enumerate(("09:40", "10:20", "11:30", "13:20", "14:40", "15:50"), 1):
            buyer, seller = chance.sample(TRADERS, 2)
            quantity = chance.randint(1, 5)
            price = close + chance.randint(-60, 60)
            yield trade(f"{day}T{clock}", f"{digits}-{number}", buyer, seller, quantity, price)
        keyed_in = MISTYPED_PRICE if day == MISTYPED_DAY else close
        yield command(f"{day}T16:30", "price", id=f"P{digits}", series=FUTURE, price=keyed_in, by="HKFE")
        yield command(f"{day}T21:00", "close_day")


def _pay_calls(ledger: Ledger, at: str) -> None:
    """Everybody pays what is called, except KITE at the end."""
    calls = [
        row
        for row in ledger.obligations(status="outstanding").rows
        if row["kind"] in ("call", "intraday") and row["direction"] == "pay"
    ]
    unable = "KITE/house" if at >= "2023-09-07" else ""
    deposits = (
        {"type": "deposit", "at": at, "account": row["account"], "asset": row["asset"], "amount": row["outstanding"]}
        for row in calls
        if row["account"] != unable
    )
    ledger.submit(*deposits, by="bank", strict=True)


def build(ledger: Ledger) -> None:
    def when(each: Command) -> str:
        return str(each.get("reported_at", each["at"]))

    waiting = sorted([*opening(), *first_week(), *a_mistyped_price(), *the_fortnight(), *ordinary_days()], key=when)
    mornings = [f"2023-{day}T09:10" for day in CLOSES]
    payment_times = sorted([*mornings, "2023-08-30T11:40", "2023-09-05T16:20"])
    for at in payment_times:
        ledger.submit(*(each for each in waiting if when(each) < at), strict=True)
        waiting = [each for each in waiting if when(each) >= at]
        _pay_calls(ledger, at)
    ledger.submit(*waiting, strict=True)
