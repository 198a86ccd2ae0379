"""How a verb of the command line is declared, and what verbs share."""

import argparse
import os
import re
import stat
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NoReturn, TypeAlias

from msgspec import Struct

from ledger.books.books import Progress, unwatched
from ledger.model.refusal import Refusal
from ledger.model.wording import printable
from ledger.reports.formats import FORMATS, PATIENCE, Rows, csv_chunks
from ledger.reports.output import replace_file

Options: TypeAlias = argparse.Namespace
Flag: TypeAlias = tuple[str, dict[str, Any]]

BAR_DELAY = 0.3  # seconds; a quick job shows no bar
INTRODUCTION = """An event-sourced clearing ledger for HKCC and SEOCH. Times with no offset are Hong Kong time.

  clearledger demo                       see what it answers
  clearledger examples .                 write the simulated files used below
  clearledger init my.db
  clearledger load my.db opening.jsonl trades.csv close.jsonl
  clearledger positions my.db --at 2024-06-03T15:00
  clearledger VERB --help                each flag, and an example"""


class Verb(Struct, frozen=True):
    name: str
    summary: str
    example: str
    run: Callable[[Options], int | None]
    flags: Sequence[Flag] = ()


def flag(name: str, help: str, **settings: Any) -> Flag:
    return name, {"help": help, **settings}


def checked(read: Callable[[str], object]) -> Callable[[str], str]:
    """A flag whose value must be readable, or the call is wrong."""

    def check(text: str) -> str:
        try:
            read(text)
        except Refusal as refusal:
            raise argparse.ArgumentTypeError(refusal.cause) from None
        return text

    return check


DB = flag("db", "an SQLite path or a postgresql:// URL", metavar="DB")
FORMAT = flag("--format", "by default a table, or what the name in --out ends with", choices=list(FORMATS))
OUT = flag("--out", "write to a file instead", metavar="FILE")
OUTPUT = (FORMAT, OUT)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        super().error(re.sub(r"postgres(ql)?://.*", "postgresql://...", message))  # a URL can hold a password


class _LastCounts(argparse.Action):
    """A flag with one value. Scripts have always been able to give it again, so that is only a warning."""

    def __call__(self, parser: argparse.ArgumentParser, options: Options, value: Any, name: str | None = None) -> None:
        given = vars(options).setdefault("given", {})
        if given.get(self.dest, value) != value:
            self.given_again(parser, f"{name} was given twice, with different values")
        given[self.dest] = value
        setattr(options, self.dest, value)

    def given_again(self, parser: argparse.ArgumentParser, what: str) -> None:
        say(f"warning: {what}; the last counts")


class Once(_LastCounts):
    """A flag that it is wrong to give again with another value."""

    def given_again(self, parser: argparse.ArgumentParser, what: str) -> None:
        parser.error(f"{what}; give one")


def parser(verbs: Sequence[Verb], chosen: str) -> argparse.ArgumentParser:
    """Only the chosen verb is set up in full."""
    raw = argparse.RawDescriptionHelpFormatter
    top = _Parser(prog="clearledger", description=INTRODUCTION, formatter_class=raw, allow_abbrev=False)
    top.add_argument("--version", action=_Version, nargs=0, help="show the version")
    commands = top.add_subparsers(required=True, metavar="VERB")
    matching = [each for each in verbs if each.name == chosen]
    for verb in matching or verbs:
        epilog = f"example:\n  clearledger {verb.name} {verb.example}"
        one = commands.add_parser(
            verb.name,
            help=verb.summary,
            description=verb.summary,
            epilog=epilog,
            formatter_class=raw,
            allow_abbrev=False,
        )
        one.set_defaults(run=verb.run, verb=verb.name, wrong=one.error)
        one.register("action", None, _LastCounts)
        for name, settings in verb.flags:
            one.add_argument(name, **settings)
    return top


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        write(f"clearledger {version('clearledger')}\n".encode())
        parser.exit()


def write(content: bytes) -> None:
    """Always UTF-8, so that the same answer is the same bytes in any locale."""
    sys.stdout.flush()
    sys.stdout.buffer.write(content)
    sys.stdout.buffer.flush()


def tell(text: str) -> None:
    write(f"{text}\n".encode(errors="replace"))


def say(text: str) -> None:
    """To standard error, with nothing in it that a terminal would obey."""
    print(printable(text, "?"), file=sys.stderr)


def emit(options: Options, content: bytes | Iterable[bytes]) -> None:
    chunks = [content] if isinstance(content, bytes) else content
    if options.out:
        with replace_file(options.out) as draft, draft.open("wb") as file:
            file.writelines(chunks)
    else:
        try:
            for chunk in chunks:
                write(chunk)
        except BrokenPipeError:  # the reader has seen enough, but a failed check must still fail
            drop_output()


def drop_output() -> None:
    """So that later writes, and the last flush, are quiet too."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def format_for(options: Options, choices: Sequence[str]) -> str:
    _, _, ending = (options.out or "").lower().rpartition(".")
    implied = ending if ending in choices else choices[0]
    chosen: str = options.format or implied
    if chosen in ("xlsx", "html") and not options.out and sys.stdout.isatty():
        options.wrong(f"{chosen} is not for a terminal: give --out")
    if ending in ("pdf", "xls", "docx") and not options.format:
        options.wrong(f"there is no {ending} output; the formats are {', '.join(choices)}")
    return chosen


def _output_is_awaited(options: Options) -> bool:
    """Whether it goes to a pipe or a terminal, and not to a file."""
    try:
        return not options.out and not stat.S_ISREG(os.fstat(sys.stdout.fileno()).st_mode)
    except (OSError, ValueError):  # a caller in Python has put a buffer in its place
        return False


def show(options: Options, answer: Rows) -> None:
    form = format_for(options, list(FORMATS))
    is_hurried = form == "csv" and _output_is_awaited(options)
    emit(options, csv_chunks(answer, PATIENCE) if is_hurried else FORMATS[form](answer))
    for note in answer.notes:
        say(note)


@contextmanager
def progress_bar(unit: str) -> Iterator[Progress]:
    if not sys.stderr.isatty():
        yield unwatched
        return
    from tqdm import tqdm

    with tqdm(unit=unit, unit_scale=True, leave=False, delay=BAR_DELAY) as bar:

        def advance(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield advance
