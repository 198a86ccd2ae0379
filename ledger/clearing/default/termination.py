"""The house fails: the early termination date, and what may still be done after it (HKCC Proc. 8.1)."""

from ledger.clearing import fund
from ledger.clearing.core.context import Context, Events, decides
from ledger.clearing.core.folding import evolves
from ledger.clearing.core.state import State
from ledger.clearing.default import ending, net_sums
from ledger.clearing.default.declaration import ending_requests
from ledger.clearing.money import marking, reworking
from ledger.clearing.participants.restrictions import terminated_by
from ledger.model.command import Command, type_of
from ledger.model.default.termination import (
    ENDING,
    DesignateTermination,
    Terminate,
    TerminationDeclared,
    TerminationDesignated,
)
from ledger.model.margin import MarginAssessed
from ledger.model.refusal import Refusal

RULE = "HKCC Proc. 8.1"
# Once every contract has ended, only these commands are taken. None of them is new business.
WINDING_UP = frozenset(
    {
        *("enforce_termination", "recovery_cost", "distribute", "deposit", "declare_default", "recover"),
        *("advance", "close_day", "refused", "warning", "override_service", "declare_holiday", "withdraw_holiday"),
        *("valuation", "conversion_rate", "set", "amend_participant", "pay_coupon", "redeem"),
        *(
            "price",
            "reassess",
            "adjust",
            "cancel_obligation",
            "reverse_deposit",
            "reverse_compensation",
            "claim_from_agent",
        ),
        *("report_non_receipt", "withhold_delivery", "record_dispute", "open_dispute", "decide_dispute"),
        *("approve", "decline", "request_undo"),
    }
)


@evolves(TerminationDesignated)
def _designated(state: State, event: TerminationDesignated) -> None:
    state.termination.designated[event.participant] = event.designated


@evolves(TerminationDeclared)
def _declared(state: State, event: TerminationDeclared) -> None:
    state.termination.of_all = not event.participant
    earlier = state.termination.distributed
    state.termination.participants = [each for each in terminated_by(state, event) if each not in earlier]


def refuse_new_business(context: Context, command: Command) -> None:
    if context.state.termination.of_all and type_of(type(command)) not in WINDING_UP:
        cause = f"{context.market.house} has terminated every contract, and takes no new business"
        raise Refusal("barred", cause, "type", ENDING)


@decides(DesignateTermination)
def designate(context: Context, command: DesignateTermination) -> Events:
    state = context.state
    name = state.clearing_participant(command.participant).code if command.participant else ""
    if command.day < context.day:
        raise Refusal("order", f"{command.day} has passed", "day", RULE)
    yield TerminationDesignated(name, command.day, **context.decided(RULE))


def _keep_to_notice(context: Context, participant: str) -> None:
    designated = context.state.termination.designated.get(participant)
    if designated and context.day < designated:
        raise Refusal("order", f"the early termination date has been designated as {designated}", "at", RULE)
    if designated and context.day > designated:
        context.warn(f"the designated date was {designated}, but contracts end at the prices of {context.day} ({RULE})")


@decides(Terminate)
def terminate(context: Context, command: Terminate) -> Events:
    state = context.state
    only = state.clearing_participant(command.participant) if command.participant else None
    if state.termination.participants or (only and only.restriction and only.restriction.total):
        cause = "these contracts have already been terminated, or an earlier termination awaits `distribute`"
        raise Refusal("order", cause, rule=ENDING)
    cause = command.cause or ("failure_to_pay" if only else "insolvency")
    if only and cause == "insolvency":
        raise Refusal("invalid", "insolvency ends every participant's contracts", "cause", RULE)
    _keep_to_notice(context, only.code if only else "")
    standings = net_sums.standings(context, of_all=not only)
    yield TerminationDeclared(only.code if only else "", cause.replace("_", " "), **context.decided(RULE))
    names, first = state.termination.participants, state.seq
    accounts = sorted(account for name in names for account in state.participants[name].accounts)
    for name in names:
        yield from ending_requests(context, name, ENDING)
        # Proc. 8.1.1: whatever else it owes joins the net sum, whether or not it is due yet.
        for owed in fund.called_for(state, name, fund.ASSESSMENT):
            yield fund.payment(context, owed)
    yield from ending.end_contracts(context, set(accounts))
    yield from ending.end_deliveries(context, set(accounts))
    yield from reworking.book_accruals(context)
    yield from marking.take_up_rounding(context)
    booked = [each for each in context.records if each.seq > first]
    for account in accounts:
        if account in state.risk.margins:
            yield MarginAssessed(account, state.collateral_of(account), (), **context.decided(ENDING))
    for account in accounts:
        if state.collateral_of(account) == account:
            yield from net_sums.fix(context, account, standings.get(account, net_sums.Standing({})), booked)
