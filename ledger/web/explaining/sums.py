"""Explanations of the figures that are sums: of other figures, or of what each event changed."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from itertools import islice

from msgspec import Struct, structs

from ledger.model.event import sides
from ledger.reports.cells import heading, readable
from ledger.views.asking import Filters
from ledger.web.figure import Clicked
from ledger.web.grids import PAGE, Grid
from ledger.web.rendering import ask, asking, asking_about, table_link
from projections import accounts, fund, margin, obligations, positions, postings, termination, waterfall
from projections.table import Row

Number = Decimal | int


class Term(Struct, frozen=True):
    """One line of a sum. It is an event's, or has a label of its own."""

    amount: Number
    label: str = ""
    href: str = ""
    seq: int = 0


class Explanation(Struct, frozen=True):
    remark: str = ""
    terms: Sequence[Term] = ()  # they add up to the figure
    workings: Sequence[Row] = ()  # rows of the `explain` view
    events: Sequence[int] = ()
    tables: Sequence[tuple[str, Grid]] = ()
    links: Sequence[tuple[str, str]] = ()  # words and address


def _built_up(clicked: Clicked, changes: Iterable[tuple[int, Number]]) -> list[Term]:
    """The last events that changed a figure, after what it was before them."""
    terms = [Term(change, seq=seq) for seq, change in changes if change][-PAGE:]
    before = clicked.row[clicked.column] - sum(term.amount for term in terms)
    return [Term(before, "Brought forward"), *terms] if before else terms


def _term_of(clicked: Clicked, column: str, sign: int = 1) -> Term:
    """Another figure of the same row."""
    other = clicked.beside(column)
    return Term(clicked.row[column] if sign > 0 else 0 - clicked.row[column], heading(column), other.address())


def _workings(seq: int, account: str, **equal: object) -> list[Row]:
    rows = ask("explain", {"seq": seq, "account": account}).rows
    return [row for row in rows if all(row[column] == value for column, value in equal.items())]


def position(clicked: Clicked) -> Explanation:
    """Moves are undone from the last one back, since one can close a side and open the other."""
    account, series = clicked.row["account"], clicked.row["series"]
    point, last_day = asking(), clicked.day or date.max

    def held(long: int, short: int) -> int:
        long, short = sides(long, short)
        return {"long": long, "short": short, "net": long - short}[clicked.column]

    question = structs.replace(point.point, day=clicked.day)
    long, short = positions.TOTALS.at(point.db, account, question).get(series, (0, 0))
    moves = positions.MOVES.select(point.db, question, "seq DESC, part DESC", account=[account], series=[series])
    changes = []
    for move in islice((each for each in moves if each["day"] <= last_day), PAGE):
        after = held(long, short)
        long, short = long - move["long"], short - move["short"]
        changes.append((move["seq"], after - held(long, short)))
    which: Filters = {"account": account, "series": series}
    remark = f"Each event that changed the {clicked.column} position."
    if clicked.column == "net":
        remark = f"Net = {clicked.row['long']:,} long - {clicked.row['short']:,} short. {remark}"
    return Explanation(
        remark,
        _built_up(clicked, reversed(changes)),
        links=[("Its contracts", table_link("contracts", which)), ("Its history", table_link("history", which))],
    )


def balance(clicked: Clicked) -> Explanation:
    account, asset = clicked.row["account"], clicked.row["asset"]
    scope = asking_about({"account": account})
    links = [("All its postings", table_link("postings", {"account": account}))]
    if not (day := postings.last_day(scope.db, scope.question, asset)):
        return Explanation(f"Nothing has been posted in {asset}.", links=links)
    that_day = [row for row in ask("postings", {"account": account, "day": day}).rows if row["asset"] == asset]
    terms = [
        Term(row["amount"], _posting_label(row), Clicked("postings", row, "amount").address())
        for row in that_day[-PAGE:]
    ]
    before = clicked.row[clicked.column] - sum(term.amount for term in terms)
    remark = f"The postings of {day}, the last day on which it moved."
    return Explanation(remark, [Term(before, "Brought forward"), *terms], links=links)


def _posting_label(row: Row) -> str:
    return heading(row["kind"]) + (f" in {row['series']}" if row["series"] else "")


def _assessment(account: str, asset: str) -> list[Row]:
    return [row for row in ask("explain", {"kind": "margin", "account": account}).rows if row["asset"] == asset]


def margin_required(clicked: Clicked) -> Explanation:
    point, asset = asking(), clicked.row["asset"]
    served = [row["account"] for row in accounts.served_by(point.db, point.point, [clicked.row["account"]])]
    rows = [row for account in served for row in ask("margin", {"account": account}).rows if row["asset"] == asset]
    if not rows:
        return Explanation(f"No margin is assessed in {asset} on the accounts that it pays for.")
    return Explanation(
        "The margin of each clearing account that it pays for, as last assessed.",
        [Term(row["total"], f"Margin of {row['account']}", Clicked("margin", row, "total").address()) for row in rows],
        [each for row in rows[:PAGE] for each in _assessment(row["account"], asset)],
    )


def margin_part(clicked: Clicked) -> Explanation:
    """An assessment keeps its lines of working together, so each part is set against the total."""
    row, column = clicked.row, clicked.column
    parts = [name for name in ("amount", *margin.ADDITIONAL) if row[name] and name != column]
    remark = "As last assessed."
    terms = []
    if column == "held_back":
        remark = "Gains on a delivery after the last trading day. They are not paid, and are no part of the total."
    elif column == "total":
        remark = "Ordinary margin and any additional margin, as last assessed."
        terms = [_margin_term(clicked, name) for name in parts]
    elif parts:
        remark = "One part of the margin as last assessed: the total, less the other parts."
        terms = [_margin_term(clicked, "total"), *(_margin_term(clicked, name, -1) for name in parts)]
    return Explanation(remark, terms, _assessment(row["account"], row["asset"]))


def _margin_term(clicked: Clicked, column: str, sign: int = 1) -> Term:
    kind = "Ordinary" if column == "amount" else heading(column)
    return structs.replace(_term_of(clicked, column, sign), label=f"{kind} margin")


def surplus(clicked: Clicked) -> Explanation:
    signs = {"held": 1, "covered_by_others": 1, "covers_others": -1, "required": -1}
    remark = "What is left once the margin is covered. If it is negative, the account is short by that much."
    return Explanation(remark, [_term_of(clicked, column, sign) for column, sign in signs.items()])


def obligation_amount(clicked: Clicked) -> Explanation:
    row = clicked.row
    raised = next(obligations.DUES.select(asking().db, asking().point, id=[row["id"]], step=["raised"]))
    same = {column: row[column] for column in ("kind", "asset", "amount", "series")}
    return Explanation(
        f"As it was raised. It is {row['status']}, and its due time is {readable(row['due'])}.",
        workings=_workings(raised["seq"], row["account"], **same),
        links=[("What is outstanding", clicked.beside("outstanding").address())],
    )


def outstanding(clicked: Clicked) -> Explanation:
    row = clicked.row
    steps = obligations.DUES.select(asking().db, asking().point, "step != 'raised', seq, part", id=[row["id"]])
    return Explanation(
        f"What was raised, less what has been paid or cancelled. It is {row['status']}.",
        [Term(step["change"], step["step"].capitalize(), seq=step["seq"]) for step in steps],
        links=[("How the amount was worked out", clicked.beside("amount").address())],
    )


def posting(clicked: Clicked) -> Explanation:
    row = clicked.row
    same = {column: row[column] for column in ("kind", "asset", "amount", "series")}
    return Explanation(workings=_workings(row["seq"], row["account"], **same)[:1])


def explained(clicked: Clicked) -> Explanation:
    return Explanation(workings=[clicked.row])


def fund_line(clicked: Clicked) -> Explanation:
    row, column = clicked.row, clicked.column
    steps = list(fund.FUND.select(asking().db, asking().point, participant=[row["participant"]], kind=[row["kind"]]))
    if column == "required":
        fixed = [step["seq"] for step in steps if step["required"] is not None]
        return Explanation("As it was last fixed." if fixed else "None has been fixed.", events=fixed[-1:])
    changed = "change" if column == "held" else column
    return Explanation("Each event that changed it.", _built_up(clicked, ((s["seq"], s[changed]) for s in steps)))


def _with_workings(clicked: Clicked, changes: list[tuple[int, Number]], whose: Filters) -> Explanation:
    seqs = {seq for seq, change in changes if change}
    rows = ask("explain", whose | {"kind": clicked.view}).rows
    remark = "Each event that changed it." if seqs else "No event has changed it."
    return Explanation(remark, _built_up(clicked, changes), [row for row in rows if row["seq"] in seqs])


def waterfall_share(clicked: Clicked) -> Explanation:
    point, row = asking(), clicked.row
    shares = waterfall.SHARES.select(point.db, point.point, layer=[row["layer"]], participant=[row["participant"]])
    changes = [
        (each["seq"], each["share"])
        for each in shares
        if point.name_of(each["defaulter"]) == row["defaulter"] and each["repaid"] == (clicked.column == "recovered")
    ]
    return _with_workings(clicked, changes, {})


def termination_figure(clicked: Clicked) -> Explanation:
    account = clicked.row["account"]
    steps = termination.STEPS.select(asking().db, asking().point, account=[account])
    return _with_workings(clicked, [(step["seq"], step[clicked.column]) for step in steps], {"account": account})
