"""Seeded histories over every chapter. Each action looks at the views, and then does something that could well be done.

An action may be refused. What the house must always be able to do, such as closing the day, may not.
"""

import random
from collections import Counter
from datetime import date, datetime, time, timedelta
from decimal import Decimal

from ledger import Refusal

# CUS, gold and the notes expire on the 17th, PHS on the 21st and the rest on the 27th. 1 July is a holiday.
FIRST_DAYS = {"HKCC": (13, 13, 13, 19, 25), "SEOCH": (13, 24, 25)}
TRADED = {
    "HKCC": {
        **dict.fromkeys(("HSI-2024-06", "HSI-2024-07", "MHI-2024-06"), ("17000", "17040", "16800", "12500")),
        **dict.fromkeys(("HSI-2024-06-17000-C", "PHS-2024-06-17000-P"), ("80", "120")),
        **dict.fromkeys(("GDU-2024-06", "GDU-2024-07"), ("75", "76.25")),
        **dict.fromkeys(("CUS-2024-06", "CUS-2024-07"), ("7.21", "7.3")),
        "CUS-2024-06-7.25-C": ("0.01", "0.03"),
        "EF3-2024-06": ("101", "101.5"),
    },
    "SEOCH": dict.fromkeys(("TCH-2024-06-300-C", "TCH-2024-06-320-P", "TCH-2024-07-300-C"), ("5", "12.5", "90")),
}
UNTRADED = {"HKCC": {"PHS-2024-06": ("16950",)}, "SEOCH": dict.fromkeys(("TCH-2024-06", "TCH-2024-07"), ("310", "298"))}
RATES = {"HSI": 90000, "GDU": 4000, "CUS": 12000, "EF3": 9000, "TCH": 3000}
VALUATIONS = {"USD": Decimal("7.8"), "CNH": Decimal("1.08"), "BOND": Decimal(1), "HKD": Decimal(1)}
PARTICIPANTS = ("A", "B", "C", "G", "H")  # C cannot deliver metal, and H does so through G
OPENED = {"A/lee": "individual", "A/mm": "market_maker", "A/pairs": "offset", "B/wong": "individual"}
ACCOUNTS = (*PARTICIPANTS, *OPENED, "A/omnibus", "A/daily", "B/omnibus", "B/daily", "C/omnibus", "G/N")


class Finding(AssertionError):
    """Something that no history should be able to bring about."""


class History:
    def __init__(self, ledger, house, seed):
        self.ledger, self.house, self.chance = ledger, house, random.Random(seed)
        self.now = datetime(2024, 6, self.pick(FIRST_DAYS[house]), 7)
        self.taken, self.made, self.closed = Counter(), [], []
        self.traded = dict(TRADED[house])
        self.prices = self.traded | UNTRADED[house]
        self.ended = False  # every contract has been terminated

    def rows(self, view, **filters):
        return self.ledger.view(view, **filters).rows

    def pick(self, choices):
        choices = list(choices)
        return self.chance.choice(choices) if choices else None

    def maybe(self, likelihood):
        return self.chance.random() < likelihood

    def must(self, kind, /, **fields):
        if refusal := self.may(kind, **fields):
            raise Finding(f"dead end at {self.now}: {kind} {fields}: {refusal}")

    def may(self, kind, /, **fields):
        """Returns the refusal, if there is one."""
        given = {name.removesuffix("_"): value for name, value in fields.items() if value is not None}
        command = {"type": kind, "id": f"c{len(self.made)}", "at": self.now} | given
        if command["at"] < self.now:
            command["reported_at"] = self.now
        try:
            self.ledger.submit(command)
        except Refusal as refusal:
            if refusal.reason in ("damaged", "storage"):
                raise Finding(f"damage at {self.now}: {command}: {refusal}") from None
            return refusal
        self.made.append(command)
        self.taken[kind] += 1
        return None

    def earlier(self, *kinds):
        """One of the last few commands of these kinds."""
        return self.pick([each for each in self.made if each["type"] in kinds][-10:])

    def at(self, day, hour, minute=0):
        self.now = max(self.now, datetime.combine(day, time(hour)) + timedelta(minutes=minute))

    def price_of(self, series):
        return self.pick(self.prices[series])

    def open(self):
        for name in PARTICIPANTS:
            category, physical = "GCP" if name in "GH" else "CP", name in "ABG"
            capital = self.pick([300000, 50000000])
            self.must(
                "admit",
                participant=name,
                category=category,
                physical=physical,
                holiday_trading=True,
                liquid_capital=capital,
            )
            self.must("contribute", kind="initial", participant=name, amount=self.pick([20000, 1500000]))
        self.must("admit", participant="N", category="NCP", cleared_by="G")
        self.must("sign_agreement", kind="agent", participant="H", party="G")
        for account, kind in OPENED.items():
            self.must("open_account", account=account, kind=kind)
        for asset, price in VALUATIONS.items():
            self.must("valuation", asset=asset, price=price)
        for product in sorted({series[:3] for series in self.prices} & RATES.keys()):
            self.must("margin_rate", product=product, per_lot=RATES[product], per_spread=500, volatility_range="0.04")
            self.must("stress", product=product, move="0.1")
        for month in (each for each in self.prices if each.count("-") == 2):
            self.must("volatility", series=month, value="0.2")
        settings = {"interest_rate": "0.04", "collateral.interest_hkd": "0.02", "margin.fund_risk_limit": "100000"}
        for name, value in (settings | {"margin.concentration_tiers": "0.4:0.2"}).items():
            self.must("set", name=name, value=value)
        if self.house == "HKCC":
            self.must("deliverable", series="EF3-2024-06", issue="BOND", factor="0.98", accrued="120.5")

    def is_open(self, day):
        return day.weekday() < 5 and bool(self.rows("services", day=day) or not self.is_holiday(day))

    def is_holiday(self, day):
        changes = [each["type"] for each in self.made if each["type"].endswith("_holiday") and each["day"] == day]
        return changes[-1] == "declare_holiday" if changes else day == date(2024, 7, 1)

    def close(self, day):
        """With every price that a close can need."""
        self.at(day, 20, 45)
        for series in self.prices:
            (days,) = self.rows("series", series=series)
            is_month = not series.endswith(("-C", "-P"))
            if day < days["expiry_day"]:
                self.may("price", series=series, price=self.price_of(series))
            elif is_month and not series.startswith("MHI") and not self._has_final(series):
                self.may("price", series=series, price=self.price_of(series), final=True)
        self.must("close_day", day=day, carry=True)
        self.closed.append(day)

    def _has_final(self, month):
        return any(each.get("final") and each["series"] == month for each in self.made)
