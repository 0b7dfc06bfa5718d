"""The hardness matrix H: J_i on the diagonal, plus the Coulomb interaction with all atoms and images."""

import numpy as np

from qte._types import Floats
from qte.errors import InputError
from qte.interactions.pair_operator import PairOperator
from qte.interactions.table import Table
from qte.parallel.layout import Layout
from qte.parameters import SYMBOLS

COINCIDENT = 1e-4  # Å


class Hardness(PairOperator):
    def __init__(self, layout: Layout, table: Table, diagonal: Floats) -> None:
        super().__init__(layout, table, layout.site_weights)
        self.diagonal = diagonal

    def update(self, xyz: Floats) -> None:
        self._xyz = xyz
        with self._phase("coulomb"), self.layout.comm.agree():
            self._matrix.fill(xyz)
            if self._matrix.nearest.min(initial=np.inf) < COINCIDENT**2:
                raise self._coincidence(int(np.argmin(self._matrix.nearest)))

    def __call__(self, q: Floats) -> Floats:
        return self.diagonal * q + self._apply(self._matrix.product, q)

    def forces_and_virial(self, q: Floats) -> tuple[Floats, Floats]:
        """−∇ of ½ q·H·q at fixed charges, and this rank's share of Σ r ⊗ f."""
        layout = self.layout
        forces = self._matrix.forces(layout.spread(q))
        virial = np.einsum("na,nb->ab", self._sites(), forces)
        if layout.context.mirror is not None:
            forces[layout.mirrored, layout.context.mirror.axis] *= -1
        return layout.fold(forces), virial

    def _sites(self) -> Floats:
        return self._xyz.transpose(0, 2, 1).reshape(-1, 3)

    def _coincidence(self, atom: int) -> InputError:
        layout, sites = self.layout, self._sites()
        distances = np.linalg.norm(sites - sites[atom], axis=1)
        distances[atom] = np.inf
        pair = sorted([atom, int(np.argmin(distances))], key=lambda site: layout.site_tags[site])
        first, second = (
            f"{layout.site_tags[s]} ({SYMBOLS[layout.elements[layout.site_kinds[s]]]})" for s in pair
        )
        image = "" if np.array_equal(*layout.site_images[pair]) else ", through an image"
        return InputError(
            f"atoms {first} and {second} coincide{image}: they are {distances.min():.2g} Å apart"
        )
