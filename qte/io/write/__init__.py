"""Charges out. Each format is a module whose `format_frame(frame, result, run)` yields a frame's text."""

from qte.io.write.formats import FORMATS, Format, format_of
from qte.io.write.provenance import Provenance

__all__ = ["FORMATS", "Format", "Provenance", "format_of"]
