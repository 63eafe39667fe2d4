"""The unpenalized logit on a few columns, or the direction in which it runs off to infinity.

statsmodels' own Newton steps are undamped, take no weights, and stop on absolute tolerances, so
they depend on the columns' units and cannot tell separation from slow progress.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import pinvh, svd
from scipy.optimize import linprog
from scipy.sparse import csr_array, kron, vstack
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from sqrtreg._typing import Floats
from sqrtreg._warnings import warn
from sqrtreg.design import SPANNED, Block, Factor, Repeated
from sqrtreg.losses import Multinomial

MAX_STEPS = 100
MAX_HALVINGS = 50
# Stop when a step promises less than this gain in the log-likelihood of a row.
STALLED = 1e-12
# A margin below this share of the largest is a tie.
TIE = 1e-8
# Nothing that the user did not ask for takes steps of more operations than this.
AFFORDABLE = 2e9


class Maximum(NamedTuple):
    """Where the likelihood is highest, with the first class as the reference.

    Attributes
    ----------
    params, covariance : ndarray
        A column of coefficients for each other class, and their covariance, class by class.
    escape : ndarray or None
        Under separation, each column's share in a direction along which the likelihood only rises.
        `params` are then just where the search stopped.
    is_complete : bool
        Whether that direction classifies every row.
    """

    params: Floats
    covariance: Floats
    rank: int
    steps: int
    escape: Floats | None
    is_complete: bool


def maximize(exog: Floats, codes: Floats, weights: Floats | None, has_intercept: bool) -> Maximum:
    """Fit the classes `codes` on `exog`, whose first column is the intercept if there is one."""
    basis, change, spreads = _orthonormal(exog, has_intercept)
    loss = Multinomial(np.arange(codes.max() + 1)[:, None] == codes, weights)
    coef, steps = np.zeros((len(loss.labels), basis.shape[1])), 0
    is_complete = is_stalled = False
    while not (is_complete or is_stalled) and steps < MAX_STEPS:
        linear, step = coef @ basis.T, np.zeros_like(coef)
        scores = (loss.gradient(-linear.ravel()).reshape(linear.shape)[1:] @ basis).ravel()
        inverse, rank = pinvh(information(basis, loss, linear), return_rank=True)
        step[1:] = (inverse @ scores).reshape(step[1:].shape)
        is_stalled = float(step[1:].ravel() @ scores) <= STALLED * len(codes)
        coef += step if is_stalled else _damped(loss, linear, step @ basis.T) * step
        is_complete, steps = classifies_all(coef @ basis.T, codes), steps + 1

    escape, margins = None, _margins(step @ basis.T, codes)
    if is_complete:
        escape = coef
    elif is_stalled and rank == len(scores) and np.abs(margins).max() < 0.1:
        # The step's linearized probabilities are positive and zero the scores, which rules out
        # separation (Stiemke's lemma).
        pass
    else:
        escape = step if _separates(margins) else _search(basis, codes)
    shares = None if escape is None else np.ptp(escape @ change.T, axis=0) * spreads
    inverse = pinvh(information(basis, loss, coef @ basis.T))
    spread = np.kron(np.eye(len(coef) - 1), change)
    covariance = spread @ inverse @ spread.T
    return Maximum(change @ coef[1:].T, covariance, basis.shape[1], steps, shares, is_complete)


def step_flops(rows: int, columns: int, classes: int) -> float:
    """Return about how many operations a step of `maximize` takes."""
    size = columns * (classes - 1)
    return (rows + 10.0 * size) * size**2


def information(exog: Floats, loss: Multinomial, linear: Floats) -> Floats:
    """Return the loss's Hessian in the coefficients of each class but the first, in turn."""
    count, size = len(linear), exog.shape[1]
    entries = (np.arange(1, count)[:, None] + count * np.arange(size)).ravel()
    design = Repeated(Block(np.asfortranarray(exog)), count)
    lower = design.gram_of(Factor.select(entries, np.ones(len(entries))), loss.hessian(-linear))
    return np.tril(lower) + np.tril(lower, -1).T


def all_classes(linear: Floats) -> Floats:
    """Give a binary logit's linear predictor, of shape (..., 1, n), the first class's row too."""
    return linear if linear.shape[-2] > 1 else np.concatenate([0 * linear, linear], axis=-2)


def classifies_all(linear: Floats, codes: Floats) -> bool:
    """Tell whether each row's own class has the highest linear predictor, beyond rounding."""
    margins = _margins(linear, codes)
    return bool(margins.min() > TIE * max(margins.max(), 1.0))


def _margins(linear: Floats, codes: Floats) -> Floats:
    """Return the lead of each row's class over each of the others."""
    is_label = np.arange(len(linear))[:, None] == codes
    return ((linear * is_label).sum(axis=0) - linear)[~is_label]


def _separates(margins: Floats) -> bool:
    return bool(margins.max() > TIE and margins.min() >= -TIE * margins.max())


def _damped(loss: Multinomial, linear: Floats, step: Floats) -> float:
    before = loss.value(-linear.ravel())
    sizes = 0.5 ** np.arange(MAX_HALVINGS)
    return next((t for t in sizes if loss.value(-(linear + t * step).ravel()) < before), 0.0)


def _search(basis: Floats, codes: Floats) -> Floats | None:
    """Look for a separating direction by the linear program of Konis (2007)."""
    count, labels = int(codes.max()) + 1, codes.astype(np.intp)
    blocks = [_leads(basis[labels == label], label, count) for label in range(count)]
    leads = vstack(blocks, format="csr")
    cost, zeros = -leads.sum(axis=0), np.zeros(leads.shape[0])
    # The program is feasible and bounded, so any other status is a failure of the method.
    for method in ("highs", "highs-ipm"):
        found = linprog(cost, -leads, zeros, bounds=(-1, 1), method=method)
        if found.x is not None and _separates(leads @ found.x):
            return found.x.reshape(count, -1)
        if found.status == 0:
            return None
    warn(
        f"The search for columns that separate the classes failed: {found.message} The refit may "
        "have no finite optimum, so distrust very large coefficients, or use a larger `lam`.",
        ConvergenceWarning,
    )
    return None


def _leads(rows: Floats, label: int, count: int) -> csr_array:
    """Return the matrix that gives the margins of some `rows` of one class."""
    identity = np.eye(count)
    return kron(csr_array(np.delete(identity[label] - identity, label, axis=0)), rows)


def _orthonormal(exog: Floats, has_intercept: bool) -> tuple[Floats, Floats, Floats]:
    """Return an orthonormal basis, the map from its coefficients, and the columns' spreads."""
    center = exog.mean(axis=0) * has_intercept
    center[:1] = 0.0
    columns = exog - center
    spreads = np.linalg.norm(columns, axis=0)
    basis, values, right = svd(columns / spreads, full_matrices=False)
    rank = np.count_nonzero(values > SPANNED * values[0])
    change = right[:rank].T / values[:rank] / spreads[:, None]
    if has_intercept:
        change[0] -= center @ change / exog[0, 0]
        spreads[0] = 0.0
    return np.asfortranarray(basis[:, :rank]), change, spreads
