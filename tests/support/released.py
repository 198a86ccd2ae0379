"""The two ledgers of format 1, which hold every event of that format between them."""

import lzma
from pathlib import Path

from ledger import Ledger

FOLDER = Path(__file__).parents[1] / "product" / "format1"


def opened(house, folder, fixtures=FOLDER):
    (folder / "old.db").write_bytes(lzma.decompress((fixtures / f"{house}.db.xz").read_bytes()))
    return Ledger(folder / "old.db")


def records(ledger):
    application = ledger.application
    notifications = application.recorder.select_notifications(1, ledger.head().known_at)
    return [application.mapper.to_domain_event(each).record for each in notifications]
