"""What the parts of the benchmark share: timers, and a simulated ledger to measure."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from itertools import count as counting
from pathlib import Path
from typing import TypeAlias

import simulated_market as market
import yardsticks

from ledger import Filters, Ledger

Line: TypeAlias = tuple[str, str]

TRADES_A_DAY = 50_000  # so that a million are a month
# The command, and then the sum of the peak memory of its own process and of each that it starts.
# On Linux, `ru_maxrss` is never less than the parent's was, so the command's own peak is read from /proc.
MEASURED = """import os, re, resource, subprocess, sys
from ledger.cli import main
peaks = []
subprocess.Popen.wait = lambda process: peaks.append(os.wait4(process.pid, 0)[2].ru_maxrss)
status = main()
if sys.platform == "linux":
    peaks.append(int(re.search("VmHWM:[^0-9]*([0-9]+)", open("/proc/self/status").read())[1]))
else:
    peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
print(sum(peaks))
sys.exit(status)"""


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def command(*words: object) -> tuple[float, float]:
    """The seconds and megabytes of a whole command, from the interpreter's start."""
    start = time.perf_counter()
    done = subprocess.run([sys.executable, "-c", MEASURED, *map(str, words)], stdout=subprocess.PIPE, check=True)
    return time.perf_counter() - start, int(done.stdout.split()[-1]) / (1 << (20 if sys.platform == "darwin" else 10))


class History:
    """A ledger of some trades, with every day's prices and close."""

    def __init__(self, folder: Path, trades: int, url: str = "") -> None:
        """It is in the folder, unless `url` names a new ledger to fill."""
        self.folder, self.count, self.days = folder / str(trades), trades, min(-(-trades // TRADES_A_DAY), 40)
        self.folder.mkdir(parents=True)
        self.db = url or self.folder / "history.db"
        self.trades = market.write_trades(self.folder / "t.csv", trades, self.days)
        journal = market.write_journal(self.folder / "days.jsonl", [*market.opening(), *market.closes(self.days)])
        if not url:
            with Ledger.init(self.db) as ledger:
                ledger.positions()  # it makes the tables, for which sqlite-utils imports pandas if that is installed
        self.load, self.memory = command("load", self.db, journal, self.trades)

    def bare_insert(self) -> float:
        """The seconds that SQLite alone takes to keep the same trades, at the better of two tries."""
        files = (self.folder / f"bare{each}.db" for each in range(2))
        return min(seconds(partial(yardsticks.bare_insert, self.trades, file)) for file in files)

    def queries(self, view: str) -> list[float]:
        """Each is of another account, at another moment, as known at another event."""
        with Ledger(self.db) as ledger:
            head, asked = ledger.head().known_at, list[Filters]()
            for number, account in enumerate(market.PARTICIPANTS):
                at = f"{market.DAYS[number % self.days]}T{10 + number % 13}:30"
                asked.append({"account": account, "at": at, "known_at": head - head // 400 * (number * 7 % 200)})
            ledger.view(view, **asked[0])
            return [seconds(partial(ledger.view, view, **filters)) for filters in asked]

    def whole_query(self, view: str) -> float:
        return statistics.median(command(view, self.db, "--account", each)[0] for each in market.PARTICIPANTS[:7])

    def _deposit(self, name: str) -> dict[str, object]:
        at = f"{market.DAYS[self.days]}T09:00"
        return {"type": "deposit", "id": name, "at": at, "account": "P000", "asset": "HKD", "amount": 1}

    def one_more_command(self) -> float:
        files = (market.write_journal(self.folder / "one.jsonl", [self._deposit(f"D{each}")]) for each in range(7))
        return statistics.median(command("load", self.db, file)[0] for file in files)

    def commands_a_second(self) -> float:
        names = (f"S{number}" for number in counting())
        with Ledger(self.db) as ledger:
            ledger.submit(self._deposit(next(names)))
            return 500 / seconds(lambda: [ledger.submit(self._deposit(next(names))) for _ in range(500)])
