"""Signed notes, as c2sp.org/signed-note defines them: a text, an empty line, and a line for each signature."""

import re
from base64 import b64decode, b64encode
from hashlib import sha256

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from msgspec import Struct

from ledger.evidence import signing
from ledger.model.refusal import Refusal

DASH = "\N{EM DASH}"
ED25519 = b"\1"  # the signature's type
ID_BYTES = 4
MAX_SIGNATURES = 100  # the specification asks for a limit, of at least 16
NAME = r"[^\s+]+"
SIGNATURE_LINE = re.compile(rf"{DASH} ({NAME}) (\S+)")
CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f]")


class Signature(Struct, frozen=True):
    name: str
    key_id: bytes
    signature: bytes


def is_name(text: str) -> bool:
    return text.isprintable() and bool(re.fullmatch(NAME, text))


def _key_id(name: str, key: str) -> bytes:
    return sha256(f"{name}\n".encode() + ED25519 + bytes.fromhex(key)).digest()[:ID_BYTES]


def verifier_key(name: str, key: str) -> str:
    """A public key as witnesses and other readers of notes take it."""
    return f"{name}+{_key_id(name, key).hex()}+{b64encode(ED25519 + bytes.fromhex(key)).decode()}"


def sign(text: str, name: str, key: Ed25519PrivateKey) -> bytes:
    signature = _key_id(name, signing.public_half(key)) + key.sign(text.encode())
    return f"{text}\n{DASH} {name} {b64encode(signature).decode()}\n".encode()


def decoded(text: str) -> bytes:
    """Base64, in the one spelling that its bytes have. Any other raises ValueError."""
    content = b64decode(text, validate=True)
    if b64encode(content).decode() != text:
        raise ValueError("its base64 is not canonical")
    return content


def opened(content: bytes, trusted: signing.Trusted | None, file: str) -> tuple[str, str]:
    """A note's text, and the trusted key that signed it. Signatures by other keys, such as witnesses', are ignored.

    A note does not hold its key. So without `trusted` no signature is checked, and the signer is empty.
    """
    try:
        text, signatures = _parts(content.decode())
    except ValueError as error:
        cause = "it is not UTF-8" if isinstance(error, UnicodeError) else error
        raise Refusal("unreadable", f"this is not a signed note: {cause}", file=file) from None
    if trusted is None:
        return text, ""
    known = [(key, each) for each in signatures for key in trusted if each.key_id == _key_id(each.name, key)]
    if not known:
        raise Refusal("damaged", f"it is signed, but not by {signing.named(trusted)}", file=file)
    try:
        for key, each in known:
            Ed25519PublicKey.from_public_bytes(bytes.fromhex(key)).verify(each.signature, text.encode())
    except InvalidSignature:
        raise Refusal("damaged", signing.ALTERED, file=file) from None
    signer, _ = known[0]
    return text, signer


def _parts(note: str) -> tuple[str, list[Signature]]:
    if CONTROL.search(note):
        raise ValueError("it has a carriage return or another control character; get a copy that no editor has saved")
    text, empty_line, rest = note.rpartition("\n\n")
    if not empty_line or not rest.endswith("\n"):
        raise ValueError("it must end with an empty line and then its signatures, each with a line feed")
    lines = rest.split("\n")[:-1]
    if len(lines) > MAX_SIGNATURES:
        raise ValueError(f"it has more than {MAX_SIGNATURES} signatures")
    first_number = text.count("\n") + 3
    return text + "\n", [_signature(line, number) for number, line in enumerate(lines, first_number)]


def _signature(line: str, number: int) -> Signature:
    found = SIGNATURE_LINE.fullmatch(line)
    try:
        content = decoded(found[2]) if found else b""
    except ValueError:
        content = b""
    if not found or len(content) <= ID_BYTES:
        raise ValueError(f"line {number} is not a signature")
    return Signature(found[1], content[:ID_BYTES], content[ID_BYTES:])
