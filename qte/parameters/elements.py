"""The periodic table and the built-in parameters. docs/parameters.md names the sources."""

import csv
from bisect import bisect_left
from collections.abc import Sequence
from functools import cache
from importlib.resources import files

from qte.errors import InputError

_PERIODIC_TABLE = """
    X
    H He
    Li Be B C N O F Ne
    Na Mg Al Si P S Cl Ar
    K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se Br Kr
    Rb Sr Y Zr Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe
    Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb Dy Ho Er Tm Yb Lu Hf Ta W Re Os Ir Pt Au Hg Tl Pb Bi Po At Rn
    Fr Ra Ac Th Pa U Np Pu Am Cm Bk Cf Es Fm Md No Lr Rf Db Sg Bh Hs Mt Ds Rg Cn Nh Fl Mc Lv Ts Og
"""
SYMBOLS = tuple(_PERIODIC_TABLE.split())  # by atomic number
ELEMENTS = frozenset(SYMBOLS[1:])

# A kind of atom is an element or a label of one. Its number is the atomic number, plus a multiple of this
# for a label.
LABEL_STRIDE = 256

BOHR = 0.529177210903  # Å

# Rappé and Goddard's exponent of hydrogen, in 1/Å. Its density repels itself by 1.31 times the hardness, so
# the table has a smaller one, with which the two are equal.
PUBLISHED_HYDROGEN_ZETA = 1.069765 / BOHR

_CLOSED_SHELLS = (0, 2, 10, 18, 36, 54, 86, 118)  # atomic numbers

# Table I of Gergs et al. (arXiv:2006.04157), as printed.
_PUBLISHED_OVERLAP = {
    "C": 1.036,
    "N": 1.239,
    "O": 1.447,
    "Al": 0.668,
    "Ti": 0.469,
    "Ni": 0.564,
    "Cu": 0.578,
    "Zn": 0.591,
}
# ζ(1s) / ζ(ns) for the 1s-1s overlap that fits the ns-ns overlap best, by n.
OVERLAP_RATIO = {1: 1.0, 2: 0.6443, 3: 0.4880, 4: 0.3989, 5: 0.3408, 6: 0.2996, 7: 0.2688}


@cache
def built_in() -> dict[str, dict[str, float]]:
    """The parameters of H to Lr, in eV and Å. Callers share the result and must not change it."""
    table = {}
    for symbol, row in _rows().items():
        n = int(row["n"])
        # Table I takes the number in 1/bohr for one in 1/Å, and so does its extension.
        fitted_overlap = OVERLAP_RATIO[n] * float(row["clementi_per_bohr"])
        table[symbol] = {
            "chi": float(row["chi_eV"]),
            "hardness": float(row["hardness_eV"]),
            "zeta": float(row["zeta_per_bohr"]) / BOHR,
            "n": n,
            "zeta_overlap": _PUBLISHED_OVERLAP.get(symbol, fitted_overlap),
        }
        if row["gaussian_per_bohr2"]:
            table[symbol]["gaussian"] = float(row["gaussian_per_bohr2"]) / BOHR**2
    return table


def symbol_of(kind: int) -> str:
    """The element of a kind's number."""
    return SYMBOLS[kind % LABEL_STRIDE]


def period(symbol: str) -> int:
    """The principal quantum number of the valence s orbital."""
    return bisect_left(_CLOSED_SHELLS, SYMBOLS.index(symbol))


def valence_limits(symbol: str) -> tuple[int, int]:
    """The charges with a full and with an empty valence shell.

    That shell is s and p in the main groups, s, p and d in the transition metals, and also f from La to Yb
    and from Ac to No.
    """
    number, n = SYMBOLS.index(symbol), period(symbol)
    electrons, holes = number - _CLOSED_SHELLS[n - 1], _CLOSED_SHELLS[n] - number
    if n > 1 and (electrons <= 2 or holes <= 5):
        return (electrons - 8, electrons) if electrons <= 2 else (-holes, 8 - holes)
    return -holes, (18 - holes if n > 5 and holes < 16 else electrons)


def clementi_exponent(symbol: str) -> tuple[float, int]:
    """Clementi and Raimondi's exponent of the valence s orbital, in 1/bohr, and its n."""
    if symbol not in _rows():
        raise InputError(f"there is no built-in exponent for {symbol!r}: give an element symbol from H to Lr")
    return float(_rows()[symbol]["clementi_per_bohr"]), period(symbol)


@cache
def _rows() -> dict[str, dict[str, str]]:
    lines = files("qte.parameters").joinpath("elements.csv").read_text(encoding="ascii").splitlines()
    return {row["symbol"]: row for row in csv.DictReader(lines)}


def symbols_of_types(types: Sequence[str]) -> list[str]:
    """The element symbols that a user gave, in any case, for LAMMPS's types 1, 2, …"""
    if isinstance(types, str) or not isinstance(types, Sequence):
        raise InputError(f"types must be a list of element symbols such as ['C', 'H'], not {types!r}")
    symbols = [str(name).capitalize() for name in types]
    for name, symbol in zip(types, symbols, strict=True):
        if symbol not in ELEMENTS:
            raise InputError(f"{name!r} among the types is not an element symbol")
    return symbols
