"""Where a load came from. Its first event carries this, so it is under the same hashes as the facts."""

from msgspec import Struct


class LoadedFile(Struct, frozen=True, gc=False):
    name: str  # without its folder
    sha256: str


class Provenance(Struct, frozen=True, omit_defaults=True, gc=False):
    by: str = ""
    files: tuple[LoadedFile, ...] = ()  # none when the commands came through an API
