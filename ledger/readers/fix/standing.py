"""What a report does to a trade, and whether it is a kind of trade that the ledger books."""

from typing import Literal, TypeAlias

from ledger.model.refusal import Refusal
from ledger.readers.fix.message import Message
from ledger.readers.fix.tags import Tag

Action: TypeAlias = Literal["new", "replace", "cancel"]
Saying: TypeAlias = Action | Literal["amend", "pending", "plain"]  # `amend` is taken only beside `replace`

ACCEPT, MATCHED, TRADE = "2", "0", "F"
FILLS = (TRADE, "1", "2")  # ExecType; FIX 4.2 has a partial fill and a fill
BLOCK_TYPES = ("1", "38")


def _meaning(saying: Saying, values: str) -> dict[str, Saying]:
    return dict.fromkeys(values.split(), saying)


SAYINGS = {
    Tag.TradeReportTransType: _meaning("new", "0") | _meaning("cancel", "1 5") | _meaning("replace", "2"),
    Tag.TradeReportType: _meaning("plain", "0 2")
    | _meaning("pending", "1 10 11")
    | _meaning("amend", "4")
    | _meaning("replace", "5")
    | _meaning("cancel", "6 7"),
    Tag.ExecType: _meaning("plain", "F 0 1 2 3 B I K")
    | _meaning("pending", "A J")
    | _meaning("amend", "D")
    | _meaning("replace", "G 5")
    | _meaning("cancel", "H 4"),
    Tag.ExecTransType: _meaning("plain", "0 3") | _meaning("cancel", "1") | _meaning("replace", "2"),
    Tag.TrdRptStatus: _meaning("plain", "0 3"),
    Tag.ReversalIndicator: _meaning("plain", "N"),
    Tag.TestMessageIndicator: _meaning("plain", "N"),
}
TRADE_TYPES = "0 1 2 4 5 6 7 8 9 10 11 12 13 14 16 17 18 20 22 23 30 38 39 46 50 51 52 55"
NOT_ORDINARY = "is not a kind of trade that is booked from FIX"
GIVEN_UP = "moves the trade to another firm, or away from the clearing house"
NOT_LISTED = "describes a contract that the ledger does not list"
# Tags that change nothing if they have one of these values, with what is wrong if they have another.
TAKEN = {
    Tag.TrdType: (TRADE_TYPES.split(), NOT_ORDINARY),
    Tag.SecondaryTrdType: (TRADE_TYPES.split(), NOT_ORDINARY),
    Tag.TrdSubType: (["8", "33", "34", "37", "39"], NOT_ORDINARY),
    Tag.TransferReason: ([], "is a reason for a transfer; give a `transfer_position`"),
    Tag.BookingType: (["0"], NOT_ORDINARY),
    Tag.TradeHandlingInstr: (list("012345"), "is not known"),
    Tag.MatchStatus: (list("012"), "is not known"),
    Tag.OrdStatus: (list("0123456BCE"), "is not the status of an order that traded"),
    Tag.PreviouslyReported: (["Y", "N"], "is not known"),
    Tag.QtyType: (["1"], "does not count the quantity in contracts"),
    Tag.MultiLegReportingType: (list("123"), "is not known"),
    Tag.SideMultiLegReportingType: (list("123"), "is not known"),
    Tag.ProcessCode: (list("016"), GIVEN_UP),
    Tag.TradeAllocIndicator: (list("012"), GIVEN_UP),
    Tag.ClearingInstruction: (["0", "1", "4", "5", "6", "8", "9", "11", "12", "13"], GIVEN_UP),
    Tag.FlexibleIndicator: (["N", "Y"], NOT_LISTED),
    Tag.StrikePriceDeterminationMethod: (["1"], NOT_LISTED),
    Tag.OptPayoutType: (["1"], NOT_LISTED),
    Tag.OptPayoutAmount: (["0"], NOT_LISTED),
    Tag.CapPrice: (["0"], NOT_LISTED),
    Tag.FloorPrice: (["0"], NOT_LISTED),
    Tag.NoComplexEvents: (["0"], NOT_LISTED),
    Tag.NoLegAllocs: (["0"], "allocates one leg by itself"),
    Tag.NoFills: (["0", "1"], "joins several fills, which can have different prices"),
}


def _sayings(message: Message) -> dict[Saying, Tag]:
    """What the status tags say, each with the first tag that says it."""
    found: dict[Saying, Tag] = {}
    for tag, meanings in SAYINGS.items():
        if saying := message.listed(tag, meanings, "is not for executed trades, or corrections that were agreed"):
            found.setdefault(saying, tag)
    return found


def action_of(message: Message) -> tuple[Action, Refusal | None]:
    """The action; and if the trade does not stand yet, the refusal to give unless a later report confirms it.

    TradeReportTransType is about the report, so a new or replacing report can still cancel a trade.
    """
    said = _sayings(message)
    if "cancel" in said and "replace" in said and Tag.TradeReportTransType not in message:
        raise message.refusal(said["cancel"], f"cancels the trade, and {said['replace'].label} replaces it")
    if "cancel" not in said and "replace" not in said:
        return "new", _new_standing(message, said)
    if "pending" in said:
        raise message.refusal(said["pending"], "says that this correction is not agreed yet")
    if "cancel" in said:
        return "cancel", None
    _require_ordinary(message)
    if doubt := _unmatched(message):
        raise doubt
    return "replace", None


def _new_standing(message: Message, said: dict[Saying, Tag]) -> Refusal | None:
    _require_ordinary(message)
    amending = Tag.ExecRestatementReason if Tag.ExecRestatementReason in message else said.get("amend")
    if amending:
        raise message.refusal(amending, f"changes an earlier report, but {Tag.TradeReportTransType.label} is not 2")
    if "pending" in said:
        return message.refusal(said["pending"], "is not for executed trades")
    return _unmatched(message)


def _require_ordinary(message: Message) -> None:
    for part, tag in message.having(TAKEN.keys()):
        values, fault = TAKEN[tag]
        if part[tag] not in values:
            raise part.refusal(tag, f"{fault}; the ledger takes {', '.join(values)}" if values else fault)
        # The rest of an order can be cancelled, or expire, after a part of it has traded.
        if tag is Tag.OrdStatus and part[tag] in "4C" and message.get(Tag.ExecType) not in _traded(message):
            raise part.refusal(tag, f"says that the order ended, and {Tag.ExecType.label} does not say that it traded")


def _traded(message: Message) -> tuple[str, ...]:
    return (*FILLS, "G") if message.is_execution else (TRADE, "G")


def _unmatched(message: Message) -> Refusal | None:
    fault = "says that the trade is not matched"
    if message.get(Tag.MatchStatus, MATCHED) != MATCHED:
        return message.refusal(Tag.MatchStatus, fault)
    is_confirmed = Tag.MatchStatus in message or is_acceptance(message)
    if message.get(Tag.TradeHandlingInstr) in ("2", "5") and not is_confirmed:  # sent to be matched, or claimed
        return message.refusal(Tag.TradeHandlingInstr, fault)
    return None


def is_acceptance(message: Message) -> bool:
    return message.get(Tag.TradeReportType) == ACCEPT


def is_resent(message: Message) -> bool:
    return "Y" in (message.get(Tag.PossDupFlag), message.get(Tag.PossResend), message.get(Tag.ApplResendFlag))


def may_repeat(message: Message) -> bool:
    """Whether the report says that its trade may have been reported before."""
    return is_acceptance(message) or is_resent(message) or message.get(Tag.PreviouslyReported) == "Y"


def is_block(message: Message) -> bool:
    return message.get(Tag.TrdType) in BLOCK_TYPES or message.get(Tag.SecondaryTrdType) in BLOCK_TYPES
