"""Whatever a release has stored opens whole, for ever. The files in format1/ and format2/ are never made again.

answers.json.xz is what each ledger's views then said. That is a record of the release and no check of the rules: stored
figures must read the same, whatever the rules become. In format2/, hkcc is format1/hkcc.journal as release 2 decided
it, and upgraded is format1/seoch after an upgrade and one more day. All are simulated.
"""

import json
import lzma
from pathlib import Path

import pytest
from packing import agreed
from released import opened

from ledger import trust_keys, verify_checkpoint
from ledger.reports.formats import as_json
from ledger.store import mapper

FORMAT_1, FORMAT_2 = (Path(__file__).parent / name for name in ("format1", "format2"))
KEY = "simulated.pub"


@pytest.fixture(
    params=sorted(each for folder in (FORMAT_1, FORMAT_2) for each in folder.glob("*.db.xz")),
    ids=lambda each: f"{each.parent.name}/{each.name}",
)
def stored(request):
    return request.param.parent, request.param.name.removesuffix(".db.xz")


def test_a_ledger_verifies_gives_the_same_answers_and_takes_new_commands(stored, tmp_path):
    folder, name = stored
    with opened(name, tmp_path, folder) as ledger:
        for asked in json.loads(lzma.decompress((folder / "answers.json.xz").read_bytes()))[name]:
            rows = json.loads(as_json(ledger.view(asked["view"], **asked["filters"])))["rows"]
            assert [[row[column] for column in asked["columns"]] for row in rows] == asked["rows"], asked["view"]
        assert ledger.submit({"type": "advance", "at": "2024-08-01T10:00"}).accepted == 1
        verdict = ledger.verify(checkpoint=folder / f"{name}.checkpoint", public_key=folder / KEY)
        assert [check for check in verdict.checks if not check.passed] == []


def test_its_pack_verifies(stored):
    folder, name = stored
    assert agreed(folder / f"{name}.zip", folder / KEY, folder / f"{name}.checkpoint").passed


@pytest.mark.parametrize("name", ["dispute.zip", "selection.zip"])
def test_a_pack_extends_an_earlier_signed_note(name):
    assert agreed(FORMAT_2 / name, FORMAT_2 / KEY, FORMAT_2 / "earlier.note").passed


def test_a_proof_and_a_rotation_hold(tmp_path):
    earlier, key = FORMAT_2 / "earlier.note", FORMAT_2 / KEY
    assert verify_checkpoint(FORMAT_2 / "seoch.checkpoint", key, since=earlier, proof=FORMAT_2 / "seoch.proof").passed
    trust_keys(FORMAT_2 / "next.rotation", public_key=key, out=tmp_path / "both.pub")
    assert verify_checkpoint(FORMAT_2 / "rotated.checkpoint", tmp_path / "both.pub", since=earlier).passed


def holds(read, stored):
    """Whether all that was stored is still there. A later version may add fields."""
    if isinstance(stored, dict):
        return all(name in read and holds(read[name], value) for name, value in stored.items())
    if isinstance(stored, list):
        return len(read) >= len(stored) and all(map(holds, read, stored))
    return read == stored


def test_every_kind_of_event_of_format_2_is_read_whole():
    """events.txt.xz has one stored event of each of its topics, from simulated ledgers."""
    lines = lzma.decompress((FORMAT_2 / "events.txt.xz").read_bytes()).splitlines()
    samples = {topic.decode(): state for topic, _, state in (line.partition(b" ") for line in lines)}
    assert samples.keys() >= set((FORMAT_1 / "topics.txt").read_text().split()) | {"dispute.opened/1"}
    for topic, state in samples.items():
        assert holds(json.loads(mapper.encode(mapper.decode(topic, state, topic))), json.loads(state)), topic
