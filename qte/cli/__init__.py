"""The `qte` command."""

from qte.cli.entry import main

__all__ = ["main"]
