"""``poly(x, degree)`` in a formula, as in R."""

from typing import Any

import numpy as np
import patsy

from sqrtreg._typing import Floats

# Past this, the recurrence no longer keeps the columns orthogonal.
MAX_DEGREE = 25


class Polynomials:
    """Polynomials of degree 1 and up, orthonormal on the fitted rows and orthogonal to a constant.

    They follow the recurrence p[k + 1] = ((x − shifts[k])·p[k] − norms[k]·p[k − 1]) / norms[k + 1],
    from p[0] = 1 / norms[0]. The methods are those of patsy's stateful transforms.
    """

    def __init__(self, shifts: Any = (), norms: Any = ()) -> None:
        self.shifts, self.norms = list(shifts), list(norms)
        self._chunks: list[Floats] = []
        self._degree = 0

    def memorize_chunk(self, x: Any, degree: int = 1, raw: bool = False) -> None:
        """See some of the fitted rows."""
        if np.ndim(x) != 1 or np.ndim(degree) or degree not in range(1, MAX_DEGREE + 1):
            raise ValueError(
                f"poly() takes one column and a whole degree from 1 to {MAX_DEGREE}, as in "
                "poly(x, 2)."
            )
        if not raw:
            self._degree = int(degree)
            self._chunks.append(np.asarray(x, np.float64))

    def memorize_finish(self) -> None:
        """Find the recurrence, and forget the rows."""
        if not self._chunks:
            return
        x, self._chunks = np.concatenate(self._chunks), []
        if not np.isfinite(x).all():
            raise ValueError("poly() needs finite values. Correct the others, or make them NaN.")
        if (distinct := len(np.unique(x))) <= self._degree:
            raise ValueError(f"The column has only {distinct} different values. Lower the degree.")
        self.norms = [len(x) ** 0.5]
        before, last = np.zeros(len(x)), np.full(len(x), 1 / self.norms[0])
        for _ in range(self._degree):
            self.shifts.append(float(x @ last**2))
            column = (x - self.shifts[-1]) * last - self.norms[-1] * before
            self.norms.append(float(np.linalg.norm(column)))
            before, last = last, column / self.norms[-1]

    def transform(self, x: Any, degree: int = 1, raw: bool = False) -> Floats:
        """Return a column for each degree: the plain powers if `raw`."""
        x = np.asarray(x, np.float64)
        if raw:
            return x[:, None] ** np.arange(1, degree + 1)
        columns = [np.zeros(len(x)), np.full(len(x), 1 / self.norms[0])]
        for k, shift in enumerate(self.shifts):
            column = (x - shift) * columns[-1] - self.norms[k] * columns[-2]
            columns.append(column / self.norms[k + 1])
        return np.column_stack(columns[2:])


poly = patsy.stateful_transform(Polynomials)
