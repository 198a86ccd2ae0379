"""Every view, with its columns. The command line, the API and the console are all made from this list."""

from collections.abc import Callable, Iterable
from datetime import date
from importlib import import_module
from itertools import chain, islice

from msgspec import Struct

from ledger.books.books import Books, storage
from ledger.model.default.termination import FIGURES
from ledger.model.refusal import Refusal
from ledger.model.times import ORIGIN
from ledger.views.asking import Answer, Asking, Filters
from projections import accounts, balances, breaches, contracts, fund, margin, positions, postings, prices, termination
from projections.table import Row

Rows = Callable[[Asking], Iterable[Row]]
COMMON = ("at", "day", "known_at", "account", "participant", "series", "limit", "offset")
MAX_COUNT = 1 << 40  # for a limit or an offset


class View(Struct, frozen=True):
    summary: str
    columns: str
    key: str  # the columns that name a row; several rows can share a name
    rows: Rows
    by_day: bool = False  # `day` selects that clearing day, rather than standing for the moment of its close
    extra: tuple[str, ...] = ()  # filters beyond the common ones
    topics: tuple[str, ...] = ()  # how the topics start of the events that change it, if only some do


def _stored(rows: Callable[..., Iterable[Row]]) -> Rows:
    return lambda asking: rows(asking.db, asking.question)


def _derived(module: str, function: str) -> Rows:
    """A view that needs the rules, which are imported only then."""
    return lambda asking: getattr(import_module(f"ledger.views.{module}"), function)(asking)


def _contracts(asking: Asking) -> Iterable[Row]:
    trade = asking.filters.get("trade")
    records = asking.books.log.whole_stream(f"trade/{trade}") if trade and trade.isprintable() else []
    seqs = [record.seq for record in records]
    if trade and not seqs and not asking.viewer:
        raise Refusal("unknown", f"there is no trade {trade}", "trade")
    return contracts.rows(asking.db, asking.question, asking.books.house, (trade, seqs) if trade else None)


VIEWS = {
    "positions": View(
        "open positions, by clearing account",
        "account series long short net",
        "account series",
        _stored(positions.rows),
        by_day=True,
    ),
    "balances": View(
        "collateral held, by collateral account", "account asset amount", "account asset", _stored(balances.rows)
    ),
    "obligations": View(
        "what is due, when, and whether it was paid",
        "account kind direction asset amount outstanding due status series id delivery counterparty guarantor",
        "account id",
        _derived("settlement", "obligations_rows"),
        extra=("status", "kind"),
    ),
    "postings": View(
        "every entry in a collateral account",
        "seq at day account asset kind series amount rule",
        "seq account asset kind series",
        _stored(postings.rows),
        by_day=True,
        extra=("kind",),
    ),
    "contracts": View(
        "the contracts that novation made",
        "trade series buyer seller quantity price day part flag",
        "trade part buyer seller",
        _contracts,
        extra=("trade",),
    ),
    "series": View(
        "last trading and settlement days",
        "series last_trading_day expiry_day settlement_day settlement currency size tick adjusted_from",
        "series",
        _derived("reference", "series"),
    ),
    "prices": View(
        "closing and final prices, and how each was found",
        "series day price method corrected",
        "series day",
        _stored(prices.rows),
        by_day=True,
        topics=("price.",),
    ),
    "margin": View(
        "margin as last assessed, by clearing account, and any input that it was missing",
        f"account asset amount {' '.join(margin.ADDITIONAL)} total held_back missing",
        "account asset",
        _derived("margin", "rows"),
        topics=("margin.assessed",),
    ),
    "deliveries": View(
        "who is to deliver what to whom, and whether the house still guarantees it",
        "series seller buyer quantity depository value status guarantor currency asset delivery",
        "delivery",
        _derived("settlement", "deliveries_rows"),
        extra=("delivery",),
    ),
    "collateral": View(
        "what is held, its worth in HKD, and the surplus: held + covered_by_others - covers_others - required",
        "account asset held value required covered_by_others surplus covers_others missing",
        "account asset",
        _derived("risk", "collateral"),
        topics=(
            "collateral.",
            "margin.",
            "valuation.",
            "position.marked",
            "position.expired",
            "intraday.",
            "fund.",
            "default.",
            "delivery.",
            "penalty.",
            "adjustment.booked",
            "adjustment.made",
            "termination.",
        ),
    ),
    "value_dates": View(
        "withdrawals and notified deposits, with their value dates",
        "seq at account direction asset amount value_date rule",
        "seq account",
        _derived("risk", "value_dates"),
        by_day=True,
    ),
    "limits": View(
        "currency position limits and capital limits",
        "account limit used allowed breached",
        "account limit",
        _derived("risk", "limit_rows"),
        topics=("trade.", "transfer.made", "position.expired", "exposure.", "default."),
    ),
    "breaches": View(
        "breaches, and their cures",
        "account limit since used allowed remedy_by status cured",
        "account limit since",
        _stored(breaches.rows),
        topics=("limit.", "metal.breach", "metal.plan", "duty."),
    ),
    "large_positions": View(
        "reportable large open positions",
        "account series long short",
        "account series",
        _derived("risk", "large_positions"),
        by_day=True,
    ),
    "fund": View(
        "the Reserve Fund",
        "participant kind held required returned",
        "participant kind",
        _stored(fund.rows),
        extra=("kind",),
        topics=("fund.", "default.", "termination."),
    ),
    "defaults": View(
        "grounds for default, and defaults declared",
        "participant status since grounds",
        "participant status grounds",
        _derived("defaults", "standing"),
        topics=("default.declared",),
    ),
    "waterfall": View(
        "who bore each layer of a defaulter's loss",
        "layer participant amount recovered defaulter",
        "defaulter layer participant",
        _derived("defaults", "waterfall_rows"),
        topics=("default.share",),
    ),
    "termination": View(
        "each account's figures after the house's own failure",
        f"account {' '.join(FIGURES)}",
        "account",
        _stored(termination.rows),
        topics=("termination.",),
    ),
    "services": View(
        "when trading, clearing, money settlement and collateral management are open",
        "product service opens closes rule",
        "product service opens",
        _derived("reference", "open_services"),
        by_day=True,
        extra=("product",),
        topics=("weather.", "service.", "calendar.", "product."),
    ),
    "warnings": View(
        "typhoons, extreme conditions and black rain",
        "kind issued cancelled in_force",
        "kind issued",
        _derived("reference", "warnings"),
        by_day=True,
        topics=("weather.",),
    ),
    "explain": View(
        "postings down to their arithmetic; or with --kind a call, margin, position, waterfall or termination",
        "seq at day account asset kind series amount formula rule events commands by because files missing",
        "seq account asset kind series",
        _derived("explain", "rows"),
        by_day=True,
        extra=("kind", "seq"),
    ),
    "history": View(
        "the life of a trade, account, series or delivery, across streams",
        "seq at booked stored what by rule command note day stream version topic event file undone",
        "seq",
        _derived("history", "rows"),
        by_day=True,
        extra=("trade", "delivery", "seq", "after", "topic"),
    ),
    "participants": View(
        "who is admitted",
        "participant name category holiday_trading liquid_capital",
        "participant",
        _derived("reference", "participants"),
    ),
    "accounts": View(
        "clearing accounts and their collateral accounts",
        "account kind collateral client ncp",
        "account",
        _stored(accounts.rows),
    ),
    "products": View(
        "the catalogue",
        "product kind name currency size tick fee levy expiry_fee sessions evening cutoff settlement block_minimum"
        " holiday_trading weekly months auction_minutes half_day_close",
        "product kind",
        _derived("reference", "products"),
        extra=("product",),
    ),
    "parameters": View("the parameters in force", "name value source", "name", _derived("reference", "parameters")),
    "loads": View(
        "each load, with its files and their hashes, the release that decided it, and whether it was undone",
        "first last stored by files undone reason undone_by undone_at undo release upgrade",
        "first",
        _derived("loads", "rows"),
    ),
    "refusals": View(
        "commands that --keep-going refused", "seq stored place cause given", "seq", _derived("reference", "refusals")
    ),
}


def named(name: str) -> View:
    if name not in VIEWS:
        raise Refusal("unknown", f"there is no view {name}; the views are {', '.join(VIEWS)}")
    return VIEWS[name]


def answer(books: Books, name: str, filters: Filters, viewer: str | None = None, close: date | None = None) -> Answer:
    view = named(name)
    for each, value in filters.items():
        if value is not None and each not in (*COMMON, *view.extra):
            raise Refusal("invalid", f"{name} has no such filter", each)
    offset = filters.get("offset") or 0
    limit = filters.get("limit")
    kind = filters.get("kind")
    if not (0 <= offset < MAX_COUNT and 0 <= (limit or 0) < MAX_COUNT):
        raise Refusal("invalid", "limit and offset count rows, from 0", "limit")

    def ask() -> Answer:
        asking = Asking(books, filters, by_day=view.by_day, viewer=viewer, close=close)
        columns = tuple(view.columns.split())
        found = (row for row in view.rows(asking) if not kind or row["kind"] == kind)
        first = next(found, None)  # by now the view has had its chance to skip the offset itself
        start = asking.take_offset()
        stop = None if limit is None else start + limit
        page = islice(chain([first] if first else [], found), start, stop)
        rows = [{column: row[column] for column in columns} for row in page]
        return Answer(asking.at if asking.at > ORIGIN else None, asking.known, columns, rows, tuple(asking.notes))

    return books.reading(ask)


def head(books: Books) -> Answer:
    with storage(books.name):
        seq, root = books.log.head()
        clock = books.log.clock(seq)
    at = clock if clock > ORIGIN else None
    return Answer(at, seq, ("seq", "root", "clock"), [{"seq": seq, "root": root.hex(), "clock": at}])
