"""Charges out. Each format is a module whose `text(frame, result, run)` yields the pieces of one frame."""

from qte.io.write.formats import FORMATS, Format, format_of
from qte.io.write.provenance import Provenance

__all__ = ["FORMATS", "Format", "Provenance", "format_of"]
