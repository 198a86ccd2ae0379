"""Seeded histories, and a small model of the rules against which the ledger's answers are compared.

The model shares no code and no method with the ledger. It keeps a list of commands, and works every answer out from
the start: positions by replaying what stands in order of time, and money as the profit to date at each close.
"""

import random
from collections import Counter, defaultdict, namedtuple
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import cache
from pathlib import Path
from unittest.mock import patch

from ledger import Ledger, Refusal

DAY, MINUTE = timedelta(days=1), timedelta(minutes=1)
HOLIDAYS = {date(2024, *each) for each in ((5, 1), (5, 15), (6, 10), (7, 1), (9, 18), (10, 1), (10, 11))}
DAYS = [day for n in range(240) if (day := date(2024, 4, 24) + n * DAY).weekday() < 5 and day not in HOLIDAYS]
MOST_DAYS = 150  # the calendar above ends before the first half day

Terms = namedtuple("Terms", "size fee expiry_fee weight")  # the fee includes the levy; weight is in HSI lots
TERMS = {
    "HSI": Terms(50, Decimal("10.54"), 10, 1),
    "MHI": Terms(10, Decimal("3.60"), Decimal("3.50"), Decimal("0.2")),
    "HHI": Terms(50, Decimal("4.04"), Decimal("3.50"), 0),  # only calls, and with no margin rate
}
STRIKE, PER_LOT, PER_SPREAD = 6000, 90_000, 7_000

Account = namedtuple("Account", "collateral gross gross_margin")
ACCOUNTS = {
    "A/house": Account("A/house", False, False),
    "A/daily": Account("A/house", True, True),
    "A/sink": Account("A/house", True, True),
    "A/omnibus": Account("A/omnibus", True, True),
    "A/pairs": Account("A/omnibus", True, False),
    "G/house": Account("G/house", False, False),
    "G/omnibus": Account("G/omnibus", True, True),
    "G/N": Account("G/N", False, False),
    "Z/house": Account("Z/house", False, False),  # these two keep a lot open in every series
    "Z/quotes": Account("Z/house", False, False),
}
TRADERS = [name for name in ACCOUNTS if not name.startswith("Z")]

Entry = namedtuple("Entry", "command booked day")  # `day` is the clearing day of a trade, an adjustment or a close
Close = namedtuple("Close", "number at profit margin")
Call = namedtuple("Call", "number at account amount due")
Point = namedtuple("Point", "known seq clock")  # so many commands, the ledger's number then, and its clock


def on(day, hour, minute=0):
    return datetime.combine(day, time(hour, minute))


def after(day):
    return DAYS[DAYS.index(day) + 1]


@cache
def last_trading_day(series):
    return [day for day in DAYS if f"{day:%Y-%m}" == series[4:11]][-2]


def listed(day):
    """Two months of HSI futures, and the nearer month's mini and HHI call."""
    near = day.month + (day > last_trading_day(f"HSI-{day:%Y-%m}"))
    return [f"HSI-2024-{near:02}", f"HSI-2024-{near + 1:02}", f"MHI-2024-{near:02}", f"HHI-2024-{near:02}-{STRIKE}-C"]


class Model:
    """`known` is a number of commands."""

    def __init__(self):
        self.entries, self.closes, self.calls = [], [], []

    def add(self, entry):
        self.entries.append(entry)
        if entry.command["type"] == "close_day":
            self._close(entry.booked, entry.day)

    def standing(self, known, *types):
        """Commands of some types, less those since cancelled or reversed."""
        entries = self.entries[:known]
        undone = {each.command.get(field) for each in entries for field in ("trade", "deposit")} - {None}
        return [
            (number, each.command, each.day)
            for number, each in enumerate(entries)
            if each.command["type"] in types and each.command.get("id") not in undone
        ]

    def price(self, series, day):
        """What a lot is worth at a day's close, by the latest word on it."""
        series, expired = series.replace("MHI", "HSI"), day >= last_trading_day(series)
        name, day = (series[:11], last_trading_day(series)) if expired else (series, day)
        given = [each.command for each in self.entries if each.command["type"] == "price" and each.day == day]
        price = [each["price"] for each in given if each["series"] == name][-1]
        return max(0, price - STRIKE) if expired and name != series else price

    def replay(self, at, known, day=date.max):
        """Long and short by account and series, and what was held at each expiry."""
        steps = [
            (command["at"], 0, number, command, dated)
            for number, command, dated in self.standing(known, "trade", "transfer_position", "close_out", "close_day")
            if dated <= day
        ]
        steps += [(on(each, 18, 45), -1, 0, {"type": "sweep"}, each) for each in DAYS if each <= min(day, at.date())]
        held, expired = defaultdict(lambda: (0, 0)), {}

        def change(account, series, dated, long, short):
            key = account, series, dated if account.endswith("daily") else None
            long, short = held[key][0] + long, held[key][1] + short
            pairs = min(long, short, 0) if ACCOUNTS[account].gross else min(long, short)
            held[key] = long - pairs, short - pairs

        for _, _, _, command, dated in sorted((each for each in steps if each[0] <= at), key=lambda each: each[:3]):
            kind, series = command["type"], command.get("series")
            if kind == "trade":
                for party, opposite in (("buyer", 1), ("seller", 0)):
                    account, lots = command[party], command["quantity"]
                    there = held[account, series, dated if account.endswith("daily") else None][opposite]
                    closed = min(lots, there) if command.get(f"{party}_effect") == "close" else 0
                    change(account, series, dated, *(lots - closed, -closed)[:: 1 if opposite else -1])
            elif kind == "transfer_position":
                change(command["from"], series, dated, -command["long"], -command["short"])
                change(command["to"], series, dated, command["long"], command["short"])
            elif kind == "close_out":
                change(command["account"], series, dated, -command["quantity"], -command["quantity"])
            elif kind == "sweep":
                for key in [key for key in held if key[2] == dated]:
                    change("A/sink", key[1], dated, *held.pop(key))
            else:
                expired |= {key[:2]: held.pop(key) for key in list(held) if last_trading_day(key[1]) == dated}
        totals = {}
        for (account, series, _), (long, short) in held.items():
            if long or short:
                before = totals.get((account, series), (0, 0))
                totals[account, series] = before[0] + long, before[1] + short
        return totals, expired

    def positions(self, at, known, day=date.max):
        return self.replay(at, known, day)[0]

    def _profit(self, day, expired):
        """By collateral account, since the beginning, after fees."""
        profit, prices = Counter(), {}
        for _, command, dated in self.standing(len(self.entries), "trade", "transfer_position"):
            if dated > day:
                continue
            series, terms = command["series"], TERMS[command["series"][:3]]
            if command["type"] == "trade":
                gainer, loser, lots, price = (command[each] for each in ("buyer", "seller", "quantity", "price"))
                fee = lots * terms.fee
            else:
                gainer, loser, lots = command["to"], command["from"], command["long"] - command["short"]
                price, fee = self.price(series, DAYS[DAYS.index(dated) - 1]), 0
            if series not in prices:
                prices[series] = self.price(series, day)
            gain = lots * (prices[series] - price) * terms.size
            profit[ACCOUNTS[gainer].collateral] += gain - fee
            profit[ACCOUNTS[loser].collateral] -= gain + fee
        for (account, series), (long, short) in expired.items():
            lots = long + short if len(series) == 11 else long if self.price(series, day) else 0
            profit[ACCOUNTS[account].collateral] -= lots * TERMS[series[:3]].expiry_fee
        return profit

    @staticmethod
    def _margin(positions):
        margin, months = Counter(), defaultdict(Counter)
        for (account, series), (long, short) in positions.items():
            weight = TERMS[series[:3]].weight
            if ACCOUNTS[account].gross_margin:
                margin[ACCOUNTS[account].collateral] += (long + short) * weight * PER_LOT
            else:
                months[account][series[4:11]] += (long - short) * weight
        for account, deltas in months.items():
            longs, shorts = sum((+deltas).values()), sum((-deltas).values())
            margin[ACCOUNTS[account].collateral] += abs(longs - shorts) * PER_LOT + min(longs, shorts) * PER_SPREAD
        return margin

    def _close(self, at, day):
        known = len(self.entries)
        positions, expired = self.replay(at, known, day)
        close = Close(known - 1, at, self._profit(day, expired), self._margin(positions))
        self.closes.append(close)
        cash, unpaid = self.balances(at, known), Counter()
        for call, left in self.outstanding(at, known).items():
            unpaid[call.account] += left
        for account in sorted({*cash, *close.margin}):
            if (amount := close.margin[account] - cash.get(account, 0) - unpaid[account]) > 0:
                self.calls.append(Call(close.number, at, account, amount, on(after(day), 9, 15)))

    def surpluses(self, at):
        """What can be withdrawn: the less of the surplus as booked, and as late facts have left the last close."""
        known = len(self.entries)
        cash = self.balances(at, known)
        if not self.closes:
            return cash
        close = self.closes[-1]
        day = self.entries[close.number].day
        positions, expired = self.replay(at, known, day)
        profit, margin = self._profit(day, expired), self._margin(positions)
        return {
            name: amount - max(close.margin[name], margin[name] + close.profit[name] - profit[name])
            for name, amount in cash.items()
        }

    def balances(self, at, known):
        closes = [each for each in self.closes if each.number < known and each.at <= at]
        cash = Counter(closes[-1].profit if closes else {})
        for _, command, _ in self.standing(known, "deposit", "withdraw"):
            if command["at"] <= at:
                sign = 1 if command["type"] == "deposit" else -1
                cash[ACCOUNTS[command["account"]].collateral] += sign * command["amount"]
        return {account: amount for account, amount in cash.items() if amount}

    def outstanding(self, at, known):
        """Deposits, in order of value time, pay the oldest of the calls that were made before they were booked."""
        left = {call: call.amount for call in self.calls if call.number < known and call.at <= at}
        for number, command, _ in sorted(self.standing(known, "deposit"), key=lambda each: each[1]["at"]):
            money = command["amount"] if command["at"] <= at else 0
            for call in left:
                if call.account == ACCOUNTS[command["account"]].collateral and call.number < number:
                    paid = min(money, left[call])
                    left[call], money = left[call] - paid, money - paid
        return left

    def obligations(self, at, known):
        return sorted(
            (call.account, call.due, call.amount, left, "settled" if not left else ("open", "overdue")[at > call.due])
            for call, left in self.outstanding(at, known).items()
        )


class History:
    """Commands that the ledger must accept. Times fall on a coarse grid, so that many of them tie."""

    def __init__(self, seed, days, per_day):
        self.chance, self.model, self.now = random.Random(seed), Model(), on(DAYS[0], 8)
        self.anchored, self.overdrafts = set(), {}
        for name, more in (("A", {}), ("Z", {}), ("G", {"category": "GCP"})):
            self.add("admit", participant=name, **more)
        self.add("admit", participant="N", category="NCP", cleared_by="G")
        self.add("open_account", account="A/pairs", kind="offset")
        self.add("open_account", account="Z/quotes", kind="market_maker")
        self.add("margin_rate", product="HSI", per_lot=PER_LOT, per_spread=PER_SPREAD)
        for day in DAYS[:days]:
            self.live(day, per_day)

    def add(self, kind, dated=None, /, **fields):
        command = {"type": kind, "id": f"c{len(self.model.entries)}", "at": self.now} | fields
        if command["at"] < self.now:
            command["reported_at"] = self.now
        self.model.add(Entry(command, self.now, dated))
        return command["id"]

    def moments(self, start, minutes, count):
        return sorted(start + self.chance.randrange(0, minutes + 1, 15) * MINUTE for _ in range(count))

    def live(self, day, count):
        chance, self.now = self.chance, on(day, 9, 15)
        for series in sorted(set(listed(day)) - self.anchored):
            self.anchored.add(series)
            self.add("trade", day, series=series, buyer="Z/house", seller="Z/quotes", quantity=1, price=100)
        anytime = [self.late_trade] * 3 + [self.undo] * 2 + [self.deposit] * 2 + [self.correct_final]
        by_day = [self.trade] * 6 + [self.transfer] * 2 + [self.close_out, self.withdraw, self.withdraw]
        for moment in self.moments(on(day, 9, 15), 165, count // 2) + self.moments(on(day, 13), 180, count // 3):
            self.now = moment
            chance.choice(anytime + by_day)(day)
        self.now = on(day, 16, 30)
        for series in listed(day):
            if final := day == last_trading_day(series):
                series = series[:11]
            if not series.startswith("MHI"):
                self.add("price", day, series=series, price=self.quote(series), final=final)
        for moment in self.moments(on(day, 17, 15), 90, count // 12):
            self.now = moment
            self.trade(day)
        self.now = chance.choice([on(day, 18, 45), on(day, 19, 30)])
        self.add("close_day", day)
        for moment in self.moments(on(day, 19, 45), 435, count // 6):
            self.now = moment
            chance.choice([*anytime, self.trade, self.trade])(day)

    def quote(self, series):
        middle = 17_000 if not series.startswith("HHI") else STRIKE if len(series) == 11 else 100
        return middle + self.chance.randint(-60, 60)

    def held(self):
        found = self.model.positions(self.now, len(self.model.entries))
        return [(*key, *sides) for key, sides in sorted(found.items()) if key[0] in TRADERS and key[0] != "A/daily"]

    def trade(self, day, at=None):
        chance, at = self.chance, at or self.now
        evening = at > on(day, 16, 30)
        fields = {
            "series": chance.choice([each for each in listed(day) if day < last_trading_day(each) or not evening])
        }
        for party in ("buyer", "seller"):
            fields[party] = chance.choice([*TRADERS, "A/omnibus", "A/omnibus", "A/daily"])
            if chance.random() < 0.4 and not (evening and fields[party] == "A/daily"):
                fields[f"{party}_effect"] = "close"
        price, dated = self.quote(fields["series"]), after(day) if evening else day
        self.add("trade", dated, at=at, quantity=chance.randint(1, 6), price=price, **fields)

    def late_trade(self, today):
        day = DAYS[max(0, DAYS.index(today) - self.chance.randint(0, 3))]
        start, minutes = self.chance.choice([(on(day, 9, 15), 165), (on(day, 13), 180), (on(day, 17, 15), 585)])
        if (at := self.moments(start, minutes, 1)[0]) <= self.now:
            self.trade(day, at)

    def undo(self, _):
        recent = self.model.standing(len(self.model.entries), "trade", "deposit")[-40:]
        if found := [command for _, command, _ in recent if command.get("buyer") != "Z/house"]:
            command = self.chance.choice(found)
            kind = "cancel_trade" if command["type"] == "trade" else "reverse_deposit"
            self.add(kind, **{command["type"]: command["id"]})

    def deposit(self, _):
        chance = self.chance
        at = max(on(DAYS[0], 8), self.now - chance.choice([0, 0, 60, 1000, 3000]) * MINUTE)
        self.add("deposit", at=at, account=chance.choice(TRADERS), asset="HKD", amount=chance.randint(1, 30) * 50_000)

    def withdraw(self, day):
        """All or half of a surplus. A cent more than all of it must be refused."""
        model = self.model
        spare = [(name, amount) for name, amount in sorted(model.surpluses(self.now).items()) if amount > 2]
        if spare and self.now <= on(day, 11):
            account, surplus = self.chance.choice(spare)
            fields = {"account": account, "asset": "HKD", "at": self.now}
            self.overdrafts[len(model.entries)] = {"type": "withdraw", "amount": surplus + Decimal("0.01")} | fields
            self.add("withdraw", amount=self.chance.choice([surplus, surplus // 2]), **fields)

    def transfer(self, day):
        priced = listed(DAYS[DAYS.index(day) - 1]) if day > DAYS[0] else []
        if found := [each for each in self.held() if each[1] in priced]:
            source, series, long, short = self.chance.choice(found)
            target = self.chance.choice([each for each in TRADERS if each != source])
            long, short = (self.chance.randint(min(1, each), each) for each in (long, short))
            name = self.add(
                "transfer_position", day, series=series, long=long, short=short, to=target, **{"from": source}
            )
            if source[0] != target[0]:
                self.add("accept", transfer=name)

    def close_out(self, day):
        if found := [each for each in self.held() if each[0].endswith("omnibus") and min(each[2:])]:
            account, series, *sides = self.chance.choice(found)
            self.add("close_out", day, account=account, series=series, quantity=self.chance.randint(1, min(sides)))

    def correct_final(self, _):
        if finals := [each for each in self.model.entries if each.command.get("final")]:
            command, _, day = self.chance.choice(finals[-2:])
            self.add("price", day, series=command["series"], price=self.quote(command["series"]), final=True)


def answers(ledger, at, seq):
    """The ledger's positions, balances and calls, in the model's terms."""
    positions, balances, calls = (
        ledger.view(name, at=at, known_at=seq).rows for name in ("positions", "balances", "obligations")
    )
    return (
        {(row["account"], row["series"]): (row["long"], row["short"]) for row in positions},
        {row["account"]: row["amount"] for row in balances},
        sorted(
            (row["account"], row["due"].replace(tzinfo=None), row["amount"], row["outstanding"], row["status"])
            for row in calls
        ),
    )


def compare(ledger, model, at, point):
    expected = model.positions(at, point.known), model.balances(at, point.known), model.obligations(at, point.known)
    for found, wanted in zip(answers(ledger, at, point.seq), expected, strict=True):
        if found != wanted:
            found, wanted = (set(each.items() if isinstance(each, dict) else each) for each in (found, wanted))
            raise AssertionError(f"at {at}, {point}: the ledger has {found - wanted}, the model {wanted - found}")


def some_moment(chance, point):
    """Mostly in the last few days, where late facts land."""
    return max(on(DAYS[0], 8), point.clock - chance.randrange(chance.choice([1, 100, 600])) * 15 * MINUTE)


def loads(db, history, chance):
    """Load a history in batches, with restarts between some. Yields the open ledger and its point after each."""
    entries, known, ledger = history.model.entries, 0, Ledger.init(db)
    with patch("projections.totals.STRETCH", 5), patch("ledger.books.storing.SNAPSHOT_AFTER", 20):
        try:
            while known < len(entries):
                if known in history.overdrafts:
                    _require_refused(ledger, history.overdrafts[known])
                stops = [each for each in history.overdrafts if each > known]
                end = min([known + chance.randint(1, 12), *stops])
                end += end < len(entries) and entries[end].command["type"] == "accept"  # the model has no waiting
                batch = entries[known:end]
                seq = ledger.submit(*(each.command for each in batch)).seq
                known += len(batch)
                if chance.random() < 0.25:
                    ledger.close()
                    if chance.random() < 0.3:
                        Path(f"{db}.views").unlink()
                    ledger = Ledger(db)
                yield ledger, Point(known, seq, batch[-1].booked)
        finally:
            ledger.close()


def _require_refused(ledger, command):
    try:
        ledger.submit(command)
    except Refusal as refusal:
        assert refusal.reason == "insufficient", refusal
    else:
        raise AssertionError(f"{command} is more than the surplus, and was accepted")


def simulate(db, seed, days, per_day=24):
    """Run one history, and raise AssertionError at the first difference. Returns how many points were compared."""
    history, chance, points = History(seed, days, per_day), random.Random(seed), []
    for ledger, point in loads(db, history, chance):
        points.append(point)
        for asked in (point, point, chance.choice(points)):
            compare(ledger, history.model, some_moment(chance, asked), asked)
        if point.known == len(history.model.entries):
            for day in DAYS[:days]:
                rows = ledger.positions(day=day).rows
                found = {(row["account"], row["series"]): (row["long"], row["short"]) for row in rows}
                assert found == history.model.positions(point.clock, point.known, day), f"positions of {day}"
            failed, replayed = [check for check in ledger.verify().checks if not check.passed], ledger.replay()
            assert not (failed or replayed.rows or replayed.notes), (failed, replayed.rows[:3], replayed.notes[:3])
    return 3 * len(points) + days
