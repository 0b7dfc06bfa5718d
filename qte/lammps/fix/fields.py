"""How `fix efield` polarises the atoms. Its force and its energy stay LAMMPS's."""

from dataclasses import dataclass

import numpy as np

from qte._types import Bools, Floats
from qte.errors import InputError
from qte.geometry.lattice import Lattice
from qte.interactions.field import open_field
from qte.lammps.compiled.host import Host
from qte.lammps.setup import Command


@dataclass
class Polarisation:
    field: Floats | None = None  # V/Å
    potential: Floats | None = None  # V at each of this rank's atoms

    def scaled(self, factor: float) -> "Polarisation":
        return Polarisation(
            *(None if part is None else factor * part for part in (self.field, self.potential))
        )

    def add_field(self, field: Floats) -> None:
        self.field = field if self.field is None else self.field + field

    def add_potential(self, potential: Floats) -> None:
        self.potential = potential if self.potential is None else self.potential + potential


def polarisation(host: Host, fixes: list[Command], free: Bools, may_be_periodic: bool) -> Polarisation:
    """Of these fixes, on the atoms whose charges are free."""
    found = Polarisation()
    for fix in fixes:
        if "potential" in fix.words[6:]:
            found.add_potential(_named_potential(host, fix))
            continue
        fields = host.field(fix.id)
        is_felt = free & (fields.any(axis=1) if "region" in fix.words[6:] else host.in_group(fix.group_bit))
        extremes = [
            fields[is_felt].max(axis=0, initial=-np.inf),
            (-fields[is_felt]).max(axis=0, initial=-np.inf),
        ]
        highest, negated_lowest, is_partial = host.comm.max([*extremes, np.full(3, (is_felt != free).any())])
        if np.isinf(highest).any():  # no atom feels it
            continue
        if (highest + negated_lowest).any():
            raise InputError(
                f"fix {fix} differs from atom to atom, so qte needs its potential: give it the keyword "
                "`potential`, and define it after qte is loaded or attached"
            )
        if is_partial.any() or not may_be_periodic:
            _require_open(host, fix, highest)
        if is_partial.any():
            found.add_potential(-np.einsum("na,na->n", fields, host.rows("x")))
        else:
            found.add_field(highest)
    return found


def _named_potential(host: Host, fix: Command) -> Floats:
    options = dict(zip(fix.words[6::2], fix.words[7::2], strict=True))
    is_felt = host.field(fix.id).any(axis=1) if "region" in options else host.in_group(fix.group_bit)
    return host.variable(options["potential"].removeprefix("v_")) * is_felt


def _require_open(host: Host, fix: Command, field: Floats) -> None:
    try:
        open_field(field, Lattice(*host.box()))
    except InputError as error:
        raise InputError(f"fix {fix}: {error}, if it acts on all atoms") from None
