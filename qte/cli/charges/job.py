"""The first rank's part of `qte charges`: frames in, charges out."""

import os
import warnings
from argparse import Namespace
from contextlib import ExitStack
from dataclasses import asdict
from itertools import islice
from typing import Any

import qte
from qte._atomic import check_writable
from qte.cli.charges.checkpoint import BUILT_IN, Checkpoints, Order
from qte.cli.charges.doubts import Doubts
from qte.cli.charges.plot import Trace, check_plot, plot
from qte.cli.charges.summary import summary
from qte.cli.inputs import input_frames, numbered_types
from qte.cli.progress import progress
from qte.errors import InputError
from qte.io.frame import Frame
from qte.io.write import FORMATS, Provenance, format_of


class Job:
    """`stack` tidies up, and keeps a checkpoint if the run does not finish."""

    def __init__(self, arguments: Namespace, settings: dict[str, Any], stack: ExitStack) -> None:
        self._arguments = arguments
        self._format = format_of(arguments.output, arguments.output_format)
        if arguments.forces and not self._format.holds_forces:
            raise InputError("this output format has no room for --forces; write .xyz, .dump, .csv or .json")
        _check_paths(arguments)
        source = os.path.basename(arguments.parameters or arguments.restart or BUILT_IN)
        self._run = Provenance(qte.__version__, settings, source, numbered_types(arguments))
        self._frames = input_frames(arguments.input, arguments)
        self._doubts, self._trace = Doubts(arguments, settings), Trace()
        self._checkpoints, self.resumed_slot = None, 0
        if arguments.output is not None:
            order = Order(
                settings,
                source,
                list(self._run.types),
                self._format.endings,
                arguments.forces,
                arguments.independent,
            )
            self._checkpoints = Checkpoints(arguments.output, arguments.checkpoint_every, order)
            stack.callback(self._checkpoints.close)
            self._take_up(self._checkpoints)
        prints_rows = arguments.output is None and not arguments.summary
        self._bar = stack.enter_context(ExitStack())
        self._advance = self._bar.enter_context(progress(None, "frames", not (prints_rows and os.isatty(1))))

    def next_frame(self) -> Frame | None:
        frame = next(self._frames, None)
        if frame is not None:
            if self._run.model == "fragments" and "fragment" not in frame.atoms.arrays:
                raise InputError(
                    "the model fragments needs a column of labels: name it with --fragments-from"
                )
            self._doubts.of_input(frame)
        return frame

    def record(self, frame: Frame, result: qte.Result) -> None:
        self._last = frame, result
        self._doubts.of_result(frame, result)
        self._run.meet(frame.atoms)
        self._trace.add(frame, result)
        if not self._format.holds_one_frame:
            self._write_last()
        self._run.frames += 1
        if self._checkpoints:
            self._checkpoints.count(frame)
        self._advance(frame.progress)

    def due_slot(self) -> int:
        """Where the history is to be saved now, or 0."""
        return self._checkpoints.due_slot() if self._checkpoints else 0

    def checkpoint(self, slot: int) -> None:
        assert self._checkpoints
        self._checkpoints.commit(slot, {"types": self._run.types, "history": asdict(self._trace)})

    def prepare_end(self) -> None:
        """All that can still fail, before any file is replaced."""
        if not hasattr(self, "_last"):
            raise InputError("the input has no frame beyond the checkpoint; delete that, and start again")
        if self._format.holds_one_frame:
            self._write_last()
            if self._run.frames > 1:
                warnings.warn("a data file holds one frame: the last is written", stacklevel=1)
        self._write(self._format.closing(self._run))
        self._summary = summary(*self._last, self._run)
        if self._arguments.plot is not None:
            plot(self._arguments.plot, *self._last, self._trace, self._arguments.plot_axis, self._run.model)

    def finish(self) -> None:
        self._bar.close()
        if self._checkpoints:
            self._checkpoints.file.finish()
        if self._checkpoints or self._arguments.summary:
            print(*self._summary, sep="\n")
        elif self._format is FORMATS["table"]:
            print("#", *(f"# {line}".rstrip() for line in self._summary), sep="\n")

    def _take_up(self, checkpoints: Checkpoints) -> None:
        saved = checkpoints.begin(self._arguments.resume)
        if saved is None:
            return
        with progress(saved.frames, "frames passed") as advance:
            for frame in islice(self._frames, saved.frames):
                checkpoints.count(frame)
                advance()
        checkpoints.verify(saved)
        self._run.settings = checkpoints.settings
        self._run.frames, self._run.types = saved.frames, saved.notes["types"]
        self._trace, self.resumed_slot = Trace(**saved.notes["history"]), saved.slot

    def _write_last(self) -> None:
        if self._checkpoints or not self._arguments.summary:
            for text in self._format.text(*self._last, self._run):
                self._write(text)

    def _write(self, text: str) -> None:
        if self._checkpoints:
            self._checkpoints.file.write(text)
        else:
            print(text, end="", flush=True)


def _check_paths(arguments: Namespace) -> None:
    """Refuse at once what could not be written in the end, or would destroy another of the run's files."""
    taken = {
        "the input": arguments.input,
        "--parameters": arguments.parameters,
        "--gaussians": arguments.gaussians,
        "--restart": arguments.restart,
    }
    for flag, path in ("-o", arguments.output), ("--plot", arguments.plot), ("--save", arguments.save):
        if path is None:
            continue
        check_writable(path)
        for role, other in taken.items():
            is_same = other is not None and os.path.realpath(other) == os.path.realpath(path)
            if is_same and (flag, role) != ("--save", "--restart"):
                raise InputError(f"{flag} would overwrite {other} ({role}); choose another name")
        taken[flag] = path
    if arguments.plot is not None:
        check_plot(arguments.plot)
