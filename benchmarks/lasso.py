"""The l1 penalty: time against other solvers, and cost in sweeps and memory."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import scipy.sparse as sp

import sqrtreg
from benchmarks.harness import (
    best_time,
    geometric_mean,
    milliseconds,
    multiple,
    peak_memory,
    print_header,
    print_row,
    race,
)
from benchmarks.problems import Case, chosen, correlated, lasso_cases


def against_peers(options: Namespace) -> None:
    """Print each solver's time to the optimum, and ours against the fastest."""
    from benchmarks.peers import PEERS, compile_skglm

    compile_skglm()
    print_header("Problem", "sqrtreg", *PEERS, "Speed-up")
    # Where no peer finishes, the time limit bounds the speed-up from below.
    ratios, bounds = [], []
    for name, case in chosen(lasso_cases(options.data), options.only):
        optimum, ours = case.fit().objective, best_time(case.fit)
        outcomes = [
            race(peer(case), partial(case.excess, optimum), options.limit)
            for peer in PEERS.values()
        ]
        if times := [outcome.seconds for outcome in outcomes if outcome.seconds]:
            ratios.append(min(times) / ours)
            speedup = f"{ratios[-1]:.1f}"
        else:
            bounds.append(options.limit / ours)
            speedup = f"over {bounds[-1]:.0f}"
        print_row(name, milliseconds(ours), *outcomes, speedup)
    if ratios:
        print(f"\nGeometric mean where a peer finishes: {geometric_mean(ratios):.1f}")
    if bounds:
        print(f"Over all problems, at least {geometric_mean(ratios + bounds):.1f}")


def costs(options: Namespace) -> None:
    """Print the cost of a fit in products with X, and the memory that it adds."""
    print_header("Problem", "Unit", "As above", "Default call", "Other layout", "Memory / X")
    for name, case in chosen(lasso_cases(options.data), options.only):
        y, X = case.y, case.X
        other = X.tocsr() if sp.issparse(X) else np.ascontiguousarray(X)
        is_tall = X.shape[0] > X.shape[1]

        def in_units(call: Callable, X: np.ndarray, y: np.ndarray = y, tall: bool = is_tall) -> str:
            return f"{best_time(call) / best_time(lambda: X.T @ (X if tall else y)):.1f}"

        print_row(
            name,
            "X'X" if is_tall else "X'u",
            in_units(case.fit, X),
            in_units(partial(default_call, y, X), X),
            in_units(partial(default_call, y, other), other),
            f"{peak_memory(case.fit) / stored_bytes(X):.2f}",
        )


def stored_bytes(X: np.ndarray) -> int:
    """Return the size of a dense or sparse matrix."""
    return X.data.nbytes + X.indices.nbytes if sp.issparse(X) else X.nbytes


def default_call(y: np.ndarray, X: np.ndarray) -> sqrtreg.SqrtLassoResults:
    """Fit with an intercept, standardized columns and the default level."""
    return sqrtreg.SqrtLasso(y, X).fit()


def formula_overhead(options: Namespace) -> None:
    """Print the cost of ``y ~ .`` over 5,000 columns against the array call."""
    print_header("Frame", "Formula", "Arrays", "One copy", "Formula / (3 x arrays + copy)")
    for n in (200, 1000):
        y, X, *_ = correlated(n, 5000, 5)
        names = [f"x{j}" for j in range(5000)]
        frames = {
            "one block": pd.DataFrame(X, columns=names).assign(y=y),
            "a block a column": pd.DataFrame(
                {"y": y, **dict(zip(names, X.T, strict=True))}, copy=False
            ),
        }
        arrays = best_time(partial(default_call, y, X))
        for kind, frame in frames.items():
            formula = best_time(lambda data=frame: sqrtreg.formula.sqrt_lasso("y ~ .", data).fit())
            copy = best_time(partial(frame.to_numpy, copy=True))
            times = map(milliseconds, (formula, arrays, copy))
            print_row(f"{n:,} rows, {kind}", *times, f"{formula / (3 * arrays + copy):.2f}")


def path(options: Namespace) -> None:
    """Print the time for 100 levels down to each problem's own, all within 1e-6 of the optimum."""
    from benchmarks.peers import PATH_PEERS, compile_skglm

    compile_skglm()
    print_header("Problem", "sqrtreg", *PATH_PEERS)
    for name, case in chosen(lasso_cases(options.data), options.only):
        levels = case.levels(100)
        optima, ours = case.fit_path(levels).objective, best_time(partial(case.fit_path, levels), 2)
        excess = partial(_worst_excess, case, levels, optima)
        cells = [multiple(peer(case, levels), excess, ours, 5) for peer in PATH_PEERS.values()]
        print_row(name, milliseconds(ours), *cells)


def _worst_excess(case: Case, levels: np.ndarray, optima: np.ndarray, coefs: np.ndarray) -> float:
    if len(coefs) < len(levels):
        return np.inf
    used = np.flatnonzero(np.any(coefs, axis=0))
    losses = np.linalg.norm(case.y - (case.X[:, used] @ coefs[:, used].T).T, axis=1)
    return ((losses + levels * np.abs(coefs[:, used]).sum(axis=1)) / optima - 1).max()
