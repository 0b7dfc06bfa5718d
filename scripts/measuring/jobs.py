"""Runs a measurement in fresh processes, so that it has its own ranks, threads and peak of memory."""

import json
import os
import shlex
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

LAUNCHER = "mpiexec -n {ranks}"
TIMEOUT = 3600  # s
MARK = "result: "


def environment(threads: int, is_crowded: bool = False) -> dict[str, str]:
    """The variables of a job. In a crowded one, with too few cores, whoever waits must give up the core."""
    crowded = {"MPIR_CVAR_ENABLE_HEAVY_YIELD": "1", "OMP_WAIT_POLICY": "passive"}
    return {
        "OMP_WAIT_POLICY": "active",  # a virtual core can take milliseconds to wake
        **os.environ,
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
        "OMP_NUM_THREADS": str(threads),
        "OPENBLAS_NUM_THREADS": "1",
        "MPIEXEC_TIMEOUT": str(TIMEOUT),
        **(crowded if is_crowded else {}),
    }


def run(function: str, ranks: int, threads: int, *, launcher: str = LAUNCHER, **arguments: Any) -> Any:
    """What "module.function" of this package returns on rank 0. Arguments and result travel as JSON."""
    command = [sys.executable, "-W", "ignore::FutureWarning:ase.parallel", "-m", "mpi4py", "-m", __name__]
    done = subprocess.run(
        [
            *shlex.split(launcher.format(ranks=ranks, threads=threads)),
            *command,
            function,
            json.dumps(arguments),
        ],
        cwd=Path(__file__).parent.parent,
        env=environment(threads, launcher == LAUNCHER and ranks * threads > (os.cpu_count() or 1)),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        text=True,
        timeout=TIMEOUT + 10,
    )
    if done.returncode or done.stdout.count(MARK) != 1:
        raise RuntimeError(f"{function} failed on {ranks} × {threads} cores with {arguments}\n{done.stdout}")
    return json.loads(done.stdout.partition(MARK)[2].splitlines()[0])


def _serve(function: str, arguments: str) -> None:
    from mpi4py import MPI

    module, name = function.split(".")
    result = getattr(import_module(f"{__package__}.{module}"), name)(**json.loads(arguments))
    if MPI.COMM_WORLD.rank == 0:
        print(MARK + json.dumps(result))


if __name__ == "__main__":
    _serve(*sys.argv[1:])
