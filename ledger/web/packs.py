"""The form that builds a regulator's pack. It does not write to the ledger."""

import tempfile
from datetime import timedelta
from itertools import chain
from pathlib import Path
from typing import cast

from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from flask import Blueprint, Response, request

from ledger.evidence import signing
from ledger.evidence.pack import reconstruct
from ledger.evidence.pack_scope import FILTERS
from ledger.model.refusal import Refusal
from ledger.views.asking import Asking, Filters
from ledger.views.filters import RANGE
from ledger.web.console import download
from ledger.web.operating.previews import refusal_of
from ledger.web.rendering import asking, page
from ledger.web.site import require_whole_ledger, site

routes = Blueprint("packs", __name__)
routes.before_request(require_whole_ledger)


@routes.get("/pack")
def pack(refusal: str = "") -> str:
    today = asking().at.date()
    defaults = {"kind": "participant", "name": "", "first": today - timedelta(days=30), "last": today}
    lists = {name: "\n".join(request.values.getlist(name)) for name in FILTERS}
    given = defaults | request.values.to_dict() | lists
    return page("pack.html", given=given, filters=FILTERS, refusal=refusal, lasting_key=site().lasting_key)


def _names_in_form() -> dict[str, list[str]]:
    """A field has one name a line, since a client's can hold a comma. `kind` and `name` add one more."""
    form = request.form
    fields = {each: form.getlist(each) for each in FILTERS}
    if name := form.get("name"):
        if form.get("kind") not in FILTERS:
            raise Refusal("invalid", f"it must be one of {', '.join(FILTERS)}", "kind")
        fields[form["kind"]].insert(0, name)
    lines = {each: "\n".join(texts).splitlines() for each, texts in fields.items()}
    return {each: names for each in FILTERS if (names := [line.strip() for line in lines[each] if line.strip()])}


@routes.post("/pack")
def build_pack() -> Response | tuple[str, int]:
    books, names = site().books, _names_in_form()
    ends = {each: request.form.get(each, "").strip() for each in RANGE}
    filters = cast("Filters", {**names, **ends, "known_at": asking().known})
    with site().heavy_work(), tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "pack.zip")
        try:
            books.reading(lambda: reconstruct(Asking(books, filters), site().key, str(path)))
        except Refusal as refusal:
            return pack(str(refusal_of(refusal))), 400
        return download(path.read_bytes(), "-".join(["pack", *chain(*names.values())]), "zip")


@routes.get("/pack/public-key")
def public_key() -> Response:
    key = signing.private_key(site().key).public_key()
    return download(key.public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo), "console", "pub")
