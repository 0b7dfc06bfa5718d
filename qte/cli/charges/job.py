"""The first rank's part of `qte charges`: frames in, charges out."""

import os
from argparse import Namespace
from contextlib import ExitStack
from dataclasses import asdict
from itertools import islice
from typing import Any

import qte
from qte._run.settings import MODELS
from qte.cli.charges.checkpoint import BUILT_IN, Checkpoints, OutputSettings
from qte.cli.charges.collisions import Collisions
from qte.cli.charges.input_warnings import InputWarnings
from qte.cli.charges.plot import plot
from qte.cli.charges.summary import summary
from qte.cli.charges.trace import Trace
from qte.cli.inputs import drop_stated_charge, hints_of, input_frames, labels_of
from qte.cli.outputs import check_outputs
from qte.cli.progress import progress
from qte.errors import InputError, QteError, warn
from qte.io.frame import Frame
from qte.io.read.close_atoms import has_collision
from qte.io.write import FORMATS, Provenance, format_of


class Job:
    """Reads the frames and writes their charges. `stack` tidies up, and keeps an unfinished checkpoint."""

    def __init__(self, arguments: Namespace, settings: dict[str, Any], stack: ExitStack) -> None:
        self._arguments = arguments
        self._format = format_of(arguments.output, arguments.output_format)
        if arguments.forces and not self._format.holds_forces:
            raise InputError("this output format has no room for --forces; write .xyz, .dump, .csv or .json")
        check_outputs(arguments)
        source = os.path.basename(arguments.parameters or arguments.restart or BUILT_IN)
        hints = hints_of(arguments, labels_of(settings))
        self._run = Provenance(qte.__version__, settings, source, list(hints.types), dt=arguments.dt)
        self._run.heat = 0.0 if MODELS[self._run.model].has_history else None
        self._frames = input_frames(arguments, hints, keep_collisions=True)
        self._warnings = InputWarnings(arguments, settings)
        self._trace, self._collisions = Trace(), Collisions()
        self._last: tuple[Frame, qte.Result] | None = None
        self._takes_stated_charge = True
        # What lies between the last frame that was solved and the present one.
        self.steps, self.is_new_molecule = 0, False
        self._checkpoints, self.resumed_slot = None, 0
        if arguments.output is not None:
            wanted = OutputSettings(
                settings,
                source,
                list(self._run.types),
                self._format.endings,
                arguments.forces,
                arguments.independent,
                arguments.dt,
            )
            self._checkpoints = Checkpoints(arguments.output, arguments.checkpoint_every, wanted)
            stack.callback(self._checkpoints.close)
            self._resume(self._checkpoints)
        prints_rows = arguments.output is None and not arguments.summary
        self._bar = stack.enter_context(ExitStack())
        self._advance = self._bar.enter_context(progress(None, "frames", not (prints_rows and os.isatty(1))))

    def next_frame(self) -> Frame | None:
        for frame in self._frames:
            self._pass_time(frame)
            if frame.collision:
                self._leave_out(frame, frame.collision)
                continue
            if MODELS[self._run.model].needs_fragments and "fragment" not in frame.atoms.arrays:
                raise InputError(
                    "the model fragments needs a column of labels: name it with --fragments-from"
                )
            if not self._takes_stated_charge and drop_stated_charge(frame.atoms):
                warn("the input's total charge is not used, as before the checkpoint")
            self._warnings.check(frame)
            return frame
        return None

    def record(self, frame: Frame, result: qte.Result) -> None:
        self._last = frame, result
        self.steps, self.is_new_molecule = 0, False
        self._collisions.issue_warnings()
        self._run.add_elements(frame.atoms)
        if self._run.heat is not None:
            self._run.heat += result.heat
        self._trace.add(frame, result)
        if not self._format.holds_one_frame:
            self._write_frame(frame, result)
        self._run.frames += 1
        self._count(frame)

    def fail(self, frame: Frame, error: QteError, by_solver: bool) -> None:
        """End the run, unless a collision has cost this frame its minimum."""
        if not (by_solver and has_collision(frame.atoms)):
            raise error
        self._leave_out(frame, error)

    def due_slot(self) -> int:
        """The slot in which the history is to be saved now, or 0."""
        return self._checkpoints.due_slot() if self._checkpoints and self._run.frames else 0

    def checkpoint(self, slot: int) -> None:
        assert self._checkpoints
        notes: dict[str, Any] = {"types": self._run.types, "history": asdict(self._trace)}
        notes |= {"heat": self._run.heat, "left_out": self._collisions.frames}
        self._checkpoints.commit(slot, notes | {"takes_stated_charge": self._takes_stated_charge})

    def prepare_end(self) -> None:
        """Do all that can still fail, before any file is replaced."""
        if self._last is None:
            self._collisions.raise_first()
            raise InputError("the input has no frame beyond the checkpoint; delete that, and start again")
        self._collisions.issue_warnings()
        if self._format.holds_one_frame:
            self._write_frame(*self._last)
            if self._run.frames > 1:
                warn("a data file holds one frame: the last is written")
        self._write(self._format.format_end(self._run))
        self._summary = summary(*self._last, self._run, self._collisions.frames)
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

    def _pass_time(self, frame: Frame) -> None:
        self.steps += self._arguments.index.step or 1
        self.is_new_molecule |= frame.is_unrelated

    def _leave_out(self, frame: Frame, error: QteError) -> None:
        self._collisions.leave_out(frame.number, error)
        self._count(frame)

    def _count(self, frame: Frame) -> None:
        if self._checkpoints:
            self._checkpoints.count(frame)
        self._advance(frame.progress)

    def _resume(self, checkpoints: Checkpoints) -> None:
        saved = checkpoints.begin(self._arguments.resume)
        if saved is None:
            return
        # A run of 0.1.0 has none of these notes, and goes on as it began.
        self._takes_stated_charge = saved.notes.get("takes_stated_charge", False)
        self._run.heat, self._collisions.frames = saved.notes.get("heat"), saved.notes.get("left_out", [])
        left_out = set(self._collisions.frames)
        with progress(saved.frames, "frames passed") as advance:
            for frame in islice(self._frames, saved.frames):
                self._pass_time(frame)
                if frame.number not in left_out:
                    self.steps, self.is_new_molecule = 0, False
                checkpoints.count(frame)
                advance()
        checkpoints.verify(saved)
        self._run.settings = checkpoints.settings
        self._run.frames, self._run.types = saved.frames - len(left_out), saved.notes["types"]
        self._trace, self.resumed_slot = Trace(**saved.notes["history"]), saved.slot

    def _write_frame(self, frame: Frame, result: qte.Result) -> None:
        if self._checkpoints or not self._arguments.summary:
            for text in self._format.format_frame(frame, result, self._run):
                self._write(text)

    def _write(self, text: str) -> None:
        if self._checkpoints:
            self._checkpoints.file.write(text)
        else:
            print(text, end="", flush=True)
