import pytest

MAY, APRIL = "series=HSI-2024-05", "series=HSI-2024-04"


@pytest.fixture
def book(book):
    book.load("2024-04-29T08:00 admit participant=A \n admit participant=B \n 2024-04-29T10:00")
    return book


def expire(book, *series, quantity=2, price=17000):
    for name in series:
        book.load(f"trade id={name} series={name} buyer=A seller=B quantity={quantity} price={price}")
    book.load(f"2024-04-29T16:30 price {APRIL} price=17100 final=true \n 2024-04-29T19:00 close_day")
    book.at = "2024-04-30T10:00"


def caught_up(book, account="A"):
    book.load("2024-04-30T19:00 close_day")
    return book.sums("postings", "series kind", account=account, day="2024-04-30")


def test_a_price_corrected_before_the_close_is_the_one_used(book):
    book.load(f"""
                          trade id=T {MAY} buyer=A seller=B quantity=2 price=17000
        2024-04-29T16:30  price {MAY} price=17100
        2024-04-29T17:00  price {MAY} price=17010
        2024-04-29T19:00  close_day
    """)
    assert book.sums("postings", "kind", account="A")["variation"] == "1000"


def test_a_closed_days_price_is_corrected_and_the_next_close_books_the_difference(book):
    book.load(f"""
                          trade id=T {MAY} buyer=A seller=B quantity=2 price=17000
        2024-04-29T16:30  price {MAY} price=17100
        2024-04-29T19:00  close_day
    """)
    before = book.seq
    book.load(f"2024-04-30T10:00 price {MAY} price=17010 day=2024-04-29")
    assert book.rows("prices", "price corrected", at="2024-04-29T17:00") == ["17010 true"]
    assert book.rows("prices", "price corrected", at="2024-04-30T11:00", known_at=before) == ["17100 false"]
    assert [row["topic"] for row in book.told("price.")] == ["price.given/1", "price.corrected/1"]
    book.load(f"2024-04-30T19:00 price {MAY} price=17010 \n close_day")
    assert book.sums("postings", "day", {"kind": "variation"}, account="A") == {
        "2024-04-29": "10000",  # as booked
        "2024-04-30": "-9000",  # 2 x (17,010 - 17,100) x 50
    }


@pytest.mark.parametrize(("series", "moved", "kept"), [("HSI-2024-05", "500", "-4500"), ("MHI-2024-05", "100", "-900")])
def test_a_position_moves_at_the_corrected_price_and_so_does_its_mini(book, series, moved, kept):
    book.load(f"""
                          trade id=T series={series} buyer=A seller=B quantity=1 price=17000
        2024-04-29T19:00  price {MAY} price=17100
                          close_day
        2024-04-30T10:00  price {MAY} price=17010 day=2024-04-29
                          transfer_position id=X series={series} from=A to=A/omnibus long=1
        2024-04-30T19:00  price {MAY} price=17020
                          close_day
    """)
    # The receiver has the 10 points since 17,010, and the sender gives back the 90 that it never made.
    assert book.sums("postings", "account", participant="A", day="2024-04-30") == {"A/omnibus": moved, "A/house": kept}


def test_the_same_price_again_is_no_correction(book):
    book.load(f"2024-04-29T16:30 price {MAY} price=17100 \n 2024-04-29T17:00 price {MAY} price=17100.0")
    assert len(book.told("price.")) == 1


def test_a_corrected_final_price_resettles_futures_and_minis_at_the_next_close(book):
    expire(book, "HSI-2024-04", "MHI-2024-04")
    before, balance = book.seq, book.rows("balances", "amount", account="A")
    book.load(f"price {APRIL} price=17130 final=true")
    assert book.rows("prices", "price", series="HSI-2024-04", at="2024-04-29T17:00") == ["17130"]
    assert book.rows("prices", "price", series="HSI-2024-04", known_at=before) == ["17100"]
    assert book.rows("balances", "amount", account="A") == balance
    assert caught_up(book) == {"HSI-2024-04 variation": "3000", "MHI-2024-04 variation": "600"}  # 2 x 30 x size


def test_a_corrected_final_price_changes_which_options_were_exercised(book):
    expire(book, "HSI-2024-04-17000-C", "HSI-2024-04-17000-P", price=50)
    book.load(f"price {APRIL} price=16980 final=true")
    assert caught_up(book) == {
        "HSI-2024-04-17000-C exercise": "-10000",  # 2 x 100 x 50 goes back, and so does the fee
        "HSI-2024-04-17000-C fee": "20",
        "HSI-2024-04-17000-P exercise": "2000",  # 2 x 20 x 50
        "HSI-2024-04-17000-P fee": "-20",
    }


def test_a_minis_own_final_price_corrects_the_full_size_one_that_it_was_settled_at(book):
    expire(book, "HSI-2024-04", "MHI-2024-04")
    book.load("price series=MHI-2024-04 price=17130 final=true")
    assert caught_up(book) == {"MHI-2024-04 variation": "600"}


def test_corrections_and_a_late_trade_between_them_end_at_the_last_final_price(book):
    expire(book, "HSI-2024-04")
    book.load(f"""
                          price {APRIL} price=17130 final=true
        2024-04-29T11:00  trade id=L {APRIL} buyer=A seller=B quantity=1 price=17050
        2024-04-30T11:00  price {APRIL} price=17090 final=true
    """)
    # 2 x (17,090 - 17,100) x 50 + 1 x (17,090 - 17,050) x 50
    assert caught_up(book) == {"HSI-2024-04 variation": "1000", "HSI-2024-04 fee": "-20.54"}


def test_a_closing_price_does_not_correct_a_final_one(book):
    book.load(f"trade id=T {APRIL} buyer=A seller=B quantity=1 price=17000")
    book.load(f"2024-04-29T16:30 price {APRIL} price=17100 final=true \n 2024-04-29T17:00 price {APRIL} price=17500")
    book.load("2024-04-29T19:00 close_day")
    assert book.rows("prices", "price method") == ["17100 final"]
    assert book.sums("postings", "kind", account="A")["variation"] == "5000"


def test_a_final_price_stands_once_options_have_been_exercised_into_futures(book):
    book.load(f"""
        2024-05-17T10:00  trade id=T series=PHS-2024-05-17000-C buyer=A seller=B quantity=1 price=50
        2024-05-17T19:00  price series=PHS-2024-05 price=17100 final=true
                          price {MAY} price=17100
                          close_day
    """)
    assert "can no longer change" in book.refusal("price series=PHS-2024-05 price=16900 final=true")


def test_a_wrong_price_is_refused(book):
    for command, cause in {
        f"price {MAY} price=0": "only an option",
        f"price {MAY} price=1 day=2024-04-30": "cannot be known",
        f"price {MAY} price=1 day=2024-04-27": "not a trading day",
        f"price {MAY} price=1 final=true": "before its last trading day",
        "price series=HSI-2024-04-17000-C price=1 final=true": "given for the month",
        "price series=HSI-2024-03 price=1": "expired on 2024-03-27",
    }.items():
        assert cause in book.refusal(command)


def test_an_explanation_says_that_its_price_was_since_corrected(new_book):
    book = new_book()
    book.load("""
        2024-04-24T10:00  admit participant=A
                          admit participant=B
                          trade id=T series=HSI-2024-05 buyer=A seller=B quantity=1 price=17000
        2024-04-24T21:00  price series=HSI-2024-05 price=17010
                          close_day
    """)
    then = book.seq
    book.load("2024-04-25T10:00 price series=HSI-2024-05 day=2024-04-24 price=17020")
    asked = {"account": "A", "kind": "variation"}
    now, before = (book.ledger.explain(**asked, known_at=each).rows[0] for each in (None, then))
    assert (now["amount"], now["because"][:-1]) == (500, before["because"])
    assert "Since corrected" in now["because"][-1] and "17020" in now["because"][-1]
