"""The parts of the benchmark. Each yields the rows of one table, and its docstring is the table's title."""

import shlex
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from measuring import jobs
from measuring.inputs import Case
from measuring.materials import MATERIALS, POTENTIALS, block, doubled, with_plume
from measuring.programs import LAMMPS, Log, run, run_model
from measuring.timing import Row
from qte.lammps import plugin

MODELS = {"QEq": "qeq", "QTE+": "qte+ rate 100", "SQE": "sqe bond_hardness 0.01"}
MOTIONS = {"nve": "300 K", "impact": "Ar of 250 eV, with ZBL", "tfmc": "tfMC"}
STYLES = {"reaxff": "ReaxFF", "comb3": "COMB3"}
KCAL_PER_MOL = 23.060549  # in an eV


@dataclass(frozen=True)
class Benchmark:
    program: str  # under test
    scale: float  # multiplies the numbers of atoms and of steps

    def steps(self) -> Iterator[Row]:
        """A whole step, rebuilds included: times as fast as LAMMPS. QTE+ has rate 100, SQE bonds of 0.01."""
        yield self._ratios("ZnO", "nve", 3000, 100, "QEq", "QTE+")
        yield self._ratios("ZnO", "impact", 3000, 100, "QEq", "QTE+", "SQE")
        yield self._ratios("ZnO", "tfmc", 3000, 100, "QEq")
        yield self._ratios("water", "nve", 3000, 100, "QEq")
        yield self._ratios("TiN", "nve", 2400, 10, "QEq", "QTE+")
        yield self._ratios("TiN", "impact", 2400, 10, "QEq", "QTE+")

    def small(self) -> Iterator[Row]:
        """The same for about 500 atoms."""
        yield self._ratios("ZnO", "nve", 500, 100, "QEq", "QTE+")
        yield self._ratios("TiN", "nve", 500, 20, "QEq", "QTE+")

    def materials(self) -> Iterator[Row]:
        """The same for other materials."""
        for name in "FeO", "β-C₃N₄", "Au", "PETN", "Cu", "TiO₂":
            yield self._ratios(name, "nve", 2000, 10 if MATERIALS[name].is_comb3 else 40, "QEq", "QTE+")

    def plugin(self) -> Iterator[Row]:
        """A whole step under QEq in LAMMPS's own program with the plugin, in µs an atom."""
        suffixed = f"env LAMMPS_PLUGIN_PATH={shlex.quote(str(plugin.folder()))} {LAMMPS} -sf qte"
        for name, steps in ("ZnO", 100), ("TiN", 10):
            case = self._case(name, 3000, steps)
            ours, plugged = (run_model(program, case, "qeq") for program in (self.program, suffixed))
            yield {
                "Input": f"{STYLES[case.style]}, {name}",
                "Atoms": case.n_atoms,
                "qte lmp": ours.microseconds,
                "lmp -sf qte": plugged.microseconds,
                "Times as fast": ours.seconds / plugged.seconds,
            }

    def phases(self) -> Iterator[Row]:
        """Where the time goes in the impacts, in µs an atom and step."""
        columns: dict[str, dict[str, float]] = {}
        for name, label in ("ZnO", "QEq"), ("ZnO", "QTE+"), ("ZnO", "SQE"), ("TiN", "QEq"), ("TiN", "QTE+"):
            case = self._case(name, 3000, 100, motion="impact", suffix="/qte")
            with tempfile.TemporaryDirectory() as folder:
                replace(case, fix=f"qte {_model(label, case)}").write(Path(folder))
                seconds = jobs.run("phases.last_run", 1, 1, launcher="", folder=folder)
            times = {phase: 1e6 * time / case.n_atoms / case.steps[1] for phase, time in seconds.items()}
            columns[f"{STYLES[case.style]}, {label}"] = times | {"all": sum(times.values())}
        longest = {
            phase: max(c.get(phase, 0) for c in columns.values()) for c in columns.values() for phase in c
        }
        for phase in sorted(longest, key=longest.__getitem__, reverse=True):
            yield {"Phase": phase} | {name: column.get(phase) for name, column in columns.items()}

    def sizes(self) -> Iterator[Row]:
        """A ZnO crystal under ReaxFF and QEq. Memory is the whole process's peak, with a rebuild for qte."""
        cell = MATERIALS["ZnO"].unit()
        cell.pbc = True
        unit = Case(MATERIALS["ZnO"], block(cell, 100), (6, 6), after="displace_atoms all move 2 0 0\nrun 0")
        for count in 1e4, 1e5, 1e6:
            case = replace(unit, repeats=max(1, round((self.scale * count / len(unit.atoms)) ** (1 / 3))))
            ours = run_model(self.program, case, "qeq")
            row = {"Atoms": case.n_atoms, "µs an atom": ours.microseconds, "KB an atom": _kilobytes(ours)}
            if count < 1e6:
                row["LAMMPS, KB an atom"] = _kilobytes(run(LAMMPS, replace(case, steps=(0, 0), after="")))
            yield row

    def cores(self) -> Iterator[Row]:
        """A ZnO slab under ReaxFF on two cores: times as fast as on one. Separate runs show the limit."""
        case = self._case("ZnO", 50_000, 20)
        for label in "QEq", "QTE+":
            given = self.program, case, MODELS[label]
            one = run_model(*given)
            with ThreadPoolExecutor(2) as pool:
                both = [job.result().seconds for job in [pool.submit(run_model, *given) for _ in range(2)]]
            yield {
                "Model": label,
                "Atoms": case.n_atoms,
                "One core, µs an atom": one.microseconds,
                "2 threads": one.seconds / run_model(*given, threads=2).seconds,
                "2 ranks": one.seconds / run_model(*given, ranks=2).seconds,
                "2 separate runs": sum(one.seconds / seconds for seconds in both),
            }

    def mirror(self) -> Iterator[Row]:
        """A slab of 30 Å a side on a mirror against the doubled slab, under QTE+ at rate 100."""
        for name in "FeO", "TiN":
            whole = self._case(name, 2744, 50, fix=f"qte {MODELS['QTE+']}")
            plane = whole.atoms.positions[:, 2].min()
            in_plane = (
                f"region plane block INF INF INF INF INF {plane + 0.1}\ngroup plane region plane\n"
                "velocity plane set NULL NULL 0\nfix plane plane setforce NULL NULL 0"
            )
            half = replace(whole, fix=f"{whole.fix} mirror z {plane}", before=in_plane)
            ours, theirs = (
                1e3 * run_model(self.program, case, "qte+").seconds / case.steps[1]
                for case in (half, replace(whole, atoms=doubled(whole.atoms)))
            )
            times = {"ms a step": ours, "Doubled, ms": theirs, "Times as fast": theirs / ours}
            yield {"Input": f"{STYLES[half.style]}, {name}", "Atoms": half.n_atoms} | times

    def plume(self) -> Iterator[Row]:
        """Iterations a step for a ZnO slab under ReaxFF, alone and with 5% of the atoms in a plume."""
        slab = self._case("ZnO", 3000, 30, before="thermo_style custom step f_q[1]\nthermo 1")
        for label, model in MODELS.items():
            row: Row = {"Model": label}
            for name, atoms in ("Alone", slab.atoms), ("With the plume", with_plume(slab.atoms, 0.05)):
                log = run(self.program.format(flags=""), replace(slab, atoms=atoms, fix=f"qte {model}"))
                row[name] = log.thermo["f_q[1]"][1:].mean()
            yield row

    def charges(self) -> Iterator[Row]:
        """The charges alone, for water beside LAMMPS's own ReaxFF. Only qte's times include its lists."""
        water, arguments = self._case("water", 3000, 12), "1 0 10 1e-6 reaxff"
        soft = replace(water.material, force_field=POTENTIALS / "acks2_ff.water")
        for case, models in (
            (water, ["qeq", "qte+ rate 100", "qte+"]),
            (replace(water, fix=f"qtpie/reaxff {arguments} exponents maxiter 1000"), ["qtpie"]),
            (replace(water, fix=f"acks2/reaxff {arguments} maxiter 1000", material=soft), ["acks2"]),
        ):
            theirs = run(LAMMPS, case).microseconds_in_fixes
            for model in models:
                ours = run_model("qte lmp --pair lammps {flags}", case, model).microseconds_in_fixes
                yield {
                    "fix qte": model,
                    "Against": case.fix.partition(" ")[0] or "qeq/reaxff/omp dual",
                    "LAMMPS, µs an atom": theirs,
                    "qte, µs": ours,
                    "Times as fast": theirs / ours,
                }

    def drift(self) -> Iterator[Row]:
        """The energy's drift in a ZnO slab under ReaxFF at 300 K, in steps of 1 fs: meV an atom and ps."""
        output = "thermo_style custom step etotal econserve\nthermo 5"
        case = self._case("ZnO", 500, 400, before=f"{output}\nfix bath all langevin 300 300 20 1")
        case = replace(case, steps=(case.steps[1] * 3 // 8, case.steps[1]), between="unfix bath")
        for model in "", "qeq", "qte+ tolerance 0.1", "qte+", *list(MODELS.values())[1:]:
            program = self.program.format(flags="") if model else LAMMPS
            thermo = run(program, replace(case, fix=model and f"qte {model}")).thermo
            slopes = {
                name: np.polyfit(thermo["Step"], thermo[name], 1)[0] for name in ("TotEng", "Econserve")
            }
            drifts = {
                name: f"{1e6 * slope / KCAL_PER_MOL / case.n_atoms:+.2f}" for name, slope in slopes.items()
            }
            yield {"Run": f"fix qte {model}" if model else "LAMMPS alone", "Atoms": case.n_atoms} | drifts

    def _case(self, name: str, atoms: int, steps: int, **settings: Any) -> Case:
        """About so many atoms. Steps in which the guesses settle go ahead of the measured ones."""
        material, (first, second) = MATERIALS[name], (min(10, steps // 2 + 2), steps)
        counts = max(1, round(self.scale * first)), max(2, round(self.scale * second))
        structure = block(material.unit(), max(200, round(self.scale * atoms)))
        return Case(material, structure, counts, most_runs=3 if self.scale >= 1 else 1, **settings)

    def _ratios(self, name: str, motion: str, atoms: int, steps: int, *labels: str) -> Row:
        case = self._case(name, atoms, steps, motion=motion)
        theirs = run(LAMMPS, case)
        ours = {label: run_model(self.program, case, _model(label, case)) for label in labels}
        energy, expected = (log.thermo["E_pair"][0] for log in (ours["QEq"], theirs))
        return {
            "Input": f"{STYLES[case.style]}, {name}, {MOTIONS[motion]}",
            "Atoms": case.n_atoms,
            "LAMMPS, µs an atom": theirs.microseconds,
            "qte's QEq, µs": ours["QEq"].microseconds,
            "Its energy differs by": f"{abs(energy / expected - 1):.0e}" if motion != "tfmc" else None,
        } | {label: theirs.seconds / log.seconds for label, log in ours.items()}


PARTS: dict[str, Callable[[Benchmark], Iterator[Row]]] = {
    name: part for name, part in vars(Benchmark).items() if callable(part) and not name.startswith("_")
}


def _model(label: str, case: Case) -> str:
    """The words of `fix qte`. Under COMB3, QEq has the tolerance of LAMMPS's fix."""
    return "qeq tolerance 1e-3" if label == "QEq" and case.material.is_comb3 else MODELS[label]


def _kilobytes(log: Log) -> float:
    return log.peak_bytes / log.case.n_atoms / 1e3
