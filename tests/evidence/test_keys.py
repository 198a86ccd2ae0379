"""Encrypted keys, several public keys, and rotation."""

import stat
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest
from signed_logs import admit

from ledger import Ledger, Refusal, encrypt_key, keygen, rotate_key, trust_keys, verify_checkpoint, verify_pack
from ledger.cli import main
from ledger.evidence import passphrases, signing
from ledger.evidence.passphrases import FILE_VARIABLE, VARIABLE
from ledger.web import listening

SECRET = "a simulated 密碼"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in (VARIABLE, FILE_VARIABLE):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    path = tmp_path_factory.mktemp("keys") / "my.db"
    with Ledger.init(path) as ledger:
        admit(ledger, "A")
    return path


@pytest.fixture
def typed(monkeypatch):
    """What will be typed at a terminal."""
    lines = []
    monkeypatch.setattr("sys.stdin", SimpleNamespace(isatty=lambda: True))
    monkeypatch.setattr(passphrases, "getpass", lambda _: lines.pop(0))
    return lines


def opens(name):
    return {signing.public_half(signing.private_key(f"{name}.key"))} == signing.public_key(f"{name}.pub")


def test_openssl_opens_an_encrypted_key_and_its_stronger_copy_is_read(monkeypatch):
    monkeypatch.setenv(VARIABLE, SECRET)
    assert main(["keygen", "house", "--encrypt"]) == 0
    assert Path("house.key").read_text().startswith("-----BEGIN ENCRYPTED PRIVATE KEY-----")
    given = f"-in house.key -passin env:{VARIABLE}"
    assert subprocess.check_output(f"openssl pkey {given} -pubout".split()) == Path("house.pub").read_bytes()
    stronger = f"openssl pkcs8 -topk8 {given} -v2 aes-256-cbc -iter 600000 -passout env:{VARIABLE}"
    Path("house.key").write_bytes(subprocess.check_output(stronger.split()))
    assert opens("house")


def test_an_existing_key_is_encrypted_in_its_file_and_never_overwritten(db, monkeypatch):
    private, _ = keygen("house")
    Path("link").symlink_to(private)
    encrypt_key("link", passphrase=SECRET)
    assert stat.S_IMODE(private.stat().st_mode) == 0o600
    with pytest.raises(Refusal, match="no terminal"):
        opens("house")
    with pytest.raises(Refusal, match="already encrypted"):
        encrypt_key(private, passphrase="another")
    monkeypatch.setenv(VARIABLE, "wrong")
    with pytest.raises(Refusal, match="passphrase is wrong"):
        opens("house")
    monkeypatch.setenv(VARIABLE, SECRET)
    with Ledger(db) as ledger, pytest.raises(Refusal, match="never overwritten"):
        ledger.checkpoint(key=private, out=private)
    assert opens("house")


@pytest.mark.parametrize("saved", ["{}", "{}\n", "\ufeff{}\r\nsecond line\r\n"])
def test_a_passphrase_is_the_first_line_of_its_file(monkeypatch, saved):
    keygen("house", passphrase=SECRET)
    monkeypatch.setenv(FILE_VARIABLE, "secret")
    Path("secret").write_bytes(saved.format(SECRET).encode())
    assert opens("house")
    Path("secret").write_bytes(saved.format(SECRET).encode("utf-16"))
    with pytest.raises(Refusal, match="UTF-8"):
        opens("house")
    monkeypatch.setenv(VARIABLE, SECRET)
    with pytest.raises(Refusal, match="not both"):
        opens("house")


@pytest.mark.parametrize(("lines", "cause"), [(["one", "two"], "differ"), (["", ""], "from 1 to")])
def test_a_mistyped_or_empty_passphrase_writes_nothing(typed, lines, cause):
    typed += lines
    with pytest.raises(Refusal, match=cause):
        keygen("house", encrypt=True)
    assert list(Path().iterdir()) == []


def test_the_server_asks_once_and_then_signs(db, typed, monkeypatch):
    keygen("house", passphrase=SECRET)
    typed.append(SECRET)

    def create_server(app, sockets, **_):
        def run():
            assert typed == []
            pack = app.test_client().post("/pack", data={"kind": "participant", "name": "A"}, headers=bearer)
            Path("A.zip").write_bytes(pack.data)

        return SimpleNamespace(getsockname=lambda: ("127.0.0.1", 0), run=run)

    monkeypatch.setattr(listening, "create_server", create_server)
    with Ledger(db) as ledger:
        bearer = {"Authorization": f"Bearer {ledger.token(role='auditor')}"}
        ledger.serve(key="house.key", announce=lambda _: None)
    assert verify_pack("A.zip", "house.pub").passed


@pytest.fixture
def chain():
    """Key 1 is followed by 2, and 2 by 3. Key 4 has no part in that."""
    for name in "1234":
        keygen(name)
    rotate_key("1.key", to="2.pub", out="to2")
    rotate_key("2.key", to="3.pub", out="to3")


@pytest.mark.usefixtures("chain")
def test_the_first_key_leads_to_a_file_that_verifies_old_and_new(db):
    assert main(["trust", "to3", "to2", "--public-key", "1.pub", "--out", "all.pub"]) == 0
    assert Path("all.pub").read_text() == "".join(Path(f"{name}.pub").read_text() for name in "123")
    with Ledger(db) as ledger:
        ledger.reconstruct(participant="A", key="1.key", out="old.zip")
        for name in "134":
            ledger.checkpoint(key=f"{name}.key", out=f"by{name}", note=name == "3")
    assert verify_pack("old.zip", "all.pub", "by3").passed
    assert verify_checkpoint("by3", "all.pub", since="by1").passed
    with pytest.raises(Refusal, match="not by any of the keys given"):
        verify_checkpoint("by4", "all.pub")
    assert main(["verify", "by4", "--checkpoint", "by1", "--public-key", "1.pub", "--public-key", "4.pub"]) == 0


@pytest.mark.usefixtures("chain")
def test_a_broken_forked_or_altered_chain_is_refused():
    rotate_key("1.key", to="4.pub", out="to4")
    (second,), (fourth,) = signing.public_key("2.pub"), signing.public_key("4.pub")
    Path("altered").write_text(Path("to2").read_text().replace(second, fourth))
    for rotations, key, cause in [
        (["to3"], "1.pub", "not trusted"),
        (["to2"], "2.pub", "not trusted"),  # a chain is never followed backwards
        (["to2", "to4"], "1.pub", "another successor"),
        (["altered"], "1.pub", "altered after"),
    ]:
        with pytest.raises(Refusal, match=cause):
            trust_keys(rotations, public_key=key, out="all.pub")
    assert not Path("all.pub").exists()


@pytest.mark.usefixtures("chain")
def test_a_rotation_names_one_new_key_and_replaces_no_file():
    trust_keys("to2", public_key="1.pub", out="two.pub")
    for to, out, cause in [
        ("3.pub", "out", "the old key"),
        ("two.pub", "out", "several"),
        ("4.pub", "4.pub", "exists"),
    ]:
        with pytest.raises(Refusal, match=cause):
            rotate_key("3.key", to=to, out=out)


def test_a_public_file_with_one_bad_key_is_refused_whole():
    private, public = keygen("house")
    Path("mixed").write_bytes(public.read_bytes() + private.read_bytes())
    with pytest.raises(Refusal, match="one of its 2 keys"):
        signing.public_key("mixed")
