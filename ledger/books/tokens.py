"""Access tokens. Only a hash of each is stored; a token has 256 random bits, so a fast hash is enough."""

import re
import secrets
from hashlib import sha256
from typing import Literal

from msgspec import Struct

from ledger.books.books import Books, now, storage
from ledger.model.refusal import Refusal
from ledger.model.wording import can_be_name
from ledger.readers.notation import tidy
from projections import accounts
from projections.table import Row

Role = Literal["auditor", "operator", "participant"]
COLUMNS = ("id", "role", "participant", "name", "made", "revoked")


class Holder(Struct, frozen=True):
    role: Role
    name: str
    participant: str | None = None  # who sees only its own accounts

    @property
    def is_nameless(self) -> bool:
        """Whether its token was given no name. One person can hold several such tokens, all under other names."""
        return bool(re.fullmatch(f"{self.role} [0-9a-f]{{8}}", self.name))


def digest(token: str) -> str:
    return sha256(token.encode(errors="replace")).hexdigest()


def issue(books: Books, role: str | None, participant: str | None, name: str | None) -> str:
    is_for_staff = role in ("auditor", "operator") and not participant
    is_for_participant = role is None and bool(participant)
    if not (is_for_staff or is_for_participant):
        raise Refusal("invalid", "a token is for an auditor, an operator or one participant", "role")
    if name and (not name.isprintable() or len(name) > 64):
        raise Refusal("invalid", "a token's name is up to 64 printable characters", "name")
    holder = books.healing(lambda: _admitted(books, tidy(participant))) if participant else ""
    public = secrets.token_hex(4)
    kind = role or "participant"
    token = f"clt_{public}_{secrets.token_hex(32)}"
    with storage(books.name), books.log.backend.writing():
        values = [public, digest(token), kind, holder, name or f"{kind} {public}", now().isoformat(timespec="seconds")]
        books.log.backend.sql("INSERT INTO tokens VALUES (?, ?, ?, ?, ?, ?, NULL)", values)
    return token


def _admitted(books: Books, name: str) -> str:
    """A participant's name as the ledger spells it."""
    if name.upper() == books.house:
        raise Refusal("invalid", f"{books.house} is the clearing house, and not a participant", "participant")
    books.follow()
    rows = accounts.of(books.projections.db, name) if can_be_name(name) else []
    if not rows:
        raise Refusal("unknown", f"{name} is not a participant", "participant")
    return accounts.holder_named(rows, name)


def revoke(books: Books, token: str) -> str:
    """By the token itself, or by its id."""
    public = token.removeprefix("clt_").partition("_")[0]
    sql = books.log.backend.sql
    with storage(books.name), books.log.backend.writing():
        if not public.isalnum() or not sql("SELECT 1 FROM tokens WHERE id = ?", [public]):
            raise Refusal("unknown", "there is no such token; `clearledger tokens` lists their ids")
        revoked = now().isoformat(timespec="seconds")
        sql("UPDATE tokens SET revoked = ? WHERE id = ? AND revoked IS NULL", [revoked, public])
    return public


def listing(books: Books) -> list[Row]:
    with storage(books.name):
        found = books.log.backend.sql(f"SELECT {', '.join(COLUMNS)} FROM tokens ORDER BY made, id")
    return [dict(zip(COLUMNS, each, strict=True)) for each in found]


def holder_of(books: Books, hashed: str) -> Holder | None:
    with storage(books.name):
        found = books.log.backend.sql(
            "SELECT role, name, participant FROM tokens WHERE hash = ? AND revoked IS NULL", [hashed]
        )
    if not found:
        return None
    role, name, participant = found[0]
    return Holder(role, name, participant or None)
