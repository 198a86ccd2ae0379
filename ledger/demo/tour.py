"""Build the demo ledger, and ask it questions. Each answer is printed under the command that gives it."""

import os
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from msgspec import structs

from ledger.api import Ledger
from ledger.demo import story
from ledger.evidence.pack_check import verify_pack
from ledger.evidence.signing import keygen
from ledger.reports.formats import as_table
from ledger.store.log import public_name
from ledger.views.asking import Answer, Filters


class _Guide:
    def __init__(self, ledger: Ledger, name: str, tell: Callable[[str], None]) -> None:
        self.ledger = ledger
        self.name = name
        self.tell = tell
        self._chapters = 0

    def chapter(self, title: str, text: str) -> None:
        self._chapters += 1
        heading = f"{self._chapters}. {title}"
        self.tell(f"\n{heading}\n{'=' * len(heading)}\n{text}")

    def shown(
        self, words: str, answer: Answer, columns: str = "", where: dict[str, Sequence[object]] | None = None
    ) -> None:
        rows = answer.rows
        for name, values in (where or {}).items():
            rows = [row for row in rows if row[name] in values]
        excerpt = structs.replace(answer, columns=tuple(columns.split()) or answer.columns, rows=rows)
        lines = as_table(excerpt).decode().splitlines()[:-1]
        verb, _, flags = words.partition(" ")
        prompt = f"\n$ clearledger {verb} {self.name} {flags}".rstrip()
        table = "".join(f"\n  {line}".rstrip(" ") for line in lines).rstrip()
        self.tell(prompt + table)

    def ask(self, view: str, filters: Filters, columns: str = "", **where: Sequence[object]) -> None:
        flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in filters.items())
        self.shown(f"{view} {flags}", self.ledger.view(view, **filters), columns, where)


def _clearing(guide: _Guide) -> None:
    guide.chapter(
        "Novation",
        "LANTAU, an NCP, bought 3 futures from PEAK. The house stands between them, and a GCP stands in for LANTAU.",
    )
    guide.ask("contracts", {"trade": "T1"})
    guide.chapter("Every cent explained", "A client of KITE bought 5 that day, and was marked to the closing price.")
    guide.ask("explain", {"account": "KITE/client1", "day": "2023-08-21", "kind": "variation"})
    guide.chapter(
        "Two time axes",
        "PEAK on 24 August: as known that night, and as known now, after a late trade and a cancellation.",
    )
    guide.ask("positions", {"day": "2023-08-24", "account": "PEAK", "known_at": "2023-08-24T22:00"})
    guide.ask("positions", {"day": "2023-08-24", "account": "PEAK"})
    guide.chapter(
        "Gold",
        "One seller earmarked its metal, so at 09:00 the house stepped out. The other did not, and paid compensation.",
    )
    columns = "seller buyer quantity value status guarantor"
    guide.ask("deliveries", {"at": "2023-08-23T09:10"}, columns)
    guide.ask("deliveries", {}, columns)
    guide.ask("postings", {"day": "2023-08-23", "series": story.GOLD}, "account asset kind amount rule")
    guide.chapter(
        "A mistyped price",
        "25 August was closed at 16960, for 17960. Once that was corrected, `reassess` cut some calls and made others.",
    )
    for at in ("2023-08-28T08:00", "2023-08-28T08:30"):
        guide.ask("obligations", {"at": at, "status": "outstanding"}, "account asset amount outstanding due")
    guide.ask("history", {"topic": "call.cut"}, "at what")
    guide.chapter("An intraday call", "The index fell on the morning of 30 August.")
    guide.ask(
        "obligations", {"at": "2023-08-30T11:00", "kind": "intraday"}, "account direction asset amount due status"
    )


def _storms(guide: _Guide) -> None:
    guide.chapter(
        "Saola",
        "Signal 8 was up from 02:40 on 1 September. Calls due that morning moved to Monday, and nobody was overdue.",
    )
    columns = "account asset amount due status"
    guide.ask("obligations", {"known_at": "2023-08-31T22:00", "status": "outstanding"}, columns)
    guide.ask("obligations", {"at": "2023-09-01T13:00", "status": "outstanding"}, columns)
    guide.chapter("The Reserve Fund", "September's assessment shares the additional deposits by average margin.")
    guide.ask("fund", {"at": "2023-09-04T10:00", "kind": "additional"}, "participant kind held required")
    guide.chapter("Black rain", "From 23:05 on 7 September to 15:40 the next day. Only clearing opened.")
    guide.ask("services", {"day": "2023-09-08", "product": "HSI"})
    guide.chapter(
        "A default",
        "KITE missed a call. Its client was ported, its position liquidated, and its loss met layer by layer.",
    )
    guide.ask("waterfall", {}, "layer participant amount")


def _evidence(guide: _Guide, folder: Path) -> None:
    ledger = guide.ledger
    guide.chapter(
        "A dispute",
        "PEAK says that 28 August closed at 18100, not 18130. Replayed, the difference comes back the next day.",
    )
    other = story.command("08-28T16:30", "price", id="P0828", series=story.FUTURE, price=18100)
    claim = {"participant": "PEAK", "claim": "Simulated: 28 August closed at 18100", "instead": [other]}
    ledger.submit({"type": "open_dispute", "id": "Q1", "at": ledger.head().at} | claim, by="demo")
    guide.shown("replay --dispute Q1 --account PEAK", ledger.replay(dispute="Q1", account="PEAK"))
    guide.chapter(
        "A regulator asks", "A signed pack of PEAK's events, which anyone can check with the public key alone."
    )
    private, public = keygen(folder / "house")
    ledger.reconstruct(participant="PEAK", first="2023-08-28", last="2023-09-08", key=private, out=folder / "PEAK.zip")
    flags = "--participant PEAK --from 2023-08-28 --to 2023-09-08 --key house.key --out PEAK.zip"
    guide.tell(f"\n$ clearledger reconstruct {guide.name} {flags}")
    for words, verdict in (
        ("PEAK.zip --public-key house.pub", verify_pack(folder / "PEAK.zip", public)),
        (guide.name, ledger.verify()),
    ):
        guide.tell(f"\n$ clearledger verify {words}")
        for each in verdict.checks:
            guide.tell(f"  {'ok' if each.passed else 'FAILED':6} {each.check}: {each.detail}")


def tour(db: str | None, tell: Callable[[str], None]) -> None:
    with tempfile.TemporaryDirectory() as folder, Ledger.init(db or Path(folder, "demo.db")) as ledger:
        tell("A simulated HKCC, 21 August to 11 September 2023. Only the times of the storms are real.")
        story.build(ledger)
        guide = _Guide(ledger, public_name(os.fspath(db or "demo.db")), tell)
        _clearing(guide)
        _storms(guide)
        _evidence(guide, Path(folder))
    kept = f"The ledger is {guide.name}." if db else "That ledger was deleted; `clearledger demo demo.db` keeps one."
    tell(f"\n{kept}\n`clearledger serve {guide.name}` shows it in a browser.")
    tell("`clearledger examples FOLDER` writes small files from which to start a ledger of your own.")
