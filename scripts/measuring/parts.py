"""The parts of the benchmark. Each yields the rows of one table, and its docstring is the table's title."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import product
from statistics import median
from typing import Any

from measuring import jobs
from measuring.materials import MATERIALS
from measuring.motions import MOTIONS
from measuring.timing import PAPER_TOLERANCE, WARM_UP, Row

Cores = tuple[int, int]  # ranks, threads

CORES = {"1 core": (1, 1), "2 threads": (1, 2), "2 ranks": (2, 1)}
QEQ_VARIANTS = ["qeq/reaxff/omp dual", "qeq/reaxff/omp", "qeq/reaxff"]


@dataclass
class Benchmark:
    systems: list[str]
    atoms: int
    frames: int
    largest: int
    cache: str
    _results: dict[str, Any] = field(default_factory=dict)

    def motions(self) -> Iterator[Row]:
        """A ZnO slab of 3/10 of the atoms, per step on one core. Only qte's times include its lists."""
        return self._motions("ZnO")

    def slabs(self) -> Iterator[Row]:
        """The same for a nitride and a metal."""
        for slab in "C₃N₄", "Au":
            yield from self._motions(slab)

    def whole(self) -> Iterator[Row]:
        """A whole ReaxFF step of that slab: the speed-up over qeq/reaxff, the ratio to its fastest form."""
        for name in "300 K", "100 eV impact":
            given: Row = {
                "name": name,
                "atoms": 3 * self.atoms // 10,
                "steps": min(40, self.frames - WARM_UP),
            }
            yield from (row | {"system": name} for row in self._run("motions.whole_steps", **given))

    def small(self) -> Iterator[Row]:
        """Molecules of 9 to 14 atoms, each one new, per solve."""
        yield from self._run("molecules.against_numpy", rounds=5)

    def qeq(self) -> Iterator[Row]:
        """QEq against the fastest fix qeq/reaxff at 1e-6, per step. Only qte's times include its lists."""
        for system in self.systems:
            for name, cores in CORES.items():
                peer, labels = self._peer(system, "qeq", cores), {"system": system, "cores": name}
                yield labels | peer
                yield labels | _against(peer, self._matched(system, "qeq", cores), "qeq", 10)
                if cores == (1, 1):
                    yield labels | _against(peer, self._steps(system, "qeq", None), "qeq, default")

    def qte(self) -> Iterator[Row]:
        """QTE+ against the same fix, per step on one core."""
        for system in self.systems:
            peer, labels = self._peer(system, "qeq"), {"system": system}
            yield labels | _against(peer, self._steps(system, "qte+", PAPER_TOLERANCE), "qte+", 5)
            yield labels | _against(peer, self._steps(system, "qte+", None), "qte+, default", 3)

    def models(self) -> Iterator[Row]:
        """QTPIE and ACKS2 against their fixes at 1e-6, per step on one core."""
        for system in self.systems:
            for model in MATERIALS[system].models[1:]:
                peer, labels = self._peer(system, model), {"system": system}
                yield labels | peer
                yield labels | _against(peer, self._matched(system, model), model, 10)

    def slater(self) -> Iterator[Row]:
        """QEq with the built-in parameters and Slater kernel against the shielded one, at one tolerance."""
        for system in self.systems:
            shielded = self._matched(system, "qeq")
            slater = self._steps(system, "slater", shielded["tolerance (V)"])
            yield slater | {"system": system, "ratio": slater["mean ms"] / shielded["mean ms"], "limit": 1.5}

    def first(self) -> Iterator[Row]:
        """The first QEq solve in a new process, against what the fix adds to LAMMPS's set-up. Three runs."""
        for system in self.systems:
            source, tolerance = self._source(system), self._matched(system, "qeq")["tolerance (V)"]
            variant = self._peer(system, "qeq")["variant"]
            ours = [
                jobs.run("replays.first_solve", 1, 1, source=source, tolerance=tolerance) for _ in range(3)
            ]
            theirs = [jobs.run("peer.first_solve", 1, 1, source=source, variant=variant) for _ in range(3)]
            yield {"system": system, "method": f"LAMMPS {variant}", **_of_runs(theirs)}
            speed_up = {"speed-up": median(theirs) / median(ours), "target": 3}
            yield {"system": system, "method": "qeq", **_of_runs(ours), **speed_up}

    def phases(self) -> Iterator[Row]:
        """The time of a step by phase, on one core."""
        for system in self.systems:
            rows = {
                "qeq": self._matched(system, "qeq"),
                "qte+, 0.1 V": self._steps(system, "qte+", PAPER_TOLERANCE),
                "qte+, default": self._steps(system, "qte+", None),
            }
            for method, row in rows.items():
                yield {"system": system, "method": method} | {f"{k} ms": v for k, v in row["phases"].items()}

    def kernels(self) -> Iterator[Row]:
        """The main kernels on PETN, beside BLAS's rates for reading as many bytes and for multiplying."""
        yield from self._run("kernels.against_limits", source=self._source("petn"))

    def cores(self) -> Iterator[Row]:
        """Two cores against one, on TiN through solve_local. Separate runs show the machine's limit."""
        for model, tolerance in ("qeq", None), ("qte+", PAPER_TOLERANCE):
            given = {"model": model, "tolerance": tolerance, "atoms": 5 * self.atoms, "steps": 40}
            for name in "2 threads", "2 ranks":
                row = self._run("synthetic.against_one_core", CORES[name], **given)
                labels = {"cores": name, "tolerance (V)": tolerance}
                yield labels | _against({"mean ms": row["1 core ms"]}, row, model, 1.8)
            row = self._run("synthetic.separate_runs", CORES["2 ranks"], **given)
            labels = {"cores": "2 separate runs", "tolerance (V)": tolerance}
            yield labels | _against({"mean ms": row["1 core ms"]}, row, model)

    def sizes(self) -> Iterator[Row]:
        """Supercells of PETN on one core. Memory is the whole process's peak, a rebuild included."""
        source = self._source("petn")
        for model, tolerance in ("qeq", None), ("qte+", PAPER_TOLERANCE), ("qte+", None):
            rows = []
            for repeats in [1, 1, 1], [2, 2, 3], [5, 5, 4]:
                if self.atoms * repeats[0] * repeats[1] * repeats[2] > self.largest:
                    break
                row = self._run(
                    "replays.repeated", source=source, model=model, tolerance=tolerance, repeats=repeats
                )
                rows.append(row | {"µs an atom": 1e3 * row["median ms"] / row["atoms"]})
                yield rows[-1] | {
                    "method": model,
                    "tolerance (V)": tolerance,
                    "KB an atom": row["peak bytes"] / row["atoms"] / 1e3,
                    "ratio": rows[-1]["µs an atom"] / rows[0]["µs an atom"],
                    "limit": 1.5,
                }

    def molecule(self) -> Iterator[Row]:
        """A molecule of 20 atoms, per solve. The target is 0.3 ms."""
        for model, state in product(["qeq", "qte+"], ["at rest", "vibrating"]):
            row = self._run("synthetic.molecule", model=model, steps=5000, moving=state == "vibrating")
            yield row | {"system": state, "method": model}

    def mirror(self) -> Iterator[Row]:
        """A cube of TiN(001) above a mirror against the doubled slab, per step on one core."""
        side = min(30.0, 2.12 * self.atoms ** (1 / 3))
        for model, tolerance in ("qeq", None), ("qte+", PAPER_TOLERANCE), ("qte+", None):
            row = self._run("synthetic.mirror", model=model, tolerance=tolerance, side=side, steps=30)
            yield {"tolerance (V)": tolerance} | _against({"mean ms": row["doubled ms"]}, row, model, 1.7)

    def _motions(self, slab: str) -> Iterator[Row]:
        given: Row = {"slab": slab, "atoms": 3 * self.atoms // 10, "steps": min(60, self.frames - WARM_UP)}
        for name in MOTIONS:
            rows = self._run("motions.against_lammps", name=name, **given)
            yield from (row | {"system": f"{slab}, {name}"} for row in rows)

    def _peer(self, system: str, model: str, cores: Cores = (1, 1)) -> Row:
        """LAMMPS's fastest variant on these cores."""
        variants = QEQ_VARIANTS if model == "qeq" else [f"{model}/reaxff"]
        source = self._source(system, model)
        rows = [
            self._run("peer.steps", cores, source=source, model=model, variant=variant)
            | {"variant": variant, "method": f"LAMMPS {variant}"}
            for variant in variants
            if cores[1] == 1 or "omp" in variant
        ]
        return min(rows, key=lambda row: row["mean ms"])

    def _matched(self, system: str, model: str, cores: Cores = (1, 1)) -> Row:
        """qte, no less accurate than the peer. The tolerance found on one core serves on two as well."""
        if cores != (1, 1):
            return self._steps(system, model, self._matched(system, model)["tolerance (V)"], cores)
        error = self._peer(system, model)["error (e)"]
        return self._run(
            "replays.steps_as_accurate_as", source=self._source(system), model=model, error=error
        )

    def _steps(self, system: str, model: str, tolerance: float | None, cores: Cores = (1, 1)) -> Row:
        return self._run(
            "replays.steps", cores, source=self._source(system), model=model, tolerance=tolerance
        )

    def _source(self, system: str, model: str = "qeq") -> dict[str, Any]:
        source = {"name": system, "size": self.atoms, "length": self.frames, "cache": self.cache}
        self._run("peer.fill_cache", source=source, model=model)
        return source

    def _run(self, function: str, cores: Cores = (1, 1), **arguments: Any) -> Any:
        """Each job runs once, however many parts need it."""
        key = repr((function, cores, arguments))
        if key not in self._results:
            self._results[key] = jobs.run(function, *cores, **arguments)
        return self._results[key]


PARTS: dict[str, Callable[[Benchmark], Iterator[Row]]] = {
    name: part for name, part in vars(Benchmark).items() if callable(part) and not name.startswith("_")
}


def _against(peer: Row, row: Row, method: str, target: float | None = None) -> Row:
    return row | {"method": method, "speed-up": peer["mean ms"] / row["mean ms"], "target": target}


def _of_runs(seconds: list[float]) -> Row:
    return {"median ms": 1e3 * median(seconds), "range ms": [1e3 * min(seconds), 1e3 * max(seconds)]}
