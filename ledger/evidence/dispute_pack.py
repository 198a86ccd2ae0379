"""A dispute's pack: its participant's pack for the days that it concerns, with its replay and a letter."""

from datetime import date
from itertools import accumulate

from ledger.disputes import cases
from ledger.disputes.what_if import claim_of
from ledger.evidence import signing
from ledger.evidence.pack import Annex, reconstruct
from ledger.evidence.pack_format import Manifest
from ledger.evidence.pack_scope import FILTERS
from ledger.model.oversight.disputes import Replay
from ledger.model.refusal import Refusal
from ledger.model.vocabulary import command_from
from ledger.reports import pages
from ledger.reports.formats import as_csv
from ledger.views import disputes
from ledger.views.asking import Asking
from ledger.views.filters import RANGE, SPELLED, Filters

LETTER = "letter.html"


class Dossier:
    """A dispute as its participant is told of it, whoever asks."""

    def __init__(self, asking: Asking, name: str, replay: Replay | None = None) -> None:
        participant = disputes.case(asking, name).dispute.participant
        self._own = Asking(asking.books, {"known_at": asking.known}, viewer=participant)
        self.case = disputes.case(self._own, name)
        self.replayed = cases.shown(self._own, replay or cases.replay_of(self._own, self.case))
        self.booked = cases.booked(self._own, self.case)

    def days(self) -> tuple[date, date]:
        """From the first day that the claim touches to that of the decision, or to today."""
        own, case = self._own, self.case
        dispute = cases.whole(own, case)
        recorded = (each.command for each in claim_of(own.books.past, dispute).recorded.values())
        dated = (each.at.date() for each in (*recorded, *map(command_from, dispute.instead)))
        touched = [case.opening.event.day, *dated, *(row["day"] for row in (*self.replayed.rows, *self.booked.rows))]
        return min(touched), max(*touched, case.decision.event.day if case.decision else own.clock.date())

    def letter(self, manifest: Manifest | None = None, key: str = "") -> str:
        own, case = self._own, self.case
        participant = own.participant(case.dispute.participant)
        return pages.render(
            "ledger.evidence",
            LETTER,
            house=own.books.house,
            addressee=participant.name if participant else "",
            dispute=disputes.row(own, case),
            changes=cases.changes(own, case),
            replayed=cases.by_kind(self.replayed),
            booked=cases.by_kind(self.booked),
            has_corrections=bool(case.dispute.corrections),
            clipped=_clipped,
            manifest=manifest,
            key=key,
        )

    def files(self, manifest: Manifest, key: str) -> dict[str, bytes]:
        return {
            LETTER: self.letter(manifest, key).encode(),
            "replay.csv": as_csv(self.replayed),
            "booked.csv": as_csv(self.booked),
        }


def _clipped(text: str, most: int) -> str:
    """So that the letter is one page. A Chinese character takes the room of two letters."""
    widths = accumulate(1 if each.isascii() else 2 for each in text)
    fitting = sum(width <= most for width in widths)
    return text if fitting == len(text) else f"{text[:fitting]}…"


def reconstruct_dispute(asking: Asking, name: str, key: signing.PrivateKey, out: str, since: str | None = None) -> int:
    if given := [each for each in (*FILTERS, *RANGE) if asking.filters.get(each)]:
        raise Refusal(
            "invalid", "a dispute's pack is for its own participant and days", SPELLED.get(given[0], given[0])
        )
    dossier = Dossier(asking, name)
    first, last = dossier.days()
    scope: Filters = {"participant": dossier.case.dispute.participant, "known_at": asking.known}
    annex = Annex([each.seq for each in dossier.case.records], dossier.files)
    return reconstruct(
        Asking(asking.books, {**scope, "first": first, "last": last}), key, out, since=since, annex=annex
    )
