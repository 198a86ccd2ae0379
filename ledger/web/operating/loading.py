"""Upload files, see their dry run, and load exactly those bytes."""

from collections.abc import Callable, Mapping
from typing import Any

from flask import Blueprint, redirect, request, url_for
from werkzeug.wrappers import Response

from ledger.books.file_loads import load_files
from ledger.books.writer import MAX_REFUSALS, Check, Loaded, Writer
from ledger.model.refusal import Refusal
from ledger.web.operating.desk import Changed, Outcome, desk, digest, once, operator_page, require_operator
from ledger.web.operating.previews import refusal_of
from ledger.web.operating.uploads import MAX_FILES, Upload
from ledger.web.site import MAX_REQUEST, holder, site

CHOICES = {
    "date_order": {"dmy": "Day, month, year", "mdy": "Month, day, year", "ymd": "Year, month, day"},
    "decimal": {"point": "Point", "comma": "Comma"},
}
OPTIONS = ("strict", "keep_going", "encoding", *CHOICES, "values", "columns")

routes = Blueprint("loading", __name__)
routes.before_request(require_operator)


def _form_sent() -> dict[str, str]:
    return {name: request.form.get(name, "").strip() for name in OPTIONS}


def _pairs(text: str, label: str, split: Callable[[str, str], tuple[str, str, str]]) -> dict[str, str]:
    found: dict[str, str] = {}
    for line in filter(str.strip, text.splitlines()):
        name, _, value = (each.strip() for each in split(line, "="))
        if not (name and value):
            raise Refusal("invalid", f"each line of “{label}” needs a name, an equals sign and a value, unlike {line}")
        if found.setdefault(name, value) != value:
            raise Refusal("conflict", f"“{label}” gives {name} twice, as {found[name]} and as {value}")
    return found


def _reading(form: Mapping[str, str]) -> dict[str, Any]:
    for name, choices in CHOICES.items():
        if form[name] not in ("", *choices):
            raise Refusal("invalid", f"it must be one of {', '.join(choices)}", name)
    return {name: form[name] or None for name in ("encoding", *CHOICES)} | {
        "values": _pairs(form["values"], "Set a field", str.partition),
        "columns": _pairs(form["columns"], "Map a column", str.rpartition),  # a heading can have an = of its own
    }


def _load(writer: Writer, upload: Upload, form: Mapping[str, str], confirm: Check | None = None) -> Loaded:
    """Unless it is confirmed, it is a dry run."""
    return load_files(
        writer,
        [(each.name, each.path) for each in upload.files],
        holder(),
        _reading(form),
        keep_going=bool(form["keep_going"]),
        strict=bool(form["strict"]),
        dry_run=not confirm,
        check=confirm,
    )


def _as_shown(upload: Upload, form: Mapping[str, str], loaded: Loaded) -> str:
    return digest(upload.id, form, loaded.accepted, loaded.repeated, loaded.warnings, list(map(str, loaded.refused)))


def _upload() -> Upload:
    return desk().uploads.find(holder().name, request.values.get("upload", ""))


@routes.get("/load")
def choose(refusal: Refusal | None = None) -> str:
    limits = {"most_files": MAX_FILES, "most_megabytes": MAX_REQUEST >> 20}
    return operator_page("load.html", form=_form_sent(), choices=CHOICES, refusal=refusal, **limits)


@routes.post("/load")
def receive() -> Response | tuple[str, int]:
    """New files, or other options for those that are here already."""
    try:
        sent = [each for each in request.files.getlist("files") if each.filename]
        upload = _upload() if "upload" in request.form else desk().uploads.keep(holder().name, sent)
    except Refusal as refusal:
        return choose(refusal_of(refusal)), 400
    upload.form = _form_sent()
    return redirect(url_for("loading.dry_run", upload=upload.id), 303)


@routes.get("/load/dry-run")
def dry_run(*, has_changed: bool = False) -> str:
    upload = _upload()
    form, loaded = upload.form, None
    try:
        with site().writer() as writer:
            loaded = _load(writer, upload, form)
        refusals = loaded.refused
    except Refusal as refusal:
        refusals = (refusal_of(refusal), *refusal.others)
    return operator_page(
        "dry_run.html",
        upload=upload,
        form=form,
        choices=CHOICES,
        loaded=loaded,
        refusals=refusals,
        may_have_more=not loaded and len(refusals) >= MAX_REFUSALS,
        shown=_as_shown(upload, form, loaded) if loaded else "",
        has_changed=has_changed,
    )


@routes.post("/load/confirm")
def confirm() -> Response | tuple[str, int]:
    def load(writer: Writer) -> Outcome:
        upload = _upload()
        form = upload.form

        def require_as_shown(_: int, loaded: Loaded) -> None:
            if _as_shown(upload, form, loaded) != request.form.get("shown"):
                raise Changed

        loaded = _load(writer, upload, form, require_as_shown)
        desk().uploads.discard(upload)
        names = ", ".join(each.name for each in upload.files)
        counts = f"{loaded.accepted:,} new, {loaded.repeated:,} already known and {len(loaded.refused):,} refused"
        text = f"Loaded {names}. Commands: {counts}. The log now ends at event {loaded.seq}."
        return Outcome(text, loaded.warnings, loaded.refused)

    try:
        return once(load)
    except Refusal as refusal:
        refusal_of(refusal)
    except Changed:
        pass
    return dry_run(has_changed=True), 409
