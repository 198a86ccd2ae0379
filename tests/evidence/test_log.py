"""The Merkle tree, checkpoints, and every kind of tampering with the log."""

import json
import shutil
import sqlite3
import stat
from contextlib import closing
from hashlib import sha256

import pytest
from audit_story import FUTURE, OPENING, tell
from pymerkle import InmemoryTree

from ledger import Ledger, Refusal, keygen
from ledger.cli import main
from ledger.evidence import checkpoints
from ledger.model.money.cash import Deposited
from ledger.store import mapper, merkle

# The leaves and roots of Certificate Transparency's reference tests for RFC 6962.
CT_LEAVES = ["", "00", "10", "2021", "3031", "40414243", "5051525354555657", "606162636465666768696a6b6c6d6e6f"]
CT_ROOTS = {
    0: "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855",
    1: "6e340b9cffb37a989ca544e6bb780a2c78901d3fb33738768511a30617afa01d",
    2: "fac54203e7cc696cf0dfcb42c92a1d9dbaf70ad9e621f4bd8d98662f00e3c125",
    3: "aeb6bcfe274b70a14fb067a5e5578264db0fa9b51af5e0ba159158f329e06e77",
    8: "5dc9da79a70659a9ad559cb701ded9a2ab9d823aad2f4960cfe370eff4604328",
}
EVENTS = "SELECT notification_id, originator_id, originator_version, topic, state FROM stored_events ORDER BY 1"


def root_of(leaves):
    frontier = merkle.Frontier()
    frontier.extend(leaves)
    return frontier.root()


def leaf(data):
    return sha256(b"\0" + data).digest()


def entry(row):
    return "{}\n{}\n{}\n{}\n".format(*row[:4]).encode() + row[4]


@pytest.mark.parametrize("size", CT_ROOTS)
def test_roots_are_those_of_the_published_vectors(size):
    assert root_of([leaf(bytes.fromhex(each)) for each in CT_LEAVES[:size]]).hex() == CT_ROOTS[size]


@pytest.mark.parametrize("size", [1, 2, 3, 5, 7, 8, 9, 16, 17, 33, 70])
def test_roots_and_proofs_agree_with_pymerkle(size):
    data = [b"%d" % each for each in range(size)]
    theirs, frontier, made = InmemoryTree.init_from_entries(data), merkle.Frontier(), []
    for start in range(0, size, 3):
        made += frontier.extend([leaf(each) for each in data[start : start + 3]], 0)
        assert frontier.root() == theirs.get_root(frontier.size)
    nodes, root = {(height, place): digest for height, place, digest in made}, theirs.get_root()
    for index, own in enumerate(map(leaf, data)):
        path = merkle.inclusion_proof(lambda *node: nodes[node], index, size)
        assert path == [each for each in theirs.prove_inclusion(index + 1).path if each != own]
        assert merkle.is_included(own, index, size, path, root)
        assert not merkle.is_included(leaf(b"other"), index, size, path, root)
        assert not merkle.is_included(own, index + 1, size, path, root)
        assert not merkle.is_included(own, index, size, [*path, own], root)
        assert size == 1 or not merkle.is_included(own, index, size, path[:-1], root)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("signed")
    book = tell(folder / "story.db")
    keygen(folder / "house")
    keygen(folder / "other")
    book.ledger.checkpoint(key=folder / "house.key", out=folder / "checkpoint")
    book.ledger.close()
    return folder


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "copy")


def connect(folder):
    return closing(sqlite3.connect(folder / "story.db", isolation_level=None))


def faults(folder, checkpoint="checkpoint", key="house.pub"):
    with Ledger(folder / "story.db") as ledger:
        verdict = ledger.verify(**{"checkpoint": folder / checkpoint, "public_key": folder / key} if checkpoint else {})
    return {each.check: each.detail for each in verdict.checks if not each.passed}


def test_the_ledgers_root_is_pymerkles_over_the_stored_events(folder):
    with connect(folder) as db, Ledger(folder / "story.db") as ledger:
        tree = InmemoryTree.init_from_entries([entry(row) for row in db.execute(EVENTS)])
        assert ledger.head().rows[0]["root"] == tree.get_root().hex()


def test_a_private_key_is_its_owners_alone_and_never_overwritten(tmp_path):
    private, _ = keygen(tmp_path / "house")
    assert stat.S_IMODE(private.stat().st_mode) == 0o600
    with pytest.raises(Refusal, match="never overwritten"):
        keygen(tmp_path / "house")


def test_a_log_that_has_grown_extends_its_checkpoint(folder):
    with Ledger(folder / "story.db") as ledger:
        ledger.submit({"type": "admit", "participant": "NEW", "at": "2024-04-29T09:00"})
    assert faults(folder) == {}


def edit(db, seq):
    (state,) = db.execute("SELECT state FROM stored_events WHERE notification_id = ?", [seq]).fetchone()
    assert b'"carol"' in state
    db.execute("UPDATE stored_events SET state = ? WHERE notification_id = ?", [state.replace(b"carol", b"oscar"), seq])


def remove(db, seq):
    db.execute("DELETE FROM stored_events WHERE notification_id = ?", [seq])


def reorder(db, seq):
    for new, old in ((-1, seq), (seq, seq + 1), (seq + 1, -1)):
        db.execute("UPDATE stored_events SET notification_id = ? WHERE notification_id = ?", [new, old])


def truncate(db, seq):
    db.execute("DELETE FROM stored_events WHERE notification_id >= ?", [seq])


def recompute(db):
    """Close any gap in the numbers, and make every leaf, node and head fit."""
    rows = db.execute(EVENTS).fetchall()
    leaves = [leaf(entry((seq, *row[1:]))) for seq, row in enumerate(rows, 1)]
    renumber = "UPDATE stored_events SET notification_id = ?, leaf = ? WHERE notification_id = ?"
    db.executemany(renumber, [(seq, leaves[seq - 1], row[0]) for seq, row in enumerate(rows, 1)])
    for table in ("tree_nodes", "tree_heads", "snapshots"):
        db.execute(f"DELETE FROM {table}")
    db.executemany("INSERT INTO tree_nodes VALUES (?, ?, ?)", merkle.Frontier().extend(leaves, 4))
    db.execute("INSERT INTO tree_heads VALUES (?, ?)", [len(leaves), root_of(leaves)])


def tamper(folder, change, *, recomputed):
    """Change the first deposit, as someone who owns the file could, and put the guards back. Gives its number."""
    with connect(folder) as db:
        db.execute("BEGIN")
        (seq,) = db.execute(
            "SELECT min(notification_id) FROM stored_events WHERE topic = ?", [Deposited.topic]
        ).fetchone()
        guards = db.execute("SELECT name, sql FROM sqlite_master WHERE type = 'trigger'").fetchall()
        for name, _ in guards:
            db.execute(f"DROP TRIGGER {name}")
        change(db, seq)
        if recomputed:
            recompute(db)
        for _, statement in guards:
            db.execute(statement)
        db.execute("COMMIT")
    return seq


@pytest.mark.parametrize("change", [edit, remove, reorder, truncate])
def test_tampering_is_caught_and_located_with_no_checkpoint(folder, change):
    seq = tamper(folder, change, recomputed=False)
    assert faults(folder, None)["hashes"].split()[1] == str(seq)


@pytest.mark.parametrize("recomputed", [False, True])
@pytest.mark.parametrize("change", [edit, remove, reorder, truncate])
def test_a_checkpoint_locates_tampering_even_if_every_hash_was_recomputed(folder, change, recomputed):
    seq = tamper(folder, change, recomputed=recomputed)
    assert f"{'truncated, from' if change is truncate else 'at'} event {seq}" in faults(folder)["checkpoint"]


def test_the_checkpoint_of_a_long_log_locates_tampering_within_a_block(folder, monkeypatch):
    monkeypatch.setattr(checkpoints, "MAX_MARKS", 16)
    with Ledger(folder / "story.db") as ledger:
        assert 256 < ledger.checkpoint(key=folder / "house.key", out=folder / "coarse") <= 512  # so blocks of 32
    first = (tamper(folder, edit, recomputed=True) - 1) // 32 * 32 + 1
    assert f"within events {first} to {first + 31}" in faults(folder, "coarse")["checkpoint"]


def test_an_edit_with_only_its_own_hash_recomputed_is_located_by_the_tree(folder):
    def edit_with_leaf(db, seq):
        edit(db, seq)
        row = db.execute(EVENTS).fetchall()[seq - 1]
        db.execute("UPDATE stored_events SET leaf = ? WHERE notification_id = ?", [leaf(entry(row)), seq])

    first = (tamper(folder, edit_with_leaf, recomputed=False) - 1) // 16 * 16 + 1
    assert f"events {first} to {first + 15}" in faults(folder, None)["hashes"]


def test_a_tampered_log_fails_on_the_command_line(folder, capsysbinary):
    tamper(folder, edit, recomputed=True)
    assert main(["verify", str(folder / "story.db"), "--checkpoint", str(folder / "checkpoint")]) == 1
    assert b"FAILED" in capsysbinary.readouterr().out


def test_a_checkpoint_by_another_key_is_refused(folder):
    with pytest.raises(Refusal, match="not by the key given"):
        faults(folder, key="other.pub")
    with pytest.raises(Refusal, match="not an Ed25519 public key"):
        faults(folder, key="house.key")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [(b'"size":', b'"size":1', "altered"), (b'"format":1', b'"format":2', "upgrade"), (b"}", b"", "not a clearledger")],
)
def test_an_altered_checkpoint_is_refused(folder, old, new, cause):
    (folder / "checkpoint").write_bytes((folder / "checkpoint").read_bytes().replace(old, new))
    with pytest.raises(Refusal, match=cause):
        faults(folder)


@pytest.mark.parametrize("trades", [0, 600], ids=["small", "after a large load"])
def test_the_database_refuses_every_change(book, trades):
    trade = f"2024-04-24T10:00 trade id=L{{}} series={FUTURE} buyer=ALFA seller=BRAVO quantity=1 price=17000\n"
    book.load(OPENING + "".join(map(trade.format, range(trades))))
    with closing(sqlite3.connect(book.db)) as db:
        for table, column in (("stored_events", "state"), ("tree_nodes", "hash"), ("tree_heads", "root")):
            for statement in (
                f"UPDATE {table} SET {column} = x'00'",
                f"DELETE FROM {table}",
                f"INSERT OR REPLACE INTO {table} SELECT * FROM {table} LIMIT 1",
            ):
                with pytest.raises(sqlite3.IntegrityError, match="append-only"):
                    db.execute(statement)


def test_a_missing_guard_is_reported(folder):
    with connect(folder) as db:
        db.execute("DROP TRIGGER stored_events_guard_delete")
    assert list(faults(folder)) == ["guards"]


def test_an_unknown_topic_stops_the_reader(folder):
    def rename(db, seq):
        db.execute("UPDATE stored_events SET topic = 'collateral.teleported/1' WHERE notification_id = ?", [seq])

    seq = tamper(folder, rename, recomputed=True)
    assert f"event {seq} cannot be read" in faults(folder, None)["hashes"]
    with Ledger(folder / "story.db") as ledger, pytest.raises(Refusal, match="teleported"):
        ledger.balances()


def test_an_old_event_is_upcast_through_each_version_and_its_bytes_stay(folder, monkeypatch):
    def age(db, seq):
        record = json.loads(db.execute(EVENTS).fetchall()[seq - 1][4])
        record["event"]["oldest"] = record["event"].pop("postings")
        update = "UPDATE stored_events SET topic = 'cash.lodged/1', state = ? WHERE notification_id = ?"
        db.execute(update, [json.dumps(record).encode(), seq])

    seq = tamper(folder, age, recomputed=True)
    monkeypatch.setitem(mapper.UPCASTS, "cash.lodged/1", ("cash.lodged/2", lambda old: old | {"older": old["oldest"]}))
    monkeypatch.setitem(
        mapper.UPCASTS, "cash.lodged/2", (Deposited.topic, lambda old: old | {"postings": old["older"]})
    )
    with Ledger(folder / "story.db") as ledger, connect(folder) as db:
        assert [row["amount"] for row in ledger.balances(account="ALFA", at="2024-04-23T09:00").rows] == [250_000]
        assert db.execute(EVENTS).fetchall()[seq - 1][3] == "cash.lodged/1"
    assert faults(folder, None) == {}
    with pytest.raises(Refusal, match="event 7 cannot be read"):
        mapper.decode("cash.lodged/1", b'{"event": {}}', 7)


def test_a_key_without_a_checkpoint_is_said_to_be_unused(folder):
    with Ledger(folder / "story.db") as ledger:
        verdict = ledger.verify(public_key=folder / "house.pub")
    assert any("was not used" in each.detail for each in verdict.checks)
