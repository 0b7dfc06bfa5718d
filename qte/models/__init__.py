"""The charge models: which equations are solved."""

from qte.models.acks2 import ACKS2
from qte.models.exqeq import ExQEq
from qte.models.fixed_fragments import FixedFragments
from qte.models.qeq import QEq
from qte.models.qeqr import QEqR
from qte.models.qte import QTE
from qte.models.qte_plus import QTEPlus
from qte.models.qtpie import QTPIE
from qte.models.sqe import SQE

__all__ = ["ACKS2", "QTE", "QTPIE", "SQE", "ExQEq", "FixedFragments", "QEq", "QEqR", "QTEPlus"]
