"""A uniform external field."""

import numpy as np

from qte._types import Floats
from qte.errors import InputError
from qte.geometry.lattice import Lattice


def open_field(field: Floats, lattice: Lattice) -> Floats:
    """The field, which must be normal to all periodic vectors for Φ = −F·r to be periodic."""
    allowed = lattice.onto_open @ field
    if np.linalg.norm(allowed - field) > 1e-9 * np.linalg.norm(field):
        raise InputError(
            f"the field {field.tolist()} has a component along a periodic axis; this model takes a field "
            "only along open axes, normal to all periodic cell vectors. QTPIE and QEqR take any field"
        )
    return allowed


def potential(field: Floats, positions: Floats) -> Floats:
    """Φ_i = −F·r_i"""
    return -np.einsum("na,a->n", positions, field)
