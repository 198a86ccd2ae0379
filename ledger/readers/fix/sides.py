"""The sides of a report: who bought or sold, in which accounts, and whether to open or to close."""

from collections.abc import Iterator
from typing import NamedTuple

from ledger.model.refusal import Refusal
from ledger.model.trades.registration import Effect
from ledger.readers.fix.known import Known
from ledger.readers.fix.message import Message, Part
from ledger.readers.fix.tags import Tag


class Share(NamedTuple):
    account: str
    lots: int


class Side(NamedTuple):
    buys: bool
    effect: Effect
    shares: list[Share]  # more than one if the side is allocated


class Name(NamedTuple):
    text: str
    tag: Tag  # that gave it


HOUSE, OMNIBUS = "house", "omnibus"
STANDARD_ACCOUNTS = (HOUSE, OMNIBUS, "daily", "sink")
BUYS = dict.fromkeys("13", True) | dict.fromkeys("2456", False)
SIDES = ("buy", "sell")
SPREAD_BUYS = BUYS | {"B": True, "C": False}  # as the spread is defined, and the opposite
EFFECTS: dict[str, Effect] = {"O": "open", "D": "open", "C": "close", "F": "close", "N": "close"}
# The account that each AccountType means. A floor trader's or a joint account can be either, so it must be named.
ACCOUNT_TYPES = {"1": OMNIBUS, "2": HOUSE, "3": HOUSE, "4": "", "6": HOUSE, "7": HOUSE, "8": ""}
POSITION_ACCOUNT_TYPE = "26"  # PartySubIDType
TYPE_WORDS = dict.fromkeys(("C", "CLIENT", "CUSTOMER", "OMNIBUS"), OMNIBUS) | dict.fromkeys(
    ("H", "HOUSE", "FIRM"), HOUSE
)
ROLES = {
    "1": "executing firm",
    "4": "clearing firm",
    "14": "receiving firm",  # of a give-up
    "24": "customer account",
    "38": "position account",
    "40": "receiving firm",  # of a transfer
    "48": "position account",  # that claims a give-up
    "83": "position account",
}
# Each group of parties: its tags for the id and the role.
PARTIES = {
    Tag.NoPartyIDs: (Tag.PartyID, Tag.PartyRole),
    Tag.NoRootPartyIDs: (Tag.RootPartyID, Tag.RootPartyRole),
    Tag.NoNestedPartyIDs: (Tag.NestedPartyID, Tag.NestedPartyRole),
    Tag.NoNested2PartyIDs: (Tag.Nested2PartyID, Tag.Nested2PartyRole),
}
SUB_IDS = {
    Tag.NoPartySubIDs: (Tag.PartySubID, Tag.PartySubIDType),
    Tag.NoRootPartySubIDs: (Tag.RootPartySubID, Tag.RootPartySubIDType),
}
OLDER_TAGS = {Tag.ClearingFirm: "clearing firm", Tag.ClearingAccount: "position account"}
FOR_A_CLIENT = {Tag.OrderCapacity: "A", Tag.CustOrderCapacity: "4", Tag.CustomerOrFirm: "0"}
OF_ONE_SIDE = (Tag.Account, Tag.AccountType, Tag.PositionEffect, Tag.NoAllocs)


def side_in(part: Part) -> str:
    """Buy or sell; or nothing, if it does not say."""
    return {True: "buy", False: "sell", None: ""}[SPREAD_BUYS.get(part.get(Tag.Side, ""))]


def only_side(message: Message) -> str:
    entries = message.entries(Tag.NoSides)
    return side_in(entries[0]) if len(entries) == 1 else ""


def sides_of(message: Message, lots: int, known: Known, *, is_spread: bool) -> list[Side]:
    entries = message.entries(Tag.NoSides)
    if len(entries) == 1:
        return [_own_side(message, entries[0], lots, known, is_spread=is_spread)]
    if entries and (known.given("participant") or known.given("account")):
        cause = "--set participant and --set account are for reports of one side; load this file separately"
        raise Refusal("invalid", cause, Tag.NoSides.label)
    for tag in OF_ONE_SIDE:
        if message.get(tag, "0") != "0" and not all(tag in each for each in entries):
            raise message.refusal(tag, f"stands before the first {Tag.Side.label}, so it can be of either side")
    shared = roles_of(message)
    roles = [_with_shared(roles_of(each), shared) for each in entries]
    sides = [_side(each, its, lots, known, is_spread=is_spread) for each, its in zip(entries, roles, strict=True)]
    if shared and len(sides) > 1 and all(each == shared for each in roles) and sides[0].shares == sides[1].shares:
        raise Refusal("invalid", "the report's own parties do not say who bought and who sold", Tag.NoPartyIDs.label)
    return sides


def _own_side(message: Message, entry: Part, lots: int, known: Known, *, is_spread: bool) -> Side:
    """The one side of a drop copy. --set gives the firm and the account, if the report leaves them out."""
    entry.required(Tag.Side)
    for tag in message.keys() & OF_ONE_SIDE:
        if entry.setdefault(tag, message[tag]) != message[tag]:
            raise message.refusal(tag, f"is not what the side itself gives, which is {entry[tag]}")
    entry.groups.setdefault(Tag.NoAllocs, message.entries(Tag.NoAllocs))
    roles = _with_shared(roles_of(entry), roles_of(message))
    participant, account = known.given("participant"), known.given("account")
    if participant and not _firm(roles):
        roles["clearing firm"] = Name(participant, Tag.PartyID)
    if (account or not _firm(roles)) and "customer account" in roles and entry.get(Tag.AccountType, "1") == "1":
        entry.setdefault(Tag.Account, roles["customer account"].text)
    if account and "position account" not in roles:
        entry.setdefault(Tag.Account, account)
    side = _side(entry, roles, lots, known, is_spread=is_spread)
    for share in side.shares if account else ():
        if _in_full(share.account) != _in_full(_within(_firm(roles), account)):
            raise Refusal("conflict", f"it says {share.account}, and --set account says {account}", Tag.Account.label)
    return side


def _in_full(account: str) -> str:
    return (account if "/" in account else f"{account}/{HOUSE}").casefold()


def _side(entry: Part, roles: dict[str, Name], lots: int, known: Known, *, is_spread: bool) -> Side:
    buys = entry.listed(Tag.Side, SPREAD_BUYS if is_spread else BUYS, "is neither a buy nor a sell")
    if Tag.SideLastQty in entry and entry.number(Tag.SideLastQty) != lots:
        raise entry.refusal(Tag.SideLastQty, f"is not the quantity of the trade, which is {lots}")
    shares = _allocated(entry, roles, lots) or [Share(_account(entry, roles, known), lots)]
    return Side(bool(buys), effect_of(entry, Tag.PositionEffect) or "open", shares)


def effect_of(part: Part, tag: Tag) -> Effect | None:
    if part.get(tag, "").upper() in ("O", "C", "OPEN", "CLOSE"):
        return EFFECTS[part[tag][0].upper()]
    return part.listed(tag, EFFECTS, "is neither to open nor to close")


def roles_of(part: Part) -> dict[str, Name]:
    """The parties that bear on the account, by their role."""
    roles: dict[str, Name] = {}
    for role, name in _parties(part):
        earlier = roles.setdefault(role, name)
        if earlier.text.casefold() != name.text.casefold():
            raise Refusal("conflict", f"both {earlier.text} and {name.text} are given as the {role}", name.tag.label)
    return roles


def _parties(part: Part) -> Iterator[tuple[str, Name]]:
    for group in part.groups:
        if group in PARTIES:
            id_tag, role_tag = PARTIES[group]
            for party in part.groups[group]:
                if role := ROLES.get(party.get(role_tag, "")):
                    yield role, Name(party.required(id_tag), id_tag)
                yield from _account_types(party)
    for tag, role in OLDER_TAGS.items():
        if tag in part:
            yield role, Name(part[tag], tag)


def _account_types(party: Part) -> Iterator[tuple[str, Name]]:
    for group, entries in party.groups.items():
        id_tag, type_tag = SUB_IDS[group]
        for each in entries:
            if each.get(type_tag) == POSITION_ACCOUNT_TYPE:
                yield "account type", Name(each.required(id_tag), id_tag)


def _firm(roles: dict[str, Name]) -> str:
    name = roles.get("clearing firm") or roles.get("executing firm")
    return name.text if name else ""


def _with_shared(own: dict[str, Name], shared: dict[str, Name]) -> dict[str, Name]:
    """The report's own parties serve a side, unless that side is of another firm."""
    is_another_firm = _firm(own) and _firm(shared) and _firm(own) != _firm(shared)
    return own if is_another_firm else shared | own


def _within(firm: str, name: str) -> str:
    return name if "/" in name or firm in ("", name) else f"{firm}/{name}"


def _account(entry: Part, roles: dict[str, Name], known: Known) -> str:
    """An account that is named; or else the firm's house or omnibus account, by the type."""
    firm = _firm(roles)
    account = _named_account(entry, roles, firm)
    if not account:
        raise Refusal(
            "missing", "a side needs it, or a clearing or executing firm among its parties", Tag.Account.label
        )
    owner, _, name = account.partition("/")
    receiver = roles.get("receiving firm")
    if receiver and receiver.text.casefold() != owner.casefold():
        raise Refusal("invalid", f"the trade passes to {receiver.text}; give a `give_up`", receiver.tag.label)
    stated = _stated_type(entry, roles, name.lower())
    if name:
        return account
    if stated != HOUSE and "customer account" in roles:
        return _within(owner, roles["customer account"].text)
    if not stated:
        for tag in (tag for tag, value in FOR_A_CLIENT.items() if entry.get(tag) == value):
            known.warn(f"{tag.label} says that a trade is for a client, but its only account is {owner}'s own")
    return f"{owner}/{OMNIBUS}" if stated == OMNIBUS else account


def _named_account(entry: Part, roles: dict[str, Name], firm: str) -> str:
    """The position account comes before Account, which can be the firm's own number for a client.

    An executing firm alone is an NCP of the clearing firm.
    """
    executing = roles.get("executing firm")
    account = _within(firm, entry.get(Tag.Account) or (executing.text if executing else firm))
    position = roles.get("position account")
    if not position or position.text == firm:
        return account
    owner, _, name = account.partition("/")
    found = _within(owner, position.text)
    found_name = found.partition("/")[2].lower()
    if name.lower() != found_name and name.lower() in STANDARD_ACCOUNTS and found_name in STANDARD_ACCOUNTS:
        raise entry.refusal(Tag.Account, f"is not the position account, which {position.tag.label} gives as {found}")
    return found


def _stated_type(entry: Part, roles: dict[str, Name], named: str) -> str:
    """House or omnibus, if the side has an account type that says which. It must fit the account that is `named`."""
    stated: dict[Tag, str] = {}
    if Tag.AccountType in entry:
        stated[Tag.AccountType] = entry.listed(Tag.AccountType, ACCOUNT_TYPES, "is not known") or ""
    if word := roles.get("account type"):
        stated[word.tag] = TYPE_WORDS.get(word.text.upper(), "")
    found = named if named in (HOUSE, OMNIBUS) else ""
    for tag, account in stated.items():
        if account and account != (found or account):
            raise Refusal(
                "conflict", f"it means the {account} account, but the side is in the {found} account", tag.label
            )
        found = found or account
    if stated and not found and not named:
        cause = f"it does not say which account is meant; name one in {Tag.Account.label}"
        raise Refusal("invalid", cause, next(iter(stated)).label)
    return found


def _allocated(entry: Part, roles: dict[str, Name], lots: int) -> list[Share]:
    allocations = entry.entries(Tag.NoAllocs)
    by_account: dict[str, int] = {}
    for each in allocations:
        own = roles_of(each)
        firm = _firm(own) or _firm(roles) or entry.get(Tag.Account, "").partition("/")[0]
        name = own["position account"].text if "position account" in own else each.required(Tag.AllocAccount)
        account = _within(own["receiving firm"].text if "receiving firm" in own else firm, name)
        takes_all = len(allocations) == 1 and Tag.AllocQty not in each
        by_account[account] = by_account.get(account, 0) + (lots if takes_all else each.lots(Tag.AllocQty))
    total = sum(by_account.values())
    if allocations and total != lots:
        raise Refusal("invalid", f"the allocations add up to {total}, and the trade is for {lots}", Tag.AllocQty.label)
    return [Share(*each) for each in by_account.items()]
