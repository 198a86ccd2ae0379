"""A participant's own book equals its part of the house's ledger.

A seeded history is told to a house. Participant A is told only what it would know: its own side of each trade, what is
public, and the house's notices. Nobody gives a trade up to A, and nobody delivers.
"""

from collections import Counter

import history_checks as checks
from histories import Finding, History
from history_runs import kind_of, live

from ledger import Ledger, Refusal

ME = "A"
PUBLIC = {
    *("price", "valuation", "margin_rate", "volatility", "deliverable", "set", "define_product", "pay_coupon"),
    *("warning", "declare_holiday", "withdraw_holiday", "override_service"),
    *("close_day", "reassess", "intraday_call", "assess_limits"),
}
ADJUSTMENTS = ("transfer_trade", "change_effect", "split_trade")
# What rests on the whole market's risk, or on what the other side of a delivery does.
LEFT_OUT = {
    *("stress", "contribute", "fund_risk", "assess_fund", "replenish_fund"),
    *("earmark", "pay_delivery", "instruct_delivery", "report_non_receipt", "deliver_late", "settle_outside"),
    *("buy_in", "fine_late_delivery", "reverse_compensation", "claim_from_agent"),
}
COMPARED = {
    "positions": "account series long short",
    "balances": "account asset amount",
    "margin": "account asset amount total held_back",
    "obligations": "account kind direction asset amount outstanding due status series",
    "postings": "day account asset kind series amount",
    "contracts": "series buyer seller quantity price day part",
}


def is_mine(name):
    return str(name).partition("/")[0] == ME


class Mirrored(History):
    def __init__(self, ledger, own, house, seed):
        super().__init__(ledger, house, seed)
        if house == "HKCC":
            self.prices = self.prices | {"GDU-2024-08": ("76",)}  # by which July's failed deliveries are measured
        self.own, self.told = own, Counter()
        self.sides = {}  # of each trade, those that are still A's

    def may(self, kind, /, **fields):
        comes_in = kind == "give_up" or (kind == "transfer_position" and not self._has_closed(fields["series"]))
        if (
            kind in LEFT_OUT
            or (comes_in and is_mine(fields["to"]))
            or (kind == "additional_margin" and "trade" in fields)
        ):
            return None if kind in ("stress", "contribute") else Refusal("barred", "left out")
        if kind == "price" and self.is_holiday(self.now.date()):
            return Refusal("barred", "no price is published on a holiday")
        seq = self.ledger.head().known_at
        if refusal := super().may(kind, **fields):
            return refusal
        command = self.made[-1]
        if kind == "close_day":
            self._tell(*self._notices(seq))
        self._tell(*self._known_to_me(command), {"type": "advance", "at": self.now, "id": f"{command['id']}-time"})
        if kind == "close_day":
            self._tell(*self._nobody_delivers(seq))
            self.require_equal()
        return None

    def _has_closed(self, series):
        return any(row["day"] in self.closed for row in self.rows("prices", series=series))

    def _tell(self, *commands):
        try:
            self.own.submit(*({"at": self.now} | each for each in commands))
        except Refusal as refusal:
            if (commands[0]["type"], refusal.reason) == ("intraday_call", "missing"):  # nothing of A's was priced
                self._tell(*commands[1:])
                return
            raise Finding(f"{self.now}: the house took what A's book refuses: {commands}: {refusal}") from None
        self.told.update(each["type"] for each in commands)

    def _command(self, name):
        return next(each for each in self.made if each["id"] == name)

    def _known_to_me(self, command):
        kind = command["type"]
        if kind == "trade":
            return list(self._fills(command))
        if kind == "cancel_trade":
            sides = self.sides.get(command["trade"], ())
            return [
                command | {"id": f"{command['id']}-{side}", "trade": f"{command['trade']}-{side}"} for side in sides
            ]
        if kind in (*ADJUSTMENTS, "take_up"):
            return self._adjustment(command)
        if kind in ("transfer_position", "accept"):
            return self._transfer(command)
        if kind == "reverse_deposit":
            return [command] if is_mine(self._command(command["deposit"])["account"]) else []
        holder = command.get("account") or command.get("participant")
        return [command] if (is_mine(holder) if holder else kind in PUBLIC) else []

    def _fills(self, trade):
        shared = {
            name: trade[name] for name in ("at", "reported_at", "series", "quantity", "price", "block") if name in trade
        }
        for side, party in (("buy", "buyer"), ("sell", "seller")):
            if is_mine(trade[party]):
                self.sides.setdefault(trade["id"], []).append(side)
                own = {"account": trade[party], "side": side, "effect": trade.get(f"{party}_effect", "open")}
                yield {"type": "fill", "id": f"{trade['id']}-{side}"} | shared | own

    def _adjustment(self, command):
        """A give-up leaves A's book when it is taken up."""
        if command["type"] == "take_up":
            command = self._command(command["transfer"]) | {"at": command["at"], "to": self.house}
        fill = f"{command['trade']}-{command['side']}"
        if command["side"] not in self.sides.get(command["trade"], ()):
            return []
        still_mine = any(is_mine(row[f"{command['side']}er"]) for row in self.own.view("contracts", trade=fill).rows)
        return [command | {"trade": fill}] if still_mine else []

    def _transfer(self, command):
        asked = self._command(command["transfer"]) if command["type"] == "accept" else command
        mine = [end for end in ("from", "to") if is_mine(asked[end])]
        is_made = len(mine) == (1 if command["type"] == "accept" else 2)
        others = {end: self.house for end in ("from", "to") if end not in mine}
        return [asked | others | {"at": command["at"]}] if is_made else []

    def _events_since(self, seq, topic):
        return [row["event"] for row in self.rows("history", after=seq, topic=topic)]

    def _notices(self, seq):
        assigned = {}
        for event in self._events_since(seq, "position.expired") if self.house == "SEOCH" else ():
            assigned[event["account"], event["series"]] = 0
        for event in self._events_since(seq, "option.assigned") if self.house == "SEOCH" else ():
            assigned[event["account"], event["series"]] = event["quantity"]
        for (account, series), lots in assigned.items():
            if is_mine(account):
                yield {"type": "assigned", "account": account, "series": series, "quantity": lots}
        for event, side, account in self._matchings(seq):
            terms = event["terms"]
            choice = (
                {"issue": terms["asset"]} if terms["settlement"] == "notes" else {"depository": terms["depository"]}
            )
            named = {"account": account, "series": event["series"], "side": side}
            yield {"type": "matched", "quantity": terms["quantity"]} | named | choice

    def _matchings(self, seq):
        for event in self._events_since(seq, "delivery.matched"):
            for side, party in (("buy", "buyer"), ("sell", "seller")):
                if is_mine(event[party]) and event["terms"]["settlement"] in ("metal", "notes"):
                    yield event, side, event[party]

    def _nobody_delivers(self, seq):
        metal = {(account, event["series"]) for event, _, account in self._matchings(seq) if "GDU" in event["series"]}
        return [{"type": "counterparty_failed", "account": account, "series": series} for account, series in metal]

    def require_equal(self, **point):
        for view, columns in COMPARED.items():
            expected, found = (
                Counter(tuple(row[name] for name in columns.split()) for row in rows)
                for rows in (self.rows(view, participant=ME, **point), self.own.view(view, **point).rows)
            )
            differing = f"the house has {list(expected - found)[:2]}, and A's book {list(found - expected)[:2]}"
            checks.require(expected == found, f"{self.now}: {view} {point}: {differing}")


def run(folder, seed, days=13, per_day=16):
    """Returns how many of each command A's book took."""
    house, _ = kind_of(seed)
    with Ledger.init(folder / "house.db", house) as ledger, Ledger.init(folder / "own.db", house) as own:
        history = Mirrored(ledger, own, house, seed)
        live(history, "no trouble", days, per_day)
        moments = [each["at"] for each in history.chance.sample(history.made[40:], 4)]
        for at, known_at in zip(moments, moments[::-1], strict=True):
            history.require_equal(at=at, known_at=known_at)
        history.ledger = own
        checks.ledger_is_sound(history)
        return history.told
