"""One aggregate as an answer: a single row, with a column for each of its fields."""

from msgspec import Struct, structs, to_builtins

from ledger.books.books import Books, storage
from ledger.model.aggregate import folded
from ledger.model.refusal import Refusal
from ledger.model.vocabulary import AGGREGATES
from ledger.model.wording import can_be_name
from ledger.views.asking import Answer

EXAMPLES = (
    "trade/T1, account/A/house, participant/A, delivery/GDU-2023-08.1, default/A, day/2024-04-24, "
    "dispute/Q1, weather or fund"
)


def aggregate(books: Books, stream: str, version: int | None) -> Answer:
    """The answer is as known at the last event that the aggregate has taken."""
    kind = AGGREGATES.get(stream.partition("/")[0])
    if not kind or not can_be_name(stream):
        raise Refusal("unknown", f"{stream} is not an aggregate's stream, such as {EXAMPLES}", "stream")
    with storage(books.name):
        books.log.refresh_undos()
        records = dict(books.log.versions(stream))
    if records and version is not None and version not in records:
        latest = max(records)
        lack = f"version {version} was undone" if 1 <= version < latest else f"no version {version}"
        raise Refusal("unknown", f"{stream} has versions {min(records)} to {latest}, and {lack}", "version")
    taken = {number: record for number, record in records.items() if version is None or number <= version}
    if not (found := folded(kind, taken.values())):
        raise Refusal(
            "unknown", f"no event stands on the stream {stream}; `history` shows each event's stream", "stream"
        )
    found.version = max(taken)
    last = taken[found.version]
    row = {name: _cell(value) for name, value in structs.asdict(found).items()}
    return Answer(last.booked, last.seq, tuple(row), [row])


def _cell(value: object) -> object:
    """What has parts becomes plain lists and dicts, as in JSON."""
    return to_builtins(value, str_keys=True) if isinstance(value, Struct | dict | list | tuple) else value
