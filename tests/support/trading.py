"""Plain trading for tests of the machinery: A buys one lot from B at 17000, over and over."""

OPENING = """
    2024-04-24T08:00  admit participant=A
                      admit participant=B
"""
CLOSE = """
    2024-04-24T21:00  price series=HSI-2024-05 price=17010
                      close_day
"""


def trades(count, prefix="T"):
    terms = {"type": "trade", "at": "2024-04-24T10:00", "series": "HSI-2024-05", "buyer": "A", "seller": "B"}
    return [terms | {"id": f"{prefix}{number}", "quantity": 1, "price": 17000} for number in range(count)]


def trades_file(path, count, prefix="T"):
    rows = [trades(1)[0], *(each.values() for each in trades(count, prefix))]
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    return path


def lots(ledger, **filters):
    return sum(row["net"] for row in ledger.positions(account="A", **filters).rows)
