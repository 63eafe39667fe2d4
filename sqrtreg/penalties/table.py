"""From the argument ``penalty=`` to a penalty."""

from typing import Any

from sqrtreg import _checks
from sqrtreg.penalties import (
    L1,
    MCP,
    SCAD,
    Clustered,
    ElasticNet,
    Fused,
    L1MinusL2,
    Penalty,
    Slope,
    SparseGroup,
)

PENALTIES: dict[str, Penalty] = {
    "l1": L1(),
    "group": SparseGroup(),
    "sparse-group": SparseGroup(l1_ratio=0.5),
    "fused": Fused(),
    "slope": Slope(),
    "clustered": Clustered(),
    "elastic-net": ElasticNet(scale="auto"),
    "scad": SCAD(),
    "mcp": MCP(),
    "l1-l2": L1MinusL2(),
}


def get_penalty(penalty: Any) -> Penalty:
    """Return the penalty that `penalty` is or names."""
    if isinstance(penalty, Penalty):
        return penalty
    if isinstance(penalty, type) and issubclass(penalty, Penalty):
        raise TypeError(f"`penalty` is a class. Call it: penalty={penalty.__name__}().")
    return _checks.option(penalty, PENALTIES, "penalty", "an instance from sqrtreg.penalties")
