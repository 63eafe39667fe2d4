"""Newton's method on the optimality conditions, for a solution that proximal steps cannot finish.

The conditions on a face are that u is a subgradient of the loss, and that X'u is λ times the
penalty's slope. The polish eliminates u, which needs a smooth loss and squares the condition
number. Here u stays an unknown, at the price of a dense system with a row for each observation.
"""

import numpy as np
from scipy.linalg import lstsq

from sqrtreg._typing import Floats
from sqrtreg.penalties.base import Face
from sqrtreg.solvers.descent import first_kink, orthogonalize
from sqrtreg.solvers.problem import Problem, Solution

MAX_STEPS = 12
# On more rows than this a step is dear, so only those that quadratic convergence needs are taken.
FEW_ROWS, FEW_STEPS = 300, 3
# A step on this many unknowns takes about a second.
MAX_UNKNOWNS = 1500
SINGULAR = 1e-14


def refine(problem: Problem, start: Solution, tol: float) -> Solution:
    """Return the best solution on the way from `start`, which may be `start` itself."""
    best, coef, residual, dual = start, start.coef, start.residual, start.dual
    for _ in range(MAX_STEPS if len(dual) <= FEW_ROWS else FEW_STEPS):
        face = problem.penalty.face(coef)
        if best.gap <= tol or face is None or not 0 < face.basis.rank <= MAX_UNKNOWNS - len(dual):
            break
        direction, turn = _step(problem, face, residual, dual)
        length, coef = first_kink(coef, direction, problem.penalty.kinks(coef * (problem.lam > 0)))
        residual, dual = problem.residual(coef), dual + length * turn
        current = problem.certify(coef, residual, problem.loss.admit(dual, residual))
        if not current.objective < np.inf:
            break
        if problem.improves(current, best):
            best = current
    return best


def _step(problem: Problem, face: Face, residual: Floats, dual: Floats) -> tuple[Floats, Floats]:
    """Return Newton's step for the coefficients and for u."""
    columns, turn, _ = orthogonalize(problem, face)
    loss, unit, n = problem.loss, problem.step_unit(residual), len(dual)
    bending = np.zeros((face.basis.rank, face.basis.rank))
    if face.curvature is not None:
        bending = unit * problem.lam * turn.T @ face.curvature() @ turn
    sizes = np.sqrt(np.square(columns).sum(axis=0) + np.abs(bending.diagonal()))
    scales = np.divide(1.0, sizes, out=np.zeros_like(sizes), where=sizes > 0)
    columns, turn, bending = columns * scales, turn * scales, bending * np.outer(scales, scales)

    # u is a subgradient at r exactly if r is the prox of r + u, in suitable units.
    point = residual + unit * dual
    near = loss.prox(point, unit)
    jacobian = np.array([*map(loss.jacobian(point, unit, near).matvec, np.eye(n))])
    matrix = np.block([[jacobian, columns - jacobian @ columns], [columns.T, -bending]])
    pull = problem.lam * face.slopes - face.basis.rmatvec(problem.design.rmatvec(dual))
    misses = np.r_[residual - near, unit * pull @ turn]
    step = lstsq(matrix, misses, SINGULAR, lapack_driver="gelsy")[0]
    return face.basis.matvec(turn @ step[n:], len(problem.norms)), step[:n] / unit
