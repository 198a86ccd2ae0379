"""Which accounts a file names, and which of the ledger's it is compared with."""

from collections.abc import Sequence
from functools import cached_property

from msgspec import structs

from ledger.model.event import is_house, owner
from ledger.model.refusal import Refusal
from ledger.model.wording import some_of
from ledger.readers.notation import tidy
from ledger.views.asking import Asking
from projections import accounts
from projections.table import Question, Row

MOST_NAMED = 5  # in a note


def listed(names: Sequence[str]) -> str:
    return some_of(names, MOST_NAMED)


class Names:
    """Each name is looked up once. An account is a row of the ledger's directory."""

    def __init__(self, asking: Asking) -> None:
        self._asking = asking
        self._found: dict[tuple[str, str], Row | Refusal] = {}
        self._named: dict[str, Row] = {}

    def find(self, name: str, participant: str | None) -> Row | Refusal:
        """`participant` is the row's own, within which a bare name is first looked for."""
        key = name, participant or ""
        if key not in self._found:
            try:
                self._found[key] = self._look_up(tidy(name), participant or "")
            except Refusal as refusal:
                self._found[key] = refusal
        return self._found[key]

    def of_row(self, name: str | None, participant: str | None, *, by_collateral: bool = False) -> Row:
        """The account of a row, which must be among those asked about."""
        name = name or self._only("account") or participant
        if not name:
            raise Refusal("missing", "it is empty; give the column, or --account", "account")
        account = self.find(name, participant)
        if isinstance(account, Refusal):
            raise Refusal(account.reason, account.cause, account.field)
        if not self.is_asked(account, by_collateral=by_collateral):
            raise Refusal("invalid", f"{account['account']} is not among the accounts asked about", "account")
        return self.counted(account)

    def counted(self, account: Row) -> Row:
        return self._named.setdefault(account["account"], account)

    def is_asked(self, account: Row, *, by_collateral: bool = False) -> bool:
        question = self._asking.question
        if by_collateral:
            return question.collateral is None or account["collateral"] in question.collateral
        return question.accounts is None or account["account"] in question.accounts

    def _only(self, name: str) -> str:
        """A filter stands in for what a row leaves out, but not if it has several values."""
        values = self._asking.values(name)
        return values[0] if len(values) == 1 else ""

    def _look_up(self, name: str, participant: str) -> Row:
        holder = participant or self._only("participant") or owner(self._only("account"))
        if "/" not in name and holder and (within := self._within(tidy(holder), name)):
            return within
        try:
            account = self._asking.account(name)
        except Refusal as refusal:
            if "/" in name or refusal.reason != "unknown":
                raise
            return self._of_only_participant(name, holder)
        others = accounts.of(self._asking.db, participant) if participant else []
        if others and account not in others:
            raise Refusal("conflict", f"{account['account']} is not an account of {participant}'s", "account")
        return account

    def _within(self, holder: str, name: str) -> Row | None:
        kept = accounts.of(self._asking.db, holder)
        if kept and name.casefold() == "house":
            return self._asking.account(holder)  # an NCP's own is the one that its GCP keeps for it
        return next((row for row in kept if row["account"].partition("/")[2].casefold() == name.casefold()), None)

    def _of_only_participant(self, name: str, holder: str) -> Row:
        if holder and not accounts.of(self._asking.db, holder):
            raise Refusal("unknown", f"{holder} is not a participant", "participant")
        if holder := holder or self.only_participant:
            if within := self._within(holder, name):
                return within
            raise Refusal("unknown", f"{name} is not a participant, or an account of {holder}'s", "account")
        cause = f"{name} is not a participant; if it is the name of an account, say whose with --participant"
        raise Refusal("unknown", cause, "account")

    @cached_property
    def only_participant(self) -> str:
        """The clearing participant whose own book this is, if there is only one."""
        clearers = {row["participant"] for row in accounts.rows(self._asking.db, self._asking.point)}
        return clearers.pop() if len(clearers) == 1 else ""

    def widened(self, question: Question) -> Question:
        """For the accounts asked about; or else for every account of the participants that the file names."""
        if question.accounts is not None:
            return question
        rows = [row for row in self._named.values() if is_house(row["account"])]
        holders = {row["ncp"] or row["participant"] for row in self._named.values() if not is_house(row["account"])}
        for holder in holders if self._named else [self.only_participant]:
            rows += accounts.of(self._asking.db, holder)
        clearing, collateral = (sorted({row[name] for row in rows}) for name in ("account", "collateral"))
        return structs.replace(question, accounts=clearing, collateral=collateral)
