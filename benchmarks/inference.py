"""Double selection against hdmpy, the cost of many treatments, of fixed effects and of CR3."""

import time
from argparse import Namespace
from collections.abc import Callable
from functools import partial

import numpy as np

import sqrtreg
from benchmarks.harness import best_time, milliseconds, peak_memory, print_header, print_row


def treated(n: int, p: int, k: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return y, X and k treatments, each of which has an effect of 1 and five confounders."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((n, p))
    D = X[:, : 5 * k].reshape(n, k, 5).sum(axis=2) + rng.standard_normal((n, k))
    return D.sum(axis=1) + X[:, 3:8].sum(axis=1) + rng.standard_normal(n), X, D


def select_twice(y: np.ndarray, X: np.ndarray, D: np.ndarray) -> sqrtreg.InferenceResults:
    """Make the whole public call, at the default level and with hdm's robust standard errors."""
    return sqrtreg.DoubleSelection(y, X, D).fit(cov_type="HC1")


def against_hdmpy(options: Namespace) -> None:
    """Print the time and the estimate of double selection, ours and hdmpy's."""
    import hdmpy

    print_header("Problem", "sqrtreg", "hdmpy", "Speed-up", "Our estimate", "Its estimate")
    for n, p in ((500, 200), (5000, 2000)):
        if options.only not in (name := f"{n:,} x {p:,}"):
            continue
        y, X, D = treated(n, p, 1)
        results, ours = select_twice(y, X, D), best_time(partial(select_twice, y, X, D))
        start = time.perf_counter()
        peer = hdmpy.rlassoEffect(X, y, D, method="double selection")
        theirs = time.perf_counter() - start
        print_row(
            name,
            milliseconds(ours),
            milliseconds(theirs),
            f"{theirs / ours:.0f}",
            f"{results.params[0]:.4f} ({results.bse[0]:.4f})",
            f"{np.ravel(peer['alpha'])[0]:.4f} ({np.ravel(peer['se'])[0]:.4f})",
        )


def costs(options: Namespace) -> None:
    """Print the time and the added memory of many treatments, and of a large panel."""
    print_header("Problem", "Time", "Memory / X")
    for k in (1, 20):
        y, X, D = treated(5000, 2000, k)
        call = partial(select_twice, y, np.hstack([D, X]), list(range(k)))
        _print_cost(f"5,000 x 2,000, {k} treatment(s)", call, X)

    y, X, _ = treated(1_000_000, 20, 1)
    factors = np.random.default_rng(1).integers([100_000, 20], size=(len(y), 2))

    def fit_panel() -> None:
        model = sqrtreg.SqrtLasso(y, X, absorb=factors)
        model.fit(cov_type="cluster", cov_kwds={"groups": factors[:, 0]})

    _print_cost("1,000,000 x 20, 100,000 firms and 20 years, clustered", fit_panel, X)


def _print_cost(name: str, call: Callable[[], object], X: np.ndarray) -> None:
    print_row(name, milliseconds(best_time(call, 2)), f"{peak_memory(call) / X.nbytes:.2f}")


def clusters(options: Namespace) -> None:
    """Print the time of a fit with the cluster jackknife, and with the usual cluster formula."""
    y, X, D = treated(1_000_000, 20, 1)
    firm, year = np.divmod(np.arange(len(y)), 10)
    print_header("1,000,000 x 20, 100,000 clusters", "Usual formula", "CR3", "Ratio")
    for name, absorb in (("no effects", None), ("firm and year effects", np.c_[firm, year])):
        model = sqrtreg.DoubleSelection(y, X, D, absorb=absorb)
        usual = best_time(partial(model.fit, cov_type="cluster", cov_kwds={"groups": firm}))
        jackknife = best_time(partial(model.fit, cluster=firm))
        print_row(name, milliseconds(usual), milliseconds(jackknife), f"{jackknife / usual:.1f}")
