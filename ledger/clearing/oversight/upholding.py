"""The corrections that make a claim true. They are the ordinary ones, which an operator could send by hand."""

from collections.abc import Callable, Iterator
from datetime import date
from typing import Any, TypeAlias

from msgspec import structs

from ledger.clearing.core.context import DECIDERS, Context
from ledger.clearing.core.doubts import FIGURES, Figure
from ledger.clearing.core.terms import canonical
from ledger.clearing.pricing.prices import closing_price_on, not_its_own
from ledger.clearing.trades.registration import known_trade
from ledger.model.closing.close import Reassess
from ledger.model.command import Command, type_of
from ledger.model.money.cash import Deposit, ReverseDeposit
from ledger.model.money.discretion import Adjust, Adjusted
from ledger.model.oversight.disputes import DecideDispute, Dispute
from ledger.model.pricing import Price, PriceCorrected
from ledger.model.refusal import Refusal
from ledger.model.times import ORIGIN
from ledger.model.trades.registration import CancelTrade, Fill, Trade
from ledger.model.vocabulary import command_from, command_in, streams_of_ids

Corrections: TypeAlias = Iterator[Command]

ADVICE = "correct it by hand and reject the claim, or settle it in money"
RESTORED = "restored"
STEM = 60  # characters of an id that go into the id of its correction


def recorded(context: Context, name: str) -> Command | None:
    openings = (record.event for stream in streams_of_ids([name]) for record in context.stream(stream)[:1])
    return next(filter(None, map(command_in, openings)), None)


def note_of(dispute: Dispute, decision: DecideDispute) -> str:
    """For a correction. The reason was written for one participant, and a correction can touch another."""
    return f"Dispute {dispute.dispute} was {decision.outcome}"


def signed(context: Context, dispute: Dispute, decision: DecideDispute) -> list[Command]:
    """The corrections and then a reassessment, each with an id of its own, and with who decided it and why."""
    commands = corrections(context, dispute)
    if (dispute.without or dispute.instead) and context.state.closed_at != ORIGIN:
        commands.append(Reassess(at=context.now))
    about = {"by": decision.by, "note": note_of(dispute, decision), "reported_at": context.now}
    named = [
        structs.replace(each, id=each.id or f"{dispute.dispute}.{number}", **about)
        for number, each in enumerate(commands, 1)
    ]
    for each in named:
        if recorded(context, each.id):
            raise _cannot(f"its correction needs the id {each.id}, which is already in use")
    return named


def corrections(context: Context, dispute: Dispute) -> list[Command]:
    found: list[Command] = []
    for unwanted in filter(None, (recorded(context, name) for name in dispute.without)):
        found += _taking_back(context, unwanted)
    for claimed in map(command_from, dispute.instead):
        if not (known := recorded(context, claimed.id)):
            found.append(claimed)
        elif _terms(known) != _terms(claimed):
            found += _replacing(context, known, _renamed(claimed, dispute.dispute))
    for price in (each for each in found if isinstance(each, Price)):
        _require_its_own_price(context, price)
    return found


def obstacle(context: Context, dispute: Dispute) -> str:
    """Why a claim could not be upheld now, as far as each correction's own rule can tell. Nothing is booked."""
    warnings, slips = dict(context.warnings), list(context.slips)
    try:
        for each in corrections(context, dispute):
            if type(each) in TAKING_BACK:
                next(iter(DECIDERS[type(each)](context, structs.replace(each, note="A trial"))), None)
    except Refusal as refusal:
        if refusal.reason == "damaged":
            raise
        return refusal.cause
    finally:
        context.warnings, context.slips, context.routine = warnings, slips, False
    return ""


def _require_its_own_price(context: Context, price: Price) -> None:
    series = canonical(context.market, price.series)
    standing = closing_price_on(context, series, _figure(context, price).day)
    if standing and not (price.final or price.intraday) and (cause := not_its_own(context, series, standing)):
        raise Refusal("barred", f"{cause}, so another price for it would change nothing", "outcome")


def _terms(command: Command) -> Command:
    return structs.replace(command, reported_at=None, by="", note="")


def _renamed(command: Command, ending: str) -> Command:
    """An id is never used twice."""
    return structs.replace(command, id=f"{command.id[:STEM]}.{ending}")


def _cannot(cause: str) -> Refusal:
    return Refusal("barred", f"{cause}; {ADVICE}", "outcome")


def _name(command: Command) -> str:
    return f"{type_of(type(command))} {command.id}"


def _taking_back(context: Context, known: Command) -> Corrections:
    if type(known) not in TAKING_BACK:
        is_figure = type(known) in FIGURES
        raise _cannot(f"{_name(known)} {'can only be replaced' if is_figure else 'cannot be taken back'}")
    return TAKING_BACK[type(known)](context, known)


def _cancelled(context: Context, trade: Trade | Fill) -> Corrections:
    """One that is already cancelled needs nothing, unless another dispute has put a trade in its place."""
    if known_trade(context, trade.id).status != "cancelled":
        yield CancelTrade(trade.id, at=context.now)
        return
    cancelled_by, _, _ = context.stream(f"trade/{trade.id}")[-1].command.rpartition(".")
    for successor in (_renamed(trade, ending).id for ending in (cancelled_by, RESTORED)):
        if recorded(context, successor):
            raise _cannot(f"{_name(trade)} has been replaced by {successor} since")


def _reversed(context: Context, deposit: Deposit) -> Corrections:
    yield ReverseDeposit(deposit.id, at=context.now)


def _restored(context: Context, correction: CancelTrade | ReverseDeposit) -> Corrections:
    name = correction.trade if isinstance(correction, CancelTrade) else correction.deposit
    if not (original := recorded(context, name)):
        raise _cannot(f"no command made {name}")
    _require_unadjusted(context, original)
    yield _renamed(original, RESTORED)


def _paid_back(context: Context, adjust: Adjust) -> Corrections:
    account = context.state.account(adjust.account).collateral
    made = context.about(account, adjust.at.date(), date.max, Adjusted)
    paid_back = {seq for each in made if each.event.amount == -adjust.amount for seq in each.event.basis}
    paid = [each.seq for each in made if (each.event.amount, each.event.reason) == (adjust.amount, adjust.note)]
    if not (standing := [seq for seq in paid if seq not in paid_back]):
        raise _cannot(f"{_name(adjust)} has not been paid, or has been paid back")
    yield structs.replace(adjust, id="", at=context.now, amount=-adjust.amount, event=standing[0])


def _price_before(context: Context, price: Price) -> Corrections:
    """Only a price that corrected another can go: a day cannot be left with none."""
    day = _figure(context, price).day
    for record in context.about(canonical(context.market, price.series), day, day, PriceCorrected):
        if record.command == price.id:
            return _replacing(context, price, structs.replace(price, id="", price=record.event.previous))
    raise _cannot(f"{_name(price)} can only be replaced")


TAKING_BACK: dict[type[Command], Callable[[Context, Any], Corrections]] = {
    Trade: _cancelled,
    Fill: _cancelled,
    Deposit: _reversed,
    CancelTrade: _restored,
    ReverseDeposit: _restored,
    Adjust: _paid_back,
    Price: _price_before,
}


def _replacing(context: Context, known: Command, claimed: Command) -> Corrections:
    if type(known) in FIGURES:
        yield from _given_again(context, known, claimed)
        return
    _require_unadjusted(context, known)
    if not (taking_back := list(_taking_back(context, known))):
        raise _cannot(f"{_name(known)} has been cancelled since")
    yield from (*taking_back, claimed)


def _require_unadjusted(context: Context, known: Command) -> None:
    """A new trade would not have the old one's transfers and splits, as it has in a replay."""
    if isinstance(known, Trade | Fill) and len(known_trade(context, known.id).bookings) > 1:
        raise _cannot(f"{_name(known)} has been transferred or changed since it was registered")


def _given_again(context: Context, known: Command, claimed: Command) -> Corrections:
    """A price or a rate is corrected by another for the same thing and the same day."""
    old = _figure(context, known)
    new = _figure(context, claimed) if type(claimed) is type(known) else None
    if not new or (new.name, new.day) != (old.name, old.day):
        raise _cannot(f"{_name(known)} gave {old.name} for {old.day}, and what replaces it does not")
    if old.difference() and new.difference():
        raise _cannot(f"{old.name} for {old.day} has been changed again since {_name(known)}")
    # Once Friday is closed, a price that was given at the weekend must name its day.
    is_closing_price = isinstance(claimed, Price) and not (claimed.final or claimed.intraday)
    yield structs.replace(claimed, day=old.day) if is_closing_price else claimed


def _figure(context: Context, command: Command) -> Figure:
    if figure := FIGURES[type(command)](context, command):
        return figure
    raise _cannot(f"{_name(command)} gives no figure")
