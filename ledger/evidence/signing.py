"""Ed25519 keys, and the signed statements that checkpoints and packs are."""

import codecs
import os
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, TypeAlias, TypeVar

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from msgspec import DecodeError, Meta, Raw, Struct, json

from ledger.books.books import storage
from ledger.evidence import passphrases
from ledger.model.refusal import Refusal
from ledger.store import disk

S = TypeVar("S", bound=Struct)
Location: TypeAlias = str | os.PathLike[str]
Locations: TypeAlias = Location | Sequence[Location]
PrivateKey: TypeAlias = Location | Ed25519PrivateKey
Trusted: TypeAlias = frozenset[str]  # public keys, in hex
Hex32: TypeAlias = Annotated[str, Meta(pattern="^[0-9a-f]{64}$", max_length=64)]  # a hash or a public key

FORMAT = 1
MAX_STATEMENT = 16 << 20  # bytes
ALTERED = "its signature does not match: it was altered after it was signed"
PEM_START = b"-----BEGIN "
ENCRYPTED = PEM_START + b"ENCRYPTED PRIVATE KEY"


class Signed(Struct, frozen=True):
    """The signature is over `clearledger {kind} {format}`, a line break, and the statement's bytes as they stand."""

    kind: str
    format: int
    statement: Raw
    public_key: str
    signature: str


def keygen(name: Location, *, encrypt: bool = False, passphrase: str | None = None) -> tuple[Path, Path]:
    """Write NAME.key, which only its owner can read, and NAME.pub. Returns their paths.

    The key is encrypted with `passphrase`; or, with `encrypt`, with one from the environment or the terminal.
    """
    private, public = (Path(f"{os.fspath(name)}.{suffix}") for suffix in ("key", "pub"))
    for path in (private, public):
        if path.exists():
            raise Refusal("conflict", f"{path} already exists; a key is never overwritten")
    key = Ed25519PrivateKey.generate()
    is_encrypted = encrypt or passphrase is not None
    encryption = _encryption(str(private), passphrase) if is_encrypted else serialization.NoEncryption()
    with storage(str(private)):
        _write_private(private, key, encryption)
        public.write_bytes(public_pem(public_half(key)))
        disk.keep(private)
        disk.keep(public)
    return private, public


def encrypt_key(key: Location, *, passphrase: str | None = None) -> None:
    """Encrypt a private key in its file. By default the passphrase comes from the environment or the terminal."""
    name = os.fspath(key)
    if ENCRYPTED in read_small(name):
        raise Refusal("conflict", "it is already encrypted; `openssl pkey` can change its passphrase", file=name)
    plain, encryption = private_key(name), _encryption(name, passphrase)
    path = Path(name).resolve()  # replacing a link would leave the plain key behind
    with storage(name), tempfile.TemporaryDirectory(dir=path.parent, prefix=".clearledger-") as folder:
        draft = Path(folder, "draft")
        _write_private(draft, plain, encryption)
        disk.put_in_place(draft, path)


def _encryption(name: str, passphrase: str | None) -> serialization.KeySerializationEncryption:
    secret = passphrases.passphrase_for(name, new=True) if passphrase is None else passphrases.encoded(passphrase)
    return serialization.BestAvailableEncryption(secret)


def _write_private(path: Path, key: Ed25519PrivateKey, encryption: serialization.KeySerializationEncryption) -> None:
    content = key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, encryption)
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
        file.write(content)


def read_small(path: str) -> bytes:
    with storage(path), Path(path).open("rb") as file:
        content = file.read(MAX_STATEMENT + 1)
    if len(content) > MAX_STATEMENT:
        raise Refusal("unreadable", "it is too large to be a key or a checkpoint", file=path)
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raise Refusal("unreadable", "it was saved as UTF-16; get a copy that no editor has saved", file=path)
    return content.removeprefix(codecs.BOM_UTF8)


def keep_apart(out: str, inputs: Sequence[str]) -> None:
    if Path(out).resolve() in {Path(each).resolve() for each in inputs}:
        raise Refusal("conflict", f"{out} is one of the files being read; write to another")


def private_key(source: PrivateKey) -> Ed25519PrivateKey:
    """The key in a file, unlocked if it is encrypted. Whoever signs more than once passes the result in its place."""
    if isinstance(source, Ed25519PrivateKey):
        return source
    path = os.fspath(source)
    content = read_small(path)
    passphrase = passphrases.passphrase_for(path) if ENCRYPTED in content else None
    try:
        key = serialization.load_pem_private_key(content, passphrase)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        if passphrase:
            raise Refusal("barred", "the passphrase is wrong, or the key is damaged", file=path) from None
        key = None
    if not isinstance(key, Ed25519PrivateKey):
        raise Refusal("unreadable", "this is not an Ed25519 private key; `clearledger keygen` makes one", file=path)
    return key


def paths_of(files: Locations) -> list[str]:
    return [os.fspath(files)] if isinstance(files, str | os.PathLike) else [os.fspath(each) for each in files]


def public_key(files: Locations) -> Trusted:
    """Every key in one file or several."""
    keys = frozenset(key for path in paths_of(files) for key in _public_keys_in(path))
    if not keys:
        raise Refusal("missing", "no public key was given", "public_key")
    return keys


def _public_keys_in(path: str) -> list[str]:
    _, *blocks = read_small(path).split(PEM_START)
    try:
        keys = [serialization.load_pem_public_key(PEM_START + block) for block in blocks]
    except (ValueError, UnsupportedAlgorithm):
        keys = []
    usable = [key.public_bytes_raw().hex() for key in keys if isinstance(key, Ed25519PublicKey)]
    if not usable or len(usable) < len(blocks):
        what = f"one of its {len(blocks)} keys" if len(blocks) > 1 else "this"
        raise Refusal("unreadable", f"{what} is not an Ed25519 public key, such as keygen's .pub file", file=path)
    return usable


def public_half(key: Ed25519PrivateKey) -> str:
    return key.public_key().public_bytes_raw().hex()


def public_pem(key: str) -> bytes:
    public = Ed25519PublicKey.from_public_bytes(bytes.fromhex(key))
    return public.public_bytes(serialization.Encoding.PEM, serialization.PublicFormat.SubjectPublicKeyInfo)


def named(trusted: Trusted) -> str:
    """For a message, after "by"."""
    starts = ", ".join(sorted(key[:16] for key in trusted))
    return f"the key given, {starts}" if len(trusted) == 1 else f"any of the keys given, {starts}"


def _message(kind: str, statement: bytes) -> bytes:
    return f"clearledger {kind} {FORMAT}\n".encode() + statement


def sign(kind: str, statement: Struct, key: Ed25519PrivateKey) -> bytes:
    body = json.encode(statement)
    signature = key.sign(_message(kind, body)).hex()
    return json.encode(Signed(kind, FORMAT, Raw(body), public_half(key), signature)) + b"\n"


def opened(content: bytes, kind: str, shape: type[S], trusted: Trusted | None, name: str) -> tuple[S, str]:
    """A statement whose signature holds, and its signer's key. With `trusted`, the signer must be one of those."""
    try:
        signed = json.decode(content, type=Signed)
        if signed.format > FORMAT:
            cause = f"it is in format {signed.format}, newer than this version's {FORMAT}; upgrade clearledger"
            raise Refusal("unreadable", cause, file=name)
        if trusted is not None and signed.public_key not in trusted:
            cause = f"its signature is by key {signed.public_key[:16]}, not by {named(trusted)}"
            raise Refusal("damaged", cause, file=name)
        if (signed.kind, signed.format) != (kind, FORMAT):
            raise ValueError(f"it says it is a {signed.kind[:20]}")
        key = Ed25519PublicKey.from_public_bytes(bytes.fromhex(signed.public_key))
        key.verify(bytes.fromhex(signed.signature), _message(kind, bytes(signed.statement)))
        return json.decode(signed.statement, type=shape), signed.public_key
    except InvalidSignature:
        raise Refusal("damaged", ALTERED, file=name) from None
    except (DecodeError, ValueError, RecursionError) as error:
        raise Refusal("unreadable", f"this is not a clearledger {kind}: {error}", file=name) from None
