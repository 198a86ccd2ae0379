"""Signed notes, against the examples that C2SP and Go's `note` package publish."""

from base64 import b64decode, b64encode

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from ledger import Refusal
from ledger.evidence import checkpoints, notes, signing

# The example of c2sp.org/signed-note.
VERIFIER = "example.com/foo+530d903a+AekyeRrm56hApGFkyQR4ZCbV54Id2LKaANYcrnKv3U2k"
KEY = b64decode(VERIFIER.split("+")[2])[1:].hex()
TEXT = "This is an example message.\n"
SIGNATURE = "Uw2QOkn8srV1yJGh2VYRlL1Tnagv1YEq6TfXppzi2ONncAlTgK7Ztg1ERYNZXsYjOBH3mFXmRKuwHjG1Yu72IneyaQM="
NOTE = f"{TEXT}\n— example.com/foo {SIGNATURE}\n"
# The example of c2sp.org/tlog-checkpoint, whose key is not published.
ROOT = "CsUYapGGPo4dkMgIAUqom/Xajj7h2fB2MPA3j2jxq2I="
CHECKPOINT = (
    f"example.com/behind-the-sofa\n20852163\n{ROOT}\n\n— example.com/behind-the-sofa "
    "Az3grlgtzPICa5OS8npVmf1Myq/5IZniMp+ZJurmRDeOoRDe4URYN7u5/Zhcyv2q1gGzGku9nTo+zyWE+xeMcTOAYQ8=\n"
)
WITNESS = f"— witness.example {b64encode(bytes(4 + 8 + 64)).decode()}\n"  # a key id, a time and a signature


def opened(note, key=KEY):
    return notes.opened(note.encode(), frozenset([key]), "note")


def test_the_specifications_example_opens_with_its_verifier_key():
    assert notes.verifier_key("example.com/foo", KEY) == VERIFIER
    assert opened(NOTE) == (TEXT, KEY)


def test_signing_gives_the_bytes_of_gos_example():
    key = Ed25519PrivateKey.from_private_bytes(b64decode("AYEKFALVFGyNhPJEMzD1QIDr+Y7hfZx09iUvxdXHKDFz")[1:])
    text = "If you think cryptography is the answer to your problem,\nthen you don't know what your problem is.\n"
    signature = "x08go/ZJkuBS9UG/SffcvIAQxVBtiFupLLr8pAcElZInNIuGUgYN1FFYC2pZSNXgKvqfqdngotpRZb6KE6RyyBwJnAM="
    assert notes.sign(text, "PeterNeumann", key).decode() == f"{text}\n— PeterNeumann {signature}\n"


def test_witnesses_signatures_are_ignored_and_do_not_stand_for_the_logs():
    assert opened(NOTE.replace("\n\n", f"\n\n{WITNESS}") + 15 * WITNESS) == (TEXT, KEY)
    with pytest.raises(Refusal, match="not by the key given"):
        opened(f"{TEXT}\n{WITNESS}")


@pytest.mark.parametrize(
    ("note", "cause"),
    [
        (NOTE.replace("example message", "altered message"), "altered"),
        (NOTE + f"— example.com/foo {SIGNATURE.replace('srV1', 'srV2')}\n", "altered"),
        (NOTE.replace("/foo", "/bar"), "not by the key given"),
        (NOTE.replace("\n", "\r\n"), "carriage return"),
        (NOTE.replace("\n\n", "\n"), "empty line"),
        (NOTE[:-1], "line feed"),
        (NOTE.replace("aQM=", "aQN="), "line 3 is not a signature"),
        (NOTE + "words\n", "line 4 is not a signature"),
        (NOTE + 100 * WITNESS, "more than 100"),
    ],
    ids=range(9),
)
def test_a_changed_note_is_refused(note, cause):
    with pytest.raises(Refusal, match=cause):
        opened(note)


@pytest.mark.parametrize("extension", ["", "a further line\n"])
def test_the_specifications_checkpoint_is_read(tmp_path, extension):
    (tmp_path / "note").write_bytes(CHECKPOINT.replace("\n\n", f"\n{extension}\n").encode())
    head, signer = checkpoints.read(str(tmp_path / "note"), None)
    assert (head.origin, head.size, head.root) == ("example.com/behind-the-sofa", 20852163, b64decode(ROOT).hex())
    assert signer == ""


@pytest.mark.parametrize("text", [TEXT, f"log\n01\n{ROOT}\n", f"log\n-1\n{ROOT}\n", "log\n1\nAAAA\n", f"\n1\n{ROOT}\n"])
def test_a_well_signed_note_that_is_no_checkpoint_is_refused(tmp_path, text):
    key = Ed25519PrivateKey.generate()
    (tmp_path / "note").write_bytes(notes.sign(text, "log", key))
    with pytest.raises(Refusal, match="not a checkpoint"):
        checkpoints.opened(str(tmp_path / "note"), frozenset([signing.public_half(key)]))
