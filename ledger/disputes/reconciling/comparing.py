"""Find the tables in a file, or HKEX's open interest, and compare them with the view that they are of."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from decimal import localcontext

from msgspec import structs

from ledger.disputes.reconciling import calls, holdings, margins, open_interest, postings, trades
from ledger.disputes.reconciling.forms import BALANCES, FORMS, POSITIONS, Form
from ledger.disputes.reconciling.names import listed
from ledger.disputes.reconciling.tables import Table
from ledger.disputes.reconciling.theirs import Theirs
from ledger.model.amounts import EXACT
from ledger.model.refusal import Refusal
from ledger.readers import archives, files
from ledger.readers.hkex.figures import Figures
from ledger.readers.hkex.formats import reader_of
from ledger.readers.source import Reading, Source
from ledger.readers.tables import workbook
from ledger.views.asking import Answer, Asking
from ledger.views.filters import ONCE_IGNORED, SERIES, check_filters

COMPARISONS: dict[str, Callable[[Theirs], Answer]] = {
    "positions": holdings.compare,
    "balances": holdings.compare,
    "margin": margins.compare,
    "obligations": calls.compare,
    "postings": postings.compare,
    "contracts": trades.compare,
}
FILTERS = ("at", "day", "known_at", "account", "participant")


def reconcile(asking: Asking, file: str, reading: Reading, view: str | None) -> Answer:
    """With no `view`, each sheet's header says whether it is of positions or of balances."""
    if view is not None and view not in FORMS:
        raise Refusal("unknown", f"{view} cannot be reconciled; these can: {', '.join(FORMS)}", "view")
    forms = [FORMS[view]] if view else [POSITIONS, BALANCES]
    _require_usable_filters(asking, forms[0])
    with ExitStack() as stack, localcontext(EXACT):
        source = Source(file, structs.replace(reading, lexicon=forms[0].lexicon), stack)
        if (reports := _reports(source, view)) is not None:
            answer = open_interest.compare(asking, source.name, reports)
        else:
            answer = COMPARISONS[forms[0].view](Theirs(asking, _tables(asking, source, forms)))
    rows = [{name: row[name] for name in answer.columns} for row in answer.rows]
    return structs.replace(answer, rows=rows, notes=tuple(asking.notes))


def _require_usable_filters(asking: Asking, form: Form) -> None:
    """A filter narrows the ledger's side and not the file's, so few are of use."""
    taken = (*FILTERS, *SERIES) if form is POSITIONS else FILTERS
    tolerated = ONCE_IGNORED if form in (POSITIONS, BALANCES) else ()
    for note in check_filters("reconcile", asking.filters, taken, tolerated):
        asking.note(note)


def _reports(source: Source, view: str | None) -> list[tuple[str, list[Figures]]] | None:
    """HKEX's files, alone or in a zip, each with its name. None if this is some other file."""
    members = archives.unpacked(source)
    found = [(each, reader) for each in members if not workbook.recognises(each) and (reader := reader_of(each))]
    if not found and members == [source]:
        return None
    if not found:
        cause = "the zip holds none of HKEX's reports; if it holds a table, unpack it first"
        raise Refusal("unreadable", cause, file=source.name)
    if others := [each.name for each in members if each not in dict(found)]:
        names = listed([name.removeprefix(f"{source.name}, ") for name in others])
        source.reading.warn(f"{source.name}: files that are not read as HKEX's reports were ignored: {names}")
    if view not in (None, POSITIONS.view):
        raise Refusal(
            "invalid", f"{source.name} is one of HKEX's files, which have open interest and no {view}", "view"
        )
    if source.reading.values or source.reading.columns:
        source.reading.warn(f"{source.name} is a publisher's file, so --set and --column do not apply to it")
    return [(each.name, reader.figures(each)) for each, reader in found]


def _tables(asking: Asking, source: Source, forms: Sequence[Form]) -> list[Table]:
    tables = []
    for sheet in files.sheets(source, lambda names: any(form.is_header(names) for form in forms)):
        _, header, _ = sheet.body(watched=False)
        names = {*sheet.names_in(header), *sheet.settings.values}
        tables.append(Table(asking, sheet, next((form for form in forms if form.is_header(names)), forms[0])))
    if not tables:
        cause = f"the header needs {'; or '.join(form.needs for form in forms)}"
        remedy = "--column HEADING=FIELD names a column, and --set FIELD=VALUE gives one that is missing"
        others = ". For margin, obligations, postings or contracts, give --view" if len(forms) > 1 else ""
        raise Refusal("unreadable", f"{cause}; {remedy}{others}", file=source.name, line=1)
    return tables
