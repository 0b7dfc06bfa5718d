"""Checkpoints of a run that writes a file. They live beside its unfinished output, in OUT.partial.

The history goes to the slots 1 and 2 in turn, and checkpoint.json, which is replaced last, names the one
that counts. So a kill at any moment leaves a checkpoint that is whole.
"""

import json
import time
import zlib
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from qte._atomic import replacing
from qte._run.restart import stored_settings
from qte.errors import InputError, warn
from qte.io.partial import PartialFile, folder_of

if TYPE_CHECKING:
    from qte.io.frame import Frame


BUILT_IN = "built-in"


@dataclass(frozen=True)
class OutputSettings:
    """All that decides the output besides the frames."""

    settings: dict[str, Any]
    source: str  # of the parameters
    types: list[str]
    endings: tuple[str, ...]  # of the output's format
    forces: bool
    independent: bool
    dt: float | None = None

    def checksum(self, spelling: dict[str, Any]) -> int:
        """A checksum with the settings as a history file spells them, so that no later version changes it.

        The layout, with its constant version and frames, is part of the checkpoint's format.
        """
        run = {"version": "0.1.0", "settings": spelling, "source": self.source, "types": self.types}
        parts = [run | {"frames": 0}, self.endings, self.forces, self.independent]
        parts += [] if self.dt is None else [self.dt]
        return zlib.crc32(json.dumps(parts, sort_keys=True).encode())

    def allows(self, settings: dict[str, Any]) -> bool:
        """Whether a stored run may go on. It keeps the built-in parameters that it began with."""
        excused = {"parameters": None} if self.source == BUILT_IN else {}
        return settings | excused == self.settings | excused


@dataclass(frozen=True)
class Checkpoint:
    request: int  # the checksum of the OutputSettings
    frames: int
    checksum: int  # of these frames, as they were read
    size: int  # of their output
    slot: int
    notes: dict[str, Any]


def history_path(output: str, slot: int) -> Path:
    return folder_of(output) / f"history-{slot}.qte"


class Checkpoints:
    def __init__(self, output: str, interval: float, wanted: OutputSettings) -> None:
        self.file = PartialFile(output)
        self._path = self.file.folder / "checkpoint.json"
        self._wanted, self._request = wanted, wanted.checksum(wanted.settings)
        self.settings = wanted.settings  # those of the run, which a checkpoint may hold
        self._interval, self._time = interval, time.monotonic()
        self._frames = self._checksum = self._slot = self._saved_frames = 0

    def begin(self, resume: bool) -> Checkpoint | None:
        """The checkpoint to go on from, if there is one. Its frames must be counted, and then verified."""
        if not self._path.exists():
            self.file.truncate(0)
            return None
        if not resume:
            raise self._refusal("is left from an unfinished run; add --resume")
        try:
            saved = Checkpoint(**json.loads(self._path.read_bytes()))
        except (ValueError, TypeError):
            raise self._refusal("is damaged; restore it") from None
        spelling, settings = stored_settings(history_path(self.file.path, saved.slot))
        self.settings = json.loads(settings.to_json())
        if saved.request != self._wanted.checksum(spelling) or not self._wanted.allows(self.settings):
            raise self._refusal("was made with other settings; repeat that command")
        self._request = self._wanted.checksum(self.settings)
        return saved

    def verify(self, saved: Checkpoint) -> None:
        """Check that the frames counted so far are the checkpoint's, and cut the output back to them."""
        if (self._frames, self._checksum) != (saved.frames, saved.checksum):
            raise self._refusal("was made from other frames; repeat that command with its input")
        self.file.truncate(saved.size)
        self._slot, self._saved_frames, self._time = saved.slot, saved.frames, time.monotonic()

    def count(self, frame: "Frame") -> None:
        atoms = frame.atoms
        for array in np.array(frame.number), atoms.cell.array, atoms.pbc, *atoms.arrays.values():
            if array.dtype.kind != "O":
                self._checksum = zlib.crc32(array.tobytes(), self._checksum)
        self._frames += 1

    def due_slot(self) -> int:
        """The slot for the next history if a checkpoint is due, else 0."""
        is_due = self._frames > self._saved_frames and time.monotonic() - self._time >= self._interval
        return self._slot % 2 + 1 if is_due else 0

    def commit(self, slot: int, notes: dict[str, Any]) -> None:
        """Write the checkpoint, once the history is in this slot."""
        saved = Checkpoint(self._request, self._frames, self._checksum, self.file.sync(), slot, notes)
        with replacing(self._path) as temporary:
            temporary.write_text(json.dumps(asdict(saved)))
        self._slot, self._saved_frames, self._time = slot, self._frames, time.monotonic()

    def close(self) -> None:
        self.file.close(keep=self._path.exists())
        if self._saved_frames and self._path.exists():
            kept = f"{self._saved_frames} frames are kept in {self.file.folder.name}"
            warn(f"{kept}: add --resume to go on from there")

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"the checkpoint {self.file.folder} {cause}, or delete it to start again")
