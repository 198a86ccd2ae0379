"""The commands that the manual gives for the tutorial's ledger run as they are written."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from ledger.cli import main

DOCS = Path(__file__).parents[2] / "docs"
PAGES = (
    "approvals",
    "corrections",
    "operations",
    "own-books",
    "packs",
    "questions",
    "replay",
    "statements",
    "upgrading",
)
TUTORIAL = (
    "examples .",
    "init my.db",
    "load my.db opening.jsonl trades.csv close.jsonl next-day.jsonl",
    "keygen house",
    "checkpoint my.db --key house.key --out june.checkpoint",
)


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tutorial")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        assert not any(main(command.split()) for command in TUTORIAL)
    return folder


@pytest.mark.parametrize("page", PAGES)
def test_each_command_on_the_page_succeeds(page, tutorial, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(tutorial, tmp_path / "copy"))
    text = (DOCS / f"{page}.md").read_text("utf-8").replace("\\\n", "")
    if page == "approvals":
        switch, refunds = re.findall("```json\n(.*?)```", text, re.DOTALL)
        Path("refund.jsonl").write_text(switch + refunds)
    commands = re.findall("^clearledger (.*)", text, re.MULTILINE)
    assert commands
    for command in commands:
        assert main(shlex.split(command, comments=True)) == 0, (command, capsys.readouterr().err)
