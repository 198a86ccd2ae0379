"""The manual says what the product does."""

import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from ledger.cli import main
from ledger.model.vocabulary import TOPICS

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def text_of(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def blocks(text, language):
    return re.findall(f"```{language}\n(.*?)```", text, re.DOTALL)


def run_steps(text, capsys):
    for step in "".join(blocks(text, "console")).split("$ clearledger ")[1:]:
        command, _, shown = step.partition("\n")
        status, output = main(shlex.split(command)), capsys.readouterr().out
        assert status == command.startswith("reconcile"), command
        assert re.match(".*".join(map(re.escape, shown.strip().split("..."))), output, re.DOTALL), (command, output)


def test_the_tutorial_gives_the_output_that_it_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    run_steps(text := text_of("tutorial.md"), capsys)
    (program,) = blocks(text, "python")
    names = {}
    exec(program.replace("assert refusal.reason ==", "reason = refusal.reason; assert reason =="), names)
    assert "reason" in names


def test_the_brokers_tutorial_gives_the_output_that_it_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    run_steps(text_of("tutorial-broker.md"), capsys)
    assert "64,302.70" in (tmp_path / "ME.html").read_text("utf-8")


def test_the_read_model_of_ones_own_follows_the_log(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    run_steps(text := text_of("following.md"), capsys)
    repository, follower, _ = blocks(text, "python")
    exec(repository, {})
    for _ in range(2):  # the second run finds nothing new, so it counts nothing twice
        done = subprocess.run([sys.executable, "-c", follower], capture_output=True, text=True)
        assert done.stdout == blocks(text, "text")[0], done.stderr


def test_the_architecture_names_real_modules():
    named = re.findall(r"`([\w/]+(?:\.py|\.toml|/))`", text_of("architecture.md"))
    homes = (ROOT, ROOT / "ledger", ROOT / "ledger/clearing")
    assert len(named) > 30
    assert [each for each in named if not any((home / each).exists() for home in homes)] == []


def test_the_reference_is_up_to_date():
    assert runpy.run_path(str(ROOT / "scripts/reference.py"))["page"]() == text_of("reference.md")


def test_the_rules_page_has_every_event():
    named = set(re.findall("`([^`]+)`", text_of("rules.md")))
    families = tuple(each.removesuffix("*") for each in named if each.endswith(".*"))
    assert [each for each in TOPICS if each.partition("/")[0] not in named and not each.startswith(families)] == []


def test_each_clause_on_the_rules_page_names_a_test_that_exists():
    tables = re.findall(r"\| Test \|\n\S+\n((?:\|.*\n)+)", text_of("rules.md"))
    rows = [row for table in tables for row in table.splitlines()]
    named = [re.search(r"\| `(\S+\.py)::(\w+)` \|$", row).groups() for row in rows]
    assert named
    assert [
        name for file, name in named if f"def {name}(" not in (ROOT / "tests/clearing" / file).read_text("utf-8")
    ] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\(([^)]+)\)", page.read_text("utf-8")):
        file, _, anchor = link.partition("#")
        target = page.parent / (file or page.name)
        assert target.exists(), link
        if anchor:
            assert f"# {anchor.replace('-', ' ')}\n" in target.read_text("utf-8").lower(), link
