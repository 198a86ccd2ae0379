"""April 2024 gold: last trading day Monday the 15th, earmarks on the 16th, settlement on the 17th.

At the final price of 70 a lot of 1,000 grams is worth USD 70,000.
"""

GOLD = "series=GDU-2024-04"


def traded(book, *trades, non_physical="", before=""):
    """Each trade is "seller buyer lots". It is then 16:45 on the last trading day, and the final price is known."""
    deals = [each.split() for each in trades]
    names = sorted({account.partition("/")[0] for deal in deals for account in deal[:2]})
    lines = [f"admit participant={name} physical={name not in non_physical.split()}" for name in names]
    lines += ["margin_rate product=GDU per_lot=0", before, "2024-04-15T10:00"]
    lines += [
        f"trade id=T{number} {GOLD} seller={seller} buyer={buyer} quantity={lots} price=70"
        for number, (seller, buyer, lots) in enumerate(deals)
    ]
    book.load("\n".join(["2024-04-15T09:00", *lines, f"2024-04-15T16:45 price {GOLD} price=70 final=true"]))


def matched(book, *trades, **options):
    traded(book, *trades, **options)
    book.load("2024-04-15T19:00 close_day")


def close_settlement_day(book, reference):
    book.load(f"""
        2024-04-17T16:45  price series=GDU-2024-05 price={reference}
        2024-04-17T19:00  close_day
    """)


def custody(book):
    """What the house holds, or sees held, for deliveries. A bank or depository shows what it has gained."""
    held = book.sums("balances", "account asset", participant="HKCC")
    kinds = ("bank/", "depository/", "earmarked/", "settlement/", "unallocated/")
    named = {name.removeprefix("HKCC/").replace("/house", ""): amount for name, amount in held.items()}
    return {name: amount for name, amount in named.items() if name.startswith(kinds)}
