"""The l1 path under a `Radial` loss, traced exactly on a working set and certified in batches.

One matrix product gives the scores of many levels for about the price of two sweeps over X.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from sqrtreg._kernels.homotopy import Path
from sqrtreg._kernels.ordered import support_and_largest
from sqrtreg._typing import Floats, Indices
from sqrtreg.design import Design, Factor
from sqrtreg.losses import Radial
from sqrtreg.solvers.direct import compress
from sqrtreg.solvers.methods import Method
from sqrtreg.solvers.path import Point, warm_started
from sqrtreg.solvers.problem import Problem, Solution

MIN_EXTRA_COLUMNS = 60
# A working set may have this many entries, or this share of X if that is less.
WORKING_ENTRIES, WORKING_SHARE = 2**18, 1 / 16
# A batch of levels costs about this many multiplications, within these numbers of levels.
BATCH_FLOPS, MIN_BATCH = 2**28, 16
# The scores of a batch are at most this many numbers.
MAX_SCORES = 2**23
# The kernel returns after this many changes of the support, so that Ctrl-C is heard.
CHANGES_PER_CALL = 200


def trace(
    problem: Problem, levels: Floats, start: Solution, method: Method, tol: float
) -> Iterator[Point]:
    """Yield the solution at each positive level. `method` takes over where this falls short."""
    n, p = problem.design.shape
    weights = problem.penalty.coordinate_weights(p)
    if weights is None or not weights.all():
        yield from warm_started(problem, levels, start, method, tol)
        return
    width = max(MIN_BATCH, BATCH_FLOPS // problem.design.stored_entries)
    width = max(1, min(width, MAX_SCORES // max(n, p)))
    least = max(MIN_EXTRA_COLUMNS, min(WORKING_ENTRIES // n, int(WORKING_SHARE * p)))
    coef, pull, done = start.coef, np.abs(start.scores) / weights, 0
    kept = coef != 0
    while done < len(levels):
        batch = levels[done : done + width]
        columns = _working_set(problem.design, kept, pull, max(least, 2 * int((coef != 0).sum())))
        points, pull = _solve_batch(problem, weights, columns, coef, batch, tol)
        if not points and np.delete(pull, columns).max(initial=0.0) <= 1:
            # No column is missing, so it is rounding or size that stands in the way.
            solution = problem.certify(coef, problem.residual(coef))
            points = list(warm_started(problem, batch[:MIN_BATCH], solution, method, tol))
        if points:
            coef = points[-1].coef(p)
            kept = coef != 0
        else:
            kept[columns] = True
        done += len(points)
        yield from points


def _working_set(design: Design, kept: np.ndarray, pull: Floats, extra: int) -> Indices:
    is_cheap = design.is_tall and (design.is_compressed or len(kept) < 8 * extra)
    columns = None if is_cheap else support_and_largest(kept * 1.0, pull, extra)
    return np.arange(len(kept)) if columns is None else columns


def _solve_batch(
    problem: Problem, weights: Floats, columns: Indices, coef: Floats, levels: Floats, tol: float
) -> tuple[list[Point], Floats]:
    """Return the leading points that are certified, and each column's pull on the later ones."""
    design, y, scale = problem.design, problem.response, weights[columns]
    loss = problem.loss
    assert isinstance(loss, Radial)
    if not design.can_afford(float(min(len(y), len(columns))) ** 2 * len(columns)):
        return [], np.zeros(len(coef))
    if len(columns) < len(coef):
        design = design.take(columns, np.ones(len(columns)))
    coefs, duals = _follow(design, y, loss, scale, coef[columns], levels)
    if not len(coefs):
        return [], np.zeros(len(coef))
    coefs[np.abs(coefs) * problem.norms[columns] <= problem.noise_floor] = 0.0
    used, levels = np.flatnonzero(coefs.any(axis=0)), levels[: len(coefs)]
    residuals = y - coefs[:, used] @ design.columns(used).T
    lengths = np.linalg.norm(residuals, axis=1)
    if design.is_tall:
        # Compression keeps a dual point's length, and its direction is the residual's.
        sizes = np.linalg.norm(duals, axis=1) / np.maximum(lengths, problem.noise_floor)
        duals = residuals * sizes[:, None]

    # This is `Problem.certify` for many levels at once.
    scores = problem.design.project(duals)
    np.abs(scores, out=scores)
    if (weights != 1).any():
        scores /= weights
    shares = levels / np.maximum(scores.max(axis=1), levels)
    parts = np.transpose([duals @ y, np.linalg.norm(duals, axis=1), shares]).tolist()
    bounds = np.array([loss.bound(*part) for part in parts])
    losses = np.array([loss.of_length(length) for length in lengths.tolist()])
    objectives = losses + levels * (np.abs(coefs) @ scale)
    gaps = (1 - bounds / objectives).clip(min=0)

    count = int(np.r_[gaps <= tol, False].argmin())
    points = _points(columns[used], coefs[:count, used], losses, objectives, gaps)
    first = min(count, len(levels) - 1)
    return points, _pull(scores[first] / (levels[first] * (1 + tol / 100)), scores[-1] / levels[-1])


def _points(columns: Indices, coefs: Floats, *numbers: Floats) -> list[Point]:
    """Return a point for each row of `coefs`, with its entry in each of `numbers`."""
    rows, places = coefs.nonzero()
    supports, values = columns[places], coefs[rows, places]
    bounds = pairwise(rows.searchsorted(np.arange(len(coefs) + 1)).tolist())
    return [
        Point(supports[first:last], values[first:last], loss, objective, gap)
        for (first, last), (loss, objective, gap) in zip(
            bounds, np.transpose(numbers).tolist(), strict=False
        )
    ]


def _pull(now: Floats, later: Floats) -> Floats:
    """Rank columns by their scores over the bound: above one if it is broken now, else below."""
    ahead = np.maximum(now, later)
    return np.where(now > 1, now, ahead / (1 + ahead))


def _follow(
    design: Design, response: Floats, loss: Radial, scale: Floats, coef: Floats, levels: Floats
) -> tuple[Floats, Floats]:
    """Return the coefficients and duals for as many levels as the kernel reaches."""
    if design.is_tall:
        products = design.rmatvec(response)
        design, response = compress(design, np.zeros(len(coef)), response, products)[:2]
    matrix = design.assemble(Factor.select(np.arange(len(coef)), 1 / scale))
    path = Path(matrix, response, coef * scale, loss.is_squared, loss.radius)
    coefs, duals = np.zeros((len(levels), len(coef))), np.zeros((len(levels), len(response)))
    done = 0
    # Rounding can make the path cycle, so the number of changes is bounded.
    for _ in range(2 + 20 * min(matrix.shape) // CHANGES_PER_CALL):
        done += path.follow(levels[done:], coefs[done:], duals[done:], CHANGES_PER_CALL)
    return coefs[:done] / scale, duals[:done]
