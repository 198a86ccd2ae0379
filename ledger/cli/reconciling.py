"""The verb that compares someone else's figures with the ledger's."""

from ledger.api import Ledger
from ledger.cli.reading import READING, reading_in
from ledger.cli.verbs import DB, OUTPUT, Options, Verb, flag, show
from ledger.cli.viewing import FILTERS, filters_in

VIEWS = ("positions", "balances", "margin", "obligations", "postings", "contracts")


def _reconcile(options: Options) -> int:
    filters = filters_in(options)
    with Ledger(options.db) as ledger:
        answer = ledger.reconcile(options.file, view=options.view, **reading_in(options), **filters)
    show(options, answer)
    return 1 if answer.rows else 0


VERBS = [
    Verb(
        "reconcile",
        "compare positions, balances, margin, calls, postings, trades or HKEX's open interest with the ledger's",
        "my.db their-positions.csv --view positions --account A --day 2024-06-03",
        _reconcile,
        (
            DB,
            flag("file", "the other side's figures, as CSV or xlsx; or one of HKEX's reports", metavar="FILE"),
            flag("--view", "what the file is of; by default its header says positions or balances", choices=VIEWS),
            *(FILTERS[name] for name in ("at", "day", "known_at", "account", "participant")),
            *READING,
            *OUTPUT,
        ),
    )
]
