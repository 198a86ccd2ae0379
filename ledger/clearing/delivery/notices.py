"""The irrevocable notices of the last trading day (HKCC Proc. 2A.1(b) and 2A.3.2.1(b))."""

from ledger.clearing.calendar import timetable
from ledger.clearing.calendar.services import require_open
from ledger.clearing.core.context import Context, Events, decides, happened
from ledger.clearing.core.folding import evolves
from ledger.clearing.core.state import State, any_case
from ledger.clearing.core.terms import canonical, terms_of
from ledger.clearing.delivery import book
from ledger.clearing.participants.depositories import (
    accepts,
    depositories,
    warn_if_accounts_lacking,
    warn_if_unapproved,
)
from ledger.model.closing.close import DayClosed
from ledger.model.default.declaration import AccountPorted
from ledger.model.delivery.deliveries import Deliverable, NoteListed, Notice, NoticeGiven
from ledger.model.event import is_house, owner
from ledger.model.refusal import Refusal
from ledger.model.times import spell

RULES = {"notes": "HKCC Proc. 2A.1(b)", "metal": "HKCC Proc. 2A.3.2.1(b)"}


@evolves(NoteListed)
def _listed(state: State, event: NoteListed) -> None:
    state.deliveries.deliverable.setdefault(event.series, {})[event.issue] = event


@evolves(NoticeGiven)
def _given(state: State, event: NoticeGiven) -> None:
    state.deliveries.notices.setdefault(event.series, {}).setdefault(event.account, []).append(event)
    if not event.quantity:
        state.deliveries.depositories.add(event.choice)


@evolves(DayClosed)
def _tidy(state: State, event: DayClosed) -> None:
    book = state.deliveries
    still_needed = (series for series in book.notices if series not in state.expiries or series in book.awaiting)
    book.notices = {series: book.notices[series] for series in still_needed}


@evolves(AccountPorted)
def _ported(state: State, event: AccountPorted) -> None:
    for given in state.deliveries.notices.values():
        if notices := given.pop(event.source, None):
            given.setdefault(event.target, []).extend(notices)


def standing_notice(state: State, series: str, account: str) -> NoticeGiven | None:
    """For metal. It holds though an agreement has ended since (Proc. 2A.3.1.1(g))."""
    name = owner(account)
    usable = (
        each
        for each in given(state, series, account)
        if each.account == account or accepts(state, name, each.choice)  # a ported one needs a receiver that can use it
    )
    return next(usable, None)


def given(state: State, series: str, account: str) -> list[NoticeGiven]:
    return state.deliveries.notices.get(series, {}).get(account, [])


@decides(Deliverable)
def list_note(context: Context, command: Deliverable) -> Events:
    series, rule = canonical(context.market, command.series), "HKCC Proc. 2A.1(a)"
    if terms_of(context.market, series, context.day).settlement != "notes":
        raise Refusal("invalid", f"{series} is not settled in notes", "series", rule)
    if series in context.state.expiries:
        raise Refusal("deadline", f"{series} has been assigned", "series", rule)
    yield NoteListed(series, command.issue, command.factor, command.accrued, **happened(command.at, rule))


@decides(Notice)
def give_notice(context: Context, command: Notice) -> Events:
    state, market = context.state, context.market
    account, series, product = book.named_by(context, command.account, command.series)
    if product.settlement not in RULES or is_house(account):
        raise Refusal("invalid", f"{series} takes no delivery notice", "series", "HKCC Proc. 2A")
    rule, day = RULES[product.settlement], timetable.series_days(market, series).expiry_day
    latest = market.time_on(f"{product.settlement}.notice", day)
    if command.at.date() != day or command.at > latest or day <= state.closed:
        raise Refusal(
            "deadline",
            f"notices for {series} are given on its last trading day, by {spell(latest)}, before the close",
            "at",
            rule,
        )
    require_open(market, "clearing", product, command.at)
    choice, quantity = (_issue if product.settlement == "notes" else _depository)(state, account, series, command, rule)
    if product.settlement == "metal":
        warn_if_unapproved(context, choice)
        warn_if_accounts_lacking(context, owner(account))
    yield NoticeGiven(account, series, choice, "given", quantity, **context.decided(rule))


def _issue(state: State, account: str, series: str, command: Notice, rule: str) -> tuple[str, int]:
    listed = state.deliveries.deliverable.get(series, {})
    if command.issue not in listed or command.depository:
        issues = ", ".join(listed) or "it is empty"
        cause = f"{command.issue or 'a depository'} is not on the deliverable list of {series}: {issues}"
        raise Refusal("unknown", cause, "issue", rule)
    short = state.position(account, series).held()[1]
    named = sum(each.quantity for each in given(state, series, account))
    if not 0 < (command.quantity or short - named) <= short - named:
        cause = f"{account} is short {short} {series}, and has given irrevocable notice for {named}"
        raise Refusal("insufficient", cause, "quantity" if command.quantity else "account", rule)
    return command.issue, command.quantity or short - named


def _depository(state: State, account: str, series: str, command: Notice, rule: str) -> tuple[str, int]:
    if not command.depository or command.issue or command.quantity:
        raise Refusal("invalid", "a notice for metal names a depository, for the whole position", "depository", rule)
    if earlier := standing_notice(state, series, account):
        raise Refusal("conflict", f"{account} has named {earlier.choice}, and a notice is irrevocable", "account", rule)
    if state.position(account, series).held() == (0, 0):
        raise Refusal("insufficient", f"{account} has no position in {series}", "account", rule)
    if not accepts(state, owner(account), command.depository):
        known = ", ".join(sorted(depositories(state, owner(account)))) or "none, so it is non-physical"
        raise Refusal(
            "barred",
            f"{owner(account)} has no account at {command.depository}; its depositories: {known}",
            "depository",
            rule,
        )
    return any_case(command.depository, state.deliveries.depositories) or command.depository, 0
