"""Explanations of the figures that are not sums: those that were given, and those that a rule makes of them."""

from collections.abc import Callable, Iterable
from datetime import date

from msgspec import structs

from ledger.clearing.calendar.timetable import month_terms
from ledger.clearing.core.terms import terms_of
from ledger.clearing.margin import limits
from ledger.model.calendar import ParameterSet, Product, ProductDefined
from ledger.model.event import MARKET, Event, owner
from ledger.model.margin import CapitalAllocated, ExposureAssessed
from ledger.model.money.collateral import CurrencyApproved, Valued, ValueDateMoved
from ledger.model.trades.adjustments import TradeAdjusted
from ledger.model.trades.capital_adjustments import ContractsAdjusted
from ledger.model.trades.registration import TradeNovated, TradeRegistered
from ledger.reports.cells import readable
from ledger.web.explaining.sums import Explanation
from ledger.web.figure import Clicked
from ledger.web.grids import from_answer, grid
from ledger.web.rendering import ask, asking, link, table_link
from projections import accounts, breaches, deliveries, prices, touches


def _events(subject: str, kind: type[Event], wanted: Callable[[Event], bool] = bool) -> list[int]:
    point = asking()
    records = point.books.log.get(touches.events(point.db, subject, point.point, topics=[kind.topic]))
    return [each.seq for each in records if wanted(each.event)]


def _setting(name: str) -> list[int]:
    """The event that gave a parameter its value."""
    in_force = asking().market.setting(name, asking().at)
    return _events(MARKET, ParameterSet, lambda event: event == in_force)[-1:]


def _valuations(assets: Iterable[str]) -> list[tuple[int, Valued]]:
    return list(filter(None, (asking().latest(Valued, f"security:{asset}") for asset in assets)))


def worth(clicked: Clicked) -> Explanation:
    row = clicked.row
    held = f"{row['asset']} {readable(row['held'])}"
    links = [("The balance", clicked.beside("held").address())]
    for seq, valued in _valuations([row["asset"]]):
        haircut = f" x (1 - haircut {valued.haircut:f})" if row["held"] > 0 else ", since a debit has no haircut"
        return Explanation(f"{held} x price {valued.price:f}{haircut}.", events=[seq], links=links)
    return Explanation(f"{held} is cash in the base currency, and counts in full.", links=links)


def cover(clicked: Clicked) -> Explanation:
    account = clicked.row["account"]
    assets = [row["asset"] for row in ask("collateral", {"account": account}).rows]
    minimum = asking().market.text("collateral.cash_minimum", asking().at)
    remark = (
        "What is spare in one asset covers margin in another, at its value after the haircut. A share of"
        f" {minimum} of each margin must be cash in its own currency. A debit is covered only by an approved currency."
    )
    if clicked.column == "covers_others":
        remark += " Securities are shown as used first, then foreign cash, then HKD."
    events = [*_setting("collateral.cash_minimum"), *(seq for seq, _ in _valuations(assets))]
    return Explanation(
        remark,
        events=sorted([*events, *_events(account, CurrencyApproved)]),
        tables=[("The account's collateral", grid("collateral", {"account": account}, ("account",)))],
    )


def price(clicked: Clicked) -> Explanation:
    row = clicked.row
    found = prices.PRICES.select(asking().db, asking().point, series=[row["series"]], day=[row["day"].toordinal()])
    corrected = ", and it has been corrected" if row["corrected"] else ""
    return Explanation(
        f"Its method is “{row['method'].replace('_', ' ')}”{corrected}.",
        events=[each["seq"] for each in found],
        links=[("What was posted at it", table_link("postings", {"series": row["series"], "day": row["day"]}))],
    )


def contract(clicked: Clicked) -> Explanation:
    trade = clicked.row["trade"]
    records = asking().stream(f"trade/{trade}")
    return Explanation(
        "As the trade was registered and novated, with any later adjustment.",
        events=[each.seq for each in records if isinstance(each.event, TradeRegistered | TradeNovated | TradeAdjusted)],
        links=[(f"The life of trade {trade}", link("lives.trade", id=trade))],
    )


def delivery(clicked: Clicked) -> Explanation:
    point, name = asking(), clicked.row["delivery"]
    steps = deliveries.DELIVERIES.select(point.db, point.point, delivery=[name])
    seqs = [step["seq"] for step in steps if step[clicked.column] is not None]
    rows = (row for seq in seqs for row in ask("explain", {"seq": seq}).rows)
    unit = clicked.row["currency" if clicked.column == "value" else "asset"]
    return Explanation(
        "As the delivery was matched, with any later change.",
        workings=[row for row in rows if row["asset"] == unit][:1],  # the other side's says the same
        events=seqs,
        links=[(f"The life of delivery {name}", link("lives.delivery", id=name))],
    )


def value_date(clicked: Clicked) -> Explanation:
    seq = clicked.row["seq"]
    moved = _events(clicked.row["account"], ValueDateMoved, lambda event: getattr(event, "restates", 0) == seq)
    return Explanation("As it was given.", events=[seq, *moved])


def settlement(clicked: Clicked) -> Explanation:
    records = asking().stream(f"dispute/{clicked.row['dispute']}")
    return Explanation("As the dispute was decided.", events=[each.seq for each in records])


def _capital(participant: str) -> list[int]:
    admitted = ask("history", {"participant": participant, "topic": "participant."}).rows
    return [row["seq"] for row in admitted if row["event"].get("liquid_capital") is not None]


def liquid_capital(clicked: Clicked) -> Explanation:
    return Explanation("As it was last given.", events=_capital(clicked.row["participant"]))


def limit(clicked: Clicked) -> Explanation:
    name, holder = clicked.row["limit"], clicked.row["account"]
    if name not in limits.CURRENCY_LIMITS:
        return _capital_limit(clicked, owner(holder), name.removeprefix("capital_"))
    if clicked.column == "allowed":
        return Explanation(f"The parameter limit.{name} ({limits.RULE}).", events=_setting(f"limit.{name}"))
    point = asking()
    directory = sorted(accounts.rows(point.db, point.point), key=lambda row: row["seq"])
    holder_of = limits.holders((row["account"], row["kind"], row["client"]) for row in directory)
    held = ask("positions", {"participant": owner(holder)})
    counted = [
        row | {"weight": weight}
        for row in held.rows
        if holder_of.get(row["account"]) == holder
        and (weight := terms_of(point.market, row["series"], point.at.date()).usd_cnh_delta)
    ]
    counts = {
        "usd_cnh": "Each net position below, times its weight and its delta.",
        "usd_cnh_spot": "Each net position below that is in its last days and has a positive weight, times that"
        " weight and its delta.",
        "cnh_usd": "Each net position below that has a negative weight, in lots.",
    }
    table = from_answer("positions", structs.replace(held, columns=(*held.columns, "weight"), rows=counted))
    return Explanation(
        f"{counts[name]} Longs and shorts offset each other ({limits.RULE}).", tables=[("Positions", table)]
    )


def _capital_limit(clicked: Clicked, participant: str, basis: str) -> Explanation:
    assessed = _events(f"participant:{participant}", ExposureAssessed)[-1:]
    if clicked.column == "used":
        remark = f"The margin of all {participant}'s accounts in HKD, each taken {basis}, as last assessed."
        return Explanation(remark, events=assessed, tables=[("Margin", grid("margin", {"participant": participant}))])
    given = [*_capital(participant), *_events(f"participant:{participant}", CapitalAllocated)]
    return Explanation(
        f"{participant}'s capital, times the parameter capital.{basis}, as last assessed.",
        events=sorted([*_setting(f"capital.{basis}"), *given, *assessed]),
    )


def breach(clicked: Clicked) -> Explanation:
    row = clicked.row
    steps = breaches.BREACHES.select(asking().db, asking().point, account=[row["account"]])
    then = table_link("limits", {"account": row["account"]}, at=row["since"].isoformat(), close=None)
    return Explanation(
        "As it was recorded when the breach began.",
        events=[step["seq"] for step in steps if (step["limit"], step["at"]) == (row["limit"], row["since"])],
        links=[("The limits at that moment", then)],
    )


def _defined(terms: Product) -> Explanation:
    events = _events(MARKET, ProductDefined, lambda event: getattr(event, "product", None) == terms)
    return Explanation(f"One of the terms of {terms.name}, as the catalogue has them.", events=events[-1:])


def product_term(clicked: Clicked) -> Explanation:
    return _defined(asking().market.product(clicked.row["product"], clicked.row["kind"], asking().at.date()))


def series_term(clicked: Clicked) -> Explanation:
    last_day: date = clicked.row["last_trading_day"]
    market = asking().market
    terms = month_terms(market, clicked.row["series"], last_day)
    defined = _defined(market.product(terms.code, terms.kind, last_day))
    if not terms.standard:
        return defined
    adjustments = _events(MARKET, ContractsAdjusted, lambda event: getattr(event, "to", "") == terms.code)
    remark = f"A capital adjustment made this class from {terms.standard}, and gave each series a size of its own."
    return Explanation(remark, events=sorted([*defined.events, *adjustments]))
