"""The charge models: which equations are solved."""

from qte.models.qeq import QEq
from qte.models.qte import QTE
from qte.models.qte_plus import QTEPlus

__all__ = ["QTE", "QEq", "QTEPlus"]
