"""Margin on the daily account before the cutoff (Proc. 1.2.6)."""


def test_the_daily_account_is_margined_gross_and_apart_and_the_house_account_pays(book):
    book.load("""
        2024-07-08T09:20 admit participant=ASH
                         admit participant=ELM
                         margin_rate product=HSI per_lot=1000
                         trade id=T1 series=HSI-2024-08 buyer=ASH/daily seller=ELM quantity=5 price=18000
                         trade id=T2 series=HSI-2024-08 buyer=ELM seller=ASH/daily quantity=2 price=18000
                         trade id=T3 series=HSI-2024-08 buyer=ELM seller=ASH quantity=3 price=18000
                         price series=HSI-2024-08 price=18000
                         intraday_call mandatory=true
    """)
    assert book.sums("margin", "account") == {"ASH/daily": "7000", "ASH/house": "3000"}
    assert book.rows("obligations", "account amount") == ["ASH/house 10000"]
