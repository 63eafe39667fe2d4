"""Finish exactly on the face of the penalty that a solver has found."""

from collections.abc import Iterable

import numpy as np
from scipy.linalg.lapack import dposv

from sqrtreg._kernels.linalg import dot
from sqrtreg._typing import Floats
from sqrtreg.losses import Radial
from sqrtreg.penalties.base import Face
from sqrtreg.solvers.problem import ROUNDING, Problem, Solution

MAX_NEWTON_STEPS = 5
# After a step that gains this share of the objective, the gradient's error is as small.
SETTLED = 1e-10


def polish(problem: Problem, solution: Solution) -> Solution | None:
    """Solve the problem with the penalty replaced by its expansion at `solution`.

    If that has a closed form and the face is the right one, the result is the optimum to rounding
    error. Return None if there is no cheap step, or if it is no better than `solution`.
    """
    face = problem.penalty.face(solution.coef)
    n = problem.design.shape[0]
    if face is None or face.basis.rank > 2 * n:
        return None
    if not problem.design.can_afford(n * face.basis.rank**2):
        return None
    is_radial = isinstance(problem.loss, Radial)
    if not is_radial or face.curvature is not None:
        polished = _newton(problem, solution, face)
        if polished or not is_radial:
            return polished
    assert isinstance(problem.loss, Radial)
    columns = problem.design.assemble(face.basis)
    minimum = problem.loss.minimize_linear(
        columns, problem.lam * face.slopes, solution.residual, solution.dual, _negligible(problem)
    )
    if minimum is None:
        return None
    coef = _moved(problem, solution.coef, face, minimum[0])
    return _if_better(problem, solution, coef, problem.residual(coef), minimum[1])


def best_of(
    problem: Problem, start: Solution, tol: float, candidates: Iterable[Solution]
) -> Solution:
    """Polish the iterates of a first-order method until one is within `tol`; return the best."""
    best = start
    for candidate in candidates if start.gap > tol else ():
        candidate = polish(problem, candidate) or candidate
        if problem.improves(candidate, best):
            best = candidate
        if best.gap <= tol:
            break
    return best


def _negligible(problem: Problem) -> float:
    """Return the length below which a residual, or a coefficient's effect, is rounding error."""
    return 4 * problem.noise_floor


def _newton(problem: Problem, solution: Solution, face: Face | None) -> Solution | None:
    """Take Newton's steps for as long as they converge quadratically, and stay on the face."""
    loss, coef, residual = problem.loss, solution.coef, solution.residual
    height, gain = solution.objective, np.inf
    for _ in range(MAX_NEWTON_STEPS):
        if face is None or not face.basis.rank or not loss.is_smooth_at(residual, problem.response):
            break
        hessian = problem.design.gram_of(face.basis, loss.hessian(residual))
        if face.curvature is not None:
            hessian += problem.lam * face.curvature()
        pull = face.basis.rmatvec(problem.design.rmatvec(loss.gradient(residual)))
        pull -= problem.lam * face.slopes
        # Duplicated columns make the matrix singular, and any solution will do.
        hessian.flat[:: len(pull) + 1] *= 1 + 1e-12
        _, step, failed = dposv(hessian, pull, lower=True, overwrite_a=True)
        if failed:
            break
        trial = _moved(problem, coef, face, step)
        left = problem.residual(trial)
        value = loss.value(left) + problem.lam * problem.penalty.value(trial)
        if not value <= height * (1 + ROUNDING):
            break
        previous, gain = gain, dot(pull, step)
        is_on_face = height - value >= gain / 4
        coef, residual, height = trial, left, value
        if gain <= SETTLED * height or gain > previous / 10 or not is_on_face:
            break
        face = problem.penalty.face(coef)
    return None if coef is solution.coef else _if_better(problem, solution, coef, residual, None)


def _moved(problem: Problem, coef: Floats, face: Face, step: Floats) -> Floats:
    coef = coef + face.basis.matvec(step, len(coef))
    coef[np.abs(coef) * problem.norms <= _negligible(problem)] = 0.0
    return coef


def _if_better(
    problem: Problem, solution: Solution, coef: Floats, residual: Floats, dual: Floats | None
) -> Solution | None:
    polished = problem.certify(coef, residual, dual)
    return polished if problem.improves(polished, solution) else None
