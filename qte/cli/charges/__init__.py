"""`qte charges`."""

from qte.cli.charges.flags import add_parser

__all__ = ["add_parser"]
