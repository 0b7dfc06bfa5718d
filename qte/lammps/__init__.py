"""Charges for an unpatched LAMMPS that runs in this process."""

from qte.lammps.attachment import Attachment, attach

__all__ = ["Attachment", "attach"]
