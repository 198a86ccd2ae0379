"""Seeded random defaults and terminations, checked against what must always hold."""

import random
from decimal import Decimal

import pytest

NOTES, SURVIVORS = "EF3-2024-09", ["A", "B", "C", "E"]  # no fees; 0.01 is worth 100 a lot
CENT = Decimal("0.01")


def money(rng, most):
    return rng.randint(1, most * 100) * CENT


def random_fund(rng, names):
    lines = {(kind, name): money(rng, 3000) for kind in ("initial", "additional") for name in names}
    return lines | {("house", ""): money(rng, 2000), ("interest", ""): money(rng, 500)}


def open_book(book, names, fund, commands, order):
    """The same facts, given in an order that depends on `order`."""
    lines = [
        f"contribute kind={kind} amount={amount}" + (f" participant={name}" if name else "")
        for (kind, name), amount in fund.items()
    ]
    book.load("2024-04-22T10:00")
    for group in ([f"admit participant={name}" for name in names], lines + commands):
        book.load("\n".join(random.Random(order).sample(group, len(group))))
    return book


def total(rows, column="amount", **where):
    return sum(row[column] for row in rows if all(row[name] == value for name, value in where.items()))


@pytest.mark.parametrize("seed", range(12))
def test_a_loss_is_met_to_the_cent_a_layer_at_a_time_whatever_the_order_of_participants(new_book, seed):
    rng, names = random.Random(seed), ["D", *SURVIVORS]
    fund, cash = random_fund(rng, names), money(rng, 100)
    deposits = {name: fund["initial", name] + fund["additional", name] for name in names}
    room = {
        "defaulter": {"D": deposits["D"]},
        "interest": {"": fund["interest", ""]},
        "house": {"": fund["house", ""]},
        "initial": {name: fund["initial", name] for name in SURVIVORS},
        "additional": {name: fund["additional", name] for name in SURVIVORS},
        "assessment": {name: 2 * deposits[name] for name in SURVIVORS},
    }
    # The seeds take turns to end in each layer, or beyond the last.
    sizes = [sum(each.values()) for each in room.values()] + [5000]
    ticks = int((sum(sizes[: seed % 7]) + sizes[seed % 7] * rng.randint(20, 80) / Decimal(100) + cash) / 100) + 1
    commands = [
        f"deposit account=D asset=HKD amount={cash}",
        f"trade id=T series={NOTES} buyer=D seller=A quantity=1 price=100",
    ]
    books = [open_book(new_book(), names, fund, commands, order) for order in (0, 1)]
    for book in books:
        book.load(f"""
            declare_default participant=D
            liquidate account=D series={NOTES} to=A price={100 - ticks * CENT}
            2024-04-22T19:00 close_day
                             allocate_loss participant=D
        """)
    rows, left = books[0].ledger.view("waterfall").rows, ticks * 100 - cash
    assert total(rows) == left
    for layer, shares in room.items():
        taken = min(left, sum(shares.values()))
        left -= taken
        assert total(rows, layer=layer) == taken
        for name, most in shares.items():
            borne = total(rows, layer=layer, participant=name)
            assert borne <= most
            assert abs(borne - taken * most / sum(shares.values())) < CENT
    assert total(rows, layer="uncovered") == left
    assert books[0].rows("waterfall", "layer participant amount") == books[1].rows(
        "waterfall", "layer participant amount"
    )
    if borne_by_others := total(rows) - total(rows, layer="defaulter"):
        books[0].load(f"recover participant=D amount={borne_by_others}")
        held = books[0].ledger.view("waterfall").rows
        assert all(row["recovered"] == row["amount"] for row in held if row["layer"] != "defaulter")


@pytest.mark.parametrize("seed", range(10))
def test_the_house_pays_out_no_more_than_it_holds_whatever_the_order_of_participants(new_book, seed):
    rng = random.Random(seed)
    accounts = [f"{name}/{kind}" for name in SURVIVORS for kind in ("house", "omnibus")]
    fund, margins = random_fund(rng, SURVIVORS), {account: money(rng, 9000) for account in accounts}
    commands = [f"deposit account={account} asset=HKD amount={amount}" for account, amount in margins.items()]
    price, nets = 100 + rng.randint(1, 150) * CENT, dict.fromkeys(accounts, 0)
    for number in range(8):
        (buyer, seller), lots = rng.sample(accounts, 2), rng.randint(1, 3)
        commands.append(f"trade id=T{number} series={NOTES} buyer={buyer} seller={seller} quantity={lots} price=100")
        nets[buyer] += lots * (price - 100) * 10000
        nets[seller] -= lots * (price - 100) * 10000
    payments = {account: money(rng, 4000) for account in rng.sample(accounts, 3)}
    books = [open_book(new_book(), SURVIVORS, fund, commands, order) for order in (0, 1)]
    for book in books:
        book.load(f"2024-04-22T18:00 price series={NOTES} price={price} \n terminate")
        book.load("\n".join(f"deposit account={account} asset=HKD amount={paid}" for account, paid in payments.items()))
        book.load("2024-04-23T17:01 enforce_termination \n 2024-04-24T17:02 distribute")
    rows, lines = (books[0].ledger.view(name).rows for name in ("termination", "fund"))
    assert {row["account"]: row["net"] for row in rows} == nets
    came_in = sum(fund.values()) + sum(margins.values()) + sum(payments.values())
    went_out = total(rows, "receivable") + total(rows, "margin_returned") + total(lines, "returned")
    assert went_out <= came_in
    assert total(lines, "returned") <= sum(fund.values())
    assert went_out + total(lines, "held") <= came_in
    receivers = [row for row in rows if row["net"] > 0]
    if any(row["receivable"] < row["net"] for row in receivers):
        assert came_in - went_out < 16 * CENT  # all but the rounding of eight accounts and eight fund lines
    for row in receivers:
        assert abs(row["receivable"] - row["net"] * total(receivers, "receivable") / total(receivers, "net")) < 8 * CENT
        assert row["margin_returned"] == margins[row["account"]] + payments.get(row["account"], 0)
    for view, columns in (
        ("termination", "account net fund_applied final receivable"),
        ("fund", "participant kind returned"),
    ):
        assert books[0].rows(view, columns) == books[1].rows(view, columns)
