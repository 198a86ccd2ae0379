"""Where a key's passphrase comes from: the environment, a file or the terminal. Never a flag, which others can see."""

import os
import sys
from getpass import getpass
from pathlib import Path

from ledger.books.books import storage
from ledger.model.refusal import Refusal

VARIABLE = "CLEARLEDGER_PASSPHRASE"
FILE_VARIABLE = "CLEARLEDGER_PASSPHRASE_FILE"
MAX_BYTES = 1023  # OpenSSL's limit


def passphrase_for(key: str, *, new: bool = False) -> bytes:
    """A new one is typed twice."""
    given, file = os.environ.get(VARIABLE), os.environ.get(FILE_VARIABLE)
    if given and file:
        raise Refusal("invalid", f"set {VARIABLE} or {FILE_VARIABLE}, not both")
    if given:
        return encoded(given)
    if file:
        return _first_line(file)
    if not (sys.stdin and sys.stdin.isatty()):
        cause = f"it needs a passphrase, and there is no terminal to ask on: set {VARIABLE} or {FILE_VARIABLE}"
        raise Refusal("missing", cause, file=key)
    try:
        typed = getpass(f"{'New passphrase' if new else 'Passphrase'} for {key}: ")
        if new and getpass("The same again: ") != typed:
            raise Refusal("invalid", "the two passphrases differ")
    except EOFError:
        typed = ""
    return encoded(typed)


def encoded(passphrase: str, file: str = "") -> bytes:
    content = passphrase.encode(errors="surrogateescape")
    if not 0 < len(content) <= MAX_BYTES:
        raise Refusal("invalid", f"a passphrase has from 1 to {MAX_BYTES} bytes", file=file)
    return content


def _first_line(file: str) -> bytes:
    """Without what an editor adds, so that the file gives what would be typed."""
    with storage(file), Path(file).open(encoding="utf-8-sig", errors="replace") as opened:
        line = opened.readline(MAX_BYTES + 1).removesuffix("\n")
    if "\0" in line or "\N{REPLACEMENT CHARACTER}" in line:
        raise Refusal("unreadable", "a passphrase's file must be saved as UTF-8", file=file)
    return encoded(line, file)
