"""The form that builds a regulator's pack. It does not write to the ledger."""

import tempfile
from datetime import timedelta
from pathlib import Path
from typing import cast

from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from flask import Blueprint, Response, request

from ledger.evidence import signing
from ledger.evidence.pack import reconstruct
from ledger.model.refusal import Refusal
from ledger.views.asking import Asking, Filters
from ledger.web.console import download
from ledger.web.rendering import asking, page
from ledger.web.site import require_whole_ledger, site

routes = Blueprint("packs", __name__)
routes.before_request(require_whole_ledger)


@routes.get("/pack")
def pack(refusal: str = "") -> str:
    today = asking().at.date()
    defaults = {"kind": "participant", "name": "", "first": today - timedelta(days=30), "last": today}
    given = defaults | request.values.to_dict()
    return page("pack.html", given=given, refusal=refusal, lasting_key=site().lasting_key)


@routes.post("/pack")
def build_pack() -> Response | tuple[str, int]:
    form = request.form
    books = site().books
    if form.get("kind") not in ("participant", "account", "series", "trade"):
        raise Refusal("invalid", "a pack is for a participant, an account, a series or a trade", "kind")
    filters = cast("Filters", {form["kind"]: form.get("name", "").strip(), "known_at": asking().known})
    first, last = form.get("first"), form.get("last")
    with site().heavy_work(), tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "pack.zip")
        try:
            books.reading(lambda: reconstruct(Asking(books, filters), first, last, site().key, str(path)))
        except Refusal as refusal:
            return pack(str(refusal)), 400
        return download(path.read_bytes(), f"pack-{form.get('name', '')}", "zip")


@routes.get("/pack/public-key")
def public_key() -> Response:
    key = signing.private_key(site().key).public_key()
    return download(key.public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo), "console", "pub")
