"""Every kind of command, with plausible random fields, day after day."""

import random
import typing
from datetime import date, datetime, time, timedelta

from msgspec import structs

from ledger.model.vocabulary import COMMANDS

FIRST_DAY = date(2024, 6, 13)  # CUS, gold and the notes expire on the 17th, PHS on the 21st and the rest on the 27th
PRICES = {
    "HKCC": {
        **dict.fromkeys(("HSI-2024-06", "HSI-2024-07", "MHI-2024-06"), ("17000", "17040", "16900")),
        **dict.fromkeys(("HSI-2024-06-17000-C", "PHS-2024-06-17000-P"), ("80", "120")),
        **dict.fromkeys(("GDU-2024-06", "GDU-2024-07"), ("75", "76.25")),
        "CUS-2024-06": ("7.21", "7.3"),
        "CUS-2024-06-7.25-C": ("0.0001", "0.03"),
        "EF3-2024-06": ("101", "101.5"),
    },
    "SEOCH": dict.fromkeys(("TCH-2024-06-300-C", "TCH-2024-06-320-P", "TCH-2024-07-300-C"), ("5", "12.5")),
}
FINALS = {"HKCC": {"HSI": "17050", "PHS": "16950", "GDU": "77", "CUS": "7.28", "EF3": "101"}, "SEOCH": {"TCH": "310"}}
ACCOUNTS = ["A", "A/omnibus", "A/omnibus", "A/daily", "B", "B/omnibus", "B/sink", "C", "G", "G/N", "N", "A/x"]
PARTICIPANTS = ["A", "B", "C", "G", "N", "H"]
LAST_DAYS = {"declare_default": 3, "resign": 3, "terminate": 1}  # little can follow these, so they wait
AFTER_DEFAULT = ("liquidate", "hedge", "sell_collateral", "allocate_loss", "recover")
SERIES_FOR = {
    **dict.fromkeys(("notice", "confirm_delivery", "earmark", "pay_delivery", "report_non_receipt"), "GDU-2024-06"),
    **dict.fromkeys(("fine_late_delivery", "buy_in"), ("CUS-2024-06", "EF3")),
    **dict.fromkeys(("close_out", "reopen"), "HSI-2024-06"),
}
BY_TITLE = {
    "account": ACCOUNTS,
    "name": PARTICIPANTS,
    "text": ["x"],
    "lots": [1, 1, 2, 5],
    "count": [0, 0, 1, 2],
    "amount": ["1", "7.8", "1000", "250000"],
    "figure": ["0", "1", "1000", "250000"],
    "signed": ["-0.5", "0.3", "1"],
    "share": ["0", "0.1", "0.999", "1"],
    "clock": ["16:00", "19:00"],
    "hours": ["none", "09:30-12:00", "09:00-12:00 13:00-16:00"],
    "code": ["HKD", "HKD", "USD", "CNH", "BOND"],
}
SETTINGS = [
    ("interest_rate", "0.04"),
    ("call.due", "10:00"),
    ("fund.window", "3"),
    ("fund.threshold", "5000000"),
    ("collateral.interest_hkd", "0.02"),
    ("weather.trade_through", "2024-06-20"),
    ("margin.concentration_tiers", "0.3:0.2"),
    ("margin.fund_risk_limit", "1000"),
]


class Thrower:
    def __init__(self, seed, house):
        self.chance, self.house, self.made, self.day = random.Random(seed), house, [], FIRST_DAY
        self.defaulter = ""

    def opening(self):
        more = {"holiday_trading": True, "liquid_capital": "1000000"}
        commands = [{"type": "admit", "participant": name, "physical": name != "C"} | more for name in "ABC"]
        commands += [{"type": "admit", "participant": name, "category": "GCP"} | more for name in "GH"]
        commands += [
            {"type": "admit", "participant": "N", "category": "NCP", "cleared_by": "G"},
            {"type": "open_account", "account": "A/x", "kind": "individual"},
            {"type": "valuation", "asset": "USD", "price": "7.8"},
            {"type": "valuation", "asset": "CNH", "price": "1.08"},
            *({"type": "margin_rate", "product": code, "per_lot": "5000"} for code in FINALS[self.house]),
        ]
        if self.house == "HKCC":
            commands += [{"type": "deliverable", "series": "EF3-2024-06", "issue": "BOND", "factor": 1, "accrued": 0}]
        return [each | {"at": self.at(7)} for each in commands]

    def at(self, hour, minute=0):
        return datetime.combine(self.day, time(hour, minute))

    def a_day(self, day, left):
        """Trades, then each kind of command once in a random order, then prices and a close."""
        self.day, chance = day, self.chance
        kinds = [each for each in COMMANDS if left <= LAST_DAYS.get(each, left)] + ["trade"] * 10
        chance.shuffle(kinds)
        commands = [self.command("trade", self.at(9, 30)) for _ in range(8)]
        for number, kind in enumerate(kinds):
            at = self.at(9, 30) + timedelta(minutes=400 * number // len(kinds))
            commands.append(self.command(kind, at - timedelta(days=day > FIRST_DAY and chance.random() < 0.1)))
        evening = [
            {"type": "warning", "kind": kind, "state": "cancelled"} for kind in ("typhoon", "black_rain", "extreme")
        ]
        evening += [
            {"type": "price", "series": name, "price": chance.choice(each)} for name, each in PRICES[self.house].items()
        ]
        evening += [
            {"type": "price", "series": f"{code}-2024-06", "price": price, "final": True}
            for code, price in FINALS[self.house].items()
        ]
        return commands + [each | {"at": self.at(21)} for each in (*evening, {"type": "close_day", "carry": True})]

    def command(self, kind, at):
        chance = self.chance
        apt = [each for each in PRICES[self.house] if each.startswith(SERIES_FOR.get(kind, ""))]
        self.series = chance.choice(apt or list(PRICES[self.house]))
        command = {"type": kind, "id": f"{kind}{len(self.made)}", "at": at}
        rarely = 0.08 if kind == "define_product" else 0.4
        for field in structs.fields(COMMANDS[kind]):
            if field.name not in ("at", "id", "reported_at") and (field.required or chance.random() < rarely):
                command[field.encode_name] = self.value(kind, field.name, field.type)
        if kind == "set":
            command["name"], command["value"] = chance.choice(SETTINGS)
        if kind in ("admit", "open_account"):
            command |= {"participant": command["id"]} if kind == "admit" else {"account": f"B/{command['id']}"}
        if kind in AFTER_DEFAULT and self.defaulter:
            command |= {"account": self.defaulter} if "account" in command else {"participant": self.defaulter}
        if kind == "declare_default":
            self.defaulter = command["participant"]
        if kind == "trade":
            command |= {"block": False} if chance.random() < 0.9 else {"block": True, "quantity": 500}
        elif "trade" in command and "side" in command and chance.random() < 0.8:
            command.pop("part", None)
        self.made.append(command)
        return command

    def earlier(self, *kinds):
        return self.chance.choice([each["id"] for each in self.made if each["type"] in kinds][-12:] or ["nothing"])

    def altered(self, command):
        return command | {name: self.chance.choice(["1", "2"]) for name in ("quantity", "amount") if name in command}

    def value(self, kind, name, annotation):
        chance = self.chance
        special = {
            "series": lambda: self.series,
            "against": lambda: chance.choice(ACCOUNTS) if kind == "adjust" else "MHI-2024-06",
            "product": lambda: chance.choice([*FINALS[self.house], "NEW"]),
            "like": lambda: chance.choice(list(FINALS[self.house])),
            "trade": lambda: self.earlier("trade", "average_trades"),
            "trades": lambda: [self.earlier("trade"), self.earlier("trade")],
            "transfer": lambda: self.earlier("transfer_position", "give_up"),
            "dispute": lambda: self.earlier("open_dispute"),
            "without": lambda: [self.earlier("trade", "deposit", "adjust", "price", "cancel_trade", "withdraw")],
            "instead": lambda: [self.altered(chance.choice(self.made[-40:]))],
            "request": lambda: self.earlier("adjust", "cancel_obligation", "request_undo"),
            "deposit": lambda: self.earlier("deposit"),
            "delivery": lambda: f"{chance.choice(['GDU', 'EF3'])}-2024-06.{chance.randint(1, 2)}",
            "strikes": lambda: ["300", "320"],
            "ratio": lambda: "0.95",
            "quantities": lambda: [1, chance.choice([1, 4])],
            "losses": lambda: [chance.randint(-900, 900) for _ in range(16)],
            "day": lambda: self.day + timedelta(days=chance.choice([-1, 0, 1, 20] if "holiday" not in kind else [40])),
            "obligation": lambda: f"{chance.randint(100, 900)}.1",
            "issue": lambda: "BOND",
            "issued": lambda: self.at(chance.randint(0, 9)),
            "depository": lambda: chance.choice(["north", "south"]),
        }
        if name in ("price", "bid", "ask") and kind not in ("valuation", "sell_collateral"):
            return chance.choice(PRICES[self.house][self.series])
        return special[name]() if name in special else self.of_type(annotation)

    def of_type(self, annotation):
        if annotation is bool:
            return self.chance.random() < 0.5
        if metadata := getattr(annotation, "__metadata__", None):
            return self.chance.choice(BY_TITLE[metadata[0].title])
        chosen = self.chance.choice([each for each in typing.get_args(annotation) if each is not type(None)])
        return chosen if isinstance(chosen, str) else self.of_type(chosen)


def throw(ledger, seed, house, days):
    """Returns the commands and their refusals. Anything else that goes wrong is raised."""
    thrower, refused = Thrower(seed, house), []
    ledger.submit(*thrower.opening())
    weekdays = [day for n in range(2 * days) if (day := FIRST_DAY + timedelta(days=n)).weekday() < 5][:days]
    for number, day in enumerate(weekdays):
        refused += ledger.submit(*thrower.a_day(day, days - number), keep_going=True).refused
    return thrower.made, refused
