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

    def times(self, factor: float) -> "Polarisation":
        return Polarisation(
            *(None if part is None else factor * part for part in (self.field, self.potential))
        )

    def add_field(self, field: Floats) -> None:
        self.field = field if self.field is None else self.field + field

    def add_potential(self, potential: Floats) -> None:
        self.potential = potential if self.potential is None else self.potential + potential


def find_polarisation(host: Host, fixes: list[Command], free: Bools, may_be_periodic: bool) -> Polarisation:
    """Sum up how these fixes act on the atoms whose charges are free. All ranks must call this."""
    found = Polarisation()
    for fix in fixes:
        options = dict(zip(fix.words[6::2], fix.words[7::2], strict=True))
        in_reach = host.in_group(fix.group_bit)
        if "region" in options:
            in_reach &= host.in_region(options["region"])
        if "potential" in options:
            found.add_potential(_value(host, options["potential"]) * in_reach)
            continue
        fields = _stated_field(host, fix) if fix.words else _measured_field(host, fix)
        is_felt = free & in_reach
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
            found.add_potential(-(host.rows("x") @ highest) * in_reach)
        else:
            found.add_field(highest)
    return found


def _stated_field(host: Host, fix: Command) -> Floats:
    """The field [atoms, 3] in V/Å, by the fix's arguments. Their variables see the last charges."""
    return np.column_stack([_value(host, word) for word in fix.words[3:6]])


def _measured_field(host: Host, fix: Command) -> Floats:
    """The field [atoms, 3] in V/Å of a fix that was defined before qte could see its arguments."""
    field = host.field(fix.id, charge=1.0)
    if host.comm.any(not np.allclose(host.field(fix.id, charge=-2.0), field, rtol=1e-12, atol=0)):
        raise InputError(f"fix {fix} depends on the charges: define it after qte is loaded or attached")
    return field


def _value(host: Host, word: str) -> Floats:
    """A number or a variable, for each atom."""
    return host.variable(word[2:]) if word.startswith("v_") else np.full(host.view.owned, float(word))


def _require_open(host: Host, fix: Command, field: Floats) -> None:
    try:
        open_field(field, Lattice(*host.box()))
    except InputError as error:
        raise InputError(f"fix {fix}: {error}, if it acts on all atoms") from None
