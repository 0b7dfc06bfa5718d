"""`attach`: a user's own Equilibrator supplies the charges, through the compiled fix or `fix external`."""

from qte.lammps.attachment.attachment import Attachment, attach

__all__ = ["Attachment", "attach"]
