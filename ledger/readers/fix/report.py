"""A trade capture report: what it does, the ids that it has and refers to, and its terms."""

from datetime import datetime
from hashlib import sha256

from msgspec import Struct, json

from ledger.model.refusal import Refusal
from ledger.readers.fix import standing, terms, times
from ledger.readers.fix.known import Known
from ledger.readers.fix.message import Message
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
    name: str  # TradeReportID, or else TradeID
    at: datetime  # TransactTime
    marks: dict[Tag, str]
    references: dict[Tag, str]
    terms: list[Terms]  # none if it only cancels or accepts
    digest: str  # of the terms
    is_spread: bool
    is_leg: bool

    @property
    def has_lasting_id(self) -> bool:
        """FIX 5.0 gives a trade one TradeID in all of its reports. The legs of a spread can share theirs."""
        return self.message.is_fixt and Tag.TradeID in self.marks and not self.is_leg

    @property
    def trade_id(self) -> str:
        return self.marks[Tag.TradeID] if self.has_lasting_id else self.name

    @property
    def quoted(self) -> str:
        return self.references.get(Tag.TradeReportRefID, "")

    @property
    def subject(self) -> str:
        """The id of the trade that it accepts, replaces or cancels, as far as this report alone can tell."""
        tags = (Tag.OrigTradeID,) if self.has_lasting_id else (Tag.TradeReportRefID, Tag.OrigTradeID)
        return next((self.references[tag] for tag in tags if tag in self.references), self.trade_id)

    @property
    def name_tag(self) -> Tag:
        return Tag.TradeReportID if Tag.TradeReportID in self.message else Tag.TradeID

    @property
    def subject_tag(self) -> Tag:
        return next(iter(self.references), self.name_tag)

    @property
    def leg_names(self) -> list[str]:
        """The ids that a spread gives for its legs' own reports."""
        return [each[Tag.LegReportID] for each in self.message.entries(Tag.NoLegs) if Tag.LegReportID in each]


def digest_of(*values: object) -> str:
    return sha256(json.encode(values)).hexdigest()[:16]


def report_in(message: Message, known: Known) -> Report:
    message.listed(Tag.ApplVerID, VERSIONS, "is not FIX 4.4 or 5.0")
    action, unconfirmed = standing.action_of(message)
    name = message.get(Tag.TradeReportID) or message.get(Tag.TradeID) or message.required(Tag.TradeReportID)
    at = times.moment(message, Tag.TransactTime)
    marks = {tag: message[tag] for tag in MARKS if message.get(tag, "0").upper() not in NO_ID}
    references = {tag: message[tag] for tag in REFERENCES if tag in message}
    if action == "new":
        references = {tag: value for tag, value in references.items() if value.upper() not in NO_ID}
    only_accepts = action == "new" and standing.is_acceptance(message) and Tag.LastQty not in message
    found = [] if action == "cancel" or only_accepts else terms.terms_of(message, at.date(), known)
    is_spread, is_leg = terms.is_spread(message), terms.is_leg_report(message)
    return Report(message, action, unconfirmed, name, at, marks, references, found, digest_of(found), is_spread, is_leg)
