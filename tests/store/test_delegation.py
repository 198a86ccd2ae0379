"""A load whose transaction a second process holds does what any other load does."""

import json
import signal
import subprocess
import sys

import pytest
from trading import CLOSE, OPENING, lots, trades, trades_file

from ledger import Ledger, Refusal
from ledger.books.storing import Storing
from ledger.clearing import engine
from ledger.store import child, delegation
from projections import worker

CHUNK = 512


@pytest.fixture
def delegated(book, monkeypatch):
    book.load(OPENING)
    monkeypatch.setattr("ledger.books.writer.CHUNK", CHUNK)
    monkeypatch.setattr(delegation, "WORTHWHILE", 0)
    monkeypatch.setattr(child, "has_another_core", lambda: True)
    return book


def journal(path, commands):
    path.write_text("".join(json.dumps(each) + "\n" for each in commands))
    return path


def told(book):
    return [(row["stream"], row["version"], row["event"]) for row in book.ledger.history()]


def test_it_stores_the_same_events(delegated, new_book, tmp_path, monkeypatch):
    first = trades(2 * CHUNK)
    repeats = [first[-1], first[CHUNK - 1], first[0]]  # from the chunk before, and from earlier ones
    later = delegated.commands(f"""{CLOSE}
        2024-04-25T10:00 cancel_trade trade=nothing
                         open_dispute id=Q participant=A claim=Wrong without=T5
                         decide_dispute dispute=Q outcome=upheld note=Confirmed""")
    file = journal(tmp_path / "day.jsonl", [*first, *repeats, *later])
    delegated.ledger._books.discard_projections()  # so the load must first bring them up
    loaded = delegated.ledger.load(file, keep_going=True)
    assert (loaded.repeated, len(loaded.refused), lots(delegated.ledger)) == (3, 1, 2 * CHUNK - 1)
    assert delegated.ledger.load(file, keep_going=True).events == 0
    monkeypatch.undo()
    plain = new_book()
    plain.load(OPENING)
    plain.ledger.load(file, keep_going=True)
    assert told(delegated) == told(plain)


CLOSES = {  # each stores its first events before it is decided
    "accepted": CLOSE,
    "refused at its second series": """
        2024-04-24T16:29  trade id=U series=HHI-2024-05 buyer=A seller=B quantity=1 price=6000
                          trade id=V series=MHI-2024-06 buyer=A seller=B quantity=1 price=17000
        2024-04-24T21:00  close_day id=first
                          price series=HSI-2024-05 price=17010
                          close_day id=second""",
}


@pytest.mark.parametrize("close", CLOSES)
def test_a_close_that_is_stored_while_it_is_decided_leaves_the_same_log(
    delegated, new_book, tmp_path, monkeypatch, close
):
    early, add_early = [], Storing.add_early
    monkeypatch.setattr(worker, "WORTHWHILE", 0)
    monkeypatch.setattr(engine, "MANY", 3)
    monkeypatch.setattr(Storing, "add_early", lambda self, so_far: early.append(1) or add_early(self, so_far))
    file = journal(tmp_path / "day.jsonl", [*trades(2), *delegated.commands(CLOSES[close])])
    loaded = delegated.ledger.load(file, keep_going=True)
    assert early
    assert [each.reason for each in loaded.refused] == ([] if close == "accepted" else ["missing"])
    monkeypatch.undo()
    plain = new_book()
    plain.load(OPENING)
    plain.ledger.load(file, keep_going=True)
    assert told(delegated) == told(plain)
    assert delegated.ledger.postings().rows == plain.ledger.postings().rows


def test_a_refusal_or_a_dry_run_leaves_nothing(delegated, tmp_path):
    head, many = delegated.seq, trades(3 * CHUNK)
    assert delegated.ledger.load(journal(tmp_path / "good.jsonl", many), dry_run=True).accepted == len(many)
    with pytest.raises(Refusal, match=f"line {len(many) + 1}.*already recorded with quantity 1"):
        delegated.ledger.load(journal(tmp_path / "bad.jsonl", [*many, many[-1] | {"quantity": 2}]))
    assert delegated.seq == head


def test_if_either_process_is_killed_nothing_is_written(delegated, tmp_path, monkeypatch):
    file, started, start = trades_file(tmp_path / "trades.csv", 8 * CHUNK), [], subprocess.Popen
    monkeypatch.setattr(
        subprocess, "Popen", lambda *given, **more: started.append(start(*given, **more)) or started[-1]
    )
    with pytest.raises(Refusal, match="the process that writes the log has stopped"):
        delegated.ledger.load(file, progress=lambda *_: started[0].kill())
    program = (
        "import os, sys; from ledger import Ledger; from ledger.store import delegation; delegation.WORTHWHILE = 0\n"
        "Ledger(sys.argv[1]).load(sys.argv[2], progress=lambda *_: os.kill(os.getpid(), 9))"
    )
    assert subprocess.run([sys.executable, "-c", program, delegated.db, file]).returncode == -signal.SIGKILL
    assert lots(delegated.ledger) == 0
    assert delegated.ledger.load(file).accepted == 8 * CHUNK


def test_it_waits_for_another_writer_no_longer_than_it_was_told(delegated, tmp_path):
    with Ledger(delegated.db) as other, other._books.log.writing():
        delegated.ledger._books.log.backend.lock_seconds = 0.1
        with pytest.raises(Refusal, match=r"busy|locked"):
            delegated.ledger.load(trades_file(tmp_path / "trades.csv", 3))
