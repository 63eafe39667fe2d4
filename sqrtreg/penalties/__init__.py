"""Penalties on the standardized coefficients.

Pass one as ``SqrtLasso(y, X, penalty=penalties.Fused(l1_ratio=0.2))``, or by its short name. To
write your own, subclass `Penalty`; its Jacobian is a `Factor`.
"""

from sqrtreg.design import Factor
from sqrtreg.penalties.base import Penalty
from sqrtreg.penalties.clustered import Clustered
from sqrtreg.penalties.concave import MCP, SCAD
from sqrtreg.penalties.elastic_net import ElasticNet
from sqrtreg.penalties.fused import Fused
from sqrtreg.penalties.l1 import L1
from sqrtreg.penalties.l1_minus_l2 import L1MinusL2
from sqrtreg.penalties.slope import Slope
from sqrtreg.penalties.sparse_group import SparseGroup

__all__ = [
    "L1",
    "MCP",
    "SCAD",
    "Clustered",
    "ElasticNet",
    "Factor",
    "Fused",
    "L1MinusL2",
    "Penalty",
    "Slope",
    "SparseGroup",
]
