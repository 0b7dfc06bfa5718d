"""What the library interface tells of LAMMPS's set-up, and what of it this coupling cannot get right."""

import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from qte.errors import InputError
from qte.lammps import refusals
from qte.lammps.pair_traits import traits_of
from qte.lammps.setup import Command, PairStyle, Setup
from qte.parallel.communicator import Communicator

_TAKES_TOTAL_FORCE = (
    *("aveforce", "lineforce", "planeforce", "rattle", "rigid", "setforce", "shake", "store/f"),
    *("msst", "neb", "nphug", "ti/spring"),
)


def setup_of(lmp: Any, comm: Communicator) -> Setup:
    """The set-up, from the `info` command, as the library interface does not name the styles. Collective."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "info"
        type(lmp).command(lmp, f'info system fixes computes out overwrite "{path}"')
        written = path.read_bytes() if comm.rank == 0 else b""
    text = comm.allgather(np.frombuffer(written, np.uint8)).tobytes().decode()
    members = re.search(r"^Hybrid sub-styles:(.*)", text, re.MULTILINE)
    pairs = [lmp.extract_global("pair_style"), *(members[1].split() if members else [])]
    fixes, computes = (
        [Command(*found) for found in re.findall(rf"^{kind}\[ *\d+\]: *(\S+), *style = (\S+),", text, re.M)]
        for kind in ("Fix", "Compute")
    )
    has_kspace = not re.search(r"^Kspace style *= none", text, re.MULTILINE)
    return Setup(
        lmp.extract_global("units"), list(map(PairStyle, pairs)), fixes, computes, has_kspace=has_kspace
    )


def check(setup: Setup, has_history: bool) -> None:
    style = traits_of(setup)
    refusals.check_pair_style(style)
    refusals.check_fixes(setup, has_history)
    refusals.check_beside_added_terms(style)
    refusals.check(setup, refusals.When.UNCOMPILED)


def check_order(setup: Setup) -> None:
    """Refuse a fix that needs the total force but comes before qte's, and so misses qte's forces."""
    for fix in setup.fixes:
        if (fix.id, fix.style) == ("qte", "external"):
            return
        if fix.style.startswith(_TAKES_TOTAL_FORCE):
            raise InputError(f"fix {fix} would miss qte's forces: define it after attach")
