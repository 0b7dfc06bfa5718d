"""Notices when a caller changes starting charges that a model with a history has read already."""

from typing import NamedTuple

import numpy as np

from qte._run.warnings import SAME_CHARGE
from qte._types import Floats, Ints
from qte.parallel.batch import Batch


class StartingCharges(NamedTuple):
    """The starting charges of this rank's atoms that a model with a history may pass over in silence."""

    tags: Ints
    numbers: Ints
    first: Floats  # those that it read
    last: Floats  # those of the last call
    result: Floats  # its last result, which callers often hand back

    def are_contradicted(self, batch: Batch) -> bool:
        """Whether a free atom that is known comes with a charge that is none of those three."""
        here, there = self._common(batch)
        given = batch.charges[here]
        if np.array_equal(given, self.last[there]):
            return False
        gaps = np.abs([self.first[there] - given, self.last[there] - given, self.result[there] - given])
        is_new = gaps.min(axis=0) > SAME_CHARGE
        if batch.extras.frozen is not None:
            is_new &= batch.extras.frozen[here] == 0
        return bool(is_new.any())

    @classmethod
    def after(cls, last: "StartingCharges | None", batch: Batch, result: Floats) -> "StartingCharges":
        first = batch.charges.copy()
        if last:
            here, there = last._common(batch)
            first[here] = last.first[there]
        return cls(batch.tags, batch.numbers, first, batch.charges, result.copy())

    def _common(self, batch: Batch) -> tuple[Ints | slice, Ints | slice]:
        """The rows of the batch and of these arrays that hold the same atoms."""
        if batch.atom_signature == (self.tags.tobytes(), self.numbers.tobytes()):
            return slice(None), slice(None)
        _, here, there = np.intersect1d(batch.tags, self.tags, return_indices=True)
        same_kind = batch.numbers[here] == self.numbers[there]
        return here[same_kind], there[same_kind]
