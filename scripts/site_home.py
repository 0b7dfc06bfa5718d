"""A hook for MkDocs: the README is the site's home page, and its table of pages is the navigation."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]
OUTSIDE_DOCS = {"README.md": "index.md", "CONTRIBUTING.md": "CONTRIBUTING.md", "LICENSE": "LICENSE"}


def on_config(config: MkDocsConfig) -> None:
    pages = re.findall(r"^\| \[(.+?)\]\((?:docs/)?(\S+?\.md)\)", _read("README.md"), re.MULTILINE)
    config.nav = [{"Home": "index.md"}, *({title: page} for title, page in pages)]


def on_files(files: Files, config: MkDocsConfig) -> None:
    for name, page in OUTSIDE_DOCS.items():
        files.append(File.generated(config, page, content=_read(name).replace("](docs/", "](")))


def _read(name: str) -> str:
    return (ROOT / name).read_text(encoding="utf-8")
