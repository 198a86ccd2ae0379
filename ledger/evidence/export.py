"""The commands, as JSON Lines that load into an empty ledger and give the same events under the same numbers."""

from ledger.books.books import Books, Progress, storage
from ledger.model.trades.registration import TradeNovated
from ledger.model.vocabulary import command_in
from ledger.reports.output import replace_file
from ledger.store import mapper


def export(books: Books, out: str, progress: Progress) -> int:
    count = 0
    with storage(books.name), replace_file(out) as draft, draft.open("wb") as file:
        head = books.log.head().seq
        for rows in books.log.scan(0, head):
            opening = (
                mapper.decode(topic, state, seq)
                for seq, _, version, topic, state, _ in rows
                if version == 1 and topic != TradeNovated.topic
            )
            lines = [mapper.encode(command) + b"\n" for record in opening if (command := command_in(record.event))]
            file.writelines(lines)
            count += len(lines)
            progress(rows[-1][0], head)
    return count
