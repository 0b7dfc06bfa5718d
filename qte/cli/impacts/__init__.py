"""`qte impacts`: from a slab and a force field to sputtering yields."""

from qte.cli.impacts.flags import add_parser

__all__ = ["add_parser"]
