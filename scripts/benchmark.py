"""Measure speed, memory and size on a simulated market, and print them as a table.

    python scripts/benchmark.py [--trades 1000000] [--postgresql URL]

Every ratio is of two figures from the same run. A million trades need about 4 GB of temporary disk.
"""

import argparse
import os
import platform
import sqlite3
import statistics
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import postgres_benchmark
import simulated_market as market
import wide_market
import yardsticks
from measuring import TRADES_A_DAY, History, Line, command, seconds

from ledger import Ledger, keygen


def loading(history: History) -> Iterator[Line]:
    folder, trades = history.folder, history.trades
    bare = history.bare_insert()
    with Ledger.init(db := folder / "trades.db") as ledger:
        ledger.submit(*market.opening())
    load = command("load", db, trades)[0]
    yield "Bare `executemany` of the CSV into one keyed table", f"{bare:.1f} s"
    yield "`load` of the same CSV", f"{load:.1f} s, {load / bare:.1f} × bare"
    yield f"The same with {history.days} days' closes", f"{history.load:.1f} s, {history.load / bare:.1f} × bare"
    for name, sample, batch in (("a save a trade", 3000, 1), ("saves of 2,000", 30_000, 2000)):
        sample = min(sample, history.count)
        took = seconds(partial(yardsticks.textbook, trades, folder / f"{batch}.db", sample, batch))
        yield (
            f"Textbook `eventsourcing`, {name} (from {sample:,})",
            f"{took / sample * history.count / bare:.0f} × bare",
        )


def keeping(history: History) -> Iterator[Line]:
    sizes = [Path(f"{history.db}{suffix}").stat().st_size / history.count for suffix in ("", ".views")]
    yield "Bytes a trade, closes included", f"{sizes[0]:.0f} in the log, {sizes[1]:.0f} in the projections"
    for verb in ("verify", "rebuild"):
        took = command(verb, history.db)[0]
        yield f"`{verb}`", f"{took:.1f} s, {took / history.load:.2f} × its load"
    (private, public), pack = keygen(history.folder / "house"), history.folder / "pack.zip"
    took = command("reconstruct", history.db, "--participant", "P007", "--key", private, "--out", pack)[0]
    checked = command("verify", pack, "--public-key", public)[0]
    yield f"One participant's pack of {history.days} days", f"{took:.1f} s to make, {checked:.1f} s to verify"


def against(figures: list[float], unit: str, scale: int = 1) -> str:
    return f"{figures[1] * scale:.3g} {unit}, {figures[1] / figures[0]:.2f} × that at a tenth of the history"


def growing(small: History, large: History) -> Iterator[Line]:
    yield "Peak memory of the load, all its processes", against([small.memory, large.memory], "MB")
    for view in ("positions", "balances", "obligations"):
        times = [each.queries(view) for each in (small, large)]
        slow = statistics.quantiles(times[1], n=20)[-1] * 1000
        medians = list(map(statistics.median, times))
        yield f"One account's {view}, by the API", f"{against(medians, 'ms', 1000)}; 95% within {slow:.1f} ms"
        yield f"One account's {view}, as a command", against([each.whole_query(view) for each in (small, large)], "s")
    yield "One more deposit, as a command", against([each.one_more_command() for each in (small, large)], "s")
    yield "Single durable commands, by the API", f"{large.commands_a_second():.0f} a second"


def what_if(small: History, large: History) -> Iterator[Line]:
    def without_a_trade(history: History, day: int, *flags: object) -> float:
        first_of_the_day = day * -(-history.count // history.days)
        return command("replay", history.db, "--without", f"T{first_of_the_day}", "--format", "csv", *flags)[0]

    on_the_last_day = [without_a_trade(each, each.days - 1) for each in (small, large)]
    yield "A what-if without the last day's first trade", against(on_the_last_day, "s")
    on_the_first_day = [without_a_trade(each, 0, "--to", market.DAYS[0]) for each in (small, large)]
    yield "The same on the first day, with `--to` that day", against(on_the_first_day, "s")


def far_page(history: History, view: str) -> tuple[float, float]:
    """The seconds of the first page of 1,000 rows, and of the one that starts nine tenths of the way in."""
    with Ledger(history.db) as ledger:
        before = ledger.iterate(view, offset=sum(1 for _ in ledger.iterate(view)) * 9 // 10, limit=1)
        list(before)
        first, far = (
            min(seconds(partial(ledger.view, view, limit=1000, cursor=cursor)) for _ in range(5))
            for cursor in (None, before.next)
        )
    return first, far


def listing(small: History, large: History) -> Iterator[Line]:
    for what, words in (
        ("All contracts as CSV", ["contracts"]),
        ("One day's `history` as CSV", ["history", "--day", market.DAYS[0]]),
    ):
        runs = [command(*words, each.db, "--out", each.folder / "rows.csv") for each in (small, large)]
        yield what, against([took for took, _ in runs], "s")
        yield "Its peak memory", against([memory for _, memory in runs], "MB")
    for view in ("contracts", "postings", "history"):
        (_, at_a_tenth), (first, far) = (far_page(each, view) for each in (small, large))
        figures = f"{against([at_a_tenth, far], 'ms', 1000)}, {far / first:.2f} × the first page"
        yield f"1,000 rows far into `{view}`, by the API", figures


def closing(folder: Path) -> Iterator[Line]:
    with Ledger.init(db := folder / "crowded.db") as ledger:
        ledger.submit(*market.crowded_day())
        rows = ledger.positions().rows
    close = market.write_journal(folder / "close.jsonl", [{"type": "close_day", "at": f"{market.DAYS[0]}T21:00"}])
    what = f"A close of {len(rows):,} positions in {len({row['series'] for row in rows}):,} option series"
    yield what, f"{command('load', db, close)[0]:.1f} s"


def size_of(db: Path) -> float:
    """In megabytes, with its projections."""
    return sum(each.stat().st_size for each in db.parent.glob(f"{db.name}*")) / 1e6


def wide_day(folder: Path, trades: int) -> Iterator[Line]:
    def after_a_day(name: str, count: int, *, evenly: bool = False) -> tuple[float, float, float]:
        """The seconds of the load and of a bare insert, and the megabytes that the load adds."""
        with Ledger.init(db := folder / f"{name}.db", "SEOCH") as ledger:
            ledger.submit(*wide_market.opening())
            series = wide_market.series_of([row["product"] for row in ledger.products()])
        commands = list(wide_market.day(wide_market.DAYS[0], series, count, evenly=evenly))
        day, before = market.write_journal(folder / "day.jsonl", commands), size_of(db)
        bare = seconds(partial(yardsticks.bare_insert_of_lines, day, folder / f"bare-{name}.db"))
        return command("load", db, day)[0], bare, size_of(db) - before

    def ratio(name: str, *, evenly: bool) -> str:
        loads, bares, _ = zip(*(after_a_day(f"{name}{each}", trades, evenly=evenly) for each in range(3)), strict=True)
        took, bare = statistics.median(loads), statistics.median(bares)
        return f"{took:.1f} s, {took / bare:.1f} × a bare insert of its lines ({bare:.2f} s)"

    what = f"A day of {wide_market.WIDTH:,} stock option series, with {trades:,} trades and its close"
    yield what, ratio("usual", evenly=False)
    yield "The same with the trades spread evenly over the series", ratio("even", evenly=True)
    took, _, added = after_a_day("quiet", 0)
    yield "The same with no trades", f"{took:.1f} s; it adds {added:.0f} MB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--trades", type=int, default=1_000_000)
    parser.add_argument("--postgresql", metavar="URL", help="an empty database; by default a server is started")
    arguments = parser.parse_args()
    trades = arguments.trades
    if trades < 1000:
        parser.error("it takes at least 1,000 trades")
    machine = f"{os.cpu_count()} cores, Python {platform.python_version()}, SQLite {sqlite3.sqlite_version}"
    print(f"| {trades:,} simulated trades | {machine} |\n|---|---|", flush=True)
    with tempfile.TemporaryDirectory() as name, postgres_benchmark.new_ledger(arguments.postgresql, Path(name)) as url:
        small, large = (History(Path(name), each) for each in (trades // 10, trades))
        for part in (
            loading(large),
            keeping(large),
            growing(small, large),
            what_if(small, large),
            listing(small, large),
            closing(Path(name)),
            wide_day(Path(name), min(trades, TRADES_A_DAY)),
            postgres_benchmark.beside_sqlite(url, Path(name), trades),
        ):
            for what, figure in part:
                print(f"| {what} | {figure} |", flush=True)


if __name__ == "__main__":
    main()
