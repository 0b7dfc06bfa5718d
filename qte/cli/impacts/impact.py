"""Runs one impact in the campaign's folder, which is the working directory, and keeps its record."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from ase import Atoms

from qte._atomic import replacing
from qte.cli.impacts.engine import LammpsError, open_lammps, warnings_in
from qte.cli.impacts.fragments import Fragment, read_departures
from qte.lammps.setup import FEMTOSECONDS

PREPARATION = 0  # the number under which the slab is relaxed and warmed
RECORDS = Path("impacts")


@dataclass(frozen=True)
class Record:
    impact: int
    error: str | None = None  # why it failed
    warnings: list[str] = field(default_factory=list)  # of LAMMPS and the charge fix
    fragments: list[Fragment] = field(default_factory=list)
    transmitted: int = 0
    projectile_left: bool = False
    time: float = 0.0  # fs from the projectile's arrival to the end
    heat: float = 0.0  # eV that the flow of charge has taken out
    drift: float = 0.0  # eV by which the conserved energy has changed
    floor: float = 0.0  # the highest kinetic energy next to the fixed layer, in eV
    side: float = 0.0  # likewise half a cell from the place of impact


def path_of(number: int, ending: str) -> Path:
    return RECORDS / f"{number}.{ending}"


def run_impact(number: int, slab: Atoms, start: int = PREPARATION) -> Record:
    """Hit the slab that impact `start` has left. A failure of LAMMPS or the charges is recorded."""
    log, dump, measures = (path_of(number, ending) for ending in ("log", "dump", "json"))
    variables = {"impact": number, "start": path_of(start, "restart"), "out": RECORDS / str(number)}
    try:
        with open_lammps(str(log), **variables) as lmp:
            lmp.file("in.impact")
            femtoseconds = FEMTOSECONDS[lmp.extract_global("units")]
    except LammpsError as error:
        record = Record(number, str(error), warnings_in(str(log)))
    else:
        departures = vars(read_departures(dump, slab, femtoseconds))
        measured = {} if number == PREPARATION else json.loads(measures.read_text(encoding="utf-8"))
        record = Record(number, None, warnings_in(str(log)), **departures, **measured)
    # The record appears all at once and last, so an impact that has one is complete.
    with replacing(path_of(number, "record")) as temporary:
        temporary.write_text(json.dumps(asdict(record)) + "\n", encoding="utf-8")
    dump.unlink(missing_ok=True)
    measures.unlink(missing_ok=True)
    return record


def read_record(number: int) -> Record:
    stored = json.loads(path_of(number, "record").read_text(encoding="utf-8"))
    return Record(**stored | {"fragments": [Fragment(**entry) for entry in stored["fragments"]]})


def recorded_numbers() -> set[int]:
    """The impacts that have ended, well or not."""
    stems = (path.stem for path in RECORDS.glob("*.record"))
    return {int(stem) for stem in stems if stem.isdecimal()} - {PREPARATION}


def remove_files(number: int, ending: str = "") -> None:
    for path in RECORDS.glob(f"{number}.{ending}*"):
        path.unlink()
