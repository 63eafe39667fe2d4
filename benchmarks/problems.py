"""The benchmark problems. All but the LIBSVM expansions are generated from a fixed seed."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.special import ndtri

import sqrtreg
from sqrtreg import penalties


class Case(NamedTuple):
    """Minimize ‖y - Xβ‖₂ + λ·P(β), with no intercept and X as it is."""

    y: np.ndarray
    X: Any
    lam: float
    penalty: Any = penalties.L1()

    def fit(self, **options: Any) -> sqrtreg.SqrtLassoResults:
        """Make the whole public call, checks included."""
        return self._model().fit(self.lam, **options)

    def fit_path(self, levels: np.ndarray) -> sqrtreg.PathResults:
        """Make the whole public call for a path."""
        return self._model().fit_path(levels, progress=False)

    def levels(self, count: int) -> np.ndarray:
        """Return levels from the one at which l1 selects nothing down to `lam`."""
        top = np.abs(self.y @ self.X).max() / np.linalg.norm(self.y)
        return np.geomspace(top, self.lam, count)

    def _model(self) -> sqrtreg.SqrtLasso:
        return sqrtreg.SqrtLasso(self.y, self.X, self.penalty, intercept=False, standardize=False)

    def excess(self, optimum: float, coef: np.ndarray) -> float:
        """Return how far the objective at `coef` is above `optimum`, relatively."""
        penalty = self.penalty.value(np.ascontiguousarray(coef))
        return (np.linalg.norm(self.y - self.X @ coef) + self.lam * penalty) / optimum - 1


def tang_level(nobs: int, multiple: float = 1.0) -> float:
    """Return the level behind the tables of Tang et al. (2020), which counts rows, not columns."""
    return multiple * 1.1 * float(ndtri(1 - 0.05 / (2 * nobs)))


def toeplitz(rng: np.random.Generator, n: int, p: int, correlation: float = 0.5) -> np.ndarray:
    """Draw Gaussian columns of unit mean square whose correlation decays geometrically."""
    X = rng.standard_normal((p, n)).T
    for j in range(1, p):
        X[:, j] = correlation * X[:, j - 1] + np.sqrt(1 - correlation**2) * X[:, j]
    return normalize(X)


def normalize(X: np.ndarray) -> np.ndarray:
    """Scale each column to unit mean square, in place."""
    X /= np.sqrt(np.einsum("ij,ij->j", X, X) / len(X))
    return X


def correlated(n: int, p: int, nonzeros: int) -> Case:
    """Return the design of Belloni et al. (2011): the first few coefficients are one."""
    rng = np.random.default_rng(0)
    X = toeplitz(rng, n, p)
    return Case(X[:, :nonzeros].sum(axis=1) + rng.standard_normal(n), X, tang_level(n))


def tang_example_1(n: int = 8000) -> Case:
    """Return the first example of Tang et al. (2020): 800 columns with 300 nonzeros."""
    rng = np.random.default_rng(0)
    X = toeplitz(rng, n, 800)
    truth = np.tile([3, 1.5, 0, 0, 2, 0, 0, 0], 100)
    return Case(X @ truth + 3 * rng.standard_normal(n), X, tang_level(n))


def very_sparse(p: int = 1_000_000) -> Case:
    """Return 10,000 rows with 25 entries a column, 20 nonzeros and the pivotal level."""
    rng = np.random.default_rng(0)
    n, entries = 10_000, 25
    # One entry in each stretch of rows keeps the indices sorted and distinct.
    stretch = n // entries
    rows = rng.integers(0, stretch, (p, entries), np.int32) + np.arange(0, n, stretch, np.int32)
    values = rng.standard_normal((p, entries))
    values *= np.sqrt(n) / np.linalg.norm(values, axis=1, keepdims=True)
    starts = np.arange(0, p * entries + 1, entries, np.int32)
    X = sp.csc_matrix((values.ravel(), rows.ravel(), starts), shape=(n, p))
    y = X[:, :20] @ np.ones(20) + rng.standard_normal(n)
    return Case(y, X, tang_level(p))


def expanded(folder: Path, name: str, degree: int, multiple: float) -> Case:
    """Return all monomials of a LIBSVM file's features up to `degree`, as Tang et al. (2020) do."""
    from sklearn.datasets import load_svmlight_file
    from sklearn.preprocessing import PolynomialFeatures

    features, y = load_svmlight_file(str(folder / f"{name}_scale"))
    X = PolynomialFeatures(degree, order="F").fit_transform(features.toarray())
    return Case(y, X, tang_level(len(y), multiple))


def lasso_cases(folder: Path | None) -> dict[str, Callable[[], Case]]:
    """Return the l1 problems by name, unbuilt. Those with a level in brackets need `folder`."""
    cases: dict[str, Callable[[], Case]] = {
        "Toeplitz 100 x 500": partial(correlated, 100, 500, 5),
        "Toeplitz 1,000 x 20,000": partial(correlated, 1000, 20_000, 10),
        "Tang example 1, 8,000 x 800": tang_example_1,
        "sparse 10,000 x 1,000,000": very_sparse,
    }
    expansions = [
        ("mpg", 7, 1),
        ("housing", 7, 1),
        ("bodyfat", 7, 0.012),
        ("pyrim", 5, 0.109),
        ("abalone", 7, 0.004),
    ]
    for name, degree, multiple in expansions if folder else []:
        cases[f"{name}{degree} ({multiple})"] = partial(expanded, folder, name, degree, multiple)
    return cases


def chu_example_1(groups: int, lam: float) -> Case:
    """Return the first example of Chu et al. (2022): three active groups of adjacent columns."""
    rng = np.random.default_rng(0)
    X = toeplitz(rng, 1000, 3 * groups)
    y = 2.5 * X[:, [0, 1, 2, 6, 7, 8, 9, 10, 11]].sum(axis=1) + rng.standard_normal(1000)
    return Case(y, X, lam, penalties.SparseGroup(np.arange(3 * groups) // 3))


def cubic_groups(n: int, groups: int, effects: dict[int, list[float]], lam: float) -> Case:
    """Return examples 2 to 4 of Chu et al. (2022): a group is a variable's first three powers."""
    rng = np.random.default_rng(0)
    base = (toeplitz(rng, n, groups) + rng.standard_normal((n, 1))) / np.sqrt(2)
    X = np.asfortranarray(np.hstack([base, base**2, base * base**2]))
    signal = sum(X[:, group::groups] @ effect for group, effect in effects.items())
    labels = np.arange(3 * groups) % groups
    return Case(
        signal + 2 * rng.standard_normal(n), normalize(X), lam, penalties.SparseGroup(labels)
    )


def structured_cases(folder: Path | None) -> dict[str, Callable[[], Case]]:
    """Return the problems of Chu et al. (2022) at levels that they print, and two for SLOPE."""
    second = {2: [1, 1, 1], 5: [2 / 3, -1, 1 / 2]}
    third = {2: [1, 0, 1], 5: [2 / 3, -1, 0], 8: [-1, 0, -1 / 2], 11: [0, -1, 0]}
    fourth = {12 * k + group: effect for k in range(10) for group, effect in third.items()}

    def with_slope(build: Callable[[], Case]) -> Case:
        return build()._replace(penalty=penalties.Slope())

    def restructured(name: str, grouped: bool) -> Case:
        y, X, *_ = expanded(folder, name, 7, 1)
        if not grouped:
            return Case(y, normalize(X), 5.0, penalties.Fused())
        labels = np.random.default_rng(0).integers(0, 300, X.shape[1])
        return Case(y, normalize(X), 1.0, penalties.SparseGroup(labels))

    cases: dict[str, Callable[[], Case]] = {
        "group, example 1, 1,000 x 600": partial(chu_example_1, 200, 3.485),
        "group, example 1, 1,000 x 6,000": partial(chu_example_1, 2000, 3.929),
        "group, example 2, 500 x 480": partial(cubic_groups, 500, 160, second, 3.462),
        "group, example 2, 10,000 x 480": partial(cubic_groups, 10_000, 160, second, 3.353),
        "group, example 3, 500 x 9,000": partial(cubic_groups, 500, 3000, third, 4.026),
        "group, example 3, 4,000 x 6,000": partial(cubic_groups, 4000, 2000, third, 3.8),
        "group, example 4a, 4,000 x 6,000": partial(cubic_groups, 4000, 2000, fourth, 4.005),
        "SLOPE, example 1, 1,000 x 6,000": partial(with_slope, partial(chu_example_1, 2000, 4.5)),
        "SLOPE, example 3, 500 x 9,000": partial(
            with_slope, partial(cubic_groups, 500, 3000, third, 4.5)
        ),
    }
    for name in ("housing", "bodyfat") if folder else ():
        cases[f"group, {name}7"] = partial(restructured, name, grouped=True)
        cases[f"fused, {name}7"] = partial(restructured, name, grouped=False)
    return cases


def nonconvex_cases(folder: Path | None) -> dict[str, Callable[[], Case]]:
    """Return problems from tables 5 to 8 of Tang et al. (2020), with their levels and knots."""

    def concave(build: Callable[[], Case], kind: str, multiple: float) -> Case:
        y, X, *_ = build()
        lam = tang_level(len(y), multiple)
        # Their MCP tables use half the level that the text states.
        penalty = penalties.SCAD(knot=lam) if kind == "SCAD" else penalties.MCP(knot=lam / 2)
        return Case(y, X, lam, penalty)

    sources = {"Tang example 1": (tang_example_1, 0.145, 0.209)}
    expansions = [("mpg", 0.107, 0.102), ("housing", 0.070, 0.282), ("bodyfat", 0.201, 0.183)]
    for name, *multiples in expansions if folder else []:
        sources[f"{name}7"] = (partial(expanded, folder, name, 7, 1), *multiples)
    return {
        f"{kind}, {name}": partial(concave, build, kind, multiple)
        for name, (build, *multiples) in sources.items()
        for kind, multiple in zip(("SCAD", "MCP"), multiples, strict=True)
    }


def chosen(cases: dict[str, Callable[[], Case]], part: str) -> Iterator[tuple[str, Case]]:
    """Build the problems whose name contains `part`, one at a time."""
    return ((name, build()) for name, build in cases.items() if part in name)
