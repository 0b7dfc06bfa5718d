"""The symmetry operations that a CIF block lists, those of magnetic and superspace groups included."""

import re

import numpy as np

from qte._text.lines import LineError
from qte.errors import warn
from qte.io.read.cif_blocks import Block
from qte.io.read.symmetry import Operations, parse_operations

_ORDINARY = ("_space_group_symop_operation_xyz", "_symmetry_equiv_pos_as_xyz")
_MAGNETIC = ("_space_group_symop_magn_operation_xyz", "_magnetic_space_group_symop_operation_xyz")
_SUPERSPACE = (
    "_space_group_symop_magn_ssg_operation_algebraic",
    "_space_group_symop_ssg_operation_algebraic",
    "_superspace_group_symop_operation_algebraic",
)
_CENTRINGS = (
    "_space_group_symop_magn_centering_xyz",
    "_space_group_symop_magn_ssg_centering_algebraic",
    "_space_group_symop_magn_ssg_centering_xyz",
)
_OTHER_GROUP = re.compile(r"(magn|ssg|parent|superspace).*(name|number)|symop.*(xyz|algebraic)")


def listed_operations(block: Block) -> Operations | None:
    """The block's operations on the positions. Magnetic ones come first: the sites are listed for them."""
    tag = next((tag for tag in (*_MAGNETIC, *_ORDINARY, *_SUPERSPACE) if len(block.column(tag))), None)
    if tag is None:
        return None
    if tag in _ORDINARY:
        return parse_operations(block.column(tag).tolist(), block.line(tag))
    if tag in _SUPERSPACE:
        warn("the CIF's structure is modulated: its average is used")
    operations = _spatial_parts(block, tag)
    if not len(block.column(*_CENTRINGS)):
        return operations
    shifts = _spatial_parts(block, *_CENTRINGS).translations
    shifts = np.unique(np.vstack([np.zeros(3), shifts]), axis=0)
    translations = (shifts[:, None] + operations.translations).reshape(-1, 3)
    return Operations(np.tile(operations.rotations, (len(shifts), 1, 1)), translations)


def refuse_other_groups(block: Block) -> None:
    """Raise if a block without an ordinary space group names another kind, so that it is not taken for P1."""
    for tag in block.tags:
        is_group = "space_group" in tag and _OTHER_GROUP.search(tag)
        if is_group and "".join(block.value(tag).upper().split()) not in ("", "1", "1.1", "P1", "X,Y,Z"):
            raise LineError(block.line(tag), f"{tag} cannot be applied; list the symmetry operations")


def _spatial_parts(block: Block, *tags: str) -> Operations:
    """The operations without time reversal and further dimensions: -x1,x2,x3,x4,-1 becomes -x,y,z."""
    texts = [",".join(text.lower().split(",")[:3]) for text in block.column(*tags).tolist()]
    texts = [text.replace("x1", "x").replace("x2", "y").replace("x3", "z") for text in texts]
    return parse_operations(texts, block.line(*tags))
