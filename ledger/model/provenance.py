"""Where a load came from. Its first event carries this, so it is under the same hashes as the facts."""

from msgspec import Struct

RELEASE = "2.0.0"  # as in pyproject.toml; reading the package's metadata would slow every load
FIRST_RELEASE = "1.0.0"


class LoadedFile(Struct, frozen=True, gc=False):
    name: str  # without its folder
    sha256: str


class Provenance(Struct, frozen=True, omit_defaults=True, gc=False):
    by: str = ""
    files: tuple[LoadedFile, ...] = ()  # none when the commands came through an API
    release: str = FIRST_RELEASE  # whose rules decided it; the first did not say
