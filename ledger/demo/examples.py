"""The example files that ship with the package."""

from importlib import resources
from pathlib import Path

from ledger.books.books import storage
from ledger.model.refusal import Refusal


def copy_examples(folder: str) -> list[str]:
    files = {
        each.name: each.read_bytes()
        for each in resources.files("ledger").joinpath("examples").iterdir()
        if each.is_file()
    }
    with storage(folder):
        for name, content in files.items():
            path = Path(folder, name)
            if path.exists() and path.read_bytes() != content:
                raise Refusal("conflict", f"{path} already exists, and is not overwritten")
        Path(folder).mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            Path(folder, name).write_bytes(content)
    return sorted(files)
