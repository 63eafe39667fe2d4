"""Finish exactly on the face of the penalty that a solver has found."""

from collections.abc import Iterable

import numpy as np
from scipy.linalg.lapack import dposv

from sqrtreg._typing import Floats
from sqrtreg.losses import Radial
from sqrtreg.penalties.base import Face
from sqrtreg.solvers.problem import Problem, Solution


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
    if not isinstance(problem.loss, Radial):
        return _newton_step(problem, solution, face)
    if face.curvature is not None and (polished := _newton_step(problem, solution, face)):
        return polished
    columns = problem.design.assemble(face.basis)
    minimum = problem.loss.minimize_linear(
        columns, problem.lam * face.slopes, solution.residual, solution.dual, _negligible(problem)
    )
    return None if minimum is None else _take(problem, solution, face, *minimum)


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


def _newton_step(problem: Problem, solution: Solution, face: Face) -> Solution | None:
    """Take Newton's step along a face, if the objective is smooth and convex there."""
    loss, residual = problem.loss, solution.residual
    if not face.basis.rank or not loss.is_smooth_at(residual, problem.response):
        return None
    hessian = problem.design.gram_of(face.basis, loss.hessian(residual))
    if face.curvature is not None:
        hessian += problem.lam * face.curvature()
    pull = face.basis.rmatvec(problem.design.rmatvec(loss.gradient(residual)))
    # Duplicated columns make the matrix singular, and any solution will do.
    hessian.flat[:: len(pull) + 1] *= 1 + 1e-12
    _, step, failed = dposv(hessian, pull - problem.lam * face.slopes, lower=True, overwrite_a=True)
    return None if failed else _take(problem, solution, face, step, None)


def _take(
    problem: Problem, solution: Solution, face: Face, step: Floats, dual: Floats | None
) -> Solution | None:
    coef = solution.coef + face.basis.matvec(step, len(solution.coef))
    coef[np.abs(coef) * problem.norms <= _negligible(problem)] = 0.0
    polished = problem.certify(coef, problem.residual(coef), dual)
    return polished if problem.improves(polished, solution) else None
