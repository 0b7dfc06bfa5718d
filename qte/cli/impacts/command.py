"""The course of a campaign. The first rank checks, prepares and reports; all ranks run impacts."""

import signal
import sys
import tempfile
import time
from argparse import Namespace
from contextlib import ExitStack, chdir
from dataclasses import asdict
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from qte.cli.impacts import impact, results
from qte.cli.impacts.cores import check_outside_cores, find_cores
from qte.cli.impacts.engine import open_lammps
from qte.cli.impacts.flags import Settings, settings_of
from qte.cli.impacts.folder import check_folder, open_folder
from qte.cli.impacts.force_field import read_force_field
from qte.cli.impacts.impact import PREPARATION, RECORDS, path_of, read_record, recorded_numbers, run_impact
from qte.cli.impacts.lammps_input import data_file, elements_of, input_file, table_file
from qte.cli.impacts.plot import plot
from qte.cli.impacts.slab import Slab, read_slab
from qte.cli.progress import progress_line
from qte.cli.signals import handling_signals
from qte.errors import InputError, QteError, warn
from qte.parallel.ranks import communicator

_MOST_HEAT = 0.3  # eV of the impact for each atom, which warms a slab by over 1000 K


def run(arguments: Namespace, world: Any) -> None:
    ranks, settings = communicator(world), settings_of(arguments)
    folder, count, is_first = Path(arguments.output), arguments.count, ranks.rank == 0
    with ExitStack() as stack:
        # A kill leaves nothing to tidy. Python would see it inside a callback, and take it for a failure.
        stack.enter_context(handling_signals(signal.SIG_DFL))
        with ranks.agree():
            slab = read_slab(arguments)
            if is_first:
                check_folder(folder, arguments.resume)
                files = _make_files(slab, arguments.force_field, settings)
                stack.enter_context(open_folder(folder, asdict(settings), files))
        with ranks.agree():
            stack.enter_context(chdir(folder))  # fails on a rank that does not share the file system
            if is_first:
                _warn_of_waste(slab, settings, ranks.size)
                _clear_unfinished(count, settings)
                _prepare(slab)
        with ranks.agree():
            if is_first or not settings.accumulate:
                _run_impacts(slab, settings, count)
        with ranks.agree():
            if is_first:
                _report(arguments, slab, settings)


def _make_files(slab: Slab, path: str, settings: Settings) -> dict[str, str]:
    """The text of each file that an impact needs, by name. LAMMPS has accepted the forces and the model."""
    elements = elements_of(slab, settings)
    force_field = read_force_field(path, elements)
    files = force_field.files | {"slab.data": data_file(slab, elements)}
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        for name, text in files.items():
            Path(name).write_text(text, encoding="utf-8")
        cores = find_cores(force_field, elements)
        check_outside_cores(slab, cores)
        files["cores.table"] = table_file(cores, force_field.units)
        Path("cores.table").write_text(files["cores.table"], encoding="utf-8")
        script = input_file(slab, force_field, cores, settings)
        Path("in.check").write_text(script[: script.index("\nfix move")] + "\nrun 0\n", encoding="utf-8")
        with open_lammps(impact=PREPARATION) as lmp:
            lmp.file("in.check")
    return files | {"in.impact": script}


def _warn_of_waste(slab: Slab, settings: Settings, n_ranks: int) -> None:
    if settings.energy > _MOST_HEAT * len(slab.atoms):
        warn(
            f"the slab is too small for {settings.energy:g} eV, which would heat its {len(slab.atoms)} atoms "
            f"by over 1000 K: take {settings.energy / _MOST_HEAT:.0f} atoms or more"
        )
    if settings.accumulate and n_ranks > 1:
        warn("with --accumulate each impact waits for the last, so only one rank works")
    if find_spec("matplotlib") is None:
        warn("there will be no plot: install qte's `plot` extra, and then add --resume")


def _clear_unfinished(count: int, settings: Settings) -> None:
    """Free the impacts that were under way, and those that failed unless others have built on that."""
    RECORDS.mkdir(exist_ok=True)
    ended = recorded_numbers()
    if max(ended, default=0) > count:
        raise InputError(f"the campaign has reached impact {max(ended)}, so --count cannot be {count}")
    last_good = max((number for number in ended if not read_record(number).error), default=0)
    begun = {int(path.stem) for path in RECORDS.glob("*.log") if path.stem.isdecimal()} - {PREPARATION}
    for number in begun | ended:
        may_repeat = number > last_good or not settings.accumulate
        if number not in ended or (may_repeat and read_record(number).error):
            impact.remove_files(number)


def _prepare(slab: Slab) -> None:
    has_files = all(path_of(PREPARATION, ending).exists() for ending in ("record", "restart"))
    if has_files and not read_record(PREPARATION).error:
        return
    _say(f"relaxing and warming {slab.atoms.get_chemical_formula('metal')}")
    record = run_impact(PREPARATION, slab.atoms)
    if record.error:
        raise QteError(f"the slab could not be prepared: {record.error} (see {path_of(PREPARATION, 'log')})")
    if record.fragments or record.transmitted:
        warn("the slab lost atoms as it was warmed, so evaporation may add to the yields")


def _run_impacts(slab: Slab, settings: Settings, count: int) -> None:
    """Take each impact that no other rank has taken."""
    started, n_before, start = time.monotonic(), len(recorded_numbers()), PREPARATION
    for number in range(1, count + 1):
        if _claim(number):
            if error := run_impact(number, slab.atoms, start).error:
                _say(f"impact {number} failed: {error}")
            n_ended = len(recorded_numbers())
            fraction = (n_ended - n_before) / max(count - n_before, 1)
            _say(progress_line(n_ended, f"of {count} impacts", fraction, time.monotonic() - started))
        if settings.accumulate and not read_record(number).error:
            if start != PREPARATION:
                impact.remove_files(start, "restart")
            start = number


def _claim(number: int) -> bool:
    """Try to create the impact's log, and tell whether this rank is therefore the one to run it."""
    try:
        path_of(number, "log").touch(exist_ok=False)
    except FileExistsError:
        return False
    return not path_of(number, "record").exists()


def _report(arguments: Namespace, slab: Slab, settings: Settings) -> None:
    records = [read_record(number) for number in range(1, arguments.count + 1)]
    sources = {"slab": arguments.input, "force_field": arguments.force_field, "count": arguments.count}
    summary = results.summarise(records, slab, settings, sources)
    results.write_results(records, summary)
    for message in summary["warnings"]:
        warn(message)
    if not summary["impacts"]:
        raise QteError(f"all impacts failed: see their logs in {Path(arguments.output, RECORDS)}")
    if find_spec("matplotlib"):
        plot("impacts.png", [record for record in records if not record.error], summary, settings)
    print(results.as_text(summary))


def _say(message: str) -> None:
    print(f"qte: {message}", file=sys.stderr, flush=True)
