import pytest
from serving import Served

from ledger import Ledger
from ledger.demo import story


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The demo's ledger, served. Tests only read it."""
    folder = tmp_path_factory.mktemp("demo")
    with Ledger.init(folder / "demo.db") as ledger:
        story.build(ledger)
        yield Served(ledger, folder / "demo.db")


@pytest.fixture
def served(book):
    return Served(book.ledger, book.db)
