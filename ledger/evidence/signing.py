"""Ed25519 keys, and the signed statements that checkpoints and packs are."""

import os
from pathlib import Path
from typing import TypeVar

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from msgspec import DecodeError, Raw, Struct, json

from ledger.books.books import storage
from ledger.model.refusal import Refusal

S = TypeVar("S", bound=Struct)

FORMAT = 1
MAX_STATEMENT = 16 << 20  # bytes


class Signed(Struct, frozen=True):
    """The signature is over `clearledger {kind} {format}`, a line break, and the statement's bytes as they stand."""

    kind: str
    format: int
    statement: Raw
    public_key: str
    signature: str


def keygen(name: str | os.PathLike[str]) -> tuple[Path, Path]:
    """Write NAME.key, which only its owner can read, and NAME.pub. Returns their paths."""
    private, public = (Path(f"{os.fspath(name)}.{suffix}") for suffix in ("key", "pub"))
    key, pem = Ed25519PrivateKey.generate(), serialization.Encoding.PEM
    for path in (private, public):
        if path.exists():
            raise Refusal("conflict", f"{path} already exists; a key is never overwritten")
    with storage(str(private)):
        with os.fdopen(os.open(private, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
            file.write(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()))
        public.write_bytes(key.public_key().public_bytes(pem, serialization.PublicFormat.SubjectPublicKeyInfo))
    return private, public


def read_small(path: str) -> bytes:
    with storage(path), Path(path).open("rb") as file:
        content = file.read(MAX_STATEMENT + 1)
    if len(content) > MAX_STATEMENT:
        raise Refusal("unreadable", "it is too large to be a key or a checkpoint", file=path)
    return content


def private_key(path: str) -> Ed25519PrivateKey:
    try:
        key = serialization.load_pem_private_key(read_small(path), None)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, Ed25519PrivateKey):
        raise Refusal("unreadable", "this is not an Ed25519 private key; `clearledger keygen` makes one", file=path)
    return key


def public_key(path: str) -> str:
    try:
        key = serialization.load_pem_public_key(read_small(path))
    except (ValueError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, Ed25519PublicKey):
        raise Refusal("unreadable", "this is not an Ed25519 public key, such as keygen's .pub file", file=path)
    return key.public_bytes_raw().hex()


def _message(kind: str, statement: bytes) -> bytes:
    return f"clearledger {kind} {FORMAT}\n".encode() + statement


def sign(kind: str, statement: Struct, key: Ed25519PrivateKey) -> bytes:
    body = json.encode(statement)
    signer = key.public_key().public_bytes_raw().hex()
    signature = key.sign(_message(kind, body)).hex()
    return json.encode(Signed(kind, FORMAT, Raw(body), signer, signature)) + b"\n"


def opened(content: bytes, kind: str, shape: type[S], trusted: str | None, name: str) -> tuple[S, str]:
    """A statement whose signature holds, and its signer's key. With `trusted`, the signer must be that key."""
    try:
        signed = json.decode(content, type=Signed)
        if signed.format > FORMAT:
            cause = f"it is in format {signed.format}, newer than this version's {FORMAT}; upgrade clearledger"
            raise Refusal("unreadable", cause, file=name)
        if trusted and signed.public_key != trusted:
            cause = f"its signature is by key {signed.public_key[:16]}, not by the key given, {trusted[:16]}"
            raise Refusal("damaged", cause, file=name)
        if (signed.kind, signed.format) != (kind, FORMAT):
            raise ValueError(f"it says it is a {signed.kind[:20]}")
        key = Ed25519PublicKey.from_public_bytes(bytes.fromhex(signed.public_key))
        key.verify(bytes.fromhex(signed.signature), _message(kind, bytes(signed.statement)))
        return json.decode(signed.statement, type=shape), signed.public_key
    except InvalidSignature:
        cause = "its signature does not match: it was altered after it was signed"
        raise Refusal("damaged", cause, file=name) from None
    except (DecodeError, ValueError, RecursionError) as error:
        raise Refusal("unreadable", f"this is not a clearledger {kind}: {error}", file=name) from None
