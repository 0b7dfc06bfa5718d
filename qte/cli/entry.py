"""Starting the command on one rank or many, and turning its end into a message and an exit status."""

import io
import os
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from functools import partial
from typing import Any

import qte
from qte._advice import advising
from qte.cli import charges, fit_overlap, impacts, info, lmp, scan
from qte.cli.arguments import Parser, UsageError
from qte.cli.progress import report
from qte.cli.signals import handling_signals
from qte.errors import QteError, as_warning
from qte.parallel import launch

# Each has add_parser(subparsers), which sets the default `run` to a function of (arguments, world).
_COMMANDS = (charges, lmp, impacts, scan, fit_overlap, info)
_ASKS_FOR_TEXT = {"-h", "--help", "--version"}
_SIGNALLED = 128  # the shell adds the signal's number to this
_EXAMPLES = """examples:
  qte charges crystal.cif --model qeq
  qte charges sputtering.xyz -o charged.xyz --plot charges.png
  qte charges --help
  qte lmp --help
  qte impacts --help
"""


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with `argv`, by default the process's arguments, and return its exit status."""
    argv = sys.argv[1:] if argv is None else list(argv)
    if argv[:1] == ["lmp"]:
        return _run_lammps(argv[1:])
    asks_for_text = _ASKS_FOR_TEXT.intersection(argv)  # which must come even if MPI is broken
    try:
        world = None if asks_for_text else launch.world()
    except QteError as error:
        report("error", error)
        return 1
    is_first = world.rank == 0 if world else not asks_for_text or _is_first_launched()
    try:
        with ExitStack() as stack:
            stack.enter_context(handling_signals(partial(_stop, is_first)))
            if not is_first:
                stack.enter_context(redirect_stdout(io.StringIO()))
                stack.enter_context(redirect_stderr(io.StringIO()))
            return _run(argv, world)
    except KeyboardInterrupt as interruption:
        report("error", "interrupted")
        status = _SIGNALLED + int(interruption.args[0] if interruption.args else signal.SIGINT)
    except Exception as error:
        cause = "out of memory" if isinstance(error, MemoryError) else type(error).__name__
        report("error", f"{cause}: {error}".rstrip(": "))
        status = 1
    if world is not None:  # the other ranks know nothing of this, and would wait forever
        world.Abort(status)
    return status


def _is_first_launched() -> bool:
    return all(os.environ.get(name, "0") == "0" for name in ("PMI_RANK", "OMPI_COMM_WORLD_RANK"))


def _run_lammps(words: list[str]) -> int:
    """LAMMPS has its own ranks, output and signals."""
    try:
        return lmp.run(words)
    except SystemExit as stop:  # --help
        return int(stop.code or 0)
    except QteError as error:
        report("error", error)
        return 2 if isinstance(error, UsageError) else 1


def _run(argv: Sequence[str], world: Any) -> int:
    """Handle the failures that all ranks meet together."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # Å must not fail on an ASCII terminal
        sys.stdout.reconfigure(errors="replace")
    try:
        arguments = _parser().parse_args(argv)
        with _one_line_warnings(), _serial_ase(), advising("impacts" if argv[0] == "impacts" else "command"):
            arguments.run(arguments, world)
        sys.stdout.flush()
    except SystemExit as stop:  # --help or --version
        return int(stop.code or 0)
    except BrokenPipeError:
        # Python flushes once more at exit, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        return _SIGNALLED + signal.SIGPIPE
    except (QteError, OSError) as error:
        report("error", error)
        return 2 if isinstance(error, UsageError) else 1
    return 0


def _parser() -> Parser:
    description = "Variable atomic charges. Units: Å, eV, e and V."
    parser = Parser(prog="qte", description=description, epilog=_EXAMPLES)
    parser.add_argument("--version", action="version", version=f"qte {qte.__version__}")
    subparsers = parser.add_subparsers(metavar="COMMAND", required=True)
    for command in _COMMANDS:
        command.add_parser(subparsers)
    return parser


def _stop(is_first: bool, number: int, _: Any) -> None:
    """Handle a signal, which reaches all ranks. The first tidies up, and then ends the rest."""
    if is_first:
        raise KeyboardInterrupt(number)
    signal.alarm(5)  # in case this rank alone was meant


@contextmanager
def _one_line_warnings() -> Iterator[None]:
    """Show each warning once, however many frames cause it and whatever numbers it holds."""
    shown = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        kind = as_warning(message).kind
        if kind not in shown:
            shown.add(kind)
            report("warning", message)

    with warnings.catch_warnings(action="always", category=UserWarning):
        warnings.showwarning = show
        yield


@contextmanager
def _serial_ase() -> Iterator[None]:
    """Keep ASE from turning collective because mpi4py is loaded; `parallel=False` misses nested calls."""
    from ase import parallel

    if not isinstance(parallel.world, parallel.MPI):  # the user chose ASE's communicator
        yield
        return
    previous, parallel.world.comm = parallel.world.comm, parallel.DummyMPI()
    try:
        yield
    finally:
        parallel.world.comm = previous
