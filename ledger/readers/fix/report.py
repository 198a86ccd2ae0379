"""A report of a trade: what it does, the ids that it has and refers to, and its terms.

The two sides of a match can share any id but a TradeReportID. So in a report of one side, each such id is joined to
its side, as in `E1:buy`, and nothing that follows can take one side for a repeat of the other.
"""

from datetime import datetime
from hashlib import sha256

from msgspec import Struct, json, structs

from ledger.model.refusal import Refusal
from ledger.readers.fix import standing, terms, times
from ledger.readers.fix.known import Known
from ledger.readers.fix.message import Message
from ledger.readers.fix.sides import only_side
from ledger.readers.fix.tags import Tag
from ledger.readers.fix.terms import Terms

VERSIONS = {"6": "4.4", "7": "5.0", "8": "5.0 SP1", "9": "5.0 SP2"}  # ApplVerID
# Ids by which two reports can show that they are of one trade, the surest first.
MARKS = (Tag.TradeID, Tag.ExecID, Tag.SecondaryTradeID, Tag.TrdMatchID, Tag.SecondaryTradeReportID)
# Each tag that refers to an earlier report, with the tag of that report which it quotes.
REFERENCES = {
    Tag.TradeReportRefID: Tag.TradeReportID,
    Tag.OrigTradeID: Tag.TradeID,
    Tag.OrigSecondaryTradeID: Tag.SecondaryTradeID,
    Tag.SecondaryTradeReportRefID: Tag.SecondaryTradeReportID,
    Tag.ExecRefID: Tag.ExecID,
}
NO_ID = ("0", "NONE", "N/A", "[N/A]", "NA")


class Report(Struct):
    message: Message
    action: standing.Action
    unconfirmed: Refusal | None  # why its trade does not stand yet
    name: str  # TradeReportID, or else TradeID; an execution report's ExecID
    at: datetime  # TransactTime
    marks: dict[Tag, str]
    references: dict[Tag, str]
    terms: list[Terms]  # none if it only cancels or accepts
    digest: str  # of the terms
    is_spread: bool
    is_leg: bool
    side: str = ""  # buy or sell, if its ids are those of one side

    def of_side(self, side: str) -> "Report":
        name, marks, references = _ids(self.message, self.action, side)
        return structs.replace(self, name=name, marks=marks, references=references, side=side)

    @property
    def is_execution(self) -> bool:
        return self.message.is_execution

    @property
    def has_lasting_id(self) -> bool:
        """FIX 5.0 gives a trade one TradeID in all of its reports. The legs of a spread can share theirs."""
        return self.message.is_fixt and Tag.TradeID in self.marks and not self.is_leg and not self.is_execution

    @property
    def trade_id(self) -> str:
        return self.marks[Tag.TradeID] if self.has_lasting_id else self.name

    @property
    def quoted(self) -> str:
        return self.references.get(self.quoting_tag, "")

    @property
    def quoting_tag(self) -> Tag:
        return Tag.ExecRefID if self.is_execution else Tag.TradeReportRefID

    @property
    def subject(self) -> str:
        """The id of the trade that it accepts, replaces or cancels, as far as this report alone can tell."""
        tags = (Tag.OrigTradeID,) if self.has_lasting_id else (self.quoting_tag, Tag.OrigTradeID)
        return next((self.references[tag] for tag in tags if tag in self.references), self.trade_id)

    @property
    def name_tag(self) -> Tag:
        return _name_tag(self.message)

    @property
    def subject_tag(self) -> Tag:
        return next(iter(self.references), self.name_tag)

    @property
    def leg_names(self) -> list[str]:
        """The ids that a spread gives for its legs' own reports."""
        return [each[Tag.LegReportID] for each in self.message.entries(Tag.NoLegs) if Tag.LegReportID in each]


def digest_of(*values: object) -> str:
    return sha256(json.encode(values)).hexdigest()[:16]


def sided(name: str, side: str) -> str:
    return f"{name}:{side}" if side else name


def _name_tag(message: Message) -> Tag:
    if message.is_execution:
        return Tag.ExecID
    return Tag.TradeID if Tag.TradeID in message and Tag.TradeReportID not in message else Tag.TradeReportID


def _ids(message: Message, action: standing.Action, side: str) -> tuple[str, dict[Tag, str], dict[Tag, str]]:
    """The name, the marks and the references."""

    def value_of(tag: Tag) -> str:
        return sided(message.required(tag), "" if tag in (Tag.TradeReportID, Tag.TradeReportRefID) else side)

    def is_an_id(tag: Tag) -> bool:
        return message.get(tag, "0").upper() not in NO_ID

    marks = {tag: value_of(tag) for tag in MARKS if is_an_id(tag)}
    references = {tag: value_of(tag) for tag in REFERENCES if tag in message and (action != "new" or is_an_id(tag))}
    return value_of(_name_tag(message)), marks, references


def report_in(message: Message, known: Known) -> Report:
    message.listed(Tag.ApplVerID, VERSIONS, "is not FIX 4.4 or 5.0")
    action, unconfirmed = standing.action_of(message)
    only_accepts = action == "new" and standing.is_acceptance(message) and Tag.LastQty not in message
    has_terms = action != "cancel" and not only_accepts
    # A trade capture report that only cancels or accepts can show one side of a trade that was booked with two.
    side = only_side(message) if has_terms or message.is_execution else ""
    name, marks, references = _ids(message, action, side)
    at = times.moment(message, Tag.TransactTime)
    found = terms.terms_of(message, at.date(), known) if has_terms else []
    shape = terms.is_spread(message), terms.is_leg_report(message)
    return Report(message, action, unconfirmed, name, at, marks, references, found, digest_of(found), *shape, side)
