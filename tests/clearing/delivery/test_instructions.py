"""Requests and denials belong to their lots, and to the cutoff: SEOCH Rules 502 and 503A."""

import pytest

CALL = "series=TCH-2024-04-300-C"
EXPIRY = "2024-04-29"


@pytest.fixture
def day(seoch):
    """It is the morning of expiry day."""
    seoch.load(f"{EXPIRY}T10:00 admit participant=H\nadmit participant=K\nadmit participant=W")
    return seoch


def buy(name, lots, buyer="H", seller="W"):
    return f"trade id={name} {CALL} buyer={buyer} seller={seller} quantity={lots} price=4\n"


def ask(lots, account="H"):
    return f"exercise account={account} {CALL} quantity={lots}\n"


def deny(lots=None, account="H"):
    return f"deny_exercise account={account} {CALL}" + (f" quantity={lots}\n" if lots else "\n")


def exercised(book, final):
    """At 290 only requests are exercised. At 330 all is, but for denials."""
    book.load(f"{EXPIRY}T21:00 price series=TCH-2024-04 price={final} final=true\nclose_day")
    return book.sums("deliveries", "buyer", {"seller": "SEOCH"}, column="quantity")


@pytest.mark.parametrize(
    "instruction, final, lots",
    [(ask(4, "H/daily"), 290, "4"), (deny(4, "H/daily"), 330, "2")],
    ids=["request", "denial"],
)
def test_an_instruction_follows_lots_that_are_swept(day, instruction, final, lots):
    day.load(buy("T1", 6, "H/daily") + instruction)
    assert exercised(day, final) == {"H/sink": lots}


def test_a_denial_of_the_series_covers_the_swept_lots_and_not_the_sinks_own(day):
    day.load(buy("T1", 6, "H/daily") + buy("T2", 1, "H/sink") + deny(account="H/daily"))
    assert exercised(day, 330) == {"H/sink": "1"}


@pytest.mark.parametrize("moved, expected", [(2, {"H/house": "4"}), (5, {"H/house": "1", "H/omnibus": "3"})])
def test_lots_with_no_instruction_are_the_first_to_be_transferred(day, moved, expected):
    day.load(buy("T1", 6) + ask(4) + f"transfer_position id=X {CALL} from=H to=H/omnibus long={moved}")
    assert exercised(day, 290) == expected


@pytest.mark.parametrize(
    "move, account",
    [
        ("transfer_trade trade=T1 side=buy to=H/omnibus", "H/omnibus"),
        ("give_up id=X trade=T1 side=buy to=K\ntake_up transfer=X", "K/house"),
        (f"transfer_position id=X {CALL} from=H to=K long=6\naccept transfer=X", "K/house"),
    ],
    ids=["trade", "give-up", "position"],
)
@pytest.mark.parametrize("denial", [deny(4), deny()], ids=["four", "the series"])
def test_a_request_and_a_denial_go_together_with_their_lots(day, move, account, denial):
    day.load(buy("T1", 6) + ask(2) + denial + move)
    assert exercised(day, 330) == {account: "2"}


@pytest.mark.parametrize(
    "denial, lots", [(deny(3, "H/omnibus"), "3"), (deny(account="H/omnibus"), "2")], ids=["3", "all"]
)
def test_instructions_follow_a_ported_account(day, denial, lots):
    day.load(buy("T1", 6, "H/omnibus") + ask(2, "H/omnibus") + denial)
    day.load(f"{EXPIRY}T12:00 declare_default participant=H\nport account=H/omnibus to=K")
    assert exercised(day, 330) == {"K/omnibus": lots}


@pytest.mark.parametrize("loss", ["cancel_trade trade=T1\n", buy("T2", 6, "W", "H")], ids=["cancelled", "sold"])
def test_a_request_lapses_with_its_lots_and_does_not_reach_new_ones(day, loss):
    day.load(buy("T1", 6) + ask(6) + f"{EXPIRY}T11:00 {loss}{EXPIRY}T12:00 " + buy("T3", 2))
    assert [row["event"]["quantity"] for row in day.told("exercise.lapsed")] == [6]
    assert exercised(day, 290) == {}


def test_a_denial_of_some_lots_lapses_with_them(day):
    day.load(buy("T1", 6) + deny(6) + f"{EXPIRY}T11:00 " + buy("T2", 4, "W", "H") + f"{EXPIRY}T12:00 " + buy("T3", 3))
    assert exercised(day, 330) == {"H/house": "3"}  # two denied lots are left


def test_a_request_lapses_with_a_block_trade_that_is_deleted(day):
    day.load(buy("T1", 800).strip() + " block=true\nadditional_margin account=W amount=90000 trade=T1\n" + ask(800))
    day.load(f"{EXPIRY}T14:00 " + buy("T2", 2, seller="K"))
    assert exercised(day, 290) == {}


def test_a_request_stands_if_the_sale_of_its_lots_is_cancelled(day):
    day.load(
        buy("T1", 6) + ask(6) + f"{EXPIRY}T11:00 " + buy("T2", 4, "W", "H") + f"{EXPIRY}T12:00 cancel_trade trade=T2"
    )
    assert exercised(day, 290) == {"H/house": "6"}


def test_a_request_stands_when_its_trade_is_split(day):
    day.load(buy("T1", 6) + ask(6) + "split_trade trade=T1 side=buy quantities='2 4'")
    assert exercised(day, 290) == {"H/house": "6"}


def test_a_denial_of_the_series_covers_lots_bought_later_and_leaves_requests_alone(day):
    day.load(buy("T1", 1) + buy("T2", 3, "H/omnibus") + deny() + f"{EXPIRY}T11:00 " + buy("T3", 8) + ask(2))
    assert "503A" in day.refusal(deny(1))
    assert exercised(day, 330) == {"H/house": "2", "H/omnibus": "3"}


@pytest.mark.parametrize(
    "change", ["exercise_criterion participant=H percent=20", "set name=exercise.criterion value=20"]
)
@pytest.mark.parametrize("at, expected", [("18:45", {}), ("18:46", {"H/house": "6"})])
def test_the_criterion_is_the_one_in_force_at_the_cutoff(day, change, at, expected):
    day.load(buy("T1", 6) + f"{EXPIRY}T{at} {change}")
    assert exercised(day, 330) == expected  # 10% in the money


def test_a_criterion_set_in_time_and_reported_late_counts(day):
    day.load(buy("T1", 6) + f"{EXPIRY}T18:00 exercise_criterion participant=H percent=20 reported_at={EXPIRY}T20:00")
    assert exercised(day, 330) == {}
