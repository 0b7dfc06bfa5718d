"""Starting the command on one rank or many, and turning its end into a message and an exit status."""

import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from typing import Any

import qte
from qte.cli import charges
from qte.cli.arguments import Parser, UsageError
from qte.errors import QteError
from qte.parallel import launch

# Each has add_parser(subparsers), which sets the default `run` to a function of (arguments, world).
_COMMANDS = (charges,)
_INTERRUPTED, _BROKEN_PIPE = 130, 141  # the shell's 128 + signal


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with `argv`, by default the process's arguments, and return its exit status."""
    try:
        world = launch.world()
    except QteError as error:
        _report("error", error)
        return 1
    try:
        with ExitStack() as stack:
            if world is not None and world.rank > 0:
                stack.enter_context(redirect_stdout(io.StringIO()))
                stack.enter_context(redirect_stderr(io.StringIO()))
            return _run(argv, world)
    except KeyboardInterrupt:
        status = _INTERRUPTED
    except Exception as error:
        _report("error", f"{type(error).__name__}: {error}")
        status = 1
    if world is not None:  # the other ranks know nothing of this, and would wait forever
        world.Abort(status)
    return status


def _run(argv: Sequence[str] | None, world: Any) -> int:
    """Handle the failures that all ranks meet together."""
    try:
        arguments = _parser().parse_args(argv)
        with _one_line_warnings(), _serial_ase():
            arguments.run(arguments, world)
    except SystemExit as stop:  # --help or --version
        return int(stop.code or 0)
    except BrokenPipeError:
        # Python flushes once more at exit, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        return _BROKEN_PIPE
    except (QteError, OSError) as error:
        _report("error", error)
        return 2 if isinstance(error, UsageError) else 1
    return 0


def _parser() -> Parser:
    parser = Parser(prog="qte", description="Variable atomic charges. Units: Å, eV, e and V.")
    parser.add_argument("--version", action="version", version=f"qte {qte.__version__}")
    subparsers = parser.add_subparsers(metavar="COMMAND", required=True)
    for command in _COMMANDS:
        command.add_parser(subparsers)
    return parser


def _report(kind: str, message: object) -> None:
    print(f"qte: {kind}: {' '.join(str(message).splitlines())}", file=sys.stderr, flush=True)


@contextmanager
def _one_line_warnings() -> Iterator[None]:
    """Show each warning once, however many frames cause it."""
    shown = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            _report("warning", message)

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
