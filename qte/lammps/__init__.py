"""Charges for an unpatched LAMMPS that runs in this process."""

from qte.lammps.attachment import Attachment, attach
from qte.lammps.loading import load

__all__ = ["Attachment", "attach", "load"]
