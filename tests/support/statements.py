"""A statement's workbook as a program reads it, and the ties that a clerk would check on it."""

import io
from collections import defaultdict
from decimal import Decimal

from python_calamine import CalamineWorkbook

CHANGES = [
    "late",
    "trade_adjustments",
    "transfers",
    "closed_out",
    "exercise",
    "expiry",
    "porting",
    "capital_adjustments",
    "other",
]


def read_workbook(content):
    """Each sheet's rows. A number is a `Decimal`, and an empty cell is None."""

    def value(cell):
        return Decimal(str(cell)) if type(cell) in (int, float) else None if cell == "" else cell

    workbook, sheets = CalamineWorkbook.from_filelike(io.BytesIO(content)), {}
    for name in workbook.sheet_names:
        header, *rows = workbook.get_sheet_by_name(name).to_python()
        sheets[name] = [dict(zip(header, map(value, row), strict=True)) for row in rows]
    return sheets


def read_statement(ledger, participant, day, **options):
    return read_workbook(ledger.statement(participant, day, format="xlsx", **options))


def sums(rows, column, by):
    """Totals that are not zero."""
    totals = defaultdict(Decimal)
    for row in rows:
        totals[tuple(row[name] for name in by.split())] += row[column] or 0
    return {key: total for key, total in totals.items() if total}


def broken_ties(sheets):
    def posted(kind):
        return sums((row for row in sheets["postings"] if row["kind"] == kind), "amount", "series asset")

    lines, trades = sheets["movements"], sheets["trades"]
    ties = {
        "to pay": (
            sums(sheets["to_pay"], "amount", "direction asset"),
            sums(sheets["due"], "outstanding", "direction asset"),
        ),
        "carried": (
            sums(lines, "carried_forward", "account series"),
            sums(sheets["positions"], "net", "account series"),
        ),
        "variation": (sums(lines, "variation", "series asset"), posted("variation")),
        "premium": (sums(lines, "premium", "series asset"), posted("premium")),
        "fees": (sums([*trades, *sheets["other_fees"]], "charged", "series asset"), posted("fee")),
    }
    yield from (f"{name}: {shown} against {booked}" for name, (shown, booked) in ties.items() if shown != booked)
    for row in lines:
        changes = row["bought"] - row["sold"] + sum(row[name] for name in CHANGES)
        if row["brought_forward"] + changes != row["carried_forward"]:
            yield f"the lots do not add up in {row}"
    for row in sheets["other_fees"]:
        if row["what"].startswith("Rounding") and abs(row["charged"]) > Decimal("0.005") * len(trades):
            yield f"more than rounding in {row}"
    yield from _wrong_variation(sheets)


def _wrong_variation(sheets):
    """Where only the day's trades moved a position, a clerk can work out its variation from the statement alone."""
    (facts,) = sheets["statement"]
    if facts["house"] != "HKCC" or not facts["closed"] or sheets["corrections"]:
        return
    todays = [each for each in sheets["trades"] if not each["earlier_day"]]
    for row in sheets["movements"]:
        trades = [each for each in todays if (each["account"], each["series"]) == (row["account"], row["series"])]
        if row["price"] is None or any(row[name] for name in CHANGES) or row["note"]:
            continue
        points = row["brought_forward"] * (row["price"] - (row["previous_price"] or 0))
        for each in trades:
            points += each["quantity"] * (1 if each["side"] == "buy" else -1) * (row["price"] - each["price"])
        if abs(points * row["size"] - (row["variation"] - row["variation_not_marked"])) > Decimal("0.02"):
            yield f"the prices give {points * row['size']} in {row}"
