"""Columns that separate the classes, so that the likelihood has no maximum."""

from math import ceil
from typing import NamedTuple

import numpy as np
from statsmodels.tools.sm_exceptions import PerfectSeparationWarning

from sqrtreg._text import list_names
from sqrtreg._typing import Floats, Indices
from sqrtreg._warnings import warn
from sqrtreg.results.maximum_likelihood import AFFORDABLE, Maximum, maximize, step_flops
from sqrtreg.results.parameters import Parameters

# A column with less than this share in a separating direction plays no part in it.
BYSTANDER = 1e-4
# How many columns are made dense at a time to find their spreads.
AT_ONCE = 64
MIN_SAMPLE, SAMPLE_PER_COLUMN = 300, 20


class Separation(NamedTuple):
    """The names of separating columns, and whether they predict every row or only some."""

    columns: list[str]
    is_complete: bool

    def __str__(self) -> str:
        names = list_names([repr(name) for name in self.columns], 5)
        subject = f"the columns {names} together" if self.columns[1:] else f"the column {names}"
        if self.is_complete:
            return f"Perfect separation: every row's class can be told from {subject}."
        return f"Quasi-complete separation: on some rows a class can be ruled out by {subject}."

    def of_fit(self) -> str:
        """Explain a fit that does not shrink the columns."""
        return (
            f"{self} The penalty does not hold these coefficients back, so the fit has no finite "
            "optimum, and their size is arbitrary. Drop such columns or merge rare levels, or "
            "shrink them: use penalty='l1' with lam > 0, and leave them out of `unpenalized`."
        )

    def of_refit(self) -> str:
        """Explain a fit that does."""
        return (
            f"{self} Only the penalty keeps the coefficients finite, so their size is set by lam, "
            "and the refit has no finite optimum. Check that no column gives the response away; "
            "otherwise use the penalized fit, or a larger `lam`."
        )

    def warn_of_fit(self) -> None:
        """Warn that the fit itself runs off to infinity."""
        warn(self.of_fit(), PerfectSeparationWarning)

    def warn_of_path(self, levels: Floats, total: int) -> None:
        """Warn that it does at some decreasing `levels`, at the first of them in this way."""
        where = f"This is so at {len(levels)} of {total} levels, the largest being {levels[0]:.4g}."
        warn(f"{self.of_fit()} {where}", PerfectSeparationWarning)

    def warn_of_refit(self) -> None:
        """Warn that it would without the penalty."""
        warn(self.of_refit(), PerfectSeparationWarning)


def refit(parameters: Parameters, active: Indices) -> Maximum:
    """Maximize the likelihood over some entries of `params`, the intercept first."""
    exog, codes = parameters.columns(active), parameters.data.endog
    return maximize(exog, codes, parameters.weights, parameters.has_intercept)


def find_separation(
    parameters: Parameters, active: Indices, maximum: Maximum | None = None
) -> Separation | None:
    """Name the entries among `active` that separate the classes, given their `refit` if known."""
    if len(active) == parameters.has_intercept:
        return None
    maximum = maximum or refit(parameters, active)
    if maximum.escape is None:
        return None
    return _name(parameters, active, maximum.escape, maximum.is_complete)


def sample_overlaps(parameters: Parameters, active: Indices) -> bool:
    """Tell whether a few of many rows already show that `active` cannot classify them all."""
    codes = parameters.data.endog
    stride = len(codes) // max(MIN_SAMPLE, SAMPLE_PER_COLUMN * len(active))
    if stride < 4 or not len(active):
        return False
    classes, few = np.unique(codes[::stride], return_inverse=True)
    exog = parameters.columns(active)[::stride]
    first = int(parameters.has_intercept)
    # A rare dummy may not vary in the sample.
    counts = (exog != first * exog[0]).any(axis=0)
    if len(classes) < 2 or not counts.any():
        return False
    counts[:first] = True
    return not maximize(exog[:, counts], few.astype(float), None, bool(first)).is_complete


def separation_by(params: Floats, parameters: Parameters, active: Indices) -> Separation:
    """Do as `find_separation` with no refit, given `params` that classify every row."""
    parts = np.array_split(active, ceil(len(active) / AT_ONCE))
    spreads = np.concatenate([parameters.columns(part).std(axis=0) for part in parts])
    slopes = params[active]
    sizes = np.abs(slopes) if slopes.ndim == 1 else np.ptp(slopes, axis=1)
    return _name(parameters, active, sizes * spreads, True)


def _name(parameters: Parameters, active: Indices, shares: Floats, is_complete: bool) -> Separation:
    """Name the entries among `active` that matter, given their `shares` in the direction."""
    first, data = int(parameters.has_intercept), parameters.data
    assert data.classes is not None
    order = np.argsort(-shares[first:], kind="stable") + first
    order = order[shares[order] >= BYSTANDER * shares.max()]
    if is_complete:
        # Any column can join a direction that has room to spare, so try the largest on their own.
        for size in range(1, min(len(order), 5)):
            if step_flops(data.nobs, first + size, len(data.classes)) > AFFORDABLE:
                break
            if refit(parameters, np.r_[active[:first], active[order[:size]]]).is_complete:
                order = order[:size]
                break
    return Separation([parameters.name_of(place) for place in active[order]], is_complete)
