"""The archives that lie beside one of LAMMPS's restart files, and their drafts.

The drafts are whole before LAMMPS empties its file, and take the place of the last archives once it has
closed it. A reader looks in both places. So whichever step LAMMPS's file holds, its archives can be found.
"""

import json
import os
import shutil
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from qte._atomic import check_writable, draft_folder, put_in_place
from qte.errors import InputError, QteError

_ENDINGS = {"atoms": ".qte-atoms", "history": ".qte"}


@dataclass(frozen=True)
class Stamp:
    """Ties the archives to LAMMPS's file. It is their ZIP comment."""

    step: int
    token: int

    def encode(self) -> bytes:
        return json.dumps(asdict(self)).encode()


class SideFile:
    """One part beside one restart file. No method communicates."""

    def __init__(self, restart_path: str, part: str, stamp: Stamp) -> None:
        folder, name = os.path.split(restart_path)
        name = name.replace("*", str(stamp.step)).replace("%", "base")  # LAMMPS's wildcards
        self.path, self._stamp = os.path.join(folder, name + _ENDINGS[part]), stamp
        target = Path(os.path.realpath(self.path))
        self.draft = draft_folder(target, seed=os.fsencode(target.name)) / str(stamp.token)

    def make_folder(self) -> None:
        check_writable(self.path)
        with self._writing():
            self.draft.parent.mkdir(exist_ok=True)

    def put_in_place(self) -> None:
        """Replace the last archive by the draft. Drafts that killed jobs have left are of no use then."""
        with self._writing():
            put_in_place(self.draft, Path(os.path.realpath(self.path)))
        shutil.rmtree(self.draft.parent, ignore_errors=True)

    def discard_draft(self) -> None:
        with suppress(OSError):
            self.draft.unlink(missing_ok=True)
            self.draft.parent.rmdir()  # unless it has another draft, which LAMMPS's file may still need

    def find(self) -> str:
        """The path of the archive that has this stamp."""
        if self.draft.is_file():
            return os.fspath(self.draft)
        try:
            with zipfile.ZipFile(self.path) as archive:
                comment = archive.comment
            found = Stamp(**json.loads(comment)) if comment else None
        except FileNotFoundError:
            raise InputError(
                f"{self.path} is missing: it holds qte's history for this restart file"
            ) from None
        except (OSError, TypeError, ValueError, zipfile.BadZipFile) as error:
            raise InputError(f"cannot read qte's history from {self.path}: {error}") from None
        if found is None:
            raise InputError(f"{self.path} is unfinished, or was not written with a restart file of LAMMPS")
        if found != self._stamp:
            other = "another run" if found.step == self._stamp.step else f"step {found.step}"
            raise InputError(
                f"the history in {self.path} belongs to {other}, but the restart file is of step "
                f"{self._stamp.step}"
            )
        return self.path

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise QteError(f"cannot write {self.path}: {error.strerror or error}") from error
