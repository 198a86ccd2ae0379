"""A pack's figures, worked out from its events alone: once when it is made, and again when it is verified."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal

from ledger.clearing.money.obligations import CALLS
from ledger.evidence.pack_format import Figures, Scope
from ledger.model.amounts import rounded
from ledger.model.closing.close import DayClosed, DayReassessed, Sealed
from ledger.model.event import Event, Move, Obligation, Posting, Record, describe, is_house, sides, subjects
from ledger.model.margin import MarginAssessed
from ledger.model.market_data import is_idle
from ledger.model.money.marking import PositionMarked
from ledger.model.pricing import PriceEvent
from ledger.model.trades.registration import TradeNovated, TradeRegistered
from ledger.model.undo import LoadUndone
from ledger.views.asking import Answer
from projections.table import Row

# The tables that `verify` works out again. The others hold sentences, whose wording may change between versions.
FIGURES = ("opening", "closing", "positions", "cash", "postings", "trades", "prices")
CASH = ("margin", "called", "deposited", "withdrawn", "balance")
REASSESSED = "day.reassessed"
CORRECTING = (
    "trade.cancelled",
    "trade.adjusted",
    "price.corrected",
    "collateral.reversed",
    "position.reopened",
    "delivery.reversed",
    "adjustment.made",
    "obligation.waived",
    REASSESSED,
)
COLUMNS = {
    "opening": "account item long short amount",
    "closing": "account item long short amount",
    "positions": "day account series long short net price marked_at",
    "cash": "day account asset margin called deposited withdrawn balance",
    "postings": "seq at day account asset kind series amount formula rule",
    "trades": "seq at day trade series buyer seller quantity price booked by cancelled",
    "prices": "seq day series price method corrects by booked",
    "corrections": "seq at booked stored by command what note",
    "events": "seq at day booked stored topic what rule command by",
}


class Holdings:
    """Running positions and balances of some accounts, or of one series."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.positions: dict[tuple[str, str], tuple[int, int]] = {}
        self.balances: dict[tuple[str, str], Decimal] = defaultdict(Decimal)

    def start_from(self, seal: Sealed) -> None:
        is_of_account = "/" in seal.subject
        for other, long, short in seal.positions:
            account, series = (seal.subject, other) if is_of_account else (other, seal.subject)
            self.positions[account, series] = long, short
        self.balances.update({(seal.subject, asset): amount for asset, amount in seal.balances})

    def add(self, event: Event, only: Iterable[str]) -> None:
        """`only` are the subjects for which the event is not already in the opening seal."""
        wanted = set(only)
        for move in event.moves:
            if self.scope.trades or wanted & {move.account, move.series}:
                long, short = self.positions.get((move.account, move.series), (0, 0))
                self.positions[move.account, move.series] = long + move.long, short + move.short
        for each in event.postings:
            for account, amount in ((each.account, each.amount), (each.contra, -each.amount)):
                if account in wanted:
                    self.balances[account, each.asset] += amount

    def figures(self) -> Figures:
        held = ((*key, *sides(*total)) for key, total in sorted(self.positions.items()))
        return Figures(
            tuple((account, series, long, short) for account, series, long, short in held if long or short),
            tuple((*key, amount) for key, amount in sorted(self.balances.items()) if amount),
        )

    def in_scope(self) -> Figures:
        """A seal is of a whole subject, of which the scope may want only some series."""
        whole = self.figures()
        positions = tuple(each for each in whole.positions if self.scope.holds(*each[:2]))
        return Figures(positions, whole.balances if self.scope.has_all_series else ())


class Contents:
    def __init__(self, scope: Scope, records: Sequence[Record[Event]]) -> None:
        self.scope, self.records = scope, records
        self.seals: dict[str, list[Record[Sealed]]] = {subject: [] for subject in scope.subjects}
        for record in records:
            if isinstance(record.event, Sealed) and record.event.subject in self.seals:
                self.seals[record.event.subject].append(record)  # type: ignore[arg-type]
        self.openings = {
            subject: seals[0] for subject, seals in self.seals.items() if seals and seals[0].event.day < scope.first
        }
        within = (each for each in records if scope.is_within(each.event) and not isinstance(each.event, Sealed))
        self.in_range = in_series(scope, list(within))
        self._work_out()

    def new_for(self, record: Record[Event]) -> set[str]:
        """The pack's subjects that an event touches, less those whose opening seal already covers it."""
        touched = set() if is_idle(record.event) else subjects(record.event) & self.seals.keys()
        return {each for each in touched if not (each in self.openings and covers(self.openings[each], record))}

    def _counts_for_its_day(self, record: Record[Event]) -> bool:
        return isinstance(record.event, DayClosed) or bool(record.event.moves or self.new_for(record))

    def _work_out(self) -> None:
        scope, held = self.scope, Holdings(self.scope)
        for seal in self.openings.values():
            held.start_from(seal.event)
        by_day: dict[date, list[Record[Event]]] = defaultdict(list)
        for record in self.records:
            if scope.is_before(record.event):
                held.add(record.event, self.new_for(record))
            elif scope.is_within(record.event) and self._counts_for_its_day(record):
                by_day[record.event.day].append(record)
        self.opening = held.in_scope()
        self.days = list[tuple[date, Figures, list[Record[Event]]]]()
        for day, records in sorted(by_day.items()):
            for record in records:
                held.add(record.event, self.new_for(record))
            self.days.append((day, held.in_scope(), records))
        self.closing = held.in_scope()

    def sealed_to(self) -> date | None:
        """The day of the last close that sealed any of the subjects."""
        return max((seals[-1].event.day for seals in self.seals.values() if seals), default=None)

    def tables(self, calculation: int) -> dict[str, Answer]:
        prices = list(self._prices())
        told = [_told(each) for each in self.in_range]
        rows: dict[str, Iterable[Row]] = {
            "opening": _holdings(self.opening),
            "closing": _holdings(self.closing),
            "positions": self._positions(prices),
            "cash": (row for day in self.days for row in self._cash(*day, calculation) if self.scope.has_all_series),
            "postings": self._postings(),
            "trades": self._trades(),
            "prices": prices,
            "corrections": [row for row, each in zip(told, self.in_range, strict=True) if is_correction(each)],
            "events": told,
        }
        columns = {name: tuple(each.split()) for name, each in COLUMNS.items()}
        return {
            name: Answer(None, 0, names, [{each: row.get(each) for each in names} for row in rows[name]])
            for name, names in columns.items()
        }

    def _positions(self, prices: Sequence[Row]) -> Iterator[Row]:
        """Each with the day's price as it is known now, and the one that its close used, which a correction leaves."""
        daily = (row for row in prices if row["method"] != "intraday")
        finals_last = sorted(daily, key=lambda row: row["method"] == "final")
        last = {(row["day"], row["series"]): row["price"] for row in finals_last}
        for day, figures, records in self.days:
            marks = (each.event for each in records if isinstance(each.event, PositionMarked))
            used = {(each.account, each.series): each.price for each in marks if not each.intraday}
            for account, series, long, short in figures.positions:
                held = {"long": long, "short": short, "net": long - short}
                priced = {"price": last.get((day, series)), "marked_at": used.get((account, series))}
                yield {"day": day, "account": account, "series": series} | held | priced

    def _cash(self, day: date, figures: Figures, records: Sequence[Record[Event]], calculation: int) -> Iterator[Row]:
        """Margin required and called, against what was posted."""
        sums = _cash_sums([record.event for record in records], calculation)
        for account, asset, amount in figures.balances:
            sums[account, asset]["balance"] = amount
        for (account, asset), found in sorted(sums.items()):
            row = {"day": day, "account": account, "asset": asset}
            if account in self.scope.subjects:
                yield row | {name: rounded(found[name], asset) for name in CASH}
            elif found["margin"]:  # an account that shares another's collateral has a margin, but no balance
                yield row | {"margin": rounded(found["margin"], asset)}

    def _postings(self) -> Iterator[Row]:
        for record in self.in_range:
            is_own = getattr(record.event, "account", "") in self.scope.subjects
            for each in record.event.postings:
                mine = is_own and self.scope.has_series(each.series)
                for account, amount, formula in legs(each):
                    if self.scope.holds(account, each.series) or (mine and account == each.account):
                        what = {"account": account, "asset": each.asset, "kind": each.kind, "series": each.series}
                        why = {"amount": amount, "formula": formula, "rule": each.rule or record.event.rule}
                        yield _stamp(record) | what | why

    def _trades(self) -> Iterator[Row]:
        cancelled = {getattr(each.event, "undoes", 0) for each in self.records}
        for record in self.in_range:
            if isinstance(event := record.event, TradeNovated):
                terms = {name: getattr(event, name) for name in ("trade", "buyer", "seller", "quantity", "price")}
                yield _stamp(record) | terms | {"series": event.moves[0].series, "cancelled": record.seq in cancelled}

    def _prices(self) -> Iterator[Row]:
        for record in self.in_range:
            if isinstance(event := record.event, PriceEvent):
                found = {"method": event.how, "corrects": getattr(event, "previous", None)}
                yield _stamp(record) | {"series": event.series, "price": event.price} | found


def in_series(scope: Scope, records: Sequence[Record[Event]]) -> list[Record[Event]]:
    """Those that bear on the scope's series: of one of them, or of the whole ledger, as a close or an undo is."""
    if scope.has_all_series:
        return list(records)
    kept = {each.seq for each in records if any(map(scope.has_series, _series_of(each.event)))}
    kept |= {each.seq - 1 for each in records if each.seq in kept and isinstance(each.event, TradeNovated)}
    return [
        each for each in records if each.seq in kept or isinstance(each.event, DayClosed | DayReassessed | LoadUndone)
    ]


def _series_of(event: Event) -> set[str]:
    effects: list[Move | Posting | Obligation] = [
        *event.moves,
        *event.postings,
        *(due.obligation for due in event.dues),
    ]
    return {getattr(event, "series", ""), *(each.series for each in effects)}


def _is_call(owed: Obligation, calculation: int) -> bool:
    """An intraday payout has a call's kind, but goes the other way."""
    return owed.kind in CALLS and (owed.direction == "pay" or calculation == 1)


def _cash_sums(events: Sequence[Event], calculation: int) -> dict[tuple[str, str], dict[str, Decimal]]:
    """One day's figures, by account and asset, and then by column."""
    sums: dict[tuple[str, str], dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    last_assessed = {each.account: each for each in events if isinstance(each, MarginAssessed)}
    for assessed in last_assessed.values():
        for margin in assessed.margins:
            sums[assessed.collateral, margin.asset]["margin"] += margin.total
    for event in events:
        for due in event.dues:
            owed = due.obligation
            if due.step == "raised" and _is_call(owed, calculation):
                sums[owed.account, owed.asset]["called"] += owed.amount
        for each in event.postings:
            if each.kind == "deposit":
                sums[each.account, each.asset]["deposited"] += each.amount
            elif each.kind == "withdrawal":
                sums[each.account, each.asset]["withdrawn"] -= each.amount
    return sums


def _holdings(figures: Figures) -> Iterator[Row]:
    for account, series, long, short in figures.positions:
        yield {"account": account, "item": series, "long": long, "short": short}
    for account, asset, amount in figures.balances:
        yield {"account": account, "item": asset, "amount": rounded(amount, asset)}


def legs(posting: Posting) -> Iterator[tuple[str, Decimal, str]]:
    """The participants' sides of a double entry: account, amount and formula."""
    if not is_house(posting.account):
        yield posting.account, posting.amount, posting.formula
    if not is_house(posting.contra):
        yield posting.contra, -posting.amount, f"-({posting.formula})"


def _stamp(record: Record[Event]) -> Row:
    booking = {"seq": record.seq, "booked": record.booked, "stored": record.stored, "by": record.by}
    return booking | {"at": record.event.at, "day": record.event.day}


def _told(record: Record[Event]) -> Row:
    event, cause = record.event, {"command": record.command, "note": record.note}
    return _stamp(record) | {"topic": event.topic, "what": describe(event), "rule": event.rule} | cause


def covers(seal: Record[Event], record: Record[Event]) -> bool:
    return record.seq < seal.seq and record.event.day <= seal.event.day


def is_correction(record: Record[Event]) -> bool:
    """A correction proper, or a fact that was booked after it took effect."""
    late = record.booked > record.event.at and not isinstance(record.event, TradeRegistered)
    return late or record.event.topic.startswith(CORRECTING)
