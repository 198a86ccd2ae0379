"""Seeded histories that also have weekly and flexible options, and capital adjustments."""

from datetime import timedelta
from decimal import ROUND_HALF_UP, Decimal

import history_runs
from histories import History

OPTIONS = {
    "HKCC": dict.fromkeys(
        ("HSI-2024-06-21-17000-C", "HSI-2024-07-05-17100-P", "XHS-2024-06-17000-C"), ("80", "120", "300")
    ),
    "SEOCH": dict.fromkeys(("TCH-2024-06-21-300-C", "TCH-2024-07-05-320-P"), ("5", "12.5")),
}
WEEKS = {
    "HKCC": dict.fromkeys(("HSI-2024-06-21", "HSI-2024-07-05"), ("17040", "16800")),
    "SEOCH": dict.fromkeys(("TCH-2024-06-21", "TCH-2024-07-05"), ("310", "298")),
}
TEMPORARY_CODES = ("TCA", "TCB", "TCC", "TCD")


class MarketHistory(History):
    def __init__(self, ledger, house, seed):
        super().__init__(ledger, house, seed)
        self.traded |= OPTIONS[house]
        self.prices |= OPTIONS[house] | WEEKS[house]
        if house == "HKCC":
            self.prices["GDU-2024-08"] = ("76",)  # a winding down can last into July's delivery, which this measures

    def close(self, day):
        super().close(day)
        if self.house == "SEOCH" and self.maybe(0.3) and self.taken["adjust_contracts"] < len(TEMPORARY_CODES):
            self.now += timedelta(minutes=1)
            self._adjust(TEMPORARY_CODES[self.taken["adjust_contracts"]], Decimal(self.pick(["0.9091", "0.97"])))

    def _adjust(self, to, ratio):
        code = self.pick(sorted({series[:3] for series in self.traded}))
        if self.may("adjust_contracts", product=code, to=to, ratio=ratio):
            return
        for series in [each for each in self.traded if each.startswith(code)]:
            expiry, strike, right = series[3:].rsplit("-", 2)
            new_strike = (Decimal(strike) * ratio).quantize(Decimal("0.01"), ROUND_HALF_UP).normalize()
            becomes = f"{to}{expiry}-{new_strike:f}-{right}"
            self.traded[becomes] = self.prices[becomes] = self.traded[series]


def run(folder, seed, days=13, per_day=16):
    _, fate = history_runs.kind_of(seed)
    house = "HKCC" if seed % 3 == 0 else "SEOCH"
    return history_runs.run(folder, seed, days, per_day, (house, fate), MarketHistory)
