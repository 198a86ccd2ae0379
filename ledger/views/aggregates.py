"""One aggregate as an answer: a single row, with a column for each of its fields."""

from msgspec import Struct, structs, to_builtins

from ledger.books.books import Books, storage
from ledger.model.aggregate import folded
from ledger.model.refusal import Refusal
from ledger.model.vocabulary import AGGREGATES
from ledger.views.asking import Answer

EXAMPLES = (
    "trade/T1, account/A/house, participant/A, delivery/GDU-2023-08.1, default/A, day/2024-04-24, weather or fund"
)


def aggregate(books: Books, stream: str, version: int | None) -> Answer:
    """The answer is as known at the last event that the aggregate has taken."""
    kind = AGGREGATES.get(stream.partition("/")[0])
    if not kind or not stream.isprintable():
        raise Refusal("unknown", f"{stream} is not an aggregate's stream, such as {EXAMPLES}", "stream")
    with storage(books.name):
        records = books.log.stream(stream)
    if records and version is not None and not 1 <= version <= len(records):
        raise Refusal("unknown", f"{stream} has versions 1 to {len(records)}, and no version {version}", "version")
    taken = records[:version]
    if not (found := folded(kind, taken)):
        raise Refusal("unknown", f"no event is on the stream {stream}; `history` shows each event's stream", "stream")
    row = {name: _cell(value) for name, value in structs.asdict(found).items()}
    return Answer(taken[-1].booked, taken[-1].seq, tuple(row), [row])


def _cell(value: object) -> object:
    """What has parts becomes plain lists and dicts, as in JSON."""
    return to_builtins(value, str_keys=True) if isinstance(value, Struct | dict | list | tuple) else value
