"""What must hold in any history. The checks use no model of the rules: only the views, and each other's sums."""

import csv
import io
import zipfile
from collections import defaultdict
from decimal import Decimal

from histories import VALUATIONS, Finding
from packing import agreed
from statements import broken_ties, read_statement, sums

from ledger import Refusal, keygen

HOUSES = ("HKCC/", "SEOCH/")
CLIENT_KINDS = ("omnibus", "individual", "offset")
# The house's accounts through which others' money and goods only pass.
PASSING = ("counterparty", "intraday", "default", "estate", "termination", "earmarked", "unallocated", "settlement")


def require(holds, finding):
    if not holds:
        raise Finding(finding)


def events(history):
    return [row["event"] | {"topic": row["topic"], "seq": row["seq"]} for row in history.rows("history")]


def positions_are_margined(history, day):
    """At a close, each position brings margin, and its collateral account holds that or has been called for it."""
    margined = {row["account"] for row in history.rows("margin") if row["amount"]}
    signs = defaultdict(set)
    for row in history.rows("positions", day=day):
        is_future = row["series"].count("-") == 2
        signs[row["account"]].add(row["net"] > 0 if is_future and row["net"] else None)
        if row["series"].startswith("TC") and row["net"] < 0:
            require(row["account"] in margined or is_house(row["account"]), f"{day}: no margin on {row}")
    for account, found in signs.items():
        is_outright = found in ({True}, {False})
        require(account in margined or is_house(account) or not is_outright, f"{day}: no margin in {account}")
    for row, short, called in _shortfalls(history):
        require(short <= called, f"{day}: short and not called: {row}")


def calls_are_what_is_short(history):
    """After `reassess`. A second one changes nothing."""
    for row, short, called in _shortfalls(history) if history.closed else ():
        require(max(0, short) == called, f"{history.now}: called for {called} after reassessing: {row}")
    before = [history.rows(view) for view in ("balances", "margin", "obligations")]
    history.must("reassess")
    require(
        before == [history.rows(view) for view in ("balances", "margin", "obligations")], "a second reassess differs"
    )


def _shortfalls(history):
    called = defaultdict(Decimal)
    for row in history.rows("obligations", status="outstanding"):
        if row["direction"] == "pay" and row["kind"] in ("call", "intraday"):
            called[row["account"], row["asset"]] += row["outstanding"]
    for row in history.rows("collateral"):
        yield row, row["required"] - row["held"] - row["covered_by_others"], called[row["account"], row["asset"]]


def is_house(account):
    return account.startswith(HOUSES)


def client_money_stays_apart(history):
    """A client's collateral pays only for the accounts that it serves, and others pay nothing for a ported client."""
    accounts = {row["account"]: row for row in history.rows("accounts")}
    ported = {}

    def paying_for(account):
        while account in ported:
            account = ported[account]
        return accounts[account]["collateral"] if account in accounts else account

    for event in events(history):
        where = f"event {event['seq']} ({event['topic']})"
        named = [event[name] for name in ("account", "seller", "buyer", "source", "target") if name in event]
        payers = {*map(paying_for, named), *(accounts[each]["collateral"] for each in named if each in accounts)}
        for posting in event.get("postings", ()):
            account = posting["account"]
            if accounts.get(account, {}).get("kind") in CLIENT_KINDS:
                is_its_own = account in payers or event["topic"].startswith(
                    ("intraday.released", "default.collateral_p")
                )
                require(is_its_own, f"{where} posts to {account} for another account")
                is_mutual = posting["kind"] in ("fund", "default") and Decimal(posting["amount"]) < 0
                require(not is_mutual, f"{where} takes {account}'s money for the fund or a default")
        if event["topic"].startswith("default.ported"):
            ported[event["source"]] = event["target"]
        require(
            not event["topic"].startswith("default.loss_met") or event["account"] not in ported,
            f"{where} pays for a ported client",
        )
    left = [
        row for view in ("balances", "positions", "margin") for row in history.rows(view) if row["account"] in ported
    ]
    require(not left, f"left behind in a ported account: {left[:2]}")


def deliveries_have_ended(history):
    unfinished = [row for row in history.rows("deliveries") if row["guarantor"] or row["status"] == "renovated"]
    require(not unfinished, f"a delivery never ends: {unfinished[:1]}")
    owing = history.rows("obligations", status="outstanding", kind="delivery")
    require(not owing, f"still owed under a delivery that has ended: {owing[:1]}")


def house_balances(history):
    balances = defaultdict(Decimal)
    for posting in (each for event in events(history) for each in event.get("postings", ())):
        for account, sign in ((posting["account"], 1), (posting["contra"], -1)):
            if is_house(account):
                balances[account.partition("/")[2], posting["asset"]] += sign * Decimal(posting["amount"])
    return {key: amount for key, amount in balances.items() if amount}


def house_ends_flat(history):
    """For a history in which nobody has defaulted, and nothing was terminated."""
    kept = {key: amount for key, amount in house_balances(history).items() if key[0].split("/")[0] in PASSING}
    require(not kept, f"the house's own accounts do not end flat: {kept}")
    require(("share_settlement", "HKD") not in house_balances(history), "the pool of shares does not end flat")
    own = [row for row in history.rows("positions") if is_house(row["account"])]
    require(not own, f"the house has a position: {own[:1]}")


def house_paid_no_more_than_it_had(history):
    balances = house_balances(history).items()
    overdrawn = sum(amount * VALUATIONS[asset] for (name, asset), amount in balances if name in ("bank", "interest"))
    require(overdrawn <= 0, f"the house has paid out HKD {overdrawn} more than it had")


def packs_agree(history, folder):
    keygen(folder / "house")
    for name in (row["participant"] for row in history.rows("participants")):
        try:
            history.ledger.reconstruct(participant=name, key=folder / "house.key", out=folder / "pack.zip")
        except Refusal as refusal:
            raise Finding(f"{name}'s pack does not build: {refusal}") from None
        require(agreed(folder / "pack.zip", folder / "house.pub").passed, f"{name}'s pack does not verify")
        with zipfile.ZipFile(folder / "pack.zip") as pack:
            closing = list(csv.DictReader(io.StringIO(pack.read("closing.csv").decode("utf-8-sig"))))
        packed = {
            (row["account"], row["item"], *(Decimal(row[each] or 0) for each in ("long", "short", "amount")))
            for row in closing
        }
        shown = {
            (row["account"], row["series"], row["long"], row["short"], 0)
            for row in history.rows("positions", participant=name)
        }
        shown |= {
            (row["account"], row["asset"], 0, 0, row["amount"]) for row in history.rows("balances", participant=name)
        }
        require(packed == shown, f"{name}'s pack and the views differ: {packed ^ shown}")


def statements_agree(history, days):
    """Of two days in a row: each ties within itself and to the views, and the second follows on from the first."""
    closes = {row["day"]: row["seq"] for row in history.rows("history", topic="day.closed")}
    for name in (row["participant"] for row in history.rows("participants")):
        first, second = (read_statement(history.ledger, name, day) for day in days)
        whose = f"{name}'s statement of {days[1]}"
        balances = sums(history.rows("balances", participant=name, day=days[1]), "amount", "account asset")
        carried = sums(second["cash"], "carried_forward", "account asset")
        require(carried == balances, f"{whose} and the balances differ")
        brought = sums(second["cash"], "brought_forward", "account asset")
        require(brought == sums(first["cash"], "carried_forward", "account asset"), f"{whose} does not follow on")
        marked = history.rows("positions", participant=name, day=days[0], known_at=closes[days[0]])
        brought = sums(second["movements"], "brought_forward", "account series")
        require(brought == sums(marked, "net", "account series"), f"{whose} brings forward other positions")
        for day, sheets in zip(days, (first, second), strict=True):
            faults = list(broken_ties(sheets))
            require(not faults, f"{name}'s statement of {day} does not tie: {faults}")


def ledger_is_sound(history):
    failed = [check for check in history.ledger.verify().checks if not check.passed]
    require(not failed, f"verify fails: {failed}")
    replayed = history.ledger.replay()
    require(not (replayed.rows or replayed.notes), f"a replay differs: {replayed.rows[:1]} {replayed.notes[:1]}")
