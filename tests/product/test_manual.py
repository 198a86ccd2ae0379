"""The manual says what the product does."""

import re
import runpy
import shlex
import subprocess
import sys
import zipfile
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


def test_the_page_on_disputes_gives_the_output_that_it_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    run_steps(text_of("disputes.md"), capsys)
    assert "10,000.00" in zipfile.ZipFile("Q1.zip").read("letter.html").decode()


def test_the_read_model_of_ones_own_follows_the_log(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    run_steps(text := text_of("following.md"), capsys)
    repository, follower, _ = blocks(text, "python")
    exec(repository, {})
    for _ in range(2):  # the second run finds nothing new, so it counts nothing twice
        done = subprocess.run([sys.executable, "-c", follower], capture_output=True, text=True)
        assert done.stdout == blocks(text, "text")[0], done.stderr


AUTHORITY = """
[req]
distinguished_name = name
[name]
[stamping]
extendedKeyUsage = critical, timeStamping
[tsa]
default_tsa = simulated
[simulated]
serial = serial
signer_digest = sha256
default_policy = 1.2.3.4
digests = sha256
"""


def openssl(command):
    return subprocess.run(shlex.split(command), capture_output=True, text=True)


def test_the_page_on_checkpoints_runs_and_its_time_stamp_holds(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    run_steps(text := text_of("checkpoints.md"), capsys)
    exec(*blocks(text, "python"), {})
    Path("authority.cnf").write_text(AUTHORITY)
    query, *checks = "".join(blocks(text, "sh")).splitlines()
    make_authority = (
        "openssl req -x509 -config authority.cnf -extensions stamping -subj /CN=Simulated -nodes"
        " -newkey ec -pkeyopt ec_paramgen_curve:P-256 -keyout authority.key -out authority.pem"
    )
    reply = (
        "openssl ts -reply -config authority.cnf -signer authority.pem -inkey authority.key"
        " -queryfile monday.tsq -out monday.tsr"
    )
    done = [openssl(command) for command in (make_authority, query, reply, *checks)]
    assert [each.stderr for each in done if each.returncode] == []
    assert "Time stamp: " in done[-1].stdout
    assert "Verification: FAILED" in openssl(checks[1].replace("monday.checkpoint", "tuesday.checkpoint")).stdout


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
