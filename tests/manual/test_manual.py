"""The examples of the README and the manual run, and their links lead somewhere."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from structures import dimer

import qte
from qte.cli.entry import _parser

ROOT = Path(__file__).parents[2]
PAGES = {page.name: page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[name].read_text(encoding="utf-8"), re.S)


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


def test_readme_prints_what_it_says(capsys):
    (example,) = blocks("README.md", "python")
    exec(example, {})
    assert capsys.readouterr().out.split() == re.findall(r"^# (\S+)$", example, re.M)


@pytest.mark.parametrize(
    "name", ["python.md", "interactions.md", "parameters.md", "lammps.md", "transfer.md"]
)
def test_python_examples(name, tmp_path, monkeypatch):
    """They hold their own assertions."""
    monkeypatch.chdir(tmp_path)
    assert blocks(name, "python")
    for example in blocks(name, "python"):
        exec(example, {})


def test_restart_file_reads_as_its_page_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"eq": qte.Equilibrator("qte+"), "comm": None, "qte": qte, "np": np, "json": json}
    names["eq"].solve(dimer("CO", 1.2))
    exec("\n".join(blocks("restart.md", "python")), names)
    assert sorted(names["atoms"]["number"]) == [6, 8]


def test_commands_have_flags_that_exist():
    text = "\n".join(block for name in PAGES for block in blocks(name, "sh"))
    commands = re.findall(r"\bqte ((?:charges|scan|impacts) .*)", text)
    assert len(commands) > 5
    for command in commands:
        assert _parser().parse_args(shlex.split(command, comments=True)).input


@pytest.mark.parametrize("name", PAGES)
def test_links(name):
    page = PAGES[name]
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), anchor
