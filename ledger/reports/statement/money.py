"""What is to be paid, and how cash and the Reserve Fund went from the previous close to this one."""

from collections import defaultdict
from decimal import Decimal

from ledger.model.amounts import CENT, ZERO, rounded
from ledger.reports.statement.period import Period
from ledger.views.asking import Answer
from projections.table import Row

TO_PAY = ("direction", "asset", "total", "amount", "due", "status")
MOVEMENTS = ("deposits", "withdrawals", "variation", "premium", "fees", "other")
AMOUNTS = ("brought_forward", *MOVEMENTS, "carried_forward")
CASH = ("account", "asset", *AMOUNTS)
GROUPS = {
    "deposit": "deposits",
    "withdrawal": "withdrawals",
    "variation": "variation",
    "premium": "premium",
    "fee": "fees",
}
FUND = ("kind", "asset", "brought_forward", "change", "held", "required", "returned")


def to_pay(period: Period, due: Answer) -> Answer:
    """A row for each deadline, with its asset's total. What is to be received is never set against what is to pay."""
    amounts, totals = defaultdict[tuple[object, ...], Decimal](Decimal), defaultdict[tuple[str, str], Decimal](Decimal)
    for row in sorted(due.rows, key=lambda row: (row["direction"], row["asset"] != "HKD", row["asset"], row["due"])):
        amounts[row["direction"], row["asset"], row["due"], row["status"]] += row["outstanding"]
        totals[row["direction"], row["asset"]] += row["outstanding"]
    rows: list[Row] = [
        dict(zip(("direction", "asset", "due", "status"), key, strict=True)) | {"amount": amount}
        for key, amount in amounts.items()
    ]
    return period.table(TO_PAY, (row | {"total": totals[row["direction"], row["asset"]]} for row in rows))


def cash(period: Period, balances: Answer) -> Answer:
    lines: dict[tuple[str, str], dict[str, Decimal]] = defaultdict(lambda: dict.fromkeys(AMOUNTS, ZERO * CENT))
    for row in balances.rows:
        lines[row["account"], row["asset"]]["carried_forward"] = row["amount"]
    for row in (each for each in period.postings if each["kind"] != "opening"):  # that is brought forward
        movement = GROUPS.get(row["kind"], "other")
        lines[row["account"], row["asset"]][movement] += row["amount"]
    summary: list[Row] = []
    for (account, asset), line in sorted(lines.items()):
        line["brought_forward"] = line["carried_forward"] - sum(line[name] for name in MOVEMENTS)
        amounts = {name: rounded(amount, asset) for name, amount in line.items()}
        summary.append({"account": account, "asset": asset} | amounts)
    return period.table(CASH, summary)


def fund(period: Period, before: list[Row], now: list[Row]) -> Answer:
    held = {row["kind"]: row["held"] for row in before}
    rows = []
    for row in now:
        brought = held.get(row["kind"], ZERO * CENT)
        if brought or row["held"] or row["required"] or row["returned"]:
            rows.append(row | {"asset": "HKD", "brought_forward": brought, "change": row["held"] - brought})
    return period.table(FUND, rows)
