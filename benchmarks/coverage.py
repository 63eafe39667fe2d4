"""How often 95% intervals cover the true effect: ours, those of the usual level, and hdmpy's."""

import warnings
from argparse import Namespace
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import sqrtreg
from benchmarks.coverage_designs import GRID, Generator, Sample
from benchmarks.harness import print_header, print_row

# Returns the limits of each effect's interval, or of the pieces of a sup-score set.
Method = Callable[[Sample], np.ndarray]
# hdmpy takes up to seconds for a fit, and so gets only the first fifth of the draws.
HDM_SLOWNESS = 5


class Record(NamedTuple):
    """The share of intervals that cover, and their median length.

    `warned` and `failed` are the shares of draws with a warning, and with no interval.
    """

    coverage: float
    length: float
    warned: float
    failed: float

    def __str__(self) -> str:
        failed = f", none in {self.failed:.0%}" if self.failed >= 0.005 else ""
        return f"{100 * self.coverage:.1f} ({self.length:.3g}){failed}"


def ours(sample: Sample, **fit: Any) -> np.ndarray:
    """Use the defaults, but for the sample's covariance."""
    y, X, d, fit = sample.y, sample.X, sample.d, fit or sample.fit
    if sample.estimator == "debiased":
        return sqrtreg.DebiasedLasso(y, np.c_[d, X], [0]).fit(**fit).conf_int()
    kind = sqrtreg.DoubleSelection if sample.estimator == "double-selection" else sqrtreg.IVLasso
    results = kind(y, X, d, **sample.model).fit(**fit)
    if sample.estimator == "sup-score":
        return np.reshape(results.sup_score_set(), (-1, 2))
    return results.conf_int(joint=True, draws=2000)


def usual(sample: Sample) -> np.ndarray:
    """Use the defaults of version 0.1, with the covariance that it had for such data."""
    fit = sample.fit | {"lam": "belloni"}
    if "cluster" in fit:
        fit |= {"cov_type": "cluster", "cov_kwds": {"groups": fit.pop("cluster")}}
    elif fit.get("cov_type") == "EWC":
        fit |= {"cov_type": "HAC", "cov_kwds": {"maxlags": int(0.75 * len(sample.y) ** (1 / 3))}}
    if "instruments" in sample.model:
        fit["method"] = "partialling-out"
    return ours(sample, **fit)


def hdm(sample: Sample) -> np.ndarray:
    """Use hdmpy's defaults."""
    import hdmpy

    method = sample.fit.get("method", "double-selection").replace("-", " ")
    X = sample.X[:, sample.X.std(axis=0) > 0]
    try:
        found = hdmpy.rlassoEffect(X, sample.y, sample.d, method=method)
    except (TypeError, ValueError):  # as when one of its lassos selects nothing
        return np.full((1, 2), np.nan)
    return np.ravel(found["alpha"]) + np.array([[-1.96, 1.96]]) * np.ravel(found["se"])


def suits_hdm(sample: Sample) -> bool:
    """Tell whether hdmpy has the estimator. It has no clusters, time series, weights or IV."""
    is_dependent = "cluster" in sample.fit or sample.fit.get("cov_type") == "EWC"
    is_plain = sample.estimator == "double-selection" and sample.d.ndim == 1
    return is_plain and not is_dependent and not sample.model


def record(draw: Callable[[Generator], Sample], method: Method, draws: int) -> Record:
    """Apply `method` to the draws with seeds 0, 1, ..."""
    found = []
    for seed in range(draws):
        sample = draw(np.random.default_rng(seed))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            low, high = method(sample).T
        holds = (low <= sample.effect) & (sample.effect <= high)
        if sample.estimator == "sup-score":
            found.append((holds.any(), np.sum(high - low), bool(caught)))
        else:
            found.append((holds.all(), np.mean(high - low), bool(caught)))
    covered, lengths, warned = np.transpose(found)
    if (failed := np.isnan(lengths)).all():
        return Record(np.nan, np.nan, warned.mean(), 1.0)
    return Record(
        covered[~failed].mean(), np.median(lengths[~failed]), warned.mean(), failed.mean()
    )


def coverage(options: Namespace) -> None:
    """Print each design's coverage in percent, with the median length in brackets."""
    print_header("Design", "sqrtreg", "Warns", "Usual level", "hdmpy")
    for family, designs in GRID.items():
        chosen = {name: draw for name, draw in designs.items() if options.only in family + name}
        if chosen:
            print_row(f"**{family}**", *[""] * 4)
        for name, draw in chosen.items():
            own, old = (record(draw, method, options.draws) for method in (ours, usual))
            has_peer = suits_hdm(draw(np.random.default_rng(0)))
            peer = record(draw, hdm, options.draws // HDM_SLOWNESS) if has_peer else ""
            print_row(name, own, f"{own.warned:.0%}", old, peer)
