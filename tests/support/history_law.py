"""The law of corrections: facts told late, or wrongly and then put right, end as if they had been told on time.

A seeded history is run, and then told again with some of its facts disturbed. Both must end in the same positions, and
the same money for each account and kind. What docs/rules.md lists as exceptions is kept out of the comparison.
"""

from collections import Counter, defaultdict
from datetime import timedelta
from decimal import Decimal

import history_checks as checks
import history_runs as runs
from histories import Finding, History

from ledger import Ledger, Refusal

DISTURBANCES = 12
# Decisions that were taken on the figures of their moment, and payments that were made, stand.
JUDGED_THEN = ("withdraw", "assess_fund", "waive_fund_margin")
CASH_FACTS = ("deposit", "set", "pay_coupon")


class Told(History):
    """A history with none of the decisions that the law leaves out."""

    def may(self, kind, /, **fields):
        is_payout_hours = kind == "intraday_call" and self.now.hour < 13
        is_left_out = kind in JUDGED_THEN or is_payout_hours or bool(fields.get("block"))
        is_left_out |= kind in ("buy_in", "fine_late_delivery") and fields["series"].startswith("CUS")
        is_left_out |= kind == "port" and fields["account"].endswith("/pairs")
        if is_left_out or (kind == "set" and "interest_hkd" in fields["name"] and not self.earns_interest):
            return None if kind == "set" else Refusal("barred", "left out")
        return super().may(kind, **fields)


def outcome(history):
    """Positions, and money by kind. A ported account counts as the account that it became."""
    ported = {
        each["source"]: each["target"] for each in checks.events(history) if each["topic"].startswith("default.ported")
    }
    collateral = {row["account"]: row["collateral"] for row in history.rows("accounts")}
    found = defaultdict(Decimal)
    for row in history.rows("postings"):
        account = row["account"]
        while account in ported:
            account = collateral[ported[account]]
        if row["kind"] != "port":
            found[account, row["asset"], row["kind"]] += row["amount"]
    for row in history.rows("positions"):
        found[row["account"], row["series"], "long"] = row["long"]
        found[row["account"], row["series"], "short"] = row["short"]
    return {key: amount for key, amount in found.items() if amount}


def _disturbed(history, command):
    """What is told at the fact's own time, and what is told later. None if the fact is not of a kind to disturb."""
    kind, wrong_id = command["type"], f"wrong-{command['id']}"
    if history.earns_interest and kind not in CASH_FACTS:
        return None
    if _is_drawn_on_or_corrected(history, command):
        return None
    if kind in ("trade", "deposit") and history.maybe(0.5):
        return [], [command]
    if kind == "trade":
        return [command, command | {"id": wrong_id, "quantity": 4}], [{"type": "cancel_trade", "trade": wrong_id}]
    if kind == "deposit":
        return [command, command | {"id": wrong_id, "amount": 7000000}], [
            {"type": "reverse_deposit", "deposit": wrong_id}
        ]
    if kind == "price" and command["at"].hour == 20:
        wrong = command | {"id": wrong_id, "price": Decimal(command["price"]) * Decimal("1.2")}
        return [wrong], [
            {name: value for name, value in command.items() if name != "at"} | {"day": command["at"].date()}
        ]
    if kind in ("agree_fee", "define_product", "sign_agreement") or (
        kind == "set" and command["at"] > history.made[0]["at"]
    ):
        return [], [command]
    return None


def _is_drawn_on_or_corrected(history, command):
    """A draw is not made again. And of two corrections of one price, the one told last would stand."""
    if command["type"] == "trade":
        return history.house == "SEOCH" and bool(history.rows("deliveries", series=command["series"]))
    others = [each for each in history.made if each.get("series") == command.get("series") and each is not command]
    is_repeated = any(
        each.get("day") == command["at"].date() or each.get("final", 0) == command.get("final") for each in others
    )
    return command["type"] == "price" and is_repeated


def _plan(history, last):
    """By a command's place: what is told then, what later, and the place before which that is told."""
    places = [place for place, each in enumerate(history.made[:last]) if "reported_at" not in each]
    plan = {}
    for place in history.chance.sample(places, len(places)):
        if len(plan) < DISTURBANCES and (told := _disturbed(history, history.made[place])):
            delay = history.pick([timedelta(hours=2), timedelta(hours=14), timedelta(days=1), timedelta(days=3)])
            later = (
                each
                for each in range(place + 1, last)
                if _booked(history.made[each]) > history.made[place]["at"] + delay
            )
            # A liquidation takes the position that is known at its moment.
            liquidations = (
                each for each in range(place + 1, last) if history.made[each]["type"] in ("liquidate", "hedge")
            )
            plan[place] = (*told, min(next(later, last), next(liquidations, last)))
    return plan


def _booked(command):
    return command.get("reported_at", command["at"])


def _tell(ledger, history, plan):
    """Returns the places of the disturbances that led to a refusal. What cannot be redone is refused by name."""
    for place, command in enumerate(history.made):
        now = _booked(command)
        due = [each for each, (_, _, when) in plan.items() if when == place]
        for each in due:
            if _is_refused(ledger, *({"at": now, "reported_at": now} | late for late in plan[each][1])):
                return [each]
        if due and not history.earns_interest and history.maybe(0.5):  # what it books would earn interest sooner
            ledger.submit({"type": "reassess", "id": f"reassess-{place}", "at": now})
        if _is_refused(ledger, *(plan[place][0] if place in plan else [command])):
            waiting = [each for each, (_, _, when) in plan.items() if each <= place < when]
            if not waiting:
                raise Finding(f"with every fact put right, this is refused: {command}")
            return waiting
    return []


def _is_refused(ledger, *commands):
    try:
        ledger.submit(*commands)
    except Refusal as refusal:
        if refusal.reason in ("damaged", "storage"):
            raise Finding(f"damage: {commands}: {refusal}") from None
        return True
    return False


def run(folder, seed, days=7, per_day=16):
    """Returns how many facts of each kind were disturbed."""
    house, fate = runs.kind_of(seed)
    with Ledger.init(folder / "on-time.db", house) as ledger:
        history = Told(ledger, house, seed)
        history.earns_interest = seed % 3 == 0
        last = runs.live(history, "calm" if "terminated" in fate else fate, days, per_day)
        expected, plan = outcome(history), _plan(history, last)
        for attempt in range(DISTURBANCES + 1):
            with Ledger.init(folder / f"disturbed-{attempt}.db", house) as history.ledger:
                if not (refused := _tell(history.ledger, history, plan)):
                    found = outcome(history)
                    differences = {
                        key: (expected.get(key), found.get(key))
                        for key in {*expected, *found}
                        if expected.get(key) != found.get(key)
                    }
                    checks.require(not differences, f"on time, and disturbed: {differences}")
                    checks.ledger_is_sound(history)
                    return Counter(history.made[place]["type"] for place in plan)
            plan = {place: each for place, each in plan.items() if place not in refused}
    raise Finding("the history cannot be told again")
