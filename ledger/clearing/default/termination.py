"""The house fails: contracts end, and each account gets one net sum (HKCC Proc. 8.1.1 and 8.1.2.1(a))."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal

from msgspec import structs

from ledger.clearing import fund
from ledger.clearing.calendar import timetable
from ledger.clearing.closing.close import require_no_day_skipped
from ledger.clearing.closing.price_book import PriceBook
from ledger.clearing.core.context import Context, Events, alongside, decides, follows_up
from ledger.clearing.core.folding import evolves
from ledger.clearing.core.market import terms_of
from ledger.clearing.core.state import KnownPrice, State
from ledger.clearing.default.declaration import ending_requests
from ledger.clearing.delivery import book, expiry, metal, shares
from ledger.clearing.margin.additional import buyers_gain, spot_price
from ledger.clearing.margin.scenarios import known_price
from ledger.clearing.money import cover, marking, obligations
from ledger.clearing.participants.restrictions import terminated_by
from ledger.clearing.trades.positions import moved, pays_premium
from ledger.model.amounts import BASE_CURRENCY, ZERO, rounded
from ledger.model.command import Command, type_of
from ledger.model.default.termination import (
    ENDING,
    FIGURES,
    ContractsEnded,
    InterimCalled,
    MarginApplied,
    NetSumFixed,
    PayableReceived,
    Terminate,
    TerminationCompleted,
    TerminationDeclared,
    TerminationStep,
)
from ledger.model.delivery.aggregate import Delivery
from ledger.model.delivery.deliveries import DeliveryTerminated
from ledger.model.event import Event, Posting
from ledger.model.margin import MarginAssessed
from ledger.model.money.cash import Deposited
from ledger.model.refusal import Refusal
from ledger.model.series import parse_series
from ledger.model.times import spell

NET_SUM, INTERIM = "HKCC Proc. 8.1.1", "HKCC Proc. 8.1.2.1(a)"
PAYABLES = ("interim", "final")
# Once every contract has ended, only these commands are taken.
WINDING_UP = frozenset(
    {
        "advance",
        "close_day",
        "declare_default",
        "deposit",
        "distribute",
        "enforce_termination",
        "recovery_cost",
        "refused",
        "valuation",
        "warning",
        "declare_holiday",
        "withdraw_holiday",
        "report_non_receipt",
        "record_dispute",
    }
)


@evolves(TerminationDeclared)
def _declared(state: State, event: TerminationDeclared) -> None:
    state.termination.of_all = not event.participant
    state.termination.participants = terminated_by(state, event)


@evolves(*TerminationStep.__subclasses__())
def _stepped(state: State, event: TerminationStep) -> None:
    figures = state.termination.accounts.setdefault(event.account, dict.fromkeys(FIGURES, ZERO))
    for name in FIGURES:
        figures[name] += getattr(event, name)


@evolves(TerminationCompleted)
def _completed(state: State, event: TerminationCompleted) -> None:
    state.termination.participants, state.termination.accounts = [], {}


def refuse_new_business(context: Context, command: Command) -> None:
    termination, kind = context.state.termination, type_of(type(command))
    if termination.of_all and (kind not in WINDING_UP or (kind == "deposit" and not termination.participants)):
        raise Refusal(
            "barred", f"{context.market.house} has terminated every contract, and takes no new business", "type", ENDING
        )


def payable_due(context: Context) -> datetime:
    return context.market.time_on("termination.due", context.market.business_day(context.now.date()))


def to_estate(state: State, account: str, asset: str, amount: Decimal, formula: str) -> Posting:
    """The estate is what the house has with which to pay receivables."""
    return Posting(account, state.house("estate"), asset, -amount, "termination", formula)


@decides(Terminate)
def terminate(context: Context, command: Terminate) -> Events:
    state = context.state
    only = state.clearing_participant(command.participant) if command.participant else None
    if state.termination.participants or (only and only.restriction and only.restriction.total):
        cause = "these contracts have already been terminated, or an earlier termination awaits `distribute`"
        raise Refusal("order", cause, rule=ENDING)
    cause = command.cause or ("failure_to_pay" if only else "insolvency")
    if only and cause == "insolvency":
        raise Refusal("invalid", "insolvency ends every participant's contracts", "cause", "HKCC Proc. 8.1")
    before = {account: dict(held) for account, held in state.balances.items()}
    yield TerminationDeclared(only.code if only else "", cause.replace("_", " "), **context.decided("HKCC Proc. 8.1"))
    names, first = state.termination.participants, state.seq
    accounts = sorted(account for name in names for account in state.participants[name].accounts)
    for name in names:
        yield from ending_requests(context, name, ENDING)
        # Proc. 8.1.1: whatever else it owes joins the net sum, whether or not it is due yet.
        for owed in fund.called_for(state, name, fund.ASSESSMENT):
            yield fund.payment(context, owed)
    yield from _end_contracts(context, accounts)
    yield from _end_deliveries(context, set(accounts))
    yield from marking.book_accruals(context)
    yield from marking.take_up_rounding(context)
    behind: dict[str, list[int]] = {}
    for record in (each for each in context.records if each.seq > first):
        for posting in record.event.postings:
            behind.setdefault(posting.account, []).append(record.seq)
    for account in accounts:
        if account in state.risk.margins:
            yield MarginAssessed(account, state.collateral_of(account), (), **context.decided(ENDING))
    for account in accounts:
        if any(state.balances.get(account, {}).values()) or account in behind or state.owed(account):
            yield from _net(context, account, before.get(account, {}), tuple(behind.get(account, ())))


def _known_prices(context: Context, held: Iterable[str]) -> Iterator[tuple[str, KnownPrice]]:
    """Where the close's ladder would be wrong for a termination."""
    state, today = context.state, context.day
    for series in held:
        parsed = parse_series(series)
        intraday = state.prices.intraday.get(series)
        session = timetable.day_session(context.market, series, today)
        if today <= state.closed:
            if series in state.prices.closing:
                yield series, state.prices.closing[series]
        elif parsed.right and expiry.is_expiring(context, series):
            # The close marks it to zero and then exercises it. Here nothing is exercised, so it keeps its value.
            final = expiry.required_final(state, series)
            yield series, structs.replace(final, price=parsed.intrinsic(final.price))
        elif session and context.now < session[1]:
            if not state.termination.of_all:  # a price fixed now would become everyone else's closing price
                cause = f"{series} has no closing price until its day session ends, at {spell(session[1])}"
                raise Refusal("order", cause, "at", NET_SUM)
            if intraday and intraday.day == today:
                yield series, intraday


def _end_contracts(context: Context, accounts: Sequence[str]) -> Events:
    """At the day's closing prices. Every holder of these series is marked, so that gains still equal losses."""
    state, today = context.state, context.now.date()
    series = {name for account in accounts for name in state.positions.get(account, ())}
    held = [each for each in marking.open_positions(state, date.max) if each[1] in series]
    require_no_day_skipped(context, marking.open_positions(state, today))
    prices = PriceBook(context, carry=True)
    needed = {name for _, name, each in held if each.held() != (0, 0)}
    prices.prices = dict(_known_prices(context, sorted(needed)))
    yield from prices.fix_all(needed)
    ending = set(accounts)
    context.closing = max([today, *(day for *_, position in held for day in position.pending)])  # T+1 trades end too
    yield from marking.mark(context, (each for each in held if each[0] in ending), prices.prices, NET_SUM)
    yield from marking.mark(
        context, (each for each in held if each[0] not in ending), prices.prices, NET_SUM, intraday=True
    )
    for account, name, position in held:
        if account in ending and position.total() != (0, 0):
            yield _contracts_ended(context, account, name, position.held(), prices.prices[name])
    context.closing = None


def _contracts_ended(
    context: Context, account: str, series: str, held: tuple[int, int], known: KnownPrice
) -> ContractsEnded:
    state, (long, short) = context.state, held
    moves = (
        moved(state, account, series, -long, -short, None),
        moved(state, state.house("terminated"), series, long, short, None),
    )
    # Options whose premium was paid have a value that no variation has brought in.
    product = terms_of(context.market, series, context.day)
    value = (long - short) * known.price * product.size if pays_premium(state) else ZERO
    formula = f"{long - short} x {known.price:f} x {product.size}"
    postings = tuple(marking.posting(state, account, "termination", product, value, "termination", formula, series))
    return ContractsEnded(
        account,
        series,
        long,
        short,
        known.price,
        moves=moves,
        postings=postings,
        basis=(known.seq,),
        **context.decided(ENDING),
    )


def _end_deliveries(context: Context, accounts: set[str]) -> Events:
    state = context.state
    for delivery in list(state.deliveries.open.values()):
        if delivery.status != "renovated" and {delivery.seller, delivery.buyer} & accounts:
            yield _ended_delivery(context, delivery)
            if delivery.terms.settlement == "currency" and not state.termination.of_all:
                yield _taken_over(context, delivery)


def _taken_over(context: Context, delivery: Delivery) -> Event:
    """The others' currency deliveries go on, so the house must find the side that has gone."""
    account = context.state.house("terminated")
    buys = delivery.buyer in context.state.accounts
    context.closing = delivery.day  # from which its settlement day is counted
    event = book.against_house(context, account, delivery.series, delivery.terms, "call.due", ENDING, buys=buys)
    context.closing = None
    return event


def _ended_delivery(context: Context, delivery: Delivery) -> DeliveryTerminated:
    """Whatever was put up goes back, and the difference from the last spot or final price joins the net sum."""
    state, product = context.state, terms_of(context.market, delivery.series, delivery.day)
    month = parse_series(delivery.series).month_name
    spot = spot_price(state, delivery, context.day) or known_price(state, month, context.day)
    if not spot:
        context.warn(f"{month} has no price, so its deliveries end with no gain or loss")
    gain, working = buyers_gain(state, delivery, spot)
    postings: list[Posting] = []
    if product.settlement == "shares":
        postings += shares.returned(state, delivery)
    elif delivery.status == "matched":
        postings += metal.returned(state, delivery)
    for account, amount, formula in ((delivery.buyer, gain, working), (delivery.seller, -gain, f"-({working})")):
        if account in state.accounts:
            postings += marking.posting(
                state, account, "termination", product, amount, "termination", formula, delivery.series
            )
    return DeliveryTerminated(
        *book.names(delivery),
        "the house failed",
        postings=tuple(postings),
        dues=book.all_cancelled(state, delivery),
        **context.decided(ENDING),
    )


def _net(context: Context, account: str, before: Mapping[str, Decimal], basis: tuple[int, ...]) -> Events:
    """What termination has just booked, and any debit from before, make the net sum. What was in credit is margin."""
    state = context.state
    postings = []
    terms = []
    net = ZERO
    for asset, amount in sorted(state.balances.get(account, {}).items()):
        if part := amount - max(ZERO, before.get(asset, ZERO)):
            price = cover.required_price(state, asset, NET_SUM)
            net += part * price
            terms.append(f"{part}" if asset == BASE_CURRENCY else f"{part} x {price:f}")
            postings.append(Posting(account, state.house("termination"), asset, -part, "termination", f"{-part}"))
    net = rounded(net, BASE_CURRENCY)
    calls = tuple(obligations.cancelled(each) for each in state.owed(account) if not each.obligation.delivery)
    yield NetSumFixed(
        marking.added(terms) or "0",
        account=account,
        net=net,
        postings=tuple(postings),
        dues=calls,
        basis=basis,
        **context.decided(NET_SUM),
    )
    if net < 0:
        yield from _call_interim(context, account, -net)


def _call_interim(context: Context, account: str, owed: Decimal) -> Events:
    """Cash margin in HKD is applied first."""
    state = context.state
    stamp = context.decided(INTERIM)
    basis = (context.state.seq,)
    cash = fund.in_hkd(state.balance(account, BASE_CURRENCY))
    if applied := min(owed, cash):
        posting = to_estate(state, account, BASE_CURRENCY, applied, f"-min({owed}, {cash})")
        yield MarginApplied(account=account, margin_applied=applied, postings=(posting,), basis=basis, **stamp)
    if interim := owed - applied:
        formula = f"net sum {owed} - cash margin {applied}"
        due = obligations.raised(context, account, "interim", BASE_CURRENCY, interim, payable_due(context), formula)
        yield InterimCalled(account=account, interim=interim, dues=(due,), basis=basis, **stamp)


@follows_up(35)
def receive_payables(context: Context, events: Sequence[Event]) -> Events:
    """A deposit of HKD pays a payable; only what is over stays as margin."""
    state = context.state
    for event in events:
        if isinstance(event, Deposited) and event.asset == BASE_CURRENCY and state.termination.participants:
            owed = obligations.payable(state, event.account, BASE_CURRENCY, PAYABLES)
            amount = min(event.amount, obligations.outstanding(owed))
            if amount and event.account in state.termination.accounts:
                yield PayableReceived(
                    account=event.account,
                    received=amount,
                    postings=(to_estate(state, event.account, BASE_CURRENCY, amount, f"-{amount}"),),
                    dues=obligations.oldest_first(owed, amount),
                    **alongside(event, "HKCC Proc. 8.1.2.3"),
                )
