"""From the filters of a question to the scope of a pack, in the ledger's own names."""

from collections.abc import Sequence
from datetime import date

from msgspec import structs

from ledger.evidence.pack_format import Scope, Selection
from ledger.model.refusal import Refusal
from ledger.model.series import PATTERN
from ledger.model.times import NEVER, ORIGIN
from ledger.model.wording import can_be_name
from ledger.views.asking import Asking
from ledger.views.filters import HOLDERS, SERIES
from projections import accounts, touches
from projections.table import Question

FILTERS = (*HOLDERS, *SERIES, "trade")
SUBJECTS = ("participant", "account", "series", "trade")  # a pack of just one, on whole days, is of that kind


def scope_of(asking: Asking) -> Scope:
    given = [name for name in FILTERS for _ in asking.values(name)]
    if not given:
        raise Refusal("invalid", "a pack is for a participant, an account, a client, a series, a product or a trade")
    selection = _of_series(asking, _of_holders(asking))
    if asking.values("trade"):
        selection = _of_trades(asking, selection)
    subjects = selection.subjects()
    first, last = _days(asking, subjects)
    span = asking.span
    if len(given) == 1 and given[0] in SUBJECTS and not (span.since or span.until):
        name, *_ = selection.trades or selection.participants or subjects
        return Scope(given[0], name, subjects, first, last)  # type: ignore[arg-type]
    return Scope("selection", "", subjects, first, last, structs.replace(selection, start=span.since, end=span.until))


def _unknown(asking: Asking, kind: str, name: str) -> Refusal:
    return Refusal("unknown", f"the ledger had no {kind} {name} at event {asking.known}", kind)


def _of_holders(asking: Asking) -> Selection:
    """Participants or clients are stated only where the pack has every account of theirs."""
    given = [name for name in HOLDERS if asking.values(name)]
    if not given:
        if asking.viewer:
            raise Refusal("barred", f"this token sees only the accounts of {asking.viewer}", "account")
        return Selection()
    chosen = asking.question.accounts
    if not chosen:
        raise Refusal("invalid", f"no account passes every one of the filters {' and '.join(given)}", given[-1])
    opened = list(accounts.rows(asking.db, Question(NEVER, asking.known, accounts=chosen)))
    names = tuple(row["account"] for row in opened)
    if given == ["participant"]:
        participants = tuple(asking.question.participants or ())
        if absent := [each for each in participants if not accounts.holder_named(opened, each)]:
            raise _unknown(asking, "participant", absent[0])
        return Selection(participants=participants, accounts=names)
    if not names or ("account" in given and len(names) < len(chosen)):
        raise _unknown(asking, "account", next(each for each in chosen if each not in names))
    clients = sorted({row["client"] for row in opened}) if given == ["client"] else ()
    return Selection(clients=tuple(clients), accounts=names)


def _of_series(asking: Asking, holders: Selection) -> Selection:
    """A product has no seal. So without accounts, whose seals cover every product, its series are listed."""
    products = tuple(asking.question.products or ())
    if unlisted := [code for code in products if code not in asking.market.products]:
        raise _unknown(asking, "product", unlisted[0])
    named = sorted({_spelling(asking, name) for name in asking.values("series")})
    if named:
        series = tuple(each for each in named if not products or each.partition("-")[0] in products)
        if not series:
            raise Refusal("invalid", f"none of the series is of {' or '.join(products)}", "series")
        return structs.replace(holders, series=series)
    if holders.accounts or not products:
        return structs.replace(holders, products=products)
    found = (name for code in products for name in touches.series_of(asking.db, code) if PATTERN.fullmatch(name))
    if not (series := tuple(sorted(name for name in found if _has_events(asking, name)))):
        raise Refusal(
            "unknown", f"no series of {' or '.join(products)} had an event by event {asking.known}", "product"
        )
    return Selection(products=products, series=series)


def _has_events(asking: Asking, series: str) -> bool:
    return bool(touches.events(asking.db, series, Question(NEVER, asking.known)))


def _spelling(asking: Asking, series: str) -> str:
    for name in asking.spellings(series):
        if _has_events(asking, name):
            return name
    raise _unknown(asking, "series", series)


def _of_trades(asking: Asking, others: Selection) -> Selection:
    """A trade that fails another filter is left out whole, since its events would tell of other accounts."""
    wanted = Scope("selection", "", (), date.min, date.max, structs.replace(others, trades=asking.values("trade")))
    passing = []
    for trade in wanted.trades:
        stream = asking.books.log.stream(f"trade/{trade}") if can_be_name(trade) else []
        if not (events := [each.event for each in stream if each.seq <= asking.known]):
            raise _unknown(asking, "trade", trade)
        if others == Selection() or any(
            wanted.holds(move.account, move.series) for each in events for move in each.moves
        ):
            passing.append(trade)
    if not passing:
        raise Refusal("invalid", "none of the trades is of the accounts and series given", "trade")
    return Selection(accounts=others.accounts, trades=tuple(passing))


def _days(asking: Asking, subjects: Sequence[str]) -> tuple[date, date]:
    """Seals count by clearing day, so a time is widened to every day that has one of the subjects' events inside it."""
    span = asking.span
    first, last = span.days
    if subjects:
        if span.since:
            later = touches.days_between(asking.db, subjects, asking.known, span.since, NEVER)
            first = min([span.first, *later])
        if span.until:
            earlier = touches.days_between(asking.db, subjects, asking.known, ORIGIN, span.until)
            last = max([span.last, *earlier])
    return max(first, ORIGIN.date()), min(last, NEVER.date())
