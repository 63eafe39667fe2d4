"""Fixed effects, removed without forming their dummies."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.linalg import eigh
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from sqrtreg._kernels import rows
from sqrtreg._typing import Floats, Indices
from sqrtreg._warnings import warn
from sqrtreg.design.unpenalized import Unpenalized

# The gradient, relative to the vector's length, at which conjugate gradients stop.
TOLERANCE = 1e-13
MAX_ITERATIONS = 20_000
# The most levels, beyond those of the largest factor, for which a dense matrix is formed.
MAX_DENSE_LEVELS = 2000


class Effects(Unpenalized):
    """The dummies of one or more factors, each given as codes 0, 1, ... with none unused.

    Attributes
    ----------
    factors : list of ndarray
        The codes, from the factor with the most levels to that with the fewest.
    roots : ndarray
        The square roots of the weights.
    """

    def __init__(self, factors: Sequence[Indices], roots: Floats | None = None) -> None:
        # The largest comes first, since the kernel removes that one exactly.
        self._order = np.argsort([-codes.max() for codes in factors], kind="stable")
        self.factors = [factors[place] for place in self._order]
        self._starts = np.cumsum([0, *(codes.max() + 1 for codes in self.factors)])
        self._levels = np.array(self.factors, np.intp) + self._starts[:-1, None]
        self.roots = roots = np.ones(len(factors[0])) if roots is None else roots
        self._lengths = np.sqrt(np.concatenate([np.bincount(c, roots**2) for c in self.factors]))
        self._entries = roots / self._lengths[self._levels]
        self.rank = self._rank()

    @cached_property
    def singletons(self) -> Indices:  # type: ignore[override]
        """The rows that are alone in a level, or become so once such rows are set aside.

        The effects fit them exactly. Counting them would understate standard errors (Correia 2015).
        """
        rest = np.arange(len(self.roots))
        while True:
            kept = [codes[rest] for codes in self.factors]
            is_alone = np.any([np.bincount(codes)[codes] == 1 for codes in kept], axis=0)
            if not is_alone.any():
                return np.delete(np.arange(len(self.roots)), rest)
            rest = rest[~is_alone]

    def residualize(self, vectors: Floats) -> Floats:
        result = np.array(vectors, np.float64, order="C")
        self._absorb(np.atleast_2d(result))
        return result

    def coefficients(self, response: Floats) -> list[Floats]:
        """Return a least squares effect for each level of each factor."""
        coef = self._absorb(response[None].copy())
        rest = response - (self._entries * coef[self._levels]).sum(axis=0)
        coef[: self._starts[1]] = np.bincount(self._levels[0], self._entries[0] * rest)
        effects = np.split(coef / self._lengths, self._starts[1:-1])
        return [effects[place] for place in self._order.argsort()]

    def basis(self, nobs: int) -> None:
        return None

    def leverage(self, nobs: int) -> Floats:
        if not self._has_few_levels:
            raise ValueError(
                "HC2 and HC3 need each row's leverage, which is out of reach when more than one "
                "absorbed factor has thousands of levels. Use cov_type='HC1' or 'cluster'."
            )
        return self._leverage

    def variances(self, codes: Sequence[Indices]) -> Floats:
        """Return the variance of the summed effects of each row's levels, for noise of size one."""
        if not self._has_few_levels:
            raise ValueError(
                "An interval needs the variance of the fixed effects, which is out of reach when "
                "more than one absorbed factor has thousands of levels. Use predict()."
            )
        levels = np.array([codes[place] for place in self._order]) + self._starts[:-1, None]
        entries = 1 / self._lengths[levels]
        variances = np.square(entries[0])
        if len(self.factors) > 1:
            first, others = self._split_dummies()
            overlap = first.T @ others
            for combination in self._whitener.T:
                coef = np.concatenate([-(overlap @ combination), combination])
                variances += np.square((entries * coef[levels]).sum(axis=0))
        return variances

    def nested_rank(self, clusterings: Sequence[Indices]) -> int:
        nested = [f for f in self.factors if any(is_nested(f, c) for c in clusterings)]
        return Effects(nested).rank - 1 if nested else 0

    def dummies(self) -> csr_array:
        """Return the weighted dummies, each of unit length."""
        count, nobs = self._levels.shape
        places = np.tile(np.arange(nobs), count), self._levels.ravel()
        return csr_array((self._entries.ravel(), places))

    def _absorb(self, vectors: Floats) -> Floats:
        error, coef = rows.absorb(
            vectors, self._levels, self._entries, self._starts[-1], TOLERANCE, MAX_ITERATIONS
        )
        if not error <= TOLERANCE:
            warn(
                f"The fixed effects were not fully absorbed in {MAX_ITERATIONS:,} iterations: the "
                f"relative gradient is {error:.1g}. Few rows link their levels. Absorb fewer "
                "factors, or merge rare levels.",
                ConvergenceWarning,
            )
        return coef

    def _rank(self) -> int:
        factors = self.factors
        if len(factors) > 2 and self._has_few_levels:
            return int(self._starts[1]) + self._whitener.shape[1]
        # Exact for two factors (Abowd, Creecy and Kramarz 2002), and an upper bound for more.
        redundant = (
            max(_components(earlier, factors[place]) for earlier in factors[:place])
            for place in range(1, len(factors))
        )
        return int(self._starts[-1]) - sum(redundant)

    @property
    def _has_few_levels(self) -> bool:
        return self._starts[-1] - self._starts[1] <= MAX_DENSE_LEVELS

    def _split_dummies(self) -> tuple[csr_array, csr_array]:
        """Return the unit dummies of the first factor, and those of the others."""
        dummies = self.dummies()
        return dummies[:, : self._starts[1]], dummies[:, self._starts[1] :]

    @cached_property
    def _whitener(self) -> Floats:
        """The matrix that makes orthonormal what the first factor leaves of the other dummies."""
        first, others = self._split_dummies()
        overlap = first.T @ others
        values, vectors = eigh((others.T @ others - overlap.T @ overlap).toarray())
        return vectors[:, values > 1e-10] / np.sqrt(values[values > 1e-10])

    @cached_property
    def _leverage(self) -> Floats:
        leverage = np.square(self._entries[0])
        if len(self.factors) > 1:
            first, others = self._split_dummies()
            for combination in self._whitener.T:
                direction = others @ combination
                leverage += np.square(direction - first @ (direction @ first))
        return leverage


def _components(first: Indices, second: Indices) -> int:
    """Count the sets of levels that no row links to another set."""
    offset = first.max() + 1
    size = offset + second.max() + 1
    links = coo_array((np.ones(len(first), bool), (first, second + offset)), (size, size))
    return int(connected_components(links, directed=False, return_labels=False))


def is_nested(codes: Indices, clusters: Indices) -> bool:
    """Tell whether each level of a factor lies within one cluster."""
    cluster_of = np.empty(codes.max() + 1, np.intp)
    cluster_of[codes] = clusters
    return bool((cluster_of[codes] == clusters).all())
