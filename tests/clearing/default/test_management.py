"""Grounds, the declaration, and what the house does with a defaulter's positions and collateral."""

import pytest

HSI = "HSI-2024-05"


@pytest.fixture
def book(book):
    """D is long 10 and has been called for 400,000, due at 09:15 on the 23rd."""
    book.load(f"""
        2024-04-22T10:00 admit participant=D category=GCP
                         admit participant=N category=NCP cleared_by=D
                         admit participant=S
                         margin_rate product=HSI per_lot=100000
                         deposit account=D asset=HKD amount=600105.40
                         deposit account=S asset=HKD amount=9000000
                         trade id=T1 series={HSI} buyer=D seller=S quantity=10 price=17000
        2024-04-22T19:00 price series={HSI} price=17000
                         close_day
    """)
    return book


def declare(book):
    book.load("2024-04-23T10:00 declare_default participant=D")


def close(book, price, day="2024-04-23"):
    book.load(f"{day}T19:00 price series={HSI} price={price} \n close_day")


def test_an_overdue_call_is_a_ground_until_it_is_paid_and_restricts_nothing(book):
    book.load(f"2024-04-23T10:00 trade id=T2 series={HSI} buyer=D seller=S quantity=1 price=17000")
    assert book.rows("defaults", "participant status since") == ["D grounds 2024-04-23T09:15"]
    book.load("deposit account=D asset=HKD amount=400000")
    assert book.rows("defaults", "participant") == []


def test_a_declaration_records_the_overdue_call_and_is_made_once(book):
    declare(book)
    (row,) = book.rows("defaults", "participant status since grounds")
    assert row.startswith("D declared 2024-04-23T10:00 D/house's call of HKD 400000")
    assert "already in default" in book.refusal("declare_default id=again participant=D")
    assert "is an NCP" in book.refusal("declare_default participant=N")


def test_a_defaulter_may_close_but_opens_withdraws_and_transfers_nothing(book):
    declare(book)
    book.load("deposit account=D/omnibus asset=HKD amount=5")
    for barred in (
        f"trade id=T2 series={HSI} buyer=D seller=S quantity=1 price=17000",
        f"trade id=T2 series={HSI} buyer=S seller=D quantity=11 price=17000",
        f"trade id=T2 series={HSI} buyer=N seller=S quantity=1 price=17000",
        f"transfer_position id=X series={HSI} from=D to=D/omnibus long=1",
        "withdraw account=D/omnibus asset=HKD amount=1",
        "open_account account=D/new kind=individual",
    ):
        assert "D is in default" in book.refusal(barred)
    book.load(f"trade id=T2 series={HSI} buyer=S seller=D quantity=4 price=17000")
    assert book.rows("positions", "net", account="D/house") == ["6"]


def test_a_declaration_ends_clearing_agreements_and_waiting_transfers(book):
    book.load(f"2024-04-23T09:30 transfer_position id=X series={HSI} from=D to=S long=1")
    declare(book)
    assert len(book.told("agreement.ended")) == 1
    assert "no transfer X is waiting" in book.refusal("accept transfer=X")


@pytest.mark.parametrize(
    "command",
    [
        f"liquidate account=D series={HSI} to=S price=1",
        f"hedge account=D series={HSI} side=sell quantity=1 to=S price=1",
        "sell_collateral account=D asset=USD price=1",
        "port account=D/omnibus to=S",
        "allocate_loss participant=D",
        "recover participant=D amount=1",
    ],
)
def test_nothing_is_done_to_a_participant_that_has_not_been_declared(book, command):
    assert "has not been declared" in book.refusal(command)


def test_liquidation_passes_the_whole_position_at_its_price_with_no_fees(book):
    declare(book)
    assert "another participant" in book.refusal(f"liquidate account=D series={HSI} to=D/omnibus price=16800")
    book.load(f"liquidate account=D series={HSI} to=S/omnibus price=16800")
    assert "has no position" in book.refusal(f"liquidate account=D series={HSI} to=S price=16800")
    close(book, 16900)
    assert book.sums("postings", "account kind", day="2024-04-23") == {
        "D/house variation": "-100000",  # 10 x 200 x 50
        "S/house variation": "50000",
        "S/omnibus variation": "50000",
    }


def test_liquidation_takes_t_plus_one_trades_too(book):
    book.load(f"""
        2024-04-23T17:30 trade id=T2 series={HSI} buyer=D seller=S quantity=2 price=16900
        2024-04-23T18:00 declare_default participant=D
                         liquidate account=D series={HSI} to=S price=16800
    """)
    close(book, 16950)
    assert "booked at the next close" in book.refusal("allocate_loss participant=D")
    close(book, 16000, "2024-04-24")
    assert book.rows("positions", "account") == []
    assert book.sums("postings", "account", {"kind": "variation"})["D/house"] == "-110000"  # 50 x (10 x 200 + 2 x 100)


def test_a_hedge_may_open_a_position_and_costs_no_fees(book):
    declare(book)
    book.load("hedge account=D series=MHI-2024-05 side=sell quantity=50 to=S price=16900")
    close(book, 16000)
    assert book.sums("postings", "kind", account="D/house", day="2024-04-23") == {"variation": "-50000"}
    assert book.rows("margin", "amount", account="D/house") == []


def test_sold_collateral_becomes_hkd_and_pays_the_call(book):
    declare(book)
    book.load("deposit account=D asset=USD amount=50000 \n sell_collateral account=D asset=USD price=7.5 amount=20000")
    assert book.rows("obligations", "outstanding", account="D/house") == ["250000"]
    assert "has only USD 30000" in book.refusal("sell_collateral account=D asset=USD price=7.5 amount=30001")
    book.load("sell_collateral account=D asset=USD price=7")
    assert book.sums("balances", "asset", account="D/house") == {"HKD": "960000"}


def test_a_debit_in_another_currency_is_bought_in_before_the_loss_is_allocated(book):
    book.load("2024-04-23T09:30 trade id=G series=GDU-2024-06 buyer=D seller=S quantity=1 price=70")
    declare(book)
    assert "still has a position" in book.refusal("allocate_loss participant=D")
    book.load(
        f"liquidate account=D series={HSI} to=S price=15800 \n liquidate account=D series=GDU-2024-06 to=S price=69"
    )
    close(book, 15800)
    assert "sell_collateral" in book.refusal("allocate_loss participant=D")
    book.load("sell_collateral account=D asset=USD price=8 \n allocate_loss participant=D")
    assert book.rows("waterfall", "layer amount") == ["uncovered 8008.56"]  # USD 1,001.07 x 8
    assert (
        book.rows("obligations", "id", {"status": "overdue"}) == book.rows("balances", "asset", participant="D") == []
    )


def test_a_call_for_margin_lapses_once_the_positions_have_gone_at_no_loss(book):
    declare(book)
    book.load(f"liquidate account=D series={HSI} to=S price=17000")
    close(book, 17000)
    assert [each for each in book.load("allocate_loss participant=D").warnings if "owes nothing" in each]
    assert book.rows("obligations", "status", account="D/house") == ["cancelled"]


def test_a_pending_delivery_holds_up_the_waterfall_until_it_settles(new_book):
    book = new_book()
    book.load("""
        2022-06-13T10:00 admit participant=D
                         admit participant=S
                         trade id=T1 series=CUS-2022-06 buyer=D/omnibus seller=S quantity=1 price=6.7
        2022-06-13T19:00 price series=CUS-2022-06 price=6.7 final=true
                         close_day
        2022-06-14T10:00 declare_default participant=D
    """)
    assert "must first settle" in book.refusal("allocate_loss participant=D")
    book.load("""
        2022-06-14T19:00 close_day
                         sell_collateral account=D/omnibus asset=USD price=7.8
                         sell_collateral account=D/omnibus asset=CNH price=1.2
                         allocate_loss participant=D
    """)
    assert book.rows("waterfall", "layer amount") == ["uncovered 24019.2"]  # (670,000 + 16) x 1.2 - 780,000


def test_only_a_participant_with_nothing_open_resigns_and_it_may_still_withdraw(book):
    assert "still has a position" in book.refusal("resign participant=S")
    book.load("2024-04-23T10:00 admit participant=R \n deposit account=R asset=HKD amount=7 \n resign participant=R")
    assert "resigned" in book.refusal(f"trade id=T2 series={HSI} buyer=R seller=S quantity=1 price=17000")
    book.load("withdraw account=R asset=HKD amount=7")
    assert book.rows("balances", "amount", participant="R") == []
