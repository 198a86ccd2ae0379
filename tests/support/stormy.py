"""Shorthand for the weather tests."""

from journal import cell


def warning(start, end=None, kind="typhoon"):
    issued = f"{start} warning kind={kind} state=issued\n"
    return issued + (f"{end} warning kind={kind} state=cancelled\n" if end else "")


def hours(book, day, service="trading", product="HSI", **filters):
    rows = book.ledger.view("services", day=day, product=product, **filters).rows
    return " ".join(f"{row['opens']:%H:%M}-{row['closes']:%H:%M}" for row in rows if row["service"] == service)


def called(book, day, series="HSI-2023-12"):
    """A and B trade a lot on a day. Its close calls A for 1,000 of margin and 10.54 of fees."""
    book.load(f"""
        {day}T10:00  admit participant=A
                     admit participant=B
                     margin_rate product=HSI per_lot=1000
                     deposit account=B asset=HKD amount=100000
                     trade id=T1 series={series} buyer=A seller=B quantity=1 price=19000
        {day}T19:00  close_day carry=true
    """)


def trade(name, at, series="HSI-2023-12"):
    return f"{at} trade id={name} series={series} buyer=A seller=B quantity=1 price=19000\n"


def due(book, **filters):
    return book.rows("obligations", "due status", account="A", **filters)


def spells(book):
    return [
        " ".join(map(cell, (row["kind"], row["issued"], row["cancelled"]))) for row in book.ledger.view("warnings").rows
    ]


HSI_HOURS = "09:15-12:00 13:00-16:30 17:15-03:00"
