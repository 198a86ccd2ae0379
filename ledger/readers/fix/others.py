"""Messages that are not trade capture reports. One that could change what stands is refused."""

from collections.abc import Callable
from typing import Literal, TypeAlias

from ledger.readers.fix.message import Message
from ledger.readers.fix.report import NO_ID
from ledger.readers.fix.standing import FILLS
from ledger.readers.fix.tags import Tag

# Harmless: it cannot change a booking. Ignored: nor can it, but the user may expect something of it.
# A fill or a correction: it is booked from an execution report, or a trade capture report should tell of it too.
Bearing: TypeAlias = Literal["harmless", "ignored", "fill", "replace", "cancel"]

REPORT = "AE"
SESSION = frozenset("01245A")
CANCEL_REJECT = "9"  # of an order
OF_THE_ORDER = frozenset("03456789ABCDEIL")  # ExecType: accepted, cancelled, expired and so on
STATUS = "3"  # ExecTransType: it tells again what was told before
ALLOCATES = "allocates trades; give `give_up` or `split_trade` commands, or allocations in the report itself"
MOVES = "changes positions; give the command that does the same"
REFUSED = {
    **dict.fromkeys(("J", "AS", "BM"), ALLOCATES),
    **dict.fromkeys(("AL", "AM"), MOVES),
    "Q": "says that a trade is not recognised",
}
REJECTED = "rejects a trade capture report; take that report out of the file, or cancel its trade"
# In an acknowledgement, the only values that leave its report standing.
ACCEPTING = {
    Tag.TrdRptStatus: ("0", "3"),
    Tag.TradeReportRejectReason: ("0",),
    Tag.TradeReportType: ("0", "2", "4", "5", "6", "7"),
    Tag.ExecType: ("0", "1", "2", "4", "5", "F", "G", "H", "I", "K"),
}
CANCELLING = {Tag.TradeReportTransType: "145", Tag.TradeReportType: "67", Tag.ExecType: "H", Tag.ExecTransType: "1"}
REPLACING = {Tag.TradeReportTransType: "2", Tag.TradeReportType: "5", Tag.ExecType: "G", Tag.ExecTransType: "2"}


def _says(message: Message, values: dict[Tag, str]) -> bool:
    return any(message.get(tag) in tuple(letters) for tag, letters in values.items())


def _correction(message: Message) -> Bearing | None:
    if _says(message, CANCELLING):
        return "cancel"
    return "replace" if _says(message, REPLACING) or message.get(Tag.ExecRefID, "0").upper() not in NO_ID else None


def _acknowledgement(message: Message) -> Bearing:
    for tag, values in ACCEPTING.items():
        if tag in message and message[tag] not in values:
            raise message.refusal(tag, REJECTED)
    return _correction(message) or ("cancel" if message.get(Tag.ExecType) == "4" else "harmless")


def _reject(message: Message) -> Bearing:
    if message.get(Tag.RefMsgType) == REPORT:
        raise message.refusal(Tag.RefMsgType, REJECTED)
    return "harmless" if Tag.RefMsgType in message else "ignored"


def _execution(message: Message) -> Bearing:
    """Here an ExecType of 4 or 5 cancels or replaces only an order."""
    if correction := _correction(message):
        return correction
    if message.get(Tag.ExecType) in OF_THE_ORDER or message.get(Tag.ExecTransType) == STATUS:
        return "harmless"
    return "fill"


def require_plain_execution(message: Message, bearing: Bearing) -> None:
    """An execution report that is to be booked must say what it does."""
    if _says(message, CANCELLING) or _says(message, REPLACING):
        return
    if bearing != "fill":
        raise message.refusal(Tag.ExecRefID, f"refers to a fill, but {Tag.ExecType.label} is neither G nor H")
    if message.required(Tag.ExecType) not in FILLS:
        raise message.refusal(Tag.ExecType, "is not a fill, a correction of one, or news of an order")


def _execution_acknowledgement(message: Message) -> Bearing:
    if message.get(Tag.ExecAckStatus) == "2":
        raise message.refusal(Tag.ExecAckStatus, REFUSED["Q"])
    return "ignored"


def _confirmation(message: Message) -> Bearing:
    if message.get(Tag.ConfirmTransType, "0") != "0":
        raise message.refusal(Tag.ConfirmTransType, "replaces or cancels the confirmation of a trade")
    return "ignored"


JUDGES: dict[str, Callable[[Message], Bearing]] = {
    "AR": _acknowledgement,
    "3": _reject,
    "j": _reject,
    "8": _execution,
    "BN": _execution_acknowledgement,
    "AK": _confirmation,
}


def tells_of_trade(message: Message) -> bool:
    return message.get(Tag.MsgType) == REPORT or (message.is_execution and _execution(message) != "harmless")


def bearing_of(message: Message) -> Bearing:
    kind = message.required(Tag.MsgType)
    if kind in REFUSED:
        raise message.refusal(Tag.MsgType, REFUSED[kind])
    if kind in SESSION or kind == CANCEL_REJECT:
        return "harmless"
    return JUDGES[kind](message) if kind in JUDGES else "ignored"
