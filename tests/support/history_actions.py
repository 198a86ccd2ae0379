"""What participants and the house do in a seeded history. Each function takes a `History`."""

from datetime import date, timedelta
from decimal import Decimal

import history_checks as checks
from histories import ACCOUNTS, PARTICIPANTS, VALUATIONS

HOUSES = ("HKCC", "SEOCH")
EARLY = ("GDU-2024-06", "CUS-2024-06", "EF3-2024-06")


def some_time_ago(history):
    ago = history.pick([timedelta(minutes=20), timedelta(hours=3), timedelta(days=1), timedelta(days=3)])
    return max(history.now - ago, history.made[0]["at"])


def held(history, wanted=lambda row: True):
    return history.pick(
        row for row in history.rows("positions") if not row["account"].startswith(HOUSES) and wanted(row)
    )


def listed(history):
    """Late trades in a month that has expired are wanted too, for a few days."""
    is_late_june = history.now.date() > date(2024, 6, 20)
    return [each for each in history.traded if not (is_late_june and each.startswith(EARLY))]


def trade(history, at=None):
    series, (buyer, seller) = history.pick(listed(history)), history.chance.sample(ACCOUNTS, 2)
    effects = {f"{side}_effect": "close" for side in ("buyer", "seller") if history.maybe(0.25)}
    terms = {"quantity": history.pick([1, 2, 3, 8]), "price": history.price_of(series)}
    history.may("trade", at=at, series=series, buyer=buyer, seller=seller, **terms, **effects)


def late_trade(history):
    trade(history, some_time_ago(history))


def block_trade(history):
    series, (buyer, seller) = history.pick(history.traded), history.chance.sample(ACCOUNTS, 2)
    terms = {"quantity": 100 if history.house == "HKCC" else 500, "price": history.price_of(series), "block": True}
    if not history.may("trade", series=series, buyer=buyer, seller=seller, **terms):
        history.may("additional_margin", account=buyer, amount=900000, trade=history.made[-1]["id"])


def adjust_trade(history):
    if made := history.earlier("trade"):
        side, to = history.pick(["buy", "sell"]), history.pick(ACCOUNTS)
        own = made["buyer" if side == "buy" else "seller"][0]
        kind, fields = history.pick(
            [
                ("cancel_trade", {}),
                ("transfer_trade" if to[0] == own else "give_up", {"side": side, "to": to}),
                ("change_effect", {"side": side, "effect": history.pick(["open", "close"])}),
                ("split_trade", {"side": side, "quantities": [1, max(1, made["quantity"] - 1)]}),
            ]
        )
        if not history.may(kind, trade=made["id"], **fields) and kind == "give_up" and history.maybe(0.8):
            history.may("take_up", transfer=history.made[-1]["id"])


def adjust_position(history):
    if not (row := held(history)):
        return
    account, series = row["account"], row["series"]
    if row["long"] and row["short"]:
        history.may(
            "close_out" if account.endswith("omnibus") else "net_positions", account=account, series=series, quantity=1
        )
    elif history.maybe(0.2) and (closed := history.earlier("close_out", "net_positions")):
        history.may("reopen", account=closed["account"], series=closed["series"], quantity=1)
    else:
        lots, to = {side: history.chance.randint(0, row[side]) for side in ("long", "short")}, history.pick(ACCOUNTS)
        if not history.may("transfer_position", series=series, from_=account, to=to, **lots) and to[0] != account[0]:
            history.may("accept", transfer=history.made[-1]["id"])


def pay_calls(history):
    for row in history.rows("obligations", status="outstanding"):
        is_cash_call = row["direction"] == "pay" and row["kind"] in ("call", "intraday", "interim", "final")
        if is_cash_call and history.maybe(0.2 if row["account"][0] == "A" else 0.6):
            history.may("deposit", account=row["account"], asset=row["asset"], amount=row["outstanding"])


def move_collateral(history):
    account, asset = history.pick(ACCOUNTS), history.pick(VALUATIONS)
    kind = history.pick(["deposit", "deposit", "withdraw", "notify_deposit"])
    at = some_time_ago(history) if kind == "deposit" and history.maybe(0.4) else None
    history.may(kind, at=at, account=account, asset=asset, amount=history.pick([1000, 50000, 900000]))


def correct(history):
    if history.maybe(0.3):
        history.must("reassess")
        checks.calls_are_what_is_short(history)
    elif history.maybe(0.3) and history.closed:
        series = history.pick(history.traded)
        history.may("price", series=series, price=history.price_of(series), day=history.pick(history.closed[-2:]))
    elif history.maybe(0.5) and (made := history.earlier("deposit")):
        history.may("reverse_deposit", deposit=made["id"])
    elif made := history.pick(each for each in history.made if each.get("final")):
        history.may("price", series=made["series"], price=history.price_of(made["series"]), final=True)


def call_intraday(history):
    for series in history.chance.sample(sorted(history.traded), 3):
        history.may("price", series=series, price=history.price_of(series), intraday=history.now.hour > 15 or None)
    history.may("intraday_call", **history.pick([{}, {"mandatory": True}, {"participant": history.pick(PARTICIPANTS)}]))


def manage_risk(history):
    name, account = history.pick(PARTICIPANTS), history.pick(ACCOUNTS)
    tomorrow = history.now.date() + timedelta(days=1)
    kind, fields = history.pick(
        [
            ("additional_margin", {"account": account, "amount": history.pick([0, 70000])}),
            ("allocate_capital", {"participant": name, "amount": 200000}),
            ("waive_fund_margin", {"participant": name}),
            ("prepay_margin", {"participant": name, "amount": 10000}),
            (
                "approve_currency",
                {"account": account, "asset": "USD", "currency": "HKD", "amount": 900, "day": tomorrow},
            ),
            ("pay_coupon", {"asset": "BOND", "rate": "0.01"}),
            ("assess_limits", {}),
            ("fund_risk", {"amount": history.pick([9000000, 20000000])}),
            ("assess_fund", {}),
            ("replenish_fund", {}),
            ("define_product", {"product": "HSI", "fee": history.pick([7, 12]), "expiry_fee": history.pick([6, 10])}),
            ("set", {"name": "collateral.interest_hkd", "value": history.pick(["0.01", "0.05"])}),
            ("set", {"name": "metal.non_physical_fine", "value": "0.004"}),
            ("sign_agreement", {"kind": "agent", "participant": "C", "party": "G"}),
            ("adjust", {"account": account, "asset": "HKD", "amount": history.pick([-300, 900]), "note": "Agreed"}),
            ("exercise_criterion", {"participant": name, "percent": history.pick([0, 5])}),
            ("agree_fee", {"participant": "A", "product": "HSI", "kind": "future", "fee": 2}),
            ("override_service", {"day": tomorrow, "service": history.pick(["money", "delivery"]), "hours": "none"}),
        ]
    )
    history.may(kind, **fields)


def weather(history):
    if in_force := [row["kind"] for row in history.rows("warnings") if row["in_force"]]:
        history.must("warning", kind=in_force[0], state="cancelled")
    elif history.maybe(0.3):
        at = history.now - timedelta(hours=history.pick([0, 0, 4]))
        history.may("warning", at=at, kind=history.pick(["typhoon", "typhoon", "black_rain"]), state="issued")


def change_calendar(history):
    day = history.now.date() + timedelta(days=history.pick([1, 1, 2, 3]))
    if history.maybe(0.5) and (declared := history.earlier("declare_holiday")) and declared["day"] > history.now.date():
        history.may("withdraw_holiday", day=declared["day"])
    elif history.maybe(0.4):
        history.may("declare_holiday", day=day)


def instruct(history):
    """An instruction for a stock option, or a notice for metal or notes."""
    if not (row := held(history, lambda each: each["series"].startswith(("TC", "GDU-2024-06", "EF3")))):
        return
    named = {"account": row["account"], "series": row["series"]}
    if history.house == "SEOCH":
        history.may(history.pick(["exercise", "deny_exercise"]), **named, quantity=history.pick([None, 1]))
    else:
        choice = {"issue": "BOND"} if row["series"][0] == "E" else {"depository": history.pick(["north", "south"])}
        history.may("notice", **named, **choice)


def perform(history):
    for row in history.rows("deliveries"):
        if history.maybe(0.5 if row["status"] in ("matched", "renovated") else 0.1):
            kind, fields = history.pick(_steps(history, row))
            history.may(kind, **fields)


def _steps(history, row):
    seller, buyer = ({"account": row[side], "series": row["series"]} for side in ("seller", "buyer"))
    either, named = history.pick([seller, buyer]), {"delivery": row["delivery"]}
    late = [("fine_late_delivery", either), ("buy_in", either | {"cost": 500})]
    if row["series"].startswith("CUS"):
        return late
    if row["series"].startswith("EF3"):
        reports = [("report_non_receipt", either), ("deliver_late", either), ("settle_outside", named)]
        return [*late, *reports, ("instruct_delivery", either), ("report_non_receipt", either)]
    is_metal = row["series"].startswith("GDU")
    weight = history.pick([None, "990", "1010"]) if is_metal else None
    amount = history.pick([row["value"], row["value"], Decimal(1000)])
    steps = 3 * [
        ("earmark", seller | {"quantity": history.pick([1, row["quantity"], row["quantity"]]), "weight": weight}),
        ("pay_delivery", buyer | {"amount": amount} | history.pick([{}, {}, named])),
    ]
    if not is_metal:
        return steps + late
    after = [("reverse_compensation", named), ("claim_from_agent", named | {"side": history.pick(["seller", "buyer"])})]
    disputes = [("report_non_receipt", buyer), ("withhold_delivery", named | {"grounds": "a doubt"})]
    return [*steps, ("confirm_delivery", seller), history.pick(disputes), history.pick(after)]


def defaulters(history):
    return [row["participant"] for row in history.rows("defaults") if row["status"] == "declared"]


def manage_default(history):
    if not (name := history.pick(defaulters(history))):
        return
    to = history.pick(each for each in PARTICIPANTS if each != name)
    if history.maybe(0.5):
        clients = (
            row
            for row in history.rows("accounts", participant=name)
            if row["kind"] in ("omnibus", "individual", "offset")
        )
        history.may("port", account=history.pick(clients)["account"], to=to)
    elif row := held(history, lambda each: each["account"][0] == name):
        terms = {"account": row["account"], "series": row["series"], "price": history.price_of(row["series"])}
        if history.maybe(0.3):
            history.may("hedge", **terms, to=to, side="sell" if row["net"] > 0 else "buy", quantity=1)
        else:
            history.may("liquidate", **terms, to=history.pick([to, f"{to}/daily"]))


ORDINARY = (
    *[trade] * 6,
    *[adjust_trade, adjust_position, move_collateral, instruct, perform, manage_default, manage_risk] * 2,
    *(late_trade, late_trade, block_trade, pay_calls, correct, correct, call_intraday, weather, change_calendar),
)
AT_NIGHT = (trade, trade, late_trade, adjust_position, call_intraday, weather, manage_default, change_calendar)
