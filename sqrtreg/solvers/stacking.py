"""Problems whose unpenalized columns cannot be projected out, and so go in front of the others."""

from functools import partial

import numpy as np

from sqrtreg._typing import Floats
from sqrtreg.design import Repeated, Stacked, Standardized
from sqrtreg.losses import Loss
from sqrtreg.penalties.base import Penalty
from sqrtreg.penalties.padded import pad
from sqrtreg.solvers.problem import Problem


def stack(
    free: Floats,
    columns: Standardized,
    response: Floats,
    loss: Loss,
    penalty: Penalty,
    count: int = 1,
) -> Problem:
    """Return the problem at λ = 0, with `count` coefficients for each column.

    `free` may be collinear or have no columns, but none of them may be all zero. `penalty` is on
    the coefficients of `columns`, and comes from `Penalty.across` if `count` is above one.
    """
    design = Stacked(free, columns.design) if free.shape[1] else columns.design
    norms = np.concatenate([np.linalg.norm(free, axis=0), columns.norms]).repeat(count)
    penalty = pad(penalty, count * free.shape[1], count * len(columns.norms))
    design = design if count == 1 else Repeated(design, count)
    magnitudes = partial(_magnitudes, free, columns, count)
    return Problem(design, norms, response, loss, penalty, 0.0, None, len(free), magnitudes)


def _magnitudes(free: Floats, columns: Standardized, count: int) -> Floats:
    return np.r_[np.ones(free.shape[1]), columns.magnitudes(len(free))].repeat(count)
