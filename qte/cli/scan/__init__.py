"""`qte scan`."""

from qte.cli.scan.command import add_parser

__all__ = ["add_parser"]
