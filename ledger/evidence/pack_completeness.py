"""Whether anything is left out of a pack, and how far that can be known."""

from collections import Counter
from collections.abc import Iterator, Sequence

from ledger.evidence.pack_figures import Contents, Holdings, covers
from ledger.evidence.pack_format import WHOLE, ProvedRecords, Scope
from ledger.model.closing.close import DayClosed, Sealed
from ledger.model.event import Event, Record
from ledger.model.trades.registration import TradeNovated, TradeRegistered


def omissions(contents: Contents) -> tuple[list[str], int]:
    """Where the events do not add up to the seals, and how many events no seal covers yet."""
    faults, unsealed = [], set[int]()
    events: dict[str, list[Record[Event]]] = {subject: [] for subject in contents.seals}
    for record in contents.records:
        if record.event.day <= contents.scope.last:
            for subject in contents.new_for(record):
                events[subject].append(record)
    closes = [each for each in contents.records if isinstance(each.event, DayClosed)]
    for subject, seals in contents.seals.items():
        first = seals[0].event.number if subject in contents.openings else 1
        if [each.event.number for each in seals] != list(range(first, first + len(seals))):
            faults.append(f"a seal of {subject} is left out")
            continue
        held, waiting = Holdings(contents.scope), events[subject]
        for seal in seals:
            if seal is contents.openings.get(subject):
                held.start_from(seal.event)
            else:
                faults += _against_seal(contents, seal, [each for each in waiting if covers(seal, each)], held)
                waiting = [each for each in waiting if not covers(seal, each)]
        if closes and any(covers(closes[-1], each) for each in waiting):
            faults.append(f"the last seal of {subject} is left out: {closes[-1].event.day} was closed")
        unsealed.update(each.seq for each in waiting)
    return faults, len(unsealed)


def _against_seal(
    contents: Contents, record: Record[Sealed], covered: Sequence[Record[Event]], held: Holdings
) -> Iterator[str]:
    seal, last = record.event, contents.scope.last
    counted = Counter(each.event.day for each in covered)
    sealed = {day: count for day, count in seal.counts if day <= last}
    for day in sorted({*counted, *sealed}):
        count = sealed.get(day, 0)
        if counted[day] != count:
            yield f"the close of {seal.day} sealed {count} events of {seal.subject} for {day}; {counted[day]} are here"
    for account, number in seal.accounts:
        if not contents.seals.get(account) or contents.seals[account][-1].event.number < number:
            yield f"the close of {seal.day} made seal {number} of {account}, which is left out"
    for each in covered:
        held.add(each.event, [seal.subject])
    stated = Holdings(contents.scope)
    stated.start_from(seal)
    if seal.day <= last and stated.figures() != held.figures():
        yield f"the events do not add up to what the close of {seal.day} stated for {seal.subject}"


def stream_faults(scope: Scope, proved: ProvedRecords, undone: ProvedRecords) -> Iterator[str]:
    """Seals count no registration, and no trade has one."""
    registered = {record.seq for _, record in proved if isinstance(record.event, TradeRegistered)}
    for _, record in proved:
        if isinstance(record.event, TradeNovated) and record.seq - 1 not in registered:
            yield f"the registration of trade {record.event.trade} is left out"
    for trade in scope.trades:
        versions = sorted(each.version for each, _ in (*proved, *undone) if each.stream == f"trade/{trade}")
        if not versions or versions != list(range(1, len(versions) + 1)):
            yield f"an event of trade {trade} is left out"


def has_its_subjects(scope: Scope) -> bool:
    """Otherwise a pack could name one thing, and show the seals of another."""
    if scope.kind == "selection":
        return scope.subjects == scope.selection.subjects() and bool(scope.subjects or scope.trades)
    own = f"participant:{scope.name}" if scope.kind == "participant" else scope.name
    return scope.selection == WHOLE and (scope.kind == "trade" or own in scope.subjects)


def assurance(contents: Contents, unsealed: int) -> str:
    """How far the seals reach. A reader who knows of a later close can see that the pack stops short of it."""
    scope, day = contents.scope, contents.sealed_to()
    if scope.trades:
        return "a trade has no seal; its stream has no gap, and that it has no later event rests on the signature"
    said = [f"every event sealed up to the close of {day} is here" if day else "no close has sealed any of it"]
    if unsealed:
        said.append(f"{unsealed} later ones await a close, and rest on the signature")
    if scope.selection.clients:
        said.append("that the client has no other account rests on the signature")
    if scope.selection.products and scope.selection.series:
        said.append("that the product has no other series rests on the signature")
    return "; ".join(said)
