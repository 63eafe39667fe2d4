"""Descend from face to face of the penalty, where proximal steps would crawl.

A proximal step cannot be longer than the condition of its Newton matrix allows, so it makes little
way along a nearly flat valley: that of nearly collinear columns, of columns in far-apart units, or
of a tiny λ. The polish sees such a valley's floor, but that often lies beyond a kink of the
penalty. This active-set method stops at the kink, and goes on along the smaller face.
"""

from collections.abc import Callable
from math import sqrt

import numpy as np
from scipy.linalg import svd
from scipy.linalg.lapack import dposv

from sqrtreg._typing import Floats
from sqrtreg.design import Curvature
from sqrtreg.design.factor import uncanceled_lengths
from sqrtreg.losses.base import ZERO_RESIDUAL, norm
from sqrtreg.losses.radial import SINGULAR, Radial
from sqrtreg.penalties.base import Face, Kinks
from sqrtreg.solvers.problem import ROUNDING, Problem, Solution

MAX_MOVES = 25
MAX_HALVINGS = 60
# A singular value decomposition costs about as much as this many Gram matrices.
SVD_COST = 10
# A kink of the loss is rounded off within this share of the response.
SMOOTHING = 1e-6
# On a sphere, so sharp a kink would allow only short steps. This is a share of the radius.
CURVED_SMOOTHING = 0.03
RIDGE = 1e-13


def descend(problem: Problem, start: Solution) -> tuple[Floats, Floats] | None:
    """Return coefficients and a dual point further down a convex problem, or None."""
    coef, residual, dual = start.coef, start.residual, start.dual
    face, n = problem.penalty.face(coef), len(residual)
    for _ in range(MAX_MOVES):
        if face is None or not (rank := face.basis.rank):
            break
        if not problem.design.can_afford(SVD_COST * max(n, rank) * rank**2):
            break
        loss, gradient, hessian = _expand(problem, residual, dual)
        direction, target = _direction(problem, face, gradient, hessian)
        error = problem.noise_floor + problem.rounding_in_fit(coef)
        noise = error * norm(gradient) + ROUNDING * start.objective
        length, trial, gain = _line_search(problem, loss, coef, residual, direction, noise)
        # Coefficients that grow for no real gain only lose digits.
        if not gain >= (noise if problem.rounding_in_fit(trial) > 1.1 * error else -noise):
            break
        coef, residual = trial, problem.residual(trial)
        dual = target if length == 1 else dual
        face = problem.penalty.face(coef)
        if gain <= noise and face is not None and face.basis.rank >= rank:
            break
    return None if coef is start.coef else (coef, dual)


def _expand(
    problem: Problem, residual: Floats, dual: Floats
) -> tuple[Callable[[Floats], float], Floats, Curvature]:
    """Return the loss with its gradient and Hessian; near a kink, its augmented Lagrangian."""
    loss, unit = problem.loss, problem.loss.natural_step(problem.response)
    step = SMOOTHING * unit + (CURVED_SMOOTHING * loss.radius if isinstance(loss, Radial) else 0.0)
    if loss.is_smooth_at(residual, step / unit / ZERO_RESIDUAL * problem.response):
        return loss.value, loss.gradient(residual), loss.hessian(residual)

    def envelope(residual: Floats) -> float:
        point = residual + step * dual
        near = loss.prox(point, step)
        return loss.value(near) + norm(point - near) ** 2 / (2 * step)

    point = residual + step * dual
    near = loss.prox(point, step)
    diagonal, spikes, sign, axis = loss.jacobian(point, step, near)
    hessian = Curvature((1 - diagonal) / step, spikes / sqrt(step), -sign, axis)
    return envelope, (point - near) / step, hessian


def orthogonalize(problem: Problem, face: Face) -> tuple[Floats, Floats, Floats]:
    """Return XLT with orthogonal columns for the face's L, that T, and the size of XL's terms."""
    columns = problem.design.assemble(face.basis)
    lengths = uncanceled_lengths(face.basis, problem.norms)
    if face.curvature is not None:
        # Scaled by its length alone, a tiny column's curvature would drown that of the others.
        bending = problem.lam * problem.step_unit(problem.response) * face.curvature().diagonal()
        lengths = np.sqrt(lengths**2 + bending.clip(min=0.0))
    n, rank = columns.shape
    left, values, right = svd(columns / lengths, full_matrices=rank > n)
    columns = np.zeros((n, rank), order="F")
    columns[:, : len(values)] = left * np.where(values > SINGULAR, values, 0.0)
    return columns, right.T / lengths[:, None], lengths


def _direction(
    problem: Problem, face: Face, gradient: Floats, hessian: Curvature
) -> tuple[Floats, Floats]:
    """Return Newton's step along a face, and the loss's gradient after it, to first order."""
    # The Gram matrix of orthogonal columns loses no digits.
    columns, turn, lengths = orthogonalize(problem, face)
    basis, rank = face.basis, face.basis.rank
    pull = gradient @ columns - problem.lam * face.slopes @ turn
    rounding = np.abs(gradient) @ np.abs(columns) + problem.lam * norm(face.slopes / lengths)
    pull[np.abs(pull) <= ROUNDING * rounding] = 0.0
    matrix = hessian.gram(columns.copy(order="F"))
    if face.curvature is not None:
        matrix += problem.lam * turn.T @ face.curvature() @ turn
    # Where nothing bends beyond rounding error, the step is so long that only a kink will stop it.
    uncanceled = np.broadcast_to(hessian.diagonal, hessian.spikes.shape).ravel() @ columns**2
    ridge = RIDGE * (uncanceled + np.abs(matrix.diagonal()))
    matrix.flat[:: rank + 1] += ridge + ROUNDING**2 / problem.step_unit(problem.response)
    _, step, failed = dposv(matrix, pull, lower=True, overwrite_a=True)
    step = np.zeros(rank) if failed else step
    return basis.matvec(turn @ step, len(problem.norms)), gradient - hessian.matvec(columns @ step)


def _line_search(
    problem: Problem,
    loss: Callable[[Floats], float],
    coef: Floats,
    residual: Floats,
    direction: Floats,
    noise: float,
) -> tuple[float, Floats, float]:
    """Return a good share of `direction`, the point that it reaches, and the objective's fall."""
    penalty, move = problem.penalty, problem.design.matvec(direction)

    def height(length: float, point: Floats) -> float:
        return loss(residual - length * move) + problem.lam * penalty.value(point)

    length, point = first_kink(coef, direction, penalty.kinks(coef * (problem.lam > 0)))
    before, after = height(0.0, coef), height(length, point)
    for done in range(MAX_HALVINGS):
        is_downhill = after <= before + noise
        if is_downhill and not done:
            break
        nearer = coef + length / 2 * direction
        if (lower := height(length / 2, nearer)) >= after and is_downhill:
            break
        length, point, after = length / 2, nearer, lower
    return length, point, before - after


def first_kink(coef: Floats, direction: Floats, kinks: Kinks) -> tuple[float, Floats]:
    """Return the share of `direction` that stays on the face, and the point that it reaches."""
    first, second, signs = kinks
    apart, closing = (values[first] - signs * values[second] for values in (coef, -direction))
    met = np.flatnonzero((np.sign(apart) * closing >= np.abs(apart)) & (apart != 0))
    if not len(met):
        return 1.0, coef + direction
    kink = met[(apart[met] / closing[met]).argmin()]
    length, mover = apart[kink] / closing[kink], first[kink]
    moved = coef + length * direction
    tied = (np.abs(coef) == abs(coef[mover])) & (np.abs(direction) == abs(direction[mover]))
    moved[tied] = np.copysign(signs[kink] * moved[second[kink]], moved[tied]) + 0.0
    return float(length), moved
