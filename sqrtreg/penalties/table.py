"""From the argument ``penalty=`` to a penalty."""

from copy import copy
from typing import Any

import numpy as np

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
from sqrtreg.penalties.base import is_built_in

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
    """Return the penalty that `penalty` is or names. A built-in one is a read-only copy."""
    if isinstance(penalty, Penalty):
        return _frozen(penalty) if is_built_in(type(penalty)) else penalty
    if isinstance(penalty, type) and issubclass(penalty, Penalty):
        raise TypeError(f"`penalty` is a class. Call it: penalty={penalty.__name__}().")
    alternative = "an instance from sqrtreg.penalties"
    return _frozen(_checks.option(penalty, PENALTIES, "penalty", alternative))


def _frozen(penalty: Penalty) -> Penalty:
    settings = {name: copy(value) for name, value in vars(penalty).items() if name[0] != "_"}
    for value in settings.values():
        if isinstance(value, np.ndarray):
            value.flags.writeable = False
    return penalty._with(**settings, _is_frozen=True)
