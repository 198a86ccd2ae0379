"""The verifier that needs none of our software, the note that it follows, and proofs from a checkpoint."""

import ast
import lzma
import re
import subprocess
import sys
from contextlib import closing

import pytest
from audit_story import CORRECTIONS, OPENING, SECOND_DAY
from journal import Book
from packing import SCRIPT, agreed, files_in, resigned, script, statement, write
from released import FOLDER

from ledger import Ledger, Refusal, keygen
from ledger.books.books import Books
from ledger.evidence.pack import Annex, reconstruct
from ledger.views.asking import Asking


@pytest.fixture(scope="module")
def story(tmp_path_factory):
    folder = tmp_path_factory.mktemp("script")
    book = Book(folder / "story.db")
    book.key, book.public = keygen(folder / "house")
    book.pack, book.checkpoint, book.note = folder / "pack.zip", folder / "checkpoint", folder / "note"
    book.load(OPENING + SECOND_DAY)
    book.ledger.checkpoint(key=book.key, out=book.checkpoint)
    book.ledger.checkpoint(key=book.key, out=book.note, note=True)
    book.load(CORRECTIONS)
    yield book
    book.ledger.close()


def make(story, **scope):
    story.ledger.reconstruct(key=story.key, out=story.pack, **scope)
    return files_in(story.pack)


def test_it_imports_only_python_and_cryptography():
    imports = [
        each for each in ast.walk(ast.parse(SCRIPT.read_text())) if isinstance(each, ast.Import | ast.ImportFrom)
    ]
    names = {getattr(each, "module", each.names[0].name).partition(".")[0] for each in imports}
    assert names - sys.stdlib_module_names == {"cryptography"}


@pytest.mark.parametrize(("pack", "status"), [("hkcc.zip", 0), ("hkcc.journal", 1)])
def test_it_runs_as_a_program(pack, status):
    done = subprocess.run([sys.executable, "-I", SCRIPT, FOLDER / pack, FOLDER / "simulated.pub"], capture_output=True)
    assert (done.returncode, done.stderr) == (status, b"")


@pytest.mark.parametrize("house", ["hkcc", "seoch"])
def test_it_passes_the_packs_of_release_1(house):
    assert agreed(FOLDER / f"{house}.zip", FOLDER / "simulated.pub", FOLDER / f"{house}.checkpoint").passed


def test_both_pass_packs_over_porting_deliveries_and_a_termination(story, tmp_path):
    (tmp_path / "old.db").write_bytes(lzma.decompress((FOLDER / "hkcc.db.xz").read_bytes()))
    with Ledger(tmp_path / "old.db") as ledger:
        (ported, *_) = ledger.history(topic="default.ported").rows
        accounts = [ported["event"]["source"], ported["event"]["target"]]
        holders = [{"participant": row["participant"]} for row in ledger.view("participants").rows]
        for scope in [*holders, {"account": accounts, "first": ported["at"]}, {"product": "HSI", "last": ported["at"]}]:
            ledger.reconstruct(key=story.key, out=story.pack, **scope)
            assert agreed(story.pack, story.public).passed, scope


def test_any_key_in_the_file_is_trusted_and_no_other(story, tmp_path):
    make(story, trade="T1")
    _, other = keygen(tmp_path / "other")
    with pytest.raises(Refusal, match="not by the key given"):
        agreed(story.pack, other)
    other.write_bytes(other.read_bytes() + story.public.read_bytes())
    assert agreed(story.pack, other).passed


def test_broken_input_fails_with_one_line(story, tmp_path):
    files = make(story, trade="T1")
    for arguments in [(), (tmp_path, story.public), (story.pack, tmp_path / "none"), (story.pack, story.key)]:
        status, printed = script(*arguments)
        assert status == 1 and printed.startswith("FAILED") and printed.count("\n") == 1
    broken = [files | {"manifest.json": each} for each in (b"", b"[]", b"\xff", b"[" * 100_000)]
    changes = [{"scope": None}, {"known_at": "9"}, {"root": "zz"}, {"calculation": 3}, {"opening": {}}]
    for each in broken + [resigned(files, story.key, **change) for change in changes]:
        write(story.pack, each)
        with pytest.raises(Refusal):
            agreed(story.pack, story.public)


@pytest.mark.parametrize("form", ["checkpoint", "note"])
def test_a_pack_is_proved_to_extend_a_checkpoint(story, form):
    earlier = getattr(story, form)
    make(story, trade="T1")
    assert "reconstruct --since" in agreed(story.pack, story.public, earlier).checks[-1].detail
    assert "reconstruct --since" in script(story.pack, story.public, earlier)[1]
    files = make(story, trade="T1", since=earlier)
    assert agreed(story.pack, story.public, earlier).passed
    since = statement(files)["since"]
    for proof in (["0" * 64, *since["proof"][1:]], since["proof"][:-1], since["proof"] * 2, []):
        write(story.pack, resigned(files, story.key, since=since | {"proof": proof}))
        assert not agreed(story.pack, story.public, earlier).passed


def test_a_checkpoint_that_the_pack_cannot_extend_is_refused(story):
    with pytest.raises(Refusal, match="cannot extend it"):
        make(story, trade="T1", since=story.checkpoint, known_at="2024-04-24T09:00")
    with pytest.raises(Refusal, match="another ledger"):
        make(story, trade="T1", since=FOLDER / "hkcc.checkpoint")


def test_an_annex_is_signed_and_proved_and_changes_no_figure(story):
    plain = make(story, trade="T1")
    others = [row["seq"] for row in story.ledger.history(trade="X1").rows]
    annex = Annex(others, lambda manifest, key: {"letter.html": f"{manifest.root} {key}".encode()})
    with closing(Books(str(story.db))) as books:
        reconstruct(Asking(books, {"trade": "T1"}), story.key, str(story.pack), annex=annex)
    files = files_in(story.pack)
    assert agreed(story.pack, story.public).passed
    assert files["closing.csv"] == plain["closing.csv"] and b'href="letter.html"' in files["report.html"]
    assert files["letter.html"].startswith(statement(files)["root"].encode())
    write(story.pack, resigned(files | {"annex.jsonl": files["annex.jsonl"].replace(b"17010", b"17011")}, story.key))
    assert not agreed(story.pack, story.public).passed


def test_the_notes_examples_are_what_the_ledger_stores(story, book):
    journal = OPENING + SECOND_DAY
    for number, name in enumerate(("ALFA", "BRAVO", "XRAY", "YANKEE", "NOVA"), 1):
        journal = journal.replace(name, f"EXAMPLE{number}")
    book.load(journal)
    stored = ""
    for scope in ({"participant": "EXAMPLE1"}, {"series": "HSI-2024-05"}):
        book.ledger.reconstruct(key=story.key, out=story.pack, **scope)
        files = files_in(story.pack)
        stored += files["events.jsonl"].decode().replace('\\"', '"')
    examples = "".join(re.findall(r"```json\n(.*?)```", files["README.md"].decode(), re.DOTALL)).splitlines()
    assert len(examples) == 6
    for each in examples:
        assert re.search(re.escape(each).replace(r"245\.1", r"\d+\.1"), stored), each  # an id holds an event's number
