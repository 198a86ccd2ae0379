"""What would have been, had some commands been other than they were.

Nothing before the first of them can differ, so it starts there, from the state as recorded. An earlier release's
rules need not be today's, and that is never reported as the effect of the change.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from datetime import timedelta
from typing import NamedTuple

from ledger.books.archive import Past
from ledger.disputes import releases
from ledger.disputes.outcome import AMENDED, Outcome
from ledger.disputes.recalculation import Amendment, name_of, recalculate
from ledger.model.command import Command, booking_time
from ledger.model.oversight.disputes import Dispute, Replay
from ledger.model.refusal import Refusal
from ledger.model.vocabulary import command_from, command_in, streams_of_ids
from ledger.store.log import Log


class Recorded(NamedTuple):
    seq: int  # of its first event
    command: Command


class WhatIf:
    """`amendments` are put in, and the ids `without` left out, among the commands known at event `known`."""

    def __init__(self, past: Past, amendments: Sequence[Command], without: Collection[str], known: int) -> None:
        self._past, self._amendments, self._known = past, amendments, known
        self.recorded = _recorded(past.log, [*without, *(each.id for each in amendments)], known)
        self._amendment = _amendment(amendments, without, self.recorded)

    def last_untouched(self) -> int:
        """The last event that the change cannot affect."""
        log = self._past.log
        limits = [self._known, *(each.seq - 1 for each in self.recorded.values())]
        if inserted := self._amendment.inserted:
            limits.append(log.booked_by(booking_time(inserted[0]) - timedelta.resolution, self._known))
        return max(min(limits), min(log.opening_end(), self._known))

    def _up_to(self, until: int) -> Amendment:
        """A replay that ends early leaves out the new commands that would come after its end."""
        if until >= self._known:
            return self._amendment
        end = self._past.log.clock(until)
        return self._amendment._replace(
            inserted=[each for each in self._amendment.inserted if booking_time(each) <= end]
        )

    def outcome(self, fork: int, until: int, reached: Callable[[int], None]) -> Outcome:
        past, outcome = self._past, Outcome(self._past, fork)
        amended = recalculate(past, fork, until, reached, self._up_to(until))
        baseline, anyway = amended.recorded, set[str]()
        if earlier := releases.earlier_ones(releases.stretches(past.log, fork, until)):
            unamended = recalculate(past, fork, until, reached, Amendment())
            baseline, anyway = unamended.replayed, {each.name for each in unamended.findings}
            outcome.findings.append(
                f"Some of these commands were decided by {earlier}. So today's rules were run with the change and "
                "without it, and the difference is between those two. Replayed = recorded + that difference."
            )
            if anyway:
                first = unamended.findings[0].name
                outcome.findings.append(
                    f"Today's rules refuse {len(anyway)} even without the change; the first is {first}."
                )
        outcome.add(amended.recorded, AMENDED, baseline, amended.replayed)
        # The refusal of an amendment is told even if the command that it replaces would be refused too.
        already_told = anyway - set(map(name_of, self._amendments))
        outcome.findings += (str(each) for each in amended.findings if each.name not in already_told)
        return outcome


def claim_of(past: Past, dispute: Dispute) -> WhatIf:
    return WhatIf(past, [command_from(each) for each in dispute.instead], dispute.without, dispute.head)


def replay_claim(past: Past, dispute: Dispute) -> Replay:
    """On the log as it stood when the dispute was opened."""
    if not (dispute.without or dispute.instead):
        return Replay()
    claim = claim_of(past, dispute)
    outcome = claim.outcome(claim.last_untouched(), dispute.head, lambda _: None)
    return Replay(tuple(difference for difference, _ in outcome.differences()), outcome.notes)


def _amendment(amendments: Sequence[Command], without: Collection[str], known: Mapping[str, Recorded]) -> Amendment:
    if unknown := [each for each in without if each not in known]:
        raise Refusal("unknown", f"no command has the id {unknown[0]}", "without")
    # A replacement at another time is taken out of its old place and put in at its new one.
    in_place = {
        each.id: each
        for each in amendments
        if each.id in known and booking_time(known[each.id].command) == booking_time(each)
    }
    inserted = sorted((each for each in amendments if each.id not in in_place), key=booking_time)
    return Amendment(in_place, inserted, frozenset({*without, *(each.id for each in inserted)}))


def _recorded(log: Log, ids: Sequence[str], known: int) -> dict[str, Recorded]:
    return {
        command.id: Recorded(record.seq, command)
        for record in log.openings(streams_of_ids(ids))
        if (command := command_in(record.event)) and record.seq <= known
    }
