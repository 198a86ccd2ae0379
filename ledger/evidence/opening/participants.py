"""The lines that admit the participants as they stand, with their accounts and agreements."""

from collections.abc import Iterator
from datetime import datetime
from typing import TypedDict

from ledger.clearing.core.state import Member, State
from ledger.clearing.participants.admission import STANDARD_ACCOUNTS
from ledger.evidence.opening.closing import Closing
from ledger.model.command import Command
from ledger.model.delivery.exercise import ExerciseCriterion
from ledger.model.margin import AllocateCapital
from ledger.model.participants.accounts import Admit, OpenAccount
from ledger.model.participants.aggregate import in_force
from ledger.model.participants.agreements import (
    EVERY_DEPOSITORY,
    AgreeFee,
    ApproveDepository,
    EndAgreement,
    SignAgreement,
)
from ledger.model.times import NEVER, on

SIGNING_ORDER = ("depository", "dealer", "agent", "clearing")  # an agent must have its depository first


class _Dated(TypedDict):
    id: str
    at: datetime


def is_carried(member: Member) -> bool:
    """One that has resigned or defaulted is not, and nor is an NCP for which nobody clears."""
    return not member.restriction and (member.category != "NCP" or bool(_clearers(member)))


def _clearers(ncp: Member) -> list[str]:
    return ncp.parties("clearing")


def members(state: State) -> list[Member]:
    """NCPs come last, since each names its GCP."""
    return sorted(filter(is_carried, state.participants.values()), key=lambda each: each.category == "NCP")


def admissions(closing: Closing) -> Iterator[Command]:
    """They start the new ledger's clock, early enough to serve the evening's trades and any notice that is running."""
    state, start = closing.state, _start(closing)

    def dated(*parts: object) -> _Dated:
        return {"id": closing.name(*parts), "at": start}

    everyone = members(state)
    for member in everyone:
        yield _admission(member, dated("admit", member.code))
    for account in state.accounts.values():
        is_standard = account.name.partition("/")[2] in STANDARD_ACCOUNTS
        if not (is_standard or account.ncp or account.restriction):
            yield OpenAccount(account.name, account.kind, account.client, **dated("account", account.name))
    agreements = [(member, each) for member in everyone for each in member.agreements]
    for member, each in sorted(agreements, key=lambda pair: SIGNING_ORDER.index(pair[1].kind)):
        terms = each.kind, member.code, each.party
        if (each.kind, each.party) not in _signed_on_admission(member):
            yield SignAgreement(*terms, **dated("agreement", *terms))
        if each.ends:
            yield EndAgreement(*terms, each.ends, **dated("notice", *terms))
    for depository in state.approved_depositories:
        yield ApproveDepository(depository, **dated("depository", depository))
    for member in everyone:
        if (percent := in_force(member.criteria, NEVER)) is not None:
            yield ExerciseCriterion(member.code, percent, **dated("criterion", member.code))
        if (
            in_force(member.allocations, state.clock) is not None
            and (amount := member.capital(state.clock)) is not None
        ):
            yield AllocateCapital(member.code, amount, **dated("capital", member.code))


def _start(closing: Closing) -> datetime:
    market = closing.state.market
    notice = max(int(each.value) for each in market.settings("metal.agreement_notice"))
    endings = (each.ends for member in members(closing.state) for each in member.agreements if each.ends)
    return on(min([closing.day, *(market.business_day(ends, -notice) for ends in endings)]), "00:00")


def _signed_on_admission(member: Member) -> list[tuple[str, str]]:
    if member.category == "NCP":
        return [("clearing", _clearers(member)[0])]
    return [("depository", EVERY_DEPOSITORY)]


def _admission(member: Member, dated: _Dated) -> Admit:
    return Admit(
        member.code,
        member.name,
        member.category,
        cleared_by=_clearers(member)[0] if member.category == "NCP" else "",
        physical=EVERY_DEPOSITORY in member.parties("depository"),
        holiday_trading=member.holiday_trading,
        liquid_capital=member.liquid_capital,
        recognised_dealer=member.recognised_dealer,
        **dated,
    )


def terms_agreed(closing: Closing) -> Iterator[Command]:
    """Fees, which need their products to be listed, and allocations of capital that count from the next day."""
    start = on(closing.day, "00:00")
    for member in members(closing.state):
        for name, fees in member.agreed_fees.items():
            product, _, kind = name.partition("/")
            ordered = sorted(fees, key=lambda each: each.since)
            passed = sum(each.since <= start for each in ordered)
            for number, each in enumerate(ordered[max(0, passed - 1) :], 1):
                heading = closing.heading("fee", member.code, product, kind, number, at=each.since)
                heading["note"] += f" ({number})"
                yield AgreeFee(member.code, product, each.value, "future" if kind == "future" else "option", **heading)
        is_waiting = any(each.since > closing.state.clock for each in member.allocations)
        if is_waiting and (amount := member.capital(NEVER)) is not None:
            yield AllocateCapital(member.code, amount, **closing.heading("next-capital", member.code))
