"""The manual's examples run, its links lead somewhere, and it lists every option."""

import re
import shlex
from pathlib import Path

import pytest
from molecules import write_xyz

import mogw
from mogw.cli.main import main
from mogw.options import METHODS, declared

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), ROOT / "data" / "README.md"]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_xyz(tmp_path, "water")
    names = {}
    exec("\n".join(blocks(page, "python")), names)
    assert names["best"].ip > 0 if "best" in names else names["gw"].converged


def test_commands_are_accepted(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("water", "ammonia", "HI"):
        write_xyz(tmp_path, name)
    text = "\n".join(block for page in PAGES for block in blocks(page, "sh"))
    commands = re.findall(r"\bmogw ((?:predict|g0w0|evgw|qsgw|bse|rpa) .*)", text)
    assert len(commands) > 5
    for command in commands:
        assert main([*shlex.split(command, comments=True), "--dry-run"]) == 0


def test_links_lead_somewhere():
    links = [(page, to) for page in PAGES for to in re.findall(r"\]\(([\w./-]+)", page.read_text())]
    assert [to for page, to in links if to != "https" and not (page.parent / to).exists()] == []


def test_every_public_name_is_in_the_manual():
    text = "".join(page.read_text() for page in PAGES if page.name != "architecture.md")
    names = {
        *mogw.__all__,
        *(name for method in (*METHODS, "BSE", "RPA") for name in declared(method)),
    }
    assert [name for name in names if not re.search(rf"[`.]{name}\b", text)] == []
