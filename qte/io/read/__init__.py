"""Structure files in, frame by frame.

A format has its own module where ASE's reader would guess elements, lose ids, frames or a charge, or hold
a whole trajectory in memory. Each has `split(lines)`, which yields frames cheaply, and `parse(frame, hints)`.
"""

from qte.io.read.frames import read_frames
from qte.io.read.hints import Hints

__all__ = ["Hints", "read_frames"]
