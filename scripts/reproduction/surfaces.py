"""Atoms and molecules that approach a surface and leave: the paper's section on surface processes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from ase import Atoms
from ase.build import bulk, hcp0001

import qte
from qte._types import Floats
from qte.cli.scan.approach import Scan, in_and_out, scan
from qte.models import ExQEq
from reproduction.claims import Claim
from reproduction.study import Study

# Set before anything was measured.
NEUTRAL = 0.005  # e
AGREES = 0.01  # e

DISTANCE, STEP = 12.0, 0.25  # Å
ALN_BOND, TIO_BOND = 1.9, 2.1  # Å; an adatom sits at this distance from the three atoms around its site


@dataclass(frozen=True)
class Case:
    title: str
    atoms: Atoms  # at the adsorption site; the last `moved` ones move, the first of them lowest
    moved: int


def on_aluminium_nitride(adsorbate: Atoms, face: int) -> Atoms:
    """Over a hollow (H3) site of AlN(001), which ends in Al, or with face = −1 of (00-1), which ends in N."""
    unit = bulk("AlN", "wurtzite", a=3.11, c=4.98, u=0.382)
    bond = unit.get_distances(0, [1, 3], mic=True, vector=True)
    along_c = bond[np.argmin(np.hypot(bond[:, 0], bond[:, 1])), 2]  # from Al to N: towards (001)
    unit.positions[:, 2] *= face * np.sign(along_c)
    top = unit.positions[unit.symbols == ("Al" if face > 0 else "N"), 2].max()
    unit.positions[:, 2] -= top + 0.1
    unit.wrap()
    slab = unit.repeat((4, 4, 3))
    slab.pbc = True, True, False
    return _adsorbed(slab, adsorbate, unit.cell.cartesian_positions([2 / 3, 1 / 3, 0]), ALN_BOND)


def on_titanium(adsorbate: Atoms) -> Atoms:
    """Over an hcp site of Ti(0001), which lies above an atom of the second layer."""
    slab = hcp0001("Ti", (4, 4, 3), a=2.95, c=4.68)
    return _adsorbed(slab, adsorbate, slab.positions[slab.get_tags() == 2][5], TIO_BOND)


def _adsorbed(slab: Atoms, adsorbate: Atoms, site: Floats, bond: float) -> Atoms:
    spacing = np.linalg.norm(slab.cell[0]) / 4
    height = slab.positions[:, 2].max() + np.sqrt(bond**2 - spacing**2 / 3)
    return slab + Atoms(adsorbate.symbols, adsorbate.positions + np.array([*site[:2], height]))


def cases() -> dict[str, Case]:
    n2, oc = (Atoms(symbols, [[0, 0, 0], [0, 0, bond]]) for symbols, bond in [("N2", 1.1), ("OC", 1.12)])
    return {
        "al_aln": Case("Al on AlN(00-1)", on_aluminium_nitride(Atoms("Al"), -1), 1),
        "n_aln": Case("N on AlN(001)", on_aluminium_nitride(Atoms("N"), 1), 1),
        "n2_aln": Case("N₂ on AlN(001)", on_aluminium_nitride(n2, 1), 2),
        "c_o": Case("C with O", oc, 1),
        "co_ti": Case("CO on Ti(0001)", on_titanium(oc), 2),
    }


def run_scan(case: Case, force_field: qte.COMB3 | None, step: float = STEP) -> Scan:
    """Without a force field, the built-in parameters serve."""
    moved = np.arange(len(case.atoms))[-case.moved :]
    site = case.atoms.positions[moved[0], 2]
    fading = ExQEq(site, site + (11 if force_field else 10))  # over one cutoff, as the paper suggests
    models = {"QEq": "qeq", "exQEq": fading, "QTPIE": "qtpie", "QTE": "qte", "QTE+": "qte+"}
    solvers = {name: _solver(model, force_field) for name, model in models.items()}
    return scan(case.atoms, moved, np.array([0, 0, 1.0]), in_and_out(DISTANCE, step), solvers)


def _solver(model: Any, force_field: qte.COMB3 | None) -> Callable[[Atoms], Floats]:
    equilibrator = qte.Equilibrator(model, force_field)
    return lambda atoms: equilibrator.solve(atoms).charges


def claims(name: str, title: str, found: Scan) -> Iterator[Claim]:
    q = found.charges

    def net(model: str, point: int, neutral: bool, statement: str) -> Claim:
        total = q[model][point].sum()
        return Claim(f"{title}: {statement}", f"{total:+z.3f} e", bool(abs(total) < NEUTRAL) == neutral)

    def at_site(model: str, agrees: bool) -> Claim:
        gap = np.abs(q[model][found.turn] - q["QEq"][found.turn]).max()
        statement = f"{title}: when bound, {model} {'agrees with' if agrees else 'differs from'} QEq"
        return Claim(statement, f"{gap:.3f} e apart", bool(gap < AGREES) == agrees)

    yield net("QEq", 0, False, "QEq charges it at any distance")
    if name in ("al_aln", "n_aln", "n2_aln"):
        yield net("exQEq", 0, True, "exQEq keeps it neutral far away")
        yield net("QTPIE", 0, False, "QTPIE charges it far away")
    if name == "c_o":
        yield net("QTPIE", 0, True, "QTPIE keeps it neutral far away")
    yield net("QTE", 0, True, "under QTE it arrives neutral")
    yield net("QTE", -1, False, "under QTE it leaves charged")
    yield net("QTE+", -1, True, "under QTE+ it leaves neutral")
    yield at_site("QTE", True)
    yield at_site("QTE+", True)
    yield at_site("QTPIE", name == "n2_aln")
    if name == "n2_aln":
        yield at_site("exQEq", False)
        ours, theirs = (abs(q[model][0].sum()) for model in ("QTPIE", "QEq"))
        statement = f"{title}: far away, QTPIE charges it less than QEq"
        yield Claim(statement, f"{ours:.3f} against {theirs:.3f} e", bool(ours < theirs))
    if name == "co_ti":
        for model, polar in ("exQEq", False), ("QTE", True):
            statement = f"{title}: far away, {model} {'keeps' if polar else 'loses'} the molecule's polarity"
            carbon = q[model][0, 1]
            yield Claim(statement, f"{carbon:+z.3f} e on C", bool(abs(carbon) > NEUTRAL) == polar)


def reproduce(study: Study) -> Iterator[Claim]:
    for name, case in cases().items():
        force_field = study.force_field_for(case.atoms.get_chemical_symbols())
        found = run_scan(case, force_field)
        (study.folder / f"{name}.csv").write_text(found.table())
        figure = found.figure()
        figure.suptitle(f"{case.title}, {'COMB3' if force_field else 'built-in parameters'}")
        figure.savefig(study.folder / f"{name}.png", dpi=80)
        yield from claims(name, case.title, found)
