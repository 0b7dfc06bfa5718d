"""Runs a case under a program, and reads its log."""

import os
import re
import shlex
import subprocess
import sys
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from measuring.inputs import Case
from measuring.jobs import environment

LAMMPS = "lmp"
QTE = "qte lmp {flags}"
ENOUGH = 2.0  # s; shorter runs are repeated


@dataclass(frozen=True)
class Log:
    """What a program printed and used. The properties are of the measured run."""

    case: Case
    text: str
    peak_bytes: int

    @property
    def seconds(self) -> float:
        return float(re.findall(r"^Loop time of (\S+)", self.text, re.M)[1])

    @property
    def microseconds(self) -> float:
        """The loop time for one atom and step."""
        return 1e6 * self.seconds / self.case.n_atoms / self.case.steps[1]

    @property
    def microseconds_in_fixes(self) -> float:
        """The same of LAMMPS's timer "Modify", of which the integrator takes next to nothing."""
        seconds = float(re.findall(r"^Modify *\| *(\S+)", self.text, re.M)[1])
        return self.microseconds * seconds / self.seconds

    @property
    def thermo(self) -> dict[str, NDArray[np.float64]]:
        """The columns of the thermodynamic output, by their headings."""
        names, *lines = re.findall(r"^ *(Step .*?)^Loop time", self.text, re.M | re.S)[1].splitlines()
        rows = [line.split() for line in lines if re.match(r" *\d+ ", line)]
        return dict(zip(names.split(), np.array(rows, float).T, strict=True))


def run(program: str, case: Case, ranks: int = 1, threads: int = 1) -> Log:
    """Run the case in a folder of its own. Raises a RuntimeError with the program's error."""
    launcher = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
    with tempfile.TemporaryDirectory() as folder:
        case.write(Path(folder))
        with subprocess.Popen(
            [*launcher, *shlex.split(program), "-in", "in.case", "-log", "none", "-nocite"],
            cwd=folder,
            env=environment(threads),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        ) as job:
            assert job.stdout
            text, (_, status, usage) = job.stdout.read(), os.wait4(job.pid, 0)
    if status:
        errors = re.findall(r".*(?:ERROR|[Ee]rror).*", text) or [text[-300:]]
        raise RuntimeError(f"`{program}` failed: {errors[0]}")
    return Log(case, text, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))


def run_model(program: str, case: Case, model: str, ranks: int = 1, threads: int = 1) -> Log:
    """Run the case with a model, given in the words of `fix qte`. Of several runs, the median one counts.

    A program with {flags} gets the model there. Any other gets it in the input, unless it is QEq.
    """
    name, *words = model.split()
    if "{flags}" in program and not case.fix.startswith("qte"):
        flags = (
            f"--{key.replace('_', '-')} {value}" for key, value in zip(words[::2], words[1::2], strict=True)
        )
        program = program.format(flags=" ".join([f"--model {name}", *flags]))
    elif name != "qeq" and not case.fix:
        case = replace(case, fix=f"qte {model}")
    logs: list[Log] = []
    while len(logs) < case.most_runs and sum(log.seconds for log in logs) < ENOUGH:
        logs.append(run(program.format(flags=""), case, ranks, threads))
    return sorted(logs, key=lambda log: log.seconds)[len(logs) // 2]
