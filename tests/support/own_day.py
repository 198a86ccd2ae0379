"""One day in a broker's own book. HSI is HK$50 a point and costs 10.54 a lot; MHI is HK$10 and costs 3.60.

BRK/house     11 long HSI, margin 11 x 80,000 = 880,000
              variation 8 x -100 x 50 + 4 x -150 x 50 + 230 x 50 = -58,500; fees 5 x 10.54 = 52.70
              cash 600,000 + 25,000 - 58,500 - 52.70 = 566,447.30; call 313,552.70
BRK/omnibus   3 long and 2 short MHI, margined gross: 5 x 16,000 = 80,000
              variation 3 x -100 x 10 + 2 x 120 x 10 = -600; fees 5 x 3.60 = 18
              cash 99,382; no call, and 19,382 to spare
"""

from journal import Book

DAY, HSI, MHI = "2024-06-12", "HSI-2024-06", "MHI-2024-06"
TRADING = f"""
{DAY}T08:00  admit participant=BRK
             margin_rate product=HSI per_lot=80000
             opening_position account=BRK series={HSI} long=8 price=18000
             opening_balance account=BRK asset=HKD amount=600000
             opening_balance account=BRK/omnibus asset=HKD amount=100000
{DAY}T09:40  fill id=F1 account=BRK side=buy series={HSI} quantity=4 price=18050
{DAY}T10:00  deposit id=D1 account=BRK asset=HKD amount=25000
{DAY}T11:00  fill id=F2 account=BRK side=sell series={HSI} quantity=1 price=18130
{DAY}T14:00  fill id=F3 account=BRK/omnibus side=buy series={MHI} quantity=3 price=18000
{DAY}T15:00  fill id=F4 account=BRK/omnibus side=sell series={MHI} quantity=2 price=18020
"""
CLOSE = f"""
{DAY}T21:00  price id=P1 series={HSI} price=17900
             close_day
"""


def closed_day(folder):
    book = Book(folder / "broker.db")
    book.load(TRADING + CLOSE)
    yield book
    book.ledger.close()


def compared(book, view, text, **options):
    """The answer for a file with this text."""
    file = book.db.with_suffix(".csv")
    file.write_text(text, "utf-8")
    return book.ledger.reconcile(file, view=view, **options)
