"""When two commands are the same one."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cache
from hashlib import sha256
from typing import TYPE_CHECKING

from msgspec import json, structs

from ledger.clearing.participants.own_books import account_within
from ledger.model.command import Command, type_of
from ledger.model.money.cash import OpeningBalance
from ledger.model.refusal import Refusal
from ledger.model.trades.opening import OpeningPosition
from ledger.model.trades.registration import Fill

if TYPE_CHECKING:
    from ledger.clearing.core.state import State
    from ledger.readers.source import Item

ACCOUNT_FIELDS = ("account", "buyer", "seller", "source", "target")
REMEDIES = {
    "trade": "send a cancel_trade, and the right trade under a new id",
    "fill": "send a cancel_trade, and the right fill under a new id",
    "deposit": "send a reverse_deposit, and the right deposit under a new id",
    "price": "send the right price under a new id, or with none",
}
NUMBER = re.compile(r"0*([0-9]+)(?:\.0)?")
MOST_ZEROS = 10  # in front of a number
ABOUT_THE_SENDING = ("reported_at", "by", "note")  # a resend can differ in these and still mean the same

_encode_sorted = json.Encoder(order="sorted").encode


def fingerprint(command: Command) -> str:
    if accounts := _account_fields(type(command)):
        short = {name: getattr(command, name).removesuffix("/house") for name in accounts}
        command = structs.replace(command, **short)
    return sha256(_encode_sorted(command)).hexdigest()[:20]


@cache
def _account_fields(kind: type[Command]) -> list[str]:
    return [name for name in ACCOUNT_FIELDS if name in kind.__struct_fields__]


def identified(items: Iterable["Item"], seen: Counter[str]) -> Iterator["Item"]:
    """A command with no id is known by its content, and by how often that content came earlier in its file."""
    for item in items:
        command, file, line = item
        if isinstance(command, Refusal) or command.id:
            yield item
        else:
            content = fingerprint(command)
            seen[content] = count = seen.get(content, 0) + 1
            derived_id = f"{type_of(type(command))}-{content}-{count}"
            yield structs.replace(command, id=derived_id), file, line


def other_spellings(name: str) -> list[str]:
    """What a spreadsheet can have made a number into, or made it from: with leading zeros, without, or with ".0"."""
    if not (found := NUMBER.fullmatch(name)):
        return []
    digits = found[1]
    spellings = [f"{digits}.0", *(digits.zfill(width) for width in range(len(digits), len(digits) + MOST_ZEROS + 1))]
    return [each for each in spellings if each != name]


def is_same_but_for_id(state: "State", known: Command, sent: Command) -> bool:
    try:
        require_same(state, known, structs.replace(sent, id=known.id))
    except Refusal:
        return False
    return True


def require_same(state: "State", known: Command, sent: Command) -> None:
    """Refuse a known id that now means something else, naming the field."""
    if known == sent:
        return
    if type(known) is not type(sent):
        raise Refusal("conflict", f"id {sent.id} already belongs to a {type_of(type(known))}", "type")
    known, sent = _in_full(state, known), _in_full(state, sent)
    for field in structs.fields(known):
        old = getattr(known, field.name)
        new = getattr(sent, field.name)
        if old != new and field.name not in ABOUT_THE_SENDING and not _same_name(state, field.name, old, new):
            cause = f"{sent.id} is already recorded with {field.encode_name} {_written(old)}, not {_written(new)}"
            if remedy := REMEDIES.get(type_of(type(known))):
                cause += f"; to correct it, {remedy}"
            raise Refusal("conflict", cause, field.encode_name)


def _in_full(state: "State", command: Command) -> Command:
    """An account can be named within a participant, or in full."""
    if not isinstance(command, Fill | OpeningPosition | OpeningBalance):
        return command
    try:
        account = account_within(state, command.participant, command.account, command.at)
    except Refusal:
        return command
    return structs.replace(command, account=account.name, participant="")


def _written(value: object) -> str:
    text = value if isinstance(value, str) else json.encode(value).decode().strip('"')
    return text or "empty"


def _same_name(state: "State", field: str, old: str, new: str) -> bool:
    try:
        if field in ACCOUNT_FIELDS:
            return state.account(old) is state.account(new)
        return field in ("participant", "cleared_by") and old.casefold() == new.casefold()
    except Refusal:
        return False
