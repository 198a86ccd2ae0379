"""Files that wait between their dry run and their load. Their names are only text: on disk they have numbers."""

import hashlib
import re
import secrets
import shutil
import tempfile
import threading
from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import cached_property
from pathlib import Path

from msgspec import Struct
from werkzeug.datastructures import FileStorage

from ledger.books.books import now, storage
from ledger.books.loading import storable
from ledger.model.refusal import Refusal

MAX_UPLOADS = 20  # kept at once; each is as large as one request at most
MAX_FILES = 20  # in one upload
MAX_NAME = 200  # characters
LIFE = timedelta(hours=1)


class UploadedFile(Struct, frozen=True):
    name: str
    path: Path
    size: int
    sha256: str


class Upload(Struct):
    id: str
    owner: str
    files: Sequence[UploadedFile]
    ends: datetime
    form: dict[str, str] = {}  # the load's options, as they were last typed


class Uploads:
    def __init__(self) -> None:
        self._kept: dict[str, Upload] = {}  # oldest first
        self._lock = threading.Lock()

    @cached_property
    def _folder(self) -> tempfile.TemporaryDirectory[str]:
        """Only this user can read it, and it goes when the server stops."""
        return tempfile.TemporaryDirectory(prefix="clearledger-uploads-")

    def keep(self, owner: str, sent: Sequence[FileStorage]) -> Upload:
        names = _names(sent)
        name = secrets.token_hex(16)
        with self._lock, storage("the folder for uploads"):
            self._tidy(MAX_UPLOADS - 1)
            folder = Path(self._folder.name, name)
            folder.mkdir()
            try:
                files = [_saved(each, names[place], folder / str(place)) for place, each in enumerate(sent)]
            except OSError:
                shutil.rmtree(folder, ignore_errors=True)
                raise
            upload = self._kept[name] = Upload(name, owner, files, now() + LIFE)
        return upload

    def find(self, owner: str, name: str) -> Upload:
        with self._lock:
            self._tidy(MAX_UPLOADS)
            upload = self._kept.get(name)
        if not upload or upload.owner != owner:
            raise Refusal("unknown", "these files have been loaded, or are no longer kept; choose them again")
        return upload

    def discard(self, upload: Upload) -> None:
        with self._lock:
            self._remove(upload.id)

    def _tidy(self, most: int) -> None:
        for upload in list(self._kept.values()):
            if len(self._kept) > most or upload.ends <= now():
                self._remove(upload.id)

    def _remove(self, name: str) -> None:
        if self._kept.pop(name, None):
            shutil.rmtree(Path(self._folder.name, name), ignore_errors=True)


def _names(sent: Sequence[FileStorage]) -> list[str]:
    if not 0 < len(sent) <= MAX_FILES:
        raise Refusal("invalid", f"choose from 1 to {MAX_FILES} files")
    names = [storable(re.split(r"[/\\]", each.filename or "")[-1][-MAX_NAME:]) or "unnamed" for each in sent]
    if twice := [name for name in names if names.count(name) > 1]:
        raise Refusal("conflict", f"two files are named {twice[0]}, so a refusal could not say which it is in")
    return names


def _saved(sent: FileStorage, name: str, path: Path) -> UploadedFile:
    content = sent.read()
    path.write_bytes(content)
    return UploadedFile(name, path, len(content), hashlib.sha256(content).hexdigest())
