"""Opening and deciding a dispute. The rulebook's excerpts have no procedure for it, so this is the ledger's own."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from msgspec import structs

from ledger.clearing.core.context import Context, Events, decides, follows_up
from ledger.clearing.core.state import State
from ledger.clearing.oversight import approvals, upholding
from ledger.clearing.oversight.delegation import carry_out
from ledger.model.closing.aggregate import ClearingDay
from ledger.model.command import Written
from ledger.model.event import Event
from ledger.model.money.cash import CallCut
from ledger.model.money.discretion import Adjust
from ledger.model.oversight.approvals import Approve, Decline, RequestUndo
from ledger.model.oversight.disputes import (
    DecideDispute,
    Dispute,
    DisputeDecided,
    DisputeOpened,
    DisputeReplayed,
    DisputeReplayedForOthers,
    OpenDispute,
)
from ledger.model.refusal import Refusal
from ledger.model.times import spell
from ledger.model.vocabulary import command_from

CLAIM, DECISION = "The participant's claim", "The house's decision"
MAX_ID = 60  # characters, since the ids of corrections are made from it


@decides(OpenDispute)
def open_dispute(context: Context, command: OpenDispute) -> Events:
    state = context.state
    participant = state.participant(command.participant).code
    if len(command.id) > MAX_ID:
        raise Refusal("invalid", f"a dispute's id has at most {MAX_ID} characters", "id")
    if not command.claim:
        raise Refusal("missing", "a dispute needs its claim, in words", "claim")
    for name in command.without:
        if name == command.id or not upholding.recorded(context, name):
            raise Refusal("unknown", f"no command has the id {name}", "without")
    without, instead = tuple(dict.fromkeys(command.without)), tuple(_completed(context, command))
    named = [*without, *(each["id"] for each in instead)]
    if repeated := [name for name in named if named.count(name) > 1 or name == command.id]:
        raise Refusal("conflict", f"the id {repeated[0]} is given twice", "instead")
    head = state.seq - 1  # the command's own record is already in
    obstacle = upholding.obstacle(context, Dispute(id="", dispute=command.id, without=without, instead=instead))
    if obstacle:
        context.warn(f"dispute {command.id} can be replayed, but not upheld: {obstacle}")
    stamp = context.decided(CLAIM)
    yield DisputeOpened(command.id, participant, command.claim, head, without, instead, obstacle, **stamp)


def _completed(context: Context, command: OpenDispute) -> Iterator[Written]:
    """As in a replay, a command that gives a known id and no time keeps the recorded times."""
    for number, given in enumerate(command.instead, 1):
        written = {"id": f"{command.id}.new{number}"} | given
        if "at" not in written:
            known = upholding.recorded(context, written["id"])
            times = (
                {"at": known.at, "reported_at": known.reported_at}
                if known
                else {"at": _time_of_new(context, written, command.at)}
            )
            written = {name: time.isoformat() for name, time in times.items() if time} | written
        claimed = command_from(written)
        if isinstance(claimed, DecideDispute | Approve | Decline | RequestUndo):
            raise Refusal("invalid", f"{written['type']} cannot be part of a claim", "instead")
        if claimed.at > context.now:
            raise Refusal("invalid", f"a claim is about the past, and {spell(claimed.at)} is after it", "instead")
        yield written


def _time_of_new(context: Context, written: Written, claimed_at: datetime) -> datetime:
    """A price for a closed day goes in just before that close, so that the replay uses it."""
    day = context.aggregate(ClearingDay, written["day"]) if written["type"] == "price" and "day" in written else None
    return day.closed_at if day and day.closed_at else claimed_at


def _known(context: Context, name: str) -> Dispute:
    if dispute := context.aggregate(Dispute, name):
        return dispute
    raise Refusal("unknown", f"there is no dispute {name}", "dispute")


@decides(DecideDispute)
def decide(context: Context, command: DecideDispute) -> Events:
    dispute = _known(context, command.dispute)
    if dispute.status != "open":
        raise Refusal("conflict", f"dispute {dispute.dispute} has already been {dispute.status}", "dispute")
    if not command.note.strip():
        raise Refusal("missing", "a decision needs its reason, in `note`", "note")
    payment = _payment(context.state, dispute, command)
    corrections = upholding.signed(context, dispute, command) if command.outcome == "upheld" else []
    # What would wait for a second operator is done within this decision, which has had its approval.
    within = [each for each in corrections if approvals.is_marked(each)]
    ordered = [each for each in corrections if not approvals.is_marked(each)]
    yield from _replayed(context, dispute)
    decided = DisputeDecided(
        dispute.dispute,
        dispute.participant,
        command.outcome,
        command.note,
        command.by,
        tuple(each.id for each in ordered),
        **context.decided(DECISION),
    )
    if payment:
        decided = structs.replace(decided, account=payment.account, asset=payment.asset, amount=payment.amount)
        within.append(payment)
    yield decided
    for each in within:
        yield from carry_out(context, each)
    context.orders += ordered


def _payment(state: State, dispute: Dispute, command: DecideDispute) -> Adjust | None:
    given = [name for name in ("amount", "asset", "account", "against") if getattr(command, name) not in (None, "")]
    if command.outcome == "rejected" and given:
        raise Refusal("invalid", "a rejected dispute pays nothing; settle it instead", given[0])
    if not given and command.outcome != "settled":
        return None
    if command.amount is None or not command.asset:
        lacking = "amount" if command.amount is None else "asset"
        raise Refusal("missing", f"to pay a sum, a decision needs `{lacking}`", lacking)
    account = state.account(command.account or dispute.participant).name
    parties = [account, state.account(command.against, "against").name] if command.against else [account]
    if _money_of(state, dispute.participant).isdisjoint(map(state.collateral_of, parties)):
        cause = f"{account} is not an account of {dispute.participant}, whose dispute this is"
        raise Refusal("invalid", cause, "account")
    reason = upholding.note_of(dispute, command) + ("" if command.against else f": {command.note}")
    return Adjust(account, command.asset, command.amount, command.against, at=command.at, note=reason)


def _money_of(state: State, participant: str) -> set[str]:
    """The collateral accounts that serve a participant's accounts."""
    return set(map(state.collateral_of, state.participant(participant).accounts))


def _replayed(context: Context, dispute: Dispute) -> Events:
    """What the decision was made on stays on record, whatever later releases' rules would give."""
    replay, own = context.replay(dispute), _money_of(context.state, dispute.participant)
    stamp = context.decided(CLAIM)
    its_rows = tuple(each for each in replay.differences if each.account in own)
    other_rows = tuple(each for each in replay.differences if each.account not in own)
    yield DisputeReplayed(dispute.dispute, dispute.participant, its_rows, **stamp)
    yield DisputeReplayedForOthers(dispute.dispute, other_rows, replay.notes, **stamp)


@follows_up(72)
def warn_of_overdue_calls(context: Context, events: Sequence[Event]) -> Events:
    """The reassessment is of every account, and cutting an overdue call can end a ground for default."""
    for cut in (each for each in events if isinstance(each, CallCut)):
        is_overdue = any(due.due < context.now for due in cut.dues)
        if is_overdue and any(isinstance(record.event, DisputeDecided) for record in context.records):
            context.warn(f"the reassessment cut {cut.account}'s overdue call by {cut.asset} {cut.amount:,}")
    return iter(())
