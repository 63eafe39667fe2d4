"""TIGER against scikit-learn's cross-validated graphical lasso."""

import multiprocessing
import time
import warnings
from argparse import Namespace

import numpy as np

import sqrtreg
from benchmarks.harness import best_time, milliseconds, print_header, print_row


def known_graph(n: int, p: int) -> tuple[np.ndarray, np.ndarray]:
    """Return standardized Gaussian rows and their precision: chains of ten nodes, shuffled."""
    rng = np.random.default_rng(0)
    links = np.where(np.arange(1, p) % 10, 0.4, 0.0) * rng.choice([-1, 1], p - 1)
    order = rng.permutation(p)
    precision = (np.eye(p) + np.diag(links, 1) + np.diag(links, -1))[np.ix_(order, order)]
    X = rng.standard_normal((n, p)) @ np.linalg.inv(np.linalg.cholesky(precision))
    return (X - X.mean(axis=0)) / X.std(axis=0), precision


def against_graphical_lasso(options: Namespace) -> None:
    """Print the time of each whole call at its defaults, and its false and missed edges."""
    from sklearn.covariance import GraphicalLassoCV

    header = "sqrtreg", "False, missed", "GraphicalLassoCV", "False, missed"
    print_header("Problem", "Edges", *header)
    for n, p in ((500, 50), (500, 100), (500, 1000)):
        if options.only not in (name := f"{n:,} x {p:,}"):
            continue
        X, truth = known_graph(n, p)
        ours = best_time(lambda X=X: sqrtreg.TIGER(X).fit().precision)
        # Leaving the pool stops the peer, if it is still running.
        with multiprocessing.get_context("fork").Pool(1) as pool:
            try:
                job = pool.apply_async(_time_peer, (GraphicalLassoCV(), X))
                seconds, estimate = job.get(options.limit)
                peer = f"{seconds / ours:,.0f}x", _errors(estimate, truth)
            except multiprocessing.TimeoutError:
                peer = f"over {options.limit / ours:,.0f}x", ""
        errors = _errors(sqrtreg.TIGER(X).fit().precision, truth)
        print_row(name, np.count_nonzero(np.triu(truth, 1)), milliseconds(ours), errors, *peer)


def _time_peer(peer: object, X: np.ndarray) -> tuple[float, np.ndarray]:
    warnings.simplefilter("ignore")
    start = time.perf_counter()
    estimate = peer.fit(X).precision_
    return time.perf_counter() - start, estimate


def _errors(estimate: np.ndarray, truth: np.ndarray) -> str:
    found, true = np.triu(estimate, 1) != 0, np.triu(truth, 1) != 0
    return f"{np.count_nonzero(found & ~true)}, {np.count_nonzero(true & ~found)}"
