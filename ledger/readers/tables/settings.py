"""What the user settled with --column and --set."""

from functools import cached_property

from msgspec import structs

from ledger.model.refusal import Refusal
from ledger.readers.fields import command_type, suggestion
from ledger.readers.notation import quoted
from ledger.readers.source import Reading
from ledger.readers.tables import headings
from ledger.readers.tables.cells import key
from ledger.readers.tables.headings import CHOSEN, IGNORE, Heading


class Settings:
    def __init__(self, reading: Reading, file: str) -> None:
        self._file, self._lexicon = file, reading.lexicon
        self.columns = {
            key(heading): IGNORE if key(field) == IGNORE else self._field("--column", field)
            for heading, field in reading.columns.items()
        }
        self.values: dict[str, object] = {}
        for field, value in reading.values.items():
            name = self._field("--set", field)
            if isinstance(value, list):
                value = tuple(value)  # cells are remembered, so they must be hashable
            if isinstance(value, dict | set):
                raise Refusal("invalid", f"--set {name} must be text, a number, a time or a list", file=file)
            if value is not None and self.values.setdefault(name, value) != value:
                raise Refusal("conflict", f"--set gives {name} twice", file=file)

    @cached_property
    def kind(self) -> str:
        """The type that --set gives to every row, if any."""
        try:
            return command_type(self.values["type"]) if self.values.get("type") else ""
        except Refusal as refusal:
            raise Refusal("unknown", f"--set type: {refusal.cause}", file=self._file) from None

    def _field(self, flag: str, text: str) -> str:
        if name := self._lexicon.get(key(text)) or headings.name_of(text):
            return name
        cause = f"{flag} names {quoted(text)}, and there is no such field{suggestion(text.lower(), headings.names())}"
        raise Refusal("unknown", cause, file=self._file)

    def heading(self, cell: object, kind: str = "") -> Heading:
        """A heading that the user named keeps its unit and its time zone."""
        heading = headings.read(cell, kind) if isinstance(cell, str) else Heading(str(cell))
        if self._lexicon:
            heading = headings.renamed(heading, self._lexicon)
        chosen = self.columns.get(key(heading.text)) if self.columns else None
        return structs.replace(heading, name=chosen, rank=CHOSEN) if chosen else heading


def contradiction(name: str, own: object, given: object) -> Refusal:
    return Refusal("conflict", f"the file says {quoted(own)}, and --set {name} says {quoted(given)}", name)
