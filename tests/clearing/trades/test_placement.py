"""What may go into a sink or an offset account: HKCC Proc. 1.2.6 and 1.5.4."""

import pytest

from ledger import Refusal

JUNE = "series=HHI-2024-06"


@pytest.fixture
def book(book):
    book.load(f"""
        2024-05-06T10:00 admit participant=K
                         admit participant=Z
                         open_account account=K/pair kind=offset
                         trade id=DAILY {JUNE} buyer=K/daily seller=Z quantity=2 price=6500
                         trade id=OWN {JUNE} buyer=Z seller=K quantity=3 price=6500
                         trade id=LONG {JUNE} buyer=K/omnibus seller=Z quantity=6 price=6500
                         trade id=SHORT {JUNE} buyer=Z/omnibus seller=K/omnibus quantity=6 price=6500
    """)
    return book


def move(book, source, target, lots):
    return book.load(f"transfer_position id=X{book.seq} {JUNE} from=K/{source} to=K/{target} {lots}").warnings


WAYS_IN = [
    f"trade id=NEW {JUNE} buyer=K/{{}} seller=Z quantity=2 price=6500",
    "transfer_trade trade=DAILY side=buy to=K/{}",
    f"transfer_position id=X {JUNE} from=K/daily to=K/{{}} long=2",
    "split_trade trade=SHORT side=buy quantities='2 4' \n give_up id=G trade=SHORT side=buy part=1 to=K/{}"
    "\n take_up transfer=G",
]


@pytest.mark.parametrize("command", WAYS_IN)
@pytest.mark.parametrize(("account", "rule"), [("sink", "Proc. 1.2.6"), ("pair", "Proc. 1.5.4")])
def test_lots_put_straight_in_are_taken_with_a_warning_and_refused_by_a_strict_load(book, command, account, rule):
    with pytest.raises(Refusal, match=rule):
        book.load(command.format(account), strict=True)
    (warning,) = book.load(command.format(account)).warnings
    assert rule in warning
    assert book.rows("positions", "long", account=f"K/{account}") == ["2"]


def test_the_sweep_and_a_move_out_of_the_sink_bring_no_warning(book):
    assert not book.load("2024-05-06T19:00 set name=doubt.open_days value=1").warnings  # the day is left open
    book.load("2024-05-07T10:00")
    assert not move(book, "sink", "house", "long=2")
    assert book.rows("positions", "net", account="K/house") == ["-1"]


def test_one_clients_positions_go_from_the_omnibus_and_back_with_no_warning(book):
    assert not move(book, "omnibus", "pair", "long=3 client=Wong")
    assert not move(book, "omnibus", "pair", "short=2 client=WONG")
    assert not move(book, "pair", "omnibus", "long=1")
    assert book.rows("positions", "long short", account="K/pair") == ["2 2"]


def test_an_offset_account_deals_only_with_its_own_omnibus(book):
    move(book, "omnibus", "pair", "long=3")
    assert "from the omnibus" in move(book, "house", "pair", "short=3")[0]
    assert "back only to the omnibus" in move(book, "pair", "house", "long=1")[0]
    (warning,) = book.load(f"transfer_position id=Y {JUNE} from=Z/omnibus to=K/pair long=1").warnings
    assert "Proc. 1.5.4" in warning


def test_a_second_client_gets_a_warning_until_the_first_has_left(book):
    move(book, "omnibus", "pair", "long=3 client=Wong")
    assert "positions of Wong" in move(book, "omnibus", "pair", "short=1 client=Ho")[0]
    move(book, "pair", "omnibus", "long=3 short=1")
    assert not move(book, "omnibus", "pair", "short=2 client=Yip")


def test_an_account_opened_for_a_client_takes_no_other_even_when_empty(book):
    book.load("open_account account=K/wong kind=offset client=Wong")
    assert "positions of Wong" in move(book, "omnibus", "wong", "long=1 client=Ho")[0]
