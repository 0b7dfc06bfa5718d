"""Element parameters: the built-in table and the file readers."""

from qte.parameters.elements import SYMBOLS
from qte.parameters.parameters import Parameters

__all__ = ["SYMBOLS", "Parameters"]
