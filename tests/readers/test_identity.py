import pytest

from ledger import Refusal

TRADE = "2024-04-22T16:30 trade id=T1 series=HSI-2024-05 buyer=A seller=B quantity=2 price=17000"
DEPOSIT = "deposit account=A asset=HKD amount=100"


@pytest.fixture
def book(book):
    book.load(f"2024-04-22T08:00 admit participant=A \n admit participant=B \n {TRADE}")
    return book


def test_a_known_id_that_means_the_same_changes_nothing(book):
    head = book.seq
    for old, new in (
        ("17000", "17000.0"),
        ("16:30", "08:30Z"),
        ("buyer=A", "buyer=A/house"),
        ("id=T1", "id=T1 note=again"),
    ):
        loaded = book.load(TRADE.replace(old, new))
        assert (loaded.accepted, loaded.repeated, book.seq) == (0, 1, head)


def test_a_known_id_that_means_something_else_is_refused_by_field(book):
    for old, new, field in (("17000", "17001", "price"), ("16:30", "16:29", "at"), ("=B", "=B/omnibus", "seller")):
        assert f"field {field}:" in book.refusal(TRADE.replace(old, new))
    assert "already belongs to a trade" in book.refusal(f"{DEPOSIT} id=T1")


def test_a_cancelled_trade_sent_again_stays_cancelled(book):
    book.load("cancel_trade trade=T1")
    assert book.load(TRADE).repeated == 1
    assert book.rows("positions", "net") == []


def test_equal_commands_with_no_id_are_counted_within_their_load(book):
    assert book.load(f"{DEPOSIT} \n {DEPOSIT}").accepted == 2
    loaded = book.load(f"{DEPOSIT} \n {DEPOSIT} \n {DEPOSIT}")
    assert (loaded.repeated, loaded.accepted) == (2, 1)
    assert book.rows("balances", "amount") == ["300"]


def test_a_trade_needs_an_id(book):
    assert "field id" in book.refusal(TRADE.replace("id=T1", ""))


def test_one_refusal_undoes_the_whole_load_and_every_refusal_is_told(book):
    with pytest.raises(Refusal) as refused:
        book.load(f"{DEPOSIT} \n cancel_trade trade=X \n cancel_trade trade=T1 \n admit participant=A")
    assert [each.file for each in (refused.value, *refused.value.others)] == ["command 2", "command 4"]
    assert book.rows("balances", "amount") == []
    assert book.load(f"{DEPOSIT} \n cancel_trade trade=T1").accepted == 2


def test_keep_going_keeps_the_good_and_records_the_refused_once(book):
    journal = f"{DEPOSIT} \n cancel_trade trade=X \n admit participant=C"
    loaded = book.load(journal, keep_going=True)
    assert (loaded.accepted, [each.field for each in loaded.refused]) == (2, ["trade"])
    head = book.seq
    assert book.load(journal, keep_going=True).repeated == 2
    assert (book.seq, len(book.rows("refusals", "cause"))) == (head, 1)


def test_a_close_refused_half_way_leaves_no_trace_not_even_the_sweep_before_it(book):
    loaded = book.load(
        """
        2024-04-22T10:00  trade id=T2 series=HHI-2024-05 buyer=A/daily seller=B quantity=1 price=6000
        2024-04-22T19:00  close_day
        2024-04-22T17:00  transfer_trade trade=T2 side=buy to=A/omnibus
        """,
        keep_going=True,
    )
    assert (loaded.accepted, len(loaded.refused)) == (2, 1)
    assert book.told("position.") == book.told("price.") == []
    assert book.rows("positions", "account", series="HHI-2024-05") == ["A/omnibus", "B/house"]


def test_a_refused_id_is_free_for_the_corrected_command(book):
    book.load("deposit id=D account=X asset=HKD amount=1", keep_going=True)
    assert book.load("deposit id=D account=A asset=HKD amount=1").accepted == 1


def test_a_dry_run_writes_nothing(book):
    head = book.seq
    assert (book.load(DEPOSIT, dry_run=True).accepted, book.seq) == (1, head)
    assert book.load(DEPOSIT).accepted == 1
    assert book.rows("balances", "amount") == ["100"]


@pytest.mark.parametrize(("first", "second"), [("001001", "1001"), ("1001", "0001001"), ("1001.0", "1001")])
def test_a_number_that_a_spreadsheet_spelled_another_way_is_a_repeat_if_the_terms_are_the_same(book, first, second):
    trade = "trade id={} series=HSI-2024-05 buyer=A seller=B quantity={} price=17000"
    book.load(f"2024-04-24T10:00 {trade.format(first, 3)}")
    loaded = book.load(trade.format(second, 3))
    assert loaded.repeated == 1 and f"repeat of {first}" in loaded.warnings[0]
    book.load(trade.format(second, 4))
    assert book.rows("positions", "net", account="A") == ["9"]  # 2 of T1, 3 and 4
