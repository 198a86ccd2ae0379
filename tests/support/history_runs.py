"""One seeded history from start to finish: its days, what goes wrong in it, its winding down, and its checks."""

from datetime import timedelta

import history_actions as actions
import history_checks as checks
from histories import PARTICIPANTS, VALUATIONS, Finding, History

from ledger import Ledger, Refusal

FATES = ("calm", "default", "two defaults", "one terminated", "all terminated")
WINDING_DOWN = 15  # days in which everything in flight must be able to end


def kind_of(seed):
    """The seed also chooses the house and the fate."""
    return "SEOCH" if seed % 4 == 3 else "HKCC", FATES[seed % len(FATES)]


def live(history, fate, days, per_day):
    """Returns the number of commands before the winding down."""
    history.open()
    calendar = _open_days(history)
    troubles = _troubles(history, fate, days)
    for number in range(days):
        _a_day(history, next(calendar), per_day, troubles.get(number))
    count = len(history.made)
    _wind_down(history, calendar)
    return count


def run(folder, seed, days=13, per_day=16, kind=None, make=History):
    """Returns how many of each command were taken."""
    house, fate = kind or kind_of(seed)
    with Ledger.init(folder / "ledger.db", house) as ledger:
        history = make(ledger, house, seed)
        live(history, fate, days, per_day)
        checks.deliveries_have_ended(history)
        checks.client_money_stays_apart(history)
        if fate == "calm":
            checks.house_ends_flat(history)
        if history.ended:
            checks.house_paid_no_more_than_it_had(history)
        checks.packs_agree(history, folder)
        first = history.chance.randrange(len(history.closed) - 1)
        checks.statements_agree(history, history.closed[first : first + 2])
        checks.ledger_is_sound(history)
        return history.taken


def _open_days(history):
    day = history.now.date()
    while True:
        if history.is_open(day):
            yield day
        day += timedelta(days=1)


def _troubles(history, fate, days):
    """By the number of the day. They come most often around the first deliveries."""
    first = min(days - 1, history.pick([1, 2, 3, 3, 4, 4, 5, history.chance.randrange(days)]))
    victim = history.pick("AAABG")

    def default(name):
        return lambda: history.must("declare_default", participant=name)

    def second_default():
        receiver = (history.earlier("port") or {"to": "H"})["to"]
        history.must("declare_default", participant=receiver)

    return {
        "no trouble": {},
        "calm": {first: lambda: _drill(history, victim)},
        "default": {first: default(victim)},
        "two defaults": {first: default(victim), first + 2: second_default},
        "one terminated": {first: lambda: history.may("terminate", participant=victim)},
        "all terminated": {first: lambda: _terminate_all(history)},
    }[fate]


def _drill(history, name):
    try:
        history.ledger.drill(name, shock=history.pick(["-0.2", "0.15"]))
    except Refusal as refusal:
        raise Finding(f"dead end at {history.now}: a drill of {name}: {refusal}") from None


def _terminate_all(history):
    history.ended = not history.may("terminate")


def _a_day(history, day, count, trouble):
    morning = sorted(history.chance.randrange(0, 7 * 60) for _ in range(count))
    minutes = [-150, *morning, 8 * 60 + 15, 9 * 60]  # from 09:15: before the open, the day, and the T+1 session
    troubled = history.pick([*morning[::3], *minutes[-2:]])
    for minute in minutes:
        history.at(day, 9, 15 + minute)
        if trouble and minute == troubled:
            trouble()
            trouble = None
        history.pick(actions.ORDINARY if minute in morning else actions.AT_NIGHT)(history)
    history.close(day)
    checks.positions_are_margined(history, day)
    for hour in (21, 23):
        history.at(day, hour)
        history.pick(actions.AT_NIGHT)(history)


def _wind_down(history, calendar):
    """The house does only what is in its own power. Nobody else delivers any more."""
    for row in history.rows("warnings"):
        if row["in_force"]:
            history.now += timedelta(minutes=1)
            history.must("warning", kind=row["kind"], state="cancelled")
    for _ in range(WINDING_DOWN):
        day = next(calendar)
        history.at(day, 10)
        _liquidate(history)
        _buy_in(history)
        history.may("enforce_termination")
        if history.maybe(0.3):
            actions.pay_calls(history)
        history.may("distribute")
        history.close(day)
        checks.positions_are_margined(history, day)
        if not _is_in_flight(history, day):
            break
    for name in actions.defaulters(history):
        for row in history.rows("balances", participant=name):
            if row["asset"] != "HKD":
                history.must(
                    "sell_collateral", account=row["account"], asset=row["asset"], price=VALUATIONS[row["asset"]]
                )
        history.must("allocate_loss", participant=name)
        history.may("recover", participant=name, amount=history.pick([100, 90000]))


def _is_in_flight(history, day):
    holders = {row["account"].partition("/")[0] for row in history.rows("positions", day=day)}
    unmarked = history.is_holiday(day) or not holders.isdisjoint(actions.defaulters(history))
    delivering = any(row["guarantor"] or row["status"] == "renovated" for row in history.rows("deliveries"))
    return unmarked or delivering or history.taken["terminate"] > history.taken["distribute"]


def _liquidate(history):
    defaulters = actions.defaulters(history)
    survivor = next(each for each in PARTICIPANTS if each not in defaulters)
    for row in history.rows("positions"):
        if row["account"].partition("/")[0] in defaulters:
            price = (min if row["net"] > 0 else max)(history.prices[row["series"]], key=float)
            history.must("liquidate", account=row["account"], series=row["series"], to=survivor, price=price)


def _buy_in(history):
    for row in history.rows("deliveries"):
        if row["status"] == "failed" and row["guarantor"] and not row["series"].startswith("GDU"):
            for side in ("seller", "buyer"):
                history.may("buy_in", account=row[side], series=row["series"], cost=100)
