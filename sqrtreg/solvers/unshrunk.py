"""A second attempt where no penalty holds back the coefficients of nearly dependent columns.

Their terms in Xβ are huge and cancel, which leaves too few digits for a certificate. But any basis
of the unshrunk columns gives the same fits at the same cost, and so an orthonormal one can be used.
The basis also leaves out a direction that is only the data's rounding, such as a total less its
parts, which a first attempt would fit and certify.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.linalg import qr, solve_triangular
from scipy.linalg.blas import dgemm

from sqrtreg._typing import Floats, Indices
from sqrtreg.design import Block, Repeated
from sqrtreg.design.standardize import ROUNDING
from sqrtreg.penalties.base import Penalty
from sqrtreg.solvers.problem import SCORE_ROUNDING, Problem, Solution
from sqrtreg.solvers.seminorm import unshrunk_columns

# A sparse design is made dense only up to this many entries.
MAX_DENSIFIED = 2**24
# The terms of Xβ cancel suspiciously if their lengths add up to this many times its own.
MAX_TERMS = 10

Solved = tuple[Problem, Solution]


def may_fit_rounding(problem: Problem, convex: Penalty, solution: Solution) -> bool:
    """Tell whether free terms cancel, on columns whose last digits the certificate can see."""
    if len(free := _free_columns(problem, convex)) < 2:
        return False
    sizes = np.abs(solution.coef[free])
    terms = sizes @ problem.norms[free]
    if terms <= MAX_TERMS * np.linalg.norm(problem.response - solution.residual):
        return False
    return bool(sizes @ problem.column_errors(ROUNDING)[free] > 2 * SCORE_ROUNDING * terms)


def solve(
    problem: Problem, convex: Penalty, inner: Callable[[Problem], Solved], only_if_collinear: bool
) -> Solved | None:
    """Run `inner` on an orthonormal basis of the free columns, and what it leaves of the rest.

    `convex` is the penalty or its first stage. The result is the optimum for columns that differ
    from the design's by their rounding errors, or None if it would cost too much, or if it is
    wanted `only_if_collinear` and no column spans another.
    """
    whole, free = problem.design, _free_columns(problem, convex)
    # The copies must keep one basis, or a shift of all classes would no longer leave a fit alone.
    design, count = (whole.inner, whole.count) if isinstance(whole, Repeated) else (whole, 1)
    (n, p), free = design.shape, np.flatnonzero(np.bincount(free // count) == count)
    if not len(free) or n * p > max(design.stored_entries, MAX_DENSIFIED):
        return None
    if not design.can_afford(n * p * min(n, len(free))):
        return None
    errors, columns = problem.column_errors(ROUNDING)[::count], design.columns(np.arange(p))
    basis, triangle, kept = _factor(columns[:, free], errors[free])
    if not len(kept) or (only_if_collinear and len(kept) == len(free)):
        return None
    columns = dgemm(-1.0, basis, basis.T @ columns, 1.0, columns, overwrite_c=True)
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
    gap = solution.gap + _cost_of_rounding(solved, solution, problem.residual(coef))
    scores = whole.rmatvec(solution.dual)
    solved = replace(solved, design=whole, norms=problem.norms)
    return solved, replace(solution, coef=coef, scores=scores, gap=gap)


def _free_columns(problem: Problem, convex: Penalty) -> Indices:
    size = len(problem.norms)
    return unshrunk_columns(convex.null_space(size)) if problem.lam else np.arange(size)


def _cost_of_rounding(problem: Problem, solution: Solution, attained: Floats) -> float:
    """Return the share of the objective that is lost if the residual comes out as `attained`."""
    loss, residual = problem.loss, solution.residual
    is_costless = problem.lam == 0 or problem.penalty.value(solution.coef) == 0
    if is_costless and problem.interpolates(replace(solution, residual=attained)):
        return 0.0
    # The linear term is the change that rounding X makes to the optimum itself.
    rise = loss.value(attained) - loss.value(residual) - solution.dual @ (attained - residual)
    return abs(float(rise)) / solution.objective if solution.objective > 0 else 1.0


def _factor(columns: Floats, errors: Floats) -> tuple[Floats, Floats, Indices]:
    """Return Q, R and the columns that are QR, which span the others to within their `errors`."""
    basis, triangle, order = qr(columns / errors, mode="economic", pivoting=True)
    kept = order[: np.count_nonzero(np.abs(triangle.diagonal()) > 1)]
    return basis[:, : len(kept)], triangle[: len(kept), : len(kept)] * errors[kept], kept
