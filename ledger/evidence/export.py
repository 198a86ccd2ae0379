"""The commands, as JSON Lines that load into an empty ledger and give the same events under the same numbers.

What was undone is left out, and later events are numbered as if it had never been. Upgrades are left out too,
since an empty ledger starts with this release's catalogue. An older ledger's events then have other numbers.
"""

from ledger.books.books import Books, Progress, storage
from ledger.disputes.renumbering import Renumbering
from ledger.model.event import TOPICS
from ledger.model.vocabulary import command_in
from ledger.reports.output import replace_file
from ledger.store import mapper
from ledger.store.log import OPENING_TOPICS, decoded


def export(books: Books, out: str, progress: Progress) -> int:
    count, log = 0, books.log
    with storage(books.name), replace_file(out) as draft, draft.open("wb") as file:
        head = log.head().seq
        undos, renumbering = log.undos.up_to(head), Renumbering(books, head)
        for rows in (page for first, last in undos.standing(0, head) for page in log.scan(first - 1, last)):
            # An unknown topic is decoded too, so that it stops the export.
            opening = decoded(row for row in rows if row[3] in OPENING_TOPICS or row[3] not in TOPICS)
            commands = [command for record in opening if (command := command_in(record.event))]
            file.writelines(mapper.encode(renumbering.of(each)) + b"\n" for each in commands)
            count += len(commands)
            progress(rows[-1][0], head)
    return count
