"""The sides of trades in a file's rows. A row has an account and a side, or a buyer and a seller."""

from datetime import date, datetime

from ledger.clearing.calendar import timetable
from ledger.clearing.core.terms import terms_of
from ledger.disputes.reconciling.matching import Side
from ledger.disputes.reconciling.names import listed
from ledger.disputes.reconciling.tables import LINE
from ledger.disputes.reconciling.theirs import Theirs
from ledger.model.amounts import ZERO
from ledger.model.event import is_rest_of_market
from ledger.model.refusal import Refusal
from ledger.model.remembering import Remembered
from ledger.readers.tables.steps import Values
from projections.table import Row

PARTIES = {"buy": "buyer", "sell": "seller"}


class SideReader:
    def __init__(self, theirs: Theirs) -> None:
        self._theirs, self._asking, self._names = theirs, theirs.asking, theirs.names
        self._house = theirs.asking.books.house
        self._strangers: set[str] = set()  # names on the other side of a trade, of which the ledger knows nothing
        self._back_to_back: set[int] = set()  # lines
        self._days = Remembered[tuple[str, datetime], date](lambda key: self._clearing_day(*key))

    def read(self) -> list[Side]:
        sides = self._theirs.rows(self._sides)
        file = self._theirs.name
        if self._strangers:
            names = listed(sorted(self._strangers))
            self._asking.note(f"{file}: the ledger does not know {names}, so only the other sides were compared")
        if count := len(self._back_to_back):
            self._asking.note(f"{file}: contracts between an NCP and its GCP were not compared; there are {count:,}")
        return sides

    def _sides(self, values: Values) -> list[Side]:
        if values.get("buyer") or values.get("seller"):
            parties = self._parties(values)
        elif values.get("side"):
            parties = {values["side"]: self._names.of_row(values.get("account"), values.get("participant"))}
        else:
            remedy = 'name the column with --column "HEADING=side"'
            raise Refusal("missing", f"a trade needs a side, or a buyer and a seller; {remedy}", "side")
        series, at = values["series"], values.get("at")
        day = values.get("day") or (at and self._days[series, at.replace(second=0, microsecond=0)])
        charges = [charge for name in ("fee", "levy") if (charge := values.get(name)) is not None]
        terms = series, values["quantity"], values["price"], day, values.get("id") or "", at, values[LINE]
        fee = sum(charges, ZERO) if charges else None
        return [Side(account["account"], side, *terms, fee) for side, account in parties.items()]

    def _parties(self, values: Values) -> dict[str, Row]:
        """The sides that are compared. The house, and the other party to one's own trade, are not."""
        found: dict[str, Row | Refusal] = {}
        for side, party in PARTIES.items():
            if not (name := values.get(party)):
                raise Refusal("missing", "it is empty", party)
            if name.upper() != self._house:
                found[side] = self._names.find(name, None)
        known = {side: each for side, each in found.items() if not isinstance(each, Refusal)}
        if self._is_back_to_back(values, known):
            self._back_to_back.add(values[LINE])
            return {}
        own = {side: each for side, each in known.items() if self._is_compared(each)}
        for side, each in found.items():
            if isinstance(each, Refusal):
                if not own or not self._is_stranger(values[PARTIES[side]], each):
                    raise Refusal(each.reason, each.cause, PARTIES[side])
                self._strangers.add(values[PARTIES[side]])
        if not own:
            raise Refusal("invalid", "neither the buyer nor the seller is among the accounts asked about", "buyer")
        return {side: self._names.counted(each) for side, each in own.items()}

    def _is_compared(self, account: Row) -> bool:
        if self._asking.question.accounts is None:
            return not is_rest_of_market(account["account"])
        return self._names.is_asked(account)

    def _is_stranger(self, name: str, refusal: Refusal) -> bool:
        """A participant that the ledger does not have. A wrong account of one that it has is a mistake."""
        holder, slash, _ = name.partition("/")
        return refusal.reason == "unknown" and (not slash or isinstance(self._names.find(holder, None), Refusal))

    def _is_back_to_back(self, values: Values, known: dict[str, Row]) -> bool:
        """The ledger's own list repeats an NCP's trade, as a contract with the account that its GCP keeps for it."""
        if len(known) < 2 or not (account := known["buy"])["ncp"]:
            return False
        return {values["buyer"], values["seller"]} == {account["ncp"], account["account"]}

    def _clearing_day(self, series: str, at: datetime) -> date:
        """A trade of the T+1 session belongs to the next trading day."""
        market = self._asking.market
        try:
            opened = timetable.evening_opened(market, series, at)
            return market.next_trading_day(terms_of(market, series, opened), opened) if opened else at.date()
        except Refusal:
            return at.date()  # a product that is not listed matches nothing, and shows as a break
