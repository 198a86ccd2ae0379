from trading import CLOSE, OPENING, trades


def test_a_price_with_a_date_alone_closes_that_day_and_a_comma_is_not_read_in_silence(book, tmp_path):
    book.load(OPENING)
    (path := tmp_path / "prices.tsv").write_text("date\tseries\tprice\n2024-04-24\tHSI-2024-05\t17,100\n")
    (warning,) = book.ledger.load(path).warnings
    assert "--decimal" in warning
    assert book.rows("prices", "day price method") == ["2024-04-24 17100 published"]


def test_a_resent_trade_that_differs_is_told_how_to_correct_it(book):
    book.load(OPENING)
    book.ledger.submit(*trades(1))
    assert "cancel_trade" in book.refusal(
        "2024-04-24T10:00 trade id=T0 series=HSIK4 buyer=A seller=B quantity=2 price=17000"
    )


def test_a_statement_marks_a_trade_that_came_after_its_close(book):
    book.load(OPENING)
    book.ledger.submit(*trades(1), *book.commands(CLOSE))
    assert b"booked after the close" not in book.ledger.statement("A", "2024-04-24")
    book.ledger.submit(*trades(1, "late"))
    assert b"booked after the close" in book.ledger.statement("A", "2024-04-24")
