"""What must hold for any mix of participants, and on any path."""

import random
from collections import Counter
from decimal import Decimal

import pytest
from gold_month import GOLD, close_settlement_day, custody, traded

from ledger.clearing.core import draws
from ledger.clearing.delivery.matching import match
from ledger.clearing.delivery.notes import assigned


def split(rng, total, names):
    return dict(Counter(rng.choices(names, k=total)))


def test_equal_quantities_are_paired_before_the_lists_are_gone_down():
    sellers, buyers = {"S7": 7, "S4": 4, "S1": 1}, {"B5": 5, "B4": 4, "B3": 3}
    pairs = match(sellers, buyers, dict.fromkeys(sellers | buyers, "Vault"), "seed")
    assert pairs == [("S4", "B4", 4), ("S7", "B5", 5), ("S7", "B3", 2), ("S1", "B3", 1)]


def test_leftovers_cross_depositories_before_they_meet_the_non_physical():
    places = {"SV": "Vault", "BV": "Vault", "BH": "Harbour"}
    pairs = match({"SV": 6, "SN": 1}, {"BV": 2, "BH": 3, "BN": 2}, places, "seed")
    assert sorted(pairs) == [("SN", "BN", 1), ("SV", "BH", 3), ("SV", "BN", 1), ("SV", "BV", 2)]


def test_ties_are_broken_by_the_seed():
    outcomes = {frozenset(match({"R": 1, "S": 1}, {"A": 1, "B": 1}, {}, str(seed))) for seed in range(20)}
    assert len(outcomes) == 2


def test_matching_allocates_every_lot_once_and_keeps_each_group_together_as_far_as_it_can():
    for seed in range(500):
        rng = random.Random(seed)
        names, total = [f"P{each}" for each in range(rng.randint(1, 12))], rng.randint(1, 60)
        sellers, buyers = split(rng, total, names), split(rng, total, names)
        choices = [None, "U", "V", "W"][rng.randint(0, 1) : rng.randint(2, 4)]
        places = {name: place for name in names if (place := rng.choice(choices))}
        pairs = match(sellers, buyers, places, str(seed))
        sold, bought, within = Counter(), Counter(), Counter()
        for seller, buyer, lots in pairs:
            assert lots > 0
            sold[seller] += lots
            bought[buyer] += lots
            within[places.get(seller), places.get(buyer)] += lots
        assert (sold, bought) == (sellers, buyers), seed
        for place in choices:
            sides = [
                sum(lots for name, lots in side.items() if places.get(name) == place) for side in (sellers, buyers)
            ]
            assert within[place, place] == min(sides), seed
        assert match(dict(reversed(sellers.items())), dict(reversed(buyers.items())), places, str(seed)) == pairs


def test_notes_are_assigned_as_if_listed_lot_by_lot():
    for seed in range(200):
        rng = random.Random(seed)
        total = rng.randint(1, 30)
        shorts = [(name, rng.choice("XY"), lots) for name, lots in split(rng, total, "QRST").items()]
        longs, start = list(split(rng, total, "ABCD").items()), rng.randrange(total)
        selling = [(name, issue) for name, issue, lots in shorts for _ in range(lots)]
        buying = [name for name, lots in longs for _ in range(lots)]
        expected = Counter((*selling[(start + place) % total], buyer) for place, buyer in enumerate(buying))
        assert assigned(shorts, longs, start) == expected, seed


@pytest.mark.parametrize("count", [0, 3, 5, 8, 10])
def test_a_draw_takes_exactly_its_count_and_every_lot_is_equally_likely(count):
    lots, totals = {"A": 1, "B": 3, "C": 6, "D": 0}, Counter()
    for seed in range(1000):
        drawn = draws.sample(str(seed), lots, count)
        assert sum(drawn.values()) == count and all(0 < drawn[name] <= lots[name] for name in drawn)
        totals.update(drawn)
    for name, held in lots.items():  # the standard deviation is at most 27
        assert abs(totals[name] - 100 * count * held) < 100


def perform_at_random(book, rng):
    owed = book.ledger.view("obligations", kind="delivery").rows
    steps = []
    for row in (each for each in owed if each["direction"] == "pay" and rng.random() < 0.85):
        named = f"account={row['account']} {GOLD}"
        if row["asset"] == "GOLD":
            lots = int(row["amount"]) - (rng.random() < 0.2 and row["amount"] > 1)
            steps.append(f"earmark {named} quantity={lots} weight={rng.choice([1000, 1000, 990, 1004])}")
        else:
            steps.append(f"pay_delivery {named} amount={row['amount'] - (rng.random() < 0.2)}")
    rng.shuffle(steps)
    steps += [f"report_non_receipt account={row['account']} {GOLD}" for row in owed if rng.random() < 0.05]
    book.load("\n".join(["2024-04-16T11:00 advance", *steps]), keep_going=True)


@pytest.mark.parametrize("seed", range(12))
def test_money_and_metal_are_conserved_on_every_path(book, seed):
    rng = random.Random(seed)
    accounts = ["A", "B", "C", "D", "E", "A/omnibus", "B/omnibus"]
    trades = [" ".join([*rng.sample(accounts, 2), str(rng.randint(1, 5))]) for _ in range(8)]
    traded(book, *trades, non_physical=rng.choice(["", "E", "D E"]))
    held = book.sums("positions", "account", column="short"), book.sums("positions", "account", column="long")
    notices = [f"notice account={name} {GOLD} depository={rng.choice('UV')}" for name in accounts]
    book.load("\n".join([*notices, "2024-04-15T19:00 close_day"]), keep_going=True)
    assert tuple(book.sums("deliveries", side, column="quantity") for side in ("seller", "buyer")) == held
    perform_at_random(book, rng)
    close_settlement_day(book, rng.choice([66, 70, 73.33]))

    expected = Counter()
    for row in book.ledger.view("deliveries").rows:
        assert row["status"] in ("settled", "disputed", "failed") and not row["guarantor"]
        for account, sign in ((row["seller"], 1), (row["buyer"], -1)) if row["status"] == "settled" else ():
            expected[f"bank/{account.removesuffix('/house')} USD"] += sign * row["value"]
            expected[f"depository/{account.removesuffix('/house')} GOLD"] -= sign * row["quantity"]
    assert {name: Decimal(amount) for name, amount in custody(book).items()} == {
        name: amount for name, amount in expected.items() if amount
    }
    assert book.sums("postings", "asset", kind="compensation") == {}
    paid, kept = book.sums("balances", "asset"), book.sums("balances", "asset", participant="HKCC")
    assert paid == {"USD": f"-{kept['USD']}"} and set(kept) == {"USD"}
    assert book.rows("obligations", "id", kind="delivery", status="outstanding") == []
