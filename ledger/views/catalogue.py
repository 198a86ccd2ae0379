"""Every view, with its columns. The command line, the API and the console are all made from this list."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from datetime import date
from importlib import import_module

from msgspec import Struct

from ledger.books.books import Books, storage
from ledger.model.default.termination import FIGURES
from ledger.model.refusal import Refusal
from ledger.model.times import ORIGIN
from ledger.model.wording import can_be_name
from ledger.views.asking import Answer, Asking, is_event_number, known_point
from ledger.views.cursors import BY_DAY, BY_SEQ, Count, KeyFields, cursor_in
from ledger.views.daily import day_by_day
from ledger.views.filters import ALWAYS, HOLDERS, ORDER, POINT, RANGE, SERIES, Filters, check_filters, values_of
from ledger.views.paging import Page
from projections import (
    accounts,
    balances,
    breaches,
    contracts,
    fund,
    margin,
    obligations,
    positions,
    postings,
    prices,
    termination,
)
from projections.table import Row

Rows = Callable[[Asking], Iterable[Row]]
# Every view accepts these. One that does not apply to a view is ignored with a note, since programs may give it.
COMMON = (*POINT, "account", "participant", "series", *ORDER)
OF_POSITIONS = (*HOLDERS, *SERIES, *RANGE)
OF_ACCOUNTS = (*HOLDERS, *RANGE)
OF_PARTICIPANTS = ("account", "participant")
MAX_COUNT = 1 << 40  # for a limit or an offset


class View(Struct, frozen=True):
    summary: str
    columns: str
    key: str  # the columns that name a row; several rows can share a name
    rows: Rows
    by_day: bool = False  # `day` selects that clearing day, rather than standing for the moment of its close
    narrowed_by: tuple[str, ...] = ()  # the filters that choose among its rows
    topics: tuple[str, ...] = ()  # how the topics start of the events that change it, if only some do
    statuses: tuple[str, ...] = ()  # what its `status` filter can ask for
    daily: bool = False  # it shows what is held, so a range gives its rows again for each clearing day
    by_collateral: bool = False  # its rows are of collateral accounts, which several clearing accounts can share
    paged_by: KeyFields = {}  # what its rows are in the order of, if there can be many

    @property
    def filters(self) -> tuple[str, ...]:
        """Every filter that applies to it, by its name in `Filters`."""
        return (*POINT, *self.narrowed_by, *ORDER)

    @property
    def extra(self) -> tuple[str, ...]:
        """Its filters beyond the common ones."""
        return tuple(each for each in self.narrowed_by if each not in COMMON)


def _stored(rows: Callable[..., Iterable[Row]]) -> Rows:
    return lambda asking: rows(asking.db, asking.question)


def _derived(module: str, function: str) -> Rows:
    """A view that needs the rules, which are imported only then."""
    return lambda asking: getattr(import_module(f"ledger.views.{module}"), function)(asking)


def _contracts(asking: Asking) -> Iterable[Row]:
    trades = {}
    for trade in asking.values("trade"):
        records = asking.books.log.whole_stream(f"trade/{trade}") if can_be_name(trade) else []
        if not records and not asking.viewer:
            raise Refusal("unknown", f"there is no trade {trade}", "trade")
        if records:
            trades[trade] = [record.seq for record in records]
    named = trades if asking.values("trade") else None
    return contracts.rows(asking.db, asking.question, asking.books.house, named, *asking.start)


def _postings(asking: Asking) -> Iterable[Row]:
    return postings.rows(asking.db, asking.question, asking.values("kind") or None, asking.after)


def _prices(asking: Asking) -> Iterable[Row]:
    return prices.rows(asking.db, asking.question, *asking.start)


VIEWS = {
    "positions": View(
        "open positions, by clearing account",
        "account series long short net",
        "account series",
        _stored(positions.rows),
        by_day=True,
        narrowed_by=OF_POSITIONS,
        daily=True,
    ),
    "balances": View(
        "collateral held, by collateral account",
        "account asset amount",
        "account asset",
        _stored(balances.rows),
        narrowed_by=OF_ACCOUNTS,
        daily=True,
        by_collateral=True,
    ),
    "obligations": View(
        "what is due, when, and whether it was paid",
        "account kind direction asset amount outstanding due status series id delivery counterparty guarantor",
        "account id",
        _derived("settlement", "obligations_rows"),
        narrowed_by=(*OF_POSITIONS, "status", "kind"),
        statuses=obligations.STATUSES,
        by_collateral=True,
        paged_by={"account": str, "seq": Count},
    ),
    "postings": View(
        "every entry in a collateral account",
        "seq at day account asset kind series amount rule",
        "seq account asset kind series",
        _postings,
        by_day=True,
        narrowed_by=(*OF_POSITIONS, "kind"),
        by_collateral=True,
        paged_by=BY_SEQ,
    ),
    "contracts": View(
        "the contracts that novation made",
        "trade series buyer seller quantity price day part flag",
        "trade part buyer seller",
        _contracts,
        narrowed_by=(*OF_POSITIONS, "trade"),
        paged_by={"adjusted": str, "novation": Count},
    ),
    "series": View(
        "last trading and settlement days",
        "series last_trading_day expiry_day settlement_day settlement currency size tick adjusted_from",
        "series",
        _derived("reference", "series"),
        narrowed_by=(*HOLDERS, *SERIES),
    ),
    "prices": View(
        "closing and final prices, and how each was found",
        "series day price method corrected",
        "series day",
        _prices,
        by_day=True,
        topics=("price.",),
        narrowed_by=(*SERIES, *RANGE),
        paged_by={"day": date, "series": str},
    ),
    "margin": View(
        "margin as last assessed, by clearing account, and any input that it was missing",
        f"account asset amount {' '.join(margin.ADDITIONAL)} total held_back missing",
        "account asset",
        _derived("margin", "rows"),
        topics=("margin.assessed",),
        narrowed_by=OF_ACCOUNTS,
        daily=True,
    ),
    "deliveries": View(
        "who is to deliver what to whom, and whether the house still guarantees it",
        "series seller buyer quantity depository value status guarantor currency asset delivery",
        "delivery",
        _derived("settlement", "deliveries_rows"),
        narrowed_by=(*OF_POSITIONS, "delivery"),
        paged_by={"first": Count},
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
        narrowed_by=OF_ACCOUNTS,
        daily=True,
        by_collateral=True,
    ),
    "value_dates": View(
        "withdrawals and notified deposits, with their value dates",
        "seq at account direction asset amount value_date rule",
        "seq account",
        _derived("risk", "value_dates"),
        by_day=True,
        narrowed_by=OF_ACCOUNTS,
        by_collateral=True,
        paged_by=BY_SEQ,
    ),
    "limits": View(
        "currency position limits and capital limits",
        "account limit used allowed breached",
        "account limit",
        _derived("risk", "limit_rows"),
        topics=("trade.", "transfer.made", "position.expired", "exposure.", "default."),
        narrowed_by=OF_ACCOUNTS,
        daily=True,
    ),
    "breaches": View(
        "breaches, and their cures",
        "account limit since used allowed remedy_by status cured",
        "account limit since",
        _stored(breaches.rows),
        topics=("limit.", "metal.breach", "metal.plan", "duty."),
        narrowed_by=OF_ACCOUNTS,
    ),
    "large_positions": View(
        "reportable large open positions",
        "account series long short",
        "account series",
        _derived("risk", "large_positions"),
        by_day=True,
        narrowed_by=OF_POSITIONS,
        daily=True,
    ),
    "fund": View(
        "the Reserve Fund",
        "participant kind held required returned",
        "participant kind",
        _stored(fund.rows),
        topics=("fund.", "default.", "termination."),
        narrowed_by=(*OF_PARTICIPANTS, *RANGE, "kind"),
        daily=True,
    ),
    "defaults": View(
        "grounds for default, and defaults declared",
        "participant status since grounds",
        "participant status grounds",
        _derived("defaults", "standing"),
        topics=("default.declared",),
        narrowed_by=OF_PARTICIPANTS,
    ),
    "waterfall": View(
        "who bore each layer of a defaulter's loss",
        "layer participant amount recovered defaulter",
        "defaulter layer participant",
        _derived("defaults", "waterfall_rows"),
        topics=("default.share",),
        narrowed_by=OF_PARTICIPANTS,
    ),
    "termination": View(
        "each account's figures after the house's own failure",
        f"account {' '.join(FIGURES)}",
        "account",
        _stored(termination.rows),
        topics=("termination.",),
        narrowed_by=HOLDERS,
    ),
    "services": View(
        "when trading, clearing, money settlement and collateral management are open",
        "product service opens closes rule",
        "product service opens",
        _derived("reference", "open_services"),
        by_day=True,
        topics=("weather.", "service.", "calendar.", "product."),
        narrowed_by=SERIES,
    ),
    "warnings": View(
        "typhoons, extreme conditions and black rain",
        "kind issued cancelled in_force",
        "kind issued",
        _derived("reference", "warnings"),
        by_day=True,
        topics=("weather.",),
        narrowed_by=RANGE,
    ),
    "explain": View(
        "postings down to their arithmetic; or, by its kind, a call, margin, position, waterfall or termination",
        "seq at day account asset kind series amount formula rule events commands by because files missing",
        "seq account asset kind series",
        _derived("explain", "rows"),
        by_day=True,
        narrowed_by=(*OF_POSITIONS, "kind", "seq"),
        by_collateral=True,
        paged_by={"source": Count, "place": Count},
    ),
    "history": View(
        "the life of a trade, account, series or delivery, across streams",
        "seq at booked stored what by rule command note day stream version topic event file undone",
        "seq",
        _derived("history", "rows"),
        by_day=True,
        narrowed_by=(*OF_POSITIONS, "trade", "delivery", "seq", "after", "topic"),
        paged_by=BY_SEQ,
    ),
    "disputes": View(
        "each claim against the house, and how it was decided",
        "dispute participant claim status opened decided head opened_by decided_by reason account asset amount",
        "dispute",
        _derived("disputes", "rows"),
        topics=("dispute.",),
        narrowed_by=(*OF_PARTICIPANTS, *RANGE, "status"),
        statuses=("open", "upheld", "rejected", "settled"),
    ),
    "participants": View(
        "who is admitted",
        "participant name category holiday_trading liquid_capital",
        "participant",
        _derived("reference", "participants"),
        narrowed_by=HOLDERS,
    ),
    "accounts": View(
        "clearing accounts and their collateral accounts",
        "account kind collateral client ncp",
        "account",
        _stored(accounts.rows),
        narrowed_by=HOLDERS,
    ),
    "products": View(
        "the catalogue",
        "product kind name currency size tick fee levy expiry_fee sessions evening cutoff settlement block_minimum"
        " holiday_trading weekly months auction_minutes half_day_close",
        "product kind",
        _derived("reference", "products"),
        narrowed_by=("product",),
    ),
    "parameters": View("the parameters in force", "name value source", "name", _derived("reference", "parameters")),
    "loads": View(
        "each load, with its files and their hashes, the release that decided it, and whether it was undone",
        "first last stored by files undone reason undone_by undone_at undo release upgrade approved_by",
        "first",
        _derived("loads", "rows"),
        paged_by={"first": Count},
    ),
    "approvals": View(
        "requests for a second operator: who asked for what, and who approved or declined it",
        "request kind what reason status requested_by requested decided_by decided note seq",
        "seq",
        _derived("approvals", "rows"),
        narrowed_by=("status", "kind"),
        statuses=("waiting", "approved", "declined"),
    ),
    "refusals": View(
        "commands that were refused while the rest of their load was kept",
        "seq stored place cause given",
        "seq",
        _derived("reference", "refusals"),
        paged_by=BY_SEQ,
    ),
}


def named(name: str) -> View:
    if name not in VIEWS:
        raise Refusal("unknown", f"there is no view {name}; the views are {', '.join(VIEWS)}")
    return VIEWS[name]


def answer(books: Books, name: str, filters: Filters, viewer: str | None = None, close: date | None = None) -> Answer:
    def ask() -> Answer:
        with closing(page(books, name, filters, viewer, close)) as asked:
            return asked.answer()

    return books.reading(ask)


def answer_and_next(
    books: Books, name: str, filters: Filters, viewer: str | None = None, close: date | None = None
) -> tuple[Answer, str | None]:
    """With the cursor of the next page, if `limit` left rows out."""

    def ask() -> tuple[Answer, str | None]:
        with closing(page(books, name, filters, viewer, close)) as asked:
            return asked.answer(), asked.next_cursor()

    return books.reading(ask)


def page(books: Books, name: str, filters: Filters, viewer: str | None, close: date | None) -> Page:
    view = named(name)
    notes = check_filters(name, filters, view.filters, tolerated=COMMON)
    if unknown := [each for each in values_of(filters, "status") if each not in view.statuses]:
        raise Refusal("invalid", f"{unknown[0]} is not one of {', '.join(view.statuses)}", "status")
    if not all(0 <= (count or 0) < MAX_COUNT for count in (filters.get("limit"), filters.get("offset"))):
        raise Refusal("invalid", "limit and offset count rows, from 0", "limit")
    if cursor := cursor_in(name, filters):
        filters = filters | {"known_at": _same_knowledge(books, filters, cursor.known_at)}
    asking = Asking(books, filters, by_day=view.by_day, viewer=viewer, close=close)
    asking.notes[:0] = notes
    if asking.values("client") and view.by_collateral:
        _note_shared_collateral(asking)
    columns = tuple(view.columns.split())
    if _is_day_by_day(view, asking):
        return Page(name, asking, ("day", *columns), _rows(view, asking), BY_DAY, cursor)
    return Page(name, asking, columns, _rows(view, asking), view.paged_by, cursor)


def _same_knowledge(books: Books, filters: Filters, known: int) -> int:
    """Every page knows what the first did, so that a load or an undo between them cannot shift their rows."""
    head = books.follow().seq
    if known > head:
        raise Refusal("unknown", f"it is of an answer as known at event {known}; the log ends at {head}", "cursor")
    given = filters.get("known_at")
    latest = head if is_event_number(str(given)) else known  # a time is read in the log as it was then
    if known_point(books, latest, given) != known:
        raise Refusal("invalid", f"the cursor is of an answer as known at event {known}", "known_at")
    return known


def _note_shared_collateral(asking: Asking) -> None:
    for row in accounts.served_by(asking.db, asking.point, asking.question.collateral or ()):
        if not asking.question.shows(row["account"]):
            asking.note(f"{row['collateral']} also holds the money of other accounts, so its rows are not one client's")


def _is_day_by_day(view: View, asking: Asking) -> bool:
    return view.daily and asking.span != ALWAYS


def _rows(view: View, asking: Asking) -> Iterator[Row]:
    kinds = asking.values("kind")
    every = day_by_day(asking, view.rows, by_day=view.by_day) if _is_day_by_day(view, asking) else view.rows(asking)
    yield from (row for row in every if row["kind"] in kinds) if kinds else every


def head(books: Books) -> Answer:
    with storage(books.name):
        seq, root = books.log.head()
        clock = books.log.clock(seq)
    at = clock if clock > ORIGIN else None
    return Answer(at, seq, ("seq", "root", "clock"), [{"seq": seq, "root": root.hex(), "clock": at}])
