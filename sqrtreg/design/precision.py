"""How many digits a column came with, which sets how closely other columns can span it."""

import numpy as np

from sqrtreg._cached import cached_property
from sqrtreg._typing import Floats, Matrix
from sqrtreg.design.compressed import Compressed

SINGLE, DOUBLE = float(np.finfo(np.float32).eps), float(np.finfo(np.float64).eps)
# Rows to look at. A number of double precision passes for a single one once in 2²⁹.
SAMPLE = 64
# A number with no more binary digits than this, such as 0.25, was hardly rounded to get them.
FEW_DIGITS = 16


class Precisions:
    """A call gives each column's machine epsilon: single precision's, if it was rounded to that.

    The values tell, and not their type, since Stata's floats often arrive in a table of doubles.
    Most fits never ask, so nothing is read until one does.
    """

    def __init__(self, matrix: Matrix) -> None:
        self._matrix = matrix

    def __call__(self) -> Floats:
        return self._found

    @cached_property
    def _found(self) -> Floats:
        matrix = self._matrix
        is_double, is_rounded = (
            matrix.evidence if isinstance(matrix, Compressed) else evidence(matrix)
        )
        return np.where(is_rounded & ~is_double, SINGLE, DOUBLE)


def evidence(matrix: Matrix) -> np.ndarray:
    """Return two rows of flags: the columns that have a double, and those with a rounded value."""
    rows = matrix[:: -(-matrix.shape[0] // SAMPLE)]
    if isinstance(rows, np.ndarray):
        return np.any(_kinds(rows), axis=1)
    entries = rows.tocoo()
    return np.array([np.bincount(entries.col, k, rows.shape[1]) > 0 for k in _kinds(entries.data)])


def _kinds(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mark the values that need double precision, and those that are not plainly exact."""
    values = values.astype(np.float64)
    fractions = np.frexp(values)[0]
    is_whole = (values == np.rint(values)) & (np.abs(values) <= 2**24)
    return fractions * 2**24 % 1 != 0, (fractions * 2**FEW_DIGITS % 1 != 0) & ~is_whole
