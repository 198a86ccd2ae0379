"""Run long seeded histories through the ledger, and compare its answers with the model in tests/support/."""

import argparse
import runpy
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from ledger import Refusal

SIMULATION = runpy.run_path(str(Path(__file__).resolve().parent.parent / "tests/support/simulation.py"))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20, help="how many histories")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--days", type=int, default=30, help="business days in each")
    parser.add_argument("--per-day", type=int, default=24, help="roughly how many commands a day")
    given = parser.parse_args()
    if not 1 <= given.days <= SIMULATION["MOST_DAYS"]:
        parser.error(f"--days runs from 1 to {SIMULATION['MOST_DAYS']}")
    simulate: Callable[[Path, int, int, int], int] = SIMULATION["simulate"]
    failures = 0
    for seed in range(given.first, given.first + given.seeds):
        with tempfile.TemporaryDirectory() as folder:
            try:
                points = simulate(Path(folder) / "ledger.db", seed, given.days, given.per_day)
            except (AssertionError, Refusal) as difference:
                failures += 1
                print(f"seed {seed}: {difference}", flush=True)
            else:
                print(f"seed {seed}: the ledger and the model agree at {points} points", flush=True)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
