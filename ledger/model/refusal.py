"""The one error that users see."""

import re
from typing import Literal, TypeAlias

Reason: TypeAlias = Literal[
    "barred",
    "conflict",
    "damaged",
    "deadline",
    "doubtful",
    "hours",
    "insufficient",
    "invalid",
    "missing",
    "order",
    "storage",
    "unknown",
    "unreadable",
]


class Refusal(Exception):
    """Why something was not done: the cause, where it was found, and the rule if there is one."""

    def __init__(
        self, reason: Reason, cause: str, field: str = "", rule: str = "", *, file: str = "", line: int = 0
    ) -> None:
        super().__init__(reason, cause, field, rule)
        self.reason = reason
        self.cause = cause
        self.field = field
        self.rule = rule
        self.file, self.line = file, line
        self.others: list[Refusal] = []  # further refusals found in the same run

    def place(self, file: str, line: int) -> "Refusal":
        """Say where the refused input stands, unless that is already known."""
        self.file = self.file or file
        self.line = self.line or line
        return self

    def __str__(self) -> str:
        where = (self.file, f"line {self.line}" if self.line else "", f"field {self.field}" if self.field else "")
        place = ", ".join(filter(None, where))
        text = (f"{place}: " if place else "") + self.cause + (f" ({self.rule})" if self.rule else "")
        # A ledger's URL can be given by mistake where a file's name belongs.
        return re.sub(r"(?<=password=)[^&\s]+", "...", re.sub(r"(postgres(?:ql)?:/+[^:/@\s]*):\S*@", r"\1@", text))
