"""Read a pack, alter it as its signer could, and ask both verifiers about it."""

import csv
import io
import json
import runpy
import zipfile
from contextlib import redirect_stdout
from hashlib import sha256
from pathlib import Path

from cryptography.hazmat.primitives.serialization import load_pem_private_key

from ledger import Refusal, verify_pack

SCRIPT = Path(__file__).parents[2] / "scripts" / "verify_pack.py"
script_main = runpy.run_path(SCRIPT)["main"]


def files_in(pack):
    with zipfile.ZipFile(pack) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def write(pack, files):
    with zipfile.ZipFile(pack, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)


def statement(files):
    return json.loads(files["manifest.json"])["statement"]


def script(*arguments):
    """Its exit status, and what it printed."""
    with redirect_stdout(io.StringIO()) as printed:
        return script_main([str(each) for each in arguments]), printed.getvalue()


def agreed(*arguments):
    """The verdict of `verify`, or its refusal, once the script is seen to say the same."""
    status, printed = script(*arguments)
    try:
        verdict = verify_pack(*arguments)
    except Refusal:
        assert status == 1, printed
        raise
    assert status == (0 if verdict.passed else 1), (printed, verdict)
    return verdict


def table(files, name, columns):
    rows = csv.DictReader(io.StringIO(files[f"{name}.csv"].decode("utf-8-sig")))
    return [" ".join(row[each] or "-" for each in columns.split()) for row in rows]


def resigned(files, key, **changes):
    """What a dishonest clearing house could do: it has the key."""
    signed = json.loads(files["manifest.json"])
    listed = {name: each for name, each in files.items() if name != "manifest.json"}
    described = {name: {"size": len(each), "sha256": sha256(each).hexdigest()} for name, each in listed.items()}
    signed["statement"] |= {"files": described} | changes
    message = b"clearledger pack 1\n" + json.dumps(signed["statement"]).encode()
    signed["signature"] = load_pem_private_key(key.read_bytes(), None).sign(message).hex()
    return files | {"manifest.json": json.dumps(signed).encode()}


def without(files, unwanted):
    lines = files["events.jsonl"].splitlines(keepends=True)
    kept = [line for line in lines if not unwanted(json.loads(line))]
    assert len(kept) < len(lines)
    return files | {"events.jsonl": b"".join(kept)}
