"""Run seeded random histories over every chapter, with checks that need no model. They are in tests/support/."""

import argparse
import sys
import tempfile
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from importlib import import_module
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests/support"))

RETELLINGS = {
    "--law": ("history_law", "with facts late or wrong"),
    "--undo": ("history_undos", "with slips that are undone"),
    "--own": ("history_own_books", "as one participant knows it"),
}


def outcome(seed: int, module: str, days: int, per_day: int, keep: Path | None) -> Counter[str] | str:
    """The commands that were taken, or what was found."""
    with tempfile.TemporaryDirectory() as name:
        folder = keep / str(seed) if keep else Path(name)
        folder.mkdir(parents=True, exist_ok=True)
        try:
            return Counter(import_module(module).run(folder, seed, days, per_day))
        except AssertionError as finding:
            return str(finding)
        except Exception:
            return traceback.format_exc(limit=-4)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200, help="how many histories")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--days", type=int, default=13, help="trading days in each, before it is wound down")
    parser.add_argument("--per-day", type=int, default=16, help="actions in each day session")
    parser.add_argument("--keep", type=Path, help="a new folder in which to keep each ledger")
    retold = parser.add_mutually_exclusive_group()
    for flag, (module, how) in RETELLINGS.items():
        text = f"tell each again, {how}, and compare"
        retold.add_argument(flag, dest="module", action="store_const", const=module, help=text)
    more = "add weekly and flexible options, and capital adjustments"
    retold.add_argument("--market", dest="module", action="store_const", const="history_market", help=more)
    given = parser.parse_args()
    seeds, taken, findings = range(given.first, given.first + given.seeds), Counter[str](), 0
    module = given.module or "history_runs"
    with ProcessPoolExecutor() as pool:
        outcomes = pool.map(
            partial(outcome, module=module, days=given.days, per_day=given.per_day, keep=given.keep), seeds
        )
        for seed, found in zip(seeds, outcomes, strict=True):
            if isinstance(found, str):
                findings += 1
                print(f"seed {seed}: {found}", flush=True)
            else:
                taken += found
    did = "disturbed" if module == "history_law" else "took"
    print(
        f"{findings} findings in {len(seeds)} histories. The rest {did} {taken.total()} commands of {len(taken)} kinds."
    )
    return 1 if findings else 0


if __name__ == "__main__":
    sys.exit(main())
