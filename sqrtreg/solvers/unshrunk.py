"""A second attempt where no penalty holds back the coefficients of nearly dependent columns.

Their terms in Xβ are huge and cancel, which leaves too few digits for a certificate. But any basis
of the unshrunk columns gives the same fits at the same cost, and so an orthonormal one can be used.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.linalg import qr, solve_triangular

from sqrtreg._typing import Floats, Indices
from sqrtreg.design import Block, Repeated
from sqrtreg.losses.base import ZERO_RESIDUAL, norm
from sqrtreg.penalties.base import Penalty
from sqrtreg.solvers.problem import ROUNDING, Problem, Solution
from sqrtreg.solvers.seminorm import unshrunk_columns

# A sparse design is made dense only up to this many entries.
MAX_DENSIFIED = 2**24

Solved = tuple[Problem, Solution]


def is_in_doubt(problem: Problem, solution: Solution, tol: float) -> bool:
    """Tell whether `solution` is not certified or, at λ = 0, may fit the rounding errors of X."""
    if solution.gap > tol:
        return solution.objective >= problem.loss.vanishing
    if problem.lam > 0:
        return False
    extent = problem.loss.extent(problem.response)
    return problem.rounding_in_fit(solution.coef) > ZERO_RESIDUAL * extent


def solve(problem: Problem, convex: Penalty, inner: Callable[[Problem], Solved]) -> Solved | None:
    """Run `inner` on an orthonormal basis of the free columns, and what it leaves of the rest.

    `convex` is the penalty or its first stage. The result is the optimum for columns that differ
    from the design's by their rounding errors, or None if it would cost too much.
    """
    whole, size = problem.design, len(problem.norms)
    free = unshrunk_columns(convex.null_space(size)) if problem.lam else np.arange(size)
    # The copies must keep one basis, or a shift of all classes would no longer leave a fit alone.
    design, count = (whole.inner, whole.count) if isinstance(whole, Repeated) else (whole, 1)
    (n, p), free = design.shape, np.flatnonzero(np.bincount(free // count) == count)
    if not len(free) or n * p > max(design.stored_entries, MAX_DENSIFIED):
        return None
    if not design.can_afford(n * p * min(n, len(free))):
        return None
    errors, columns = problem.column_errors(ROUNDING)[::count], design.columns(np.arange(p))
    basis, triangle, kept = _factor(columns[:, free], errors[free])
    if not len(kept):
        return None
    columns -= basis @ (basis.T @ columns)
    # A column that adds nothing repeats one that does, since a design has no column of zeros.
    columns[:, free] = n**0.5 * basis[:, np.arange(len(free)) % len(kept)]
    norms = np.maximum(np.linalg.norm(columns, axis=0), errors).repeat(count)
    even = Block(columns) if count == 1 else Repeated(Block(columns), count)
    solved, solution = inner(replace(problem.on(even, norms), magnitudes=None))

    coef = solution.coef.copy()
    by_column = coef.reshape(p, count)
    by_column[free] = 0.0
    rest = (problem.residual(coef) - solution.residual).reshape(count, n)
    by_column[free[kept]] = solve_triangular(triangle, (rest @ basis).T)
    # Rounded coefficients only come near that fit. At an optimum, the miss costs its square.
    miss = norm(problem.residual(coef) - solution.residual) / problem.loss.extent(problem.response)
    scores, gap = whole.rmatvec(solution.dual), max(solution.gap, miss**2)
    return replace(solved, design=whole, norms=problem.norms), replace(
        solution, coef=coef, scores=scores, gap=gap
    )


def _factor(columns: Floats, errors: Floats) -> tuple[Floats, Floats, Indices]:
    """Return Q, R and the columns that are QR, which span the others to within their `errors`."""
    basis, triangle, order = qr(columns / errors, mode="economic", pivoting=True)
    kept = order[: np.count_nonzero(np.abs(triangle.diagonal()) > 1)]
    return basis[:, : len(kept)], triangle[: len(kept), : len(kept)] * errors[kept], kept
