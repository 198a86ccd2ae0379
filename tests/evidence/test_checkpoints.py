"""One checkpoint against another, with no ledger; and checkpoints against the wrong ledger."""

import json
import shutil
from pathlib import Path

import pytest
from signed_logs import write_signed_logs

from ledger import Ledger, Refusal, verify_checkpoint, verify_pack
from ledger.cli import main

FORMAT1 = Path(__file__).parents[1] / "product/format1"
FORMS = ["checkpoint", "note"]


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("logs")
    write_signed_logs(folder)
    return folder


@pytest.fixture(autouse=True)
def folder(original, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(original, tmp_path / "copy"))


def failures(verdict):
    return "; ".join(each.detail for each in verdict.checks if not each.passed)


def against(new, old, proof=None):
    return failures(verify_checkpoint(new, "house.pub", since=old, proof=proof))


@pytest.mark.parametrize("form", FORMS)
def test_a_checkpoint_carries_its_proof_and_needs_no_ledger(form):
    Path("my.db").unlink()
    assert main(["verify", f"new.{form}", "--public-key", "house.pub"]) == 0
    assert main(["verify", "new.checkpoint", "--checkpoint", f"old.{form}", "--public-key", "house.pub"]) == 0
    assert main(["verify", "new.checkpoint", "--checkpoint", f"fork-old.{form}", "--public-key", "house.pub"]) == 1


@pytest.mark.parametrize("form", FORMS)
def test_a_checkpoint_is_known_by_its_content(form):
    shutil.copy(f"new.{form}", "unnamed")
    assert main(["verify", "unnamed", "--public-key", "house.pub"]) == 0


@pytest.mark.parametrize("form", FORMS)
def test_a_byte_order_mark_is_ignored_and_utf_16_is_named(form, capsys):
    text = Path(f"new.{form}").read_text("utf-8")
    for encoding, status in (("utf-8-sig", 0), ("utf-16", 1)):
        Path("saved").write_bytes(text.encode(encoding))
        assert main(["verify", "saved", "--public-key", "house.pub"]) == status
    assert "saved as UTF-16" in capsys.readouterr().err


def test_both_signatures_are_checked():
    with Ledger("my.db") as ledger:
        ledger.checkpoint(key="other.key", out="foreign")
    for new, old in (("foreign", "new.checkpoint"), ("new.checkpoint", "foreign")):
        with pytest.raises(Refusal, match=r"foreign: .* not by the key given"):
            against(new, old)


@pytest.mark.parametrize(
    ("new", "old", "cause"),
    [
        ("fork-new.checkpoint", "old.checkpoint", "not shown to extend"),
        ("fork-new.note", "new.checkpoint", "their roots differ"),
        ("old.checkpoint", "new.checkpoint", "swapped, or the log was cut"),
        ("new.note", "old.note", "it holds no proof"),
        ("new.checkpoint", "other.checkpoint", "of another ledger"),
        ("new.note", "other.note", "of another ledger"),
        ("new.checkpoint", "seoch.note", "one of SEOCH, not of HKCC"),
    ],
)
def test_what_does_not_extend_a_checkpoint_fails(new, old, cause):
    assert cause in against(new, old)


@pytest.mark.parametrize("form", FORMS)
def test_two_checkpoints_that_exist_can_be_proved(form):
    old, new = f"old.{form}", f"new.{form}"
    assert main(["prove", "my.db", old, new, "--out", "proof"]) == 0
    assert main(["verify", new, "--checkpoint", old, "--proof", "proof", "--public-key", "house.pub"]) == 0
    assert "not shown to extend" in against(f"fork-new.{form}", old, "proof")
    written = json.loads(Path("proof").read_text())
    written["statement"]["proof"].reverse()
    Path("proof").write_text(json.dumps(written))
    assert "not shown to extend" in against(new, old, "proof")


def test_a_proof_of_other_sizes_or_a_file_that_is_none_is_told_as_that():
    with Ledger("my.db") as ledger:
        size, _ = ledger.prove("old.note", "old.checkpoint", out="proof")
    assert f"the proof is from {size} events to {size}" in against("new.note", "old.note", "proof")
    with pytest.raises(Refusal, match="not a proof"):
        against("new.note", "old.note", "new.checkpoint")


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("db", "cause"),
    [("fork", "another root"), ("short", "it has only"), ("other", "another ledger"), ("seoch", "HKCC")],
)
def test_a_log_that_does_not_extend_the_checkpoint_signs_and_proves_nothing(db, cause, form):
    with Ledger(f"{db}.db") as ledger:
        with pytest.raises(Refusal, match=cause):
            ledger.checkpoint(key="house.key", out="out", since=f"old.{form}", note=form == "note")
        with pytest.raises(Refusal, match=cause):
            ledger.prove(f"old.{form}", f"new.{form}", out="out")
    assert not Path("out").exists()


def test_prove_wants_the_older_first_and_overwrites_neither():
    with Ledger("my.db") as ledger:
        with pytest.raises(Refusal, match="give the older first"):
            ledger.prove("new.note", "old.note", out="out")
        with pytest.raises(Refusal, match="being read"):
            ledger.prove("old.note", "new.note", out="./old.note")


def test_a_ledger_and_a_pack_are_verified_against_a_note():
    with Ledger("my.db") as ledger:
        assert ledger.verify(checkpoint="old.note", public_key="house.pub").passed
        assert "departs" in failures(ledger.verify(checkpoint="fork-old.note", public_key="house.pub"))
        assert "another ledger" in failures(ledger.verify(checkpoint="other.note", public_key="house.pub"))
        with pytest.raises(Refusal, match="does not hold its key"):
            ledger.verify(checkpoint="old.note")
        ledger.reconstruct(participant="A", key="house.key", out="A.zip")
    assert verify_pack("A.zip", "house.pub", "new.note").passed
    assert not verify_pack("A.zip", "house.pub", "fork-new.note").passed


def test_a_checkpoint_of_release_1_verifies_alone_and_is_known_to_be_of_another_ledger():
    assert verify_checkpoint(FORMAT1 / "hkcc.checkpoint", FORMAT1 / "simulated.pub").passed
    with Ledger("my.db") as ledger:
        assert "another ledger" in failures(ledger.verify(checkpoint=FORMAT1 / "hkcc.checkpoint"))


def test_a_note_has_three_lines_and_an_origin_of_its_own():
    with Ledger("my.db") as ledger:
        ledger.checkpoint(key="house.key", out="named", origin="example.com/hkcc")
        size = str(ledger.head().known_at)
        foreign = Path("other.note").read_text("utf-8").split()[0]
        for origin in ("", "two words", "a+b", "a\nb", foreign):
            with pytest.raises(Refusal, match="origin"):
                ledger.checkpoint(key="house.key", out="out", origin=origin)
    origin, stated, _, empty, signature = Path("named").read_text("utf-8").splitlines()
    assert (origin, stated, empty, signature.split()[1]) == ("example.com/hkcc", size, "", "example.com/hkcc")
    assert against("named", "new.note") == ""
    assert "origin of another ledger" in against("named", "fork-new.note")
