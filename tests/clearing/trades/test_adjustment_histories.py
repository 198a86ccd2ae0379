"""Seeded runs of trades and trade adjustments, across closes and an expiry."""

import random

import pytest

ACCOUNTS = ["A", "A/omnibus", "A/omnibus", "A/daily", "B", "B/omnibus"]
DAYS = ["2024-04-25", "2024-04-26", "2024-04-29", "2024-04-30"]  # the 29th is April's last trading day


def some_trade(chance, name, at):
    buyer, seller = (f"{each}={chance.choice(ACCOUNTS)} {each}_effect={effect(chance)}" for each in ("buyer", "seller"))
    terms = f"quantity={chance.randint(2, 4)} price={17000 + chance.randint(0, 50)}"
    return f"{at} trade id={name} series=HSI-2024-04 {buyer} {seller} {terms}"


def effect(chance):
    return chance.choice(["open", "close"])


def some_adjustment(chance, name, trades):
    side = f"trade={chance.choice(trades)} side={chance.choice(['buy', 'sell'])} part={chance.choice([0, 0, 0, 1, 2])}"
    to = f"to={chance.choice(ACCOUNTS)}"
    return chance.choice(
        [
            f"transfer_trade {side} {to} effect={effect(chance)}",
            f"give_up id={name} {side} {to} \n take_up transfer={name} effect={effect(chance)}",
            f"change_effect {side} effect={effect(chance)}",
            f"split_trade {side} quantities=1,2",
        ]
    )


@pytest.mark.parametrize("seed", range(3))
def test_cancelling_every_trade_leaves_no_position_at_any_time_and_no_money(book, seed):
    chance, trades = random.Random(seed), []
    book.load(f"{DAYS[0]}T08:00 admit participant=A \n admit participant=B")
    for number, day in enumerate(DAYS[:3]):
        lines = []
        for minute in range(10, 60):
            now = f"{day}T11:{minute}"
            if not trades or chance.random() < 0.25:
                trades.append(f"T{len(trades)}")
                late = f"{chance.choice(DAYS[: number + 1])}T10:{minute}"
                lines.append(some_trade(chance, trades[-1], chance.choice([now, late])))
            else:
                lines.append(f"{now} {some_adjustment(chance, f'U{number}{minute}', trades[-8:])}")
        lines.append(f"{day}T19:00 price series=HSI-2024-04 price={17010 + number} final={number == 2} \n close_day")
        book.load("\n".join(lines), keep_going=True)
    assert len(book.told("trade.adjusted")) >= 10
    assert book.rows("positions", "net") == []
    chance.shuffle(trades)
    book.load(
        "\n".join(f"{DAYS[3]}T10:00 cancel_trade trade={name}" for name in trades) + f"\n{DAYS[3]}T19:00 close_day"
    )
    for moment in (f"{day}T{time}" for day in DAYS for time in ("10:30", "11:30", "12:00", "18:50", "19:00")):
        assert book.rows("positions", "account long short", at=moment) == [], moment
    assert book.rows("balances", "account amount") == []
