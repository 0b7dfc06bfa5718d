"""What a term of a force field provides."""

from typing import Protocol

from qte._types import Floats
from qte.parallel.placement import Placement
from qte.terms.tally import Tally


class Term(Protocol):
    """A term lives as long as its layout, which it asks for its lists and ghosts.

    All ranks make it and call its methods together.
    """

    def move_to(self, placement: Placement, xyz: Floats) -> None:
        """Go to a geometry on the layout. `xyz` has the layout's sites as [cluster, axis, lane]."""

    def tally(self, q: Floats, virial_by_atom: bool) -> Tally:
        """The energy and the forces at this geometry, with the owned atoms' charges held at q."""

    def release(self) -> None:
        """Give back what memory can be had again. A later `move_to` must still work."""
