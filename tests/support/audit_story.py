"""Four clearing days with a T+1 trade, a late trade, a cancellation and a corrected price. HSI is HK$50 a point.

ALFA and BRAVO trade with each other; NOVA is ALFA's NCP; XRAY and YANKEE never deal with any of them.
"""

import re
from decimal import Decimal

from journal import Book, cell

FUTURE = "HSI-2024-05"
OPENING = f"""
2024-04-23T09:00  admit participant=ALFA category=GCP name=陳大文證券
                  admit participant=BRAVO
                  admit participant=NOVA category=NCP cleared_by=ALFA
                  admit participant=XRAY
                  admit participant=YANKEE
                  margin_rate product=HSI per_lot=100000
                  deposit id=D1 account=ALFA asset=HKD amount=250000 by=carol
                  deposit id=D2 account=XRAY asset=HKD amount=7654321
2024-04-23T10:00  trade id=T1 series={FUTURE} buyer=ALFA seller=BRAVO quantity=3 price=17000 by=alice
                  trade id=X1 series={FUTURE} buyer=XRAY seller=YANKEE quantity=7 price=17010
2024-04-23T21:00  price id=P1 series={FUTURE} price=17175 by=bob
                  close_day id=C1
2024-04-23T22:00  trade id=T2 series={FUTURE} buyer=NOVA seller=BRAVO quantity=2 price=17200
"""
SECOND_DAY = f"""
2024-04-24T09:00  deposit id=D3 account=BRAVO asset=HKD amount=900000
2024-04-24T11:00  trade id=T3 series={FUTURE} buyer=ALFA seller=BRAVO quantity=1 price=17100
                  trade id=T4 series={FUTURE} buyer=BRAVO seller=ALFA quantity=1 price=17100
                  trade id=T5 series={FUTURE} buyer=ALFA seller=BRAVO quantity=4 price=17150
2024-04-24T12:00  deposit id=D4 account=ALFA asset=HKD amount=1000000
2024-04-24T21:00  price id=P2 series={FUTURE} price=17100
                  close_day id=C2
"""
CORRECTIONS = f"""
2024-04-24T15:00  trade id=LATE series={FUTURE} buyer=BRAVO seller=ALFA quantity=2 price=17120 \
reported_at=2024-04-25T09:30 by=dave
2024-04-25T09:40  cancel_trade id=K1 trade=T5 by=erin note="keyed twice"
2024-04-25T09:50  price id=P2b series={FUTURE} day=2024-04-24 price=17110 by=frank
"""
LAST_DAYS = f"""
2024-04-25T21:00  price id=P3 series={FUTURE} price=17300
                  close_day id=C3
2024-04-26T10:00  withdraw id=W1 account=ALFA asset=HKD amount=5000
2024-04-26T21:00  price id=P4 series={FUTURE} price=17250
                  close_day id=C4
2024-04-26T23:00  trade id=T6 series={FUTURE} buyer=ALFA seller=BRAVO quantity=5 price=17260
"""


def tell(db):
    """The whole story. `before_corrections` is the last event before the late facts came."""
    book = Book(db)
    book.load(OPENING + SECOND_DAY)
    book.before_corrections = book.seq
    book.load(CORRECTIONS + LAST_DAYS)
    return book


def evaluated(formula):
    """What a clerk would get from a formula, reading x as times and passing over the words."""
    arithmetic = re.sub(r"[A-Za-z][A-Za-z_']*", "", formula.replace(" x ", " * "))
    return eval(re.sub(r"\d+(\.\d+)?", r'Decimal("\g<0>")', arithmetic), {"Decimal": Decimal})


def lines(answer, columns, **where):
    rows = (row for row in answer.rows if all(cell(row[name]) == value for name, value in where.items()))
    return [" ".join(cell(row[name]) for name in columns.split()) for row in rows]


def commands(story, seqs):
    return [story.ledger.history(seq=seq).rows[0]["command"] for seq in seqs]
