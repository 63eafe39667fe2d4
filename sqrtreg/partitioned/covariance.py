"""Robust variances whose sums over rows are made in passes."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import prod
from typing import Any, TypeAlias, TypeVar

import numpy as np

from sqrtreg._typing import Floats
from sqrtreg.design import Design, Unpenalized
from sqrtreg.partitioned.dataset import PartitionedDataset
from sqrtreg.partitioned.multipliers import Multipliers, Units
from sqrtreg.partitioned.piece import Piece, slab_rows
from sqrtreg.partitioned.sums import Clusters, Totals, cluster_keys, merge_each
from sqrtreg.rules.covariance import LEVERAGE_POWERS, Covariance, NoiseLaw, enlarge

# For one way of clustering and for two: the sign of each term, and the ways that it crosses.
TERMS = {1: [(1, [0])], 2: [(1, [0]), (1, [1]), (-1, [0, 1])]}
# Equations share a pass as long as its sums by cluster have no more entries than this: 128 MB.
MAX_SUMS = 2**24

T = TypeVar("T")
Terms: TypeAlias = list[tuple[int, Floats]]


class _NeedsPassError(Exception):
    """The arguments are those of `PartitionedCovariance._ask`."""


@dataclass(frozen=True, eq=False, kw_only=True)
class PartitionedCovariance(Covariance):
    """A robust `Covariance` for compressed vectors, which it lifts to the real rows.

    Its `clusterings` only count the clusters. `groups` is the user's argument. Within `together`,
    `known` has what the passes so far have found for one equation.
    """

    data: PartitionedDataset
    groups: Any = None
    known: Iterator[Any] | None = None

    @classmethod
    def like(cls, kind: Covariance, data: PartitionedDataset, groups: Any) -> Covariance:
        """Return the covariance that has the name and the settings of `kind`."""
        return cls(
            kind.name,
            clusterings=tuple(np.array([codes.max()]) for codes in kind.clusterings),
            use_correction=kind.use_correction,
            use_t=kind.use_t,
            nobs=data.nobs,
            data=data,
            groups=groups,
        )

    @property
    def is_robust(self) -> bool:
        return True

    @property
    def effective_count(self) -> float:
        # The clusters' sizes are not known.
        return self.n_clusters or np.inf

    def score_variances(self, design: Design, residual: Floats, signed: bool = True) -> Floats:
        terms = self._ask(design.columns(np.arange(design.shape[1])), residual)
        variances = [sign * each for sign, each in terms if signed or sign > 0]
        return np.sum(variances, axis=0).clip(min=0.0)

    def noise_law(self, residual: Floats) -> NoiseLaw:
        return self._ask(None, residual)

    def together(self, fit: Callable[[Covariance, int], T], count: int) -> list[T]:
        """Return ``fit(covariance, i)`` for `count` equations on one design, which share passes.

        A fit is stopped when it needs a pass, and begun again once that has been made for all of
        them. On compressed rows, that costs far less than a pass of its own.
        """
        found: dict[int, T] = {}
        known: list[list[Any]] = [[] for _ in range(count)]
        while len(found) < count:
            waiting: dict[bytes | None, tuple[Floats | None, dict[int, Floats]]] = {}
            for number in (number for number in range(count) if number not in found):
                try:
                    found[number] = fit(replace(self, known=iter(known[number])), number)
                except _NeedsPassError as need:
                    columns, residual = need.args
                    key = None if columns is None else columns.tobytes()
                    waiting.setdefault(key, (columns, {}))[1][number] = residual
            for columns, residuals in waiting.values():
                answers = self._answer(columns, list(residuals.values()))
                for number, answer in zip(residuals, answers, strict=True):
                    known[number].append(answer)
        return [found[number] for number in range(count)]

    def of_sums(self, rows: Floats, residuals: Floats, fitted: Unpenalized) -> Floats:
        return self.assess(rows, residuals, fitted)[0]

    def assess(
        self, influence: Floats, residual: Floats, fitted: Unpenalized
    ) -> tuple[Floats, Floats, list[Any]]:
        vectors, count = [influence, residual], len(influence)
        if self.name in LEVERAGE_POWERS:
            basis = fitted.basis(len(residual))
            assert basis is not None
            vectors.append(basis.T)
        maps = self.data.triangle.lift(np.vstack(vectors))
        values = partial(_influences, maps, count, self.name)
        terms = self._sweep(values, partial(Totals.of, influences=count), Totals.merge)
        products = [(sign, each.size, each.products) for sign, each in terms]
        ways = [
            each._replace(largest=each.largest / each.whole) for sign, each in terms if sign > 0
        ]
        worst = Totals.merge(ways)
        return self._total(products, self.data.nobs, fitted), worst.largest, worst.rows.tolist()

    def _ask(self, columns: Floats | None, residual: Floats) -> Any:
        """Return the `Terms` of the scores of `columns` or, with none, the `NoiseLaw`."""
        if self.known is None:
            return self._answer(columns, [residual])[0]
        if (answer := next(self.known, None)) is None:
            raise _NeedsPassError(columns, residual)
        return answer

    def _answer(self, columns: Floats | None, residuals: list[Floats]) -> list[Any]:
        if columns is None:
            return [self._law(residual) for residual in residuals]
        return self._variances(columns, residuals)

    def _variances(self, columns: Floats, residuals: list[Floats]) -> list[Terms]:
        """Return for each residual the terms of the variances of its scores."""
        width, found = columns.shape[1], []
        clusters = min(prod(int(codes[0]) + 1 for codes in self.clusterings), self.data.nobs)
        at_once = max(MAX_SUMS // (width * max(clusters, slab_rows(self.data.triangle.origin))), 1)
        for first in range(0, len(residuals), at_once):
            maps = self.data.triangle.lift(np.vstack([columns.T, *residuals[first:][:at_once]]))
            terms = self._sweep(partial(_scores, maps, width), Totals.of, Totals.merge)
            for start in range(0, len(terms[0][1].products), width):
                found.append([(sign, each.products[start:][:width]) for sign, each in terms])
        return found

    def _law(self, residual: Floats) -> NoiseLaw:
        triangle, length = self.data.triangle, float(np.linalg.norm(residual))
        maps = triangle.lift(np.vstack([np.diag(triangle.signs), residual / length]))
        terms = self._sweep(partial(Units.values, maps), Units.of, Units.merge)
        return Multipliers([each for sign, each in terms if sign > 0], length, triangle.signs)

    def _sweep(
        self,
        values: Callable[[Floats], Floats],
        sum_up: Callable[[Floats, np.ndarray], T],
        merge: Callable[[Sequence[T]], T],
    ) -> list[tuple[int, T]]:
        """Make a pass, and `sum_up` the `values` of the rows or clusters for each term."""
        data, origin = self.data, self.data.triangle.origin
        if self.groups is None:
            return [(1, data.sweep(partial(_by_row, origin, values, sum_up, merge), merge))]
        names = data.table.join(self.groups, "groups")[1]
        signs, ways = zip(*TERMS[len(names)], strict=True)
        read = partial(_by_cluster, origin, values, names, ways)
        totals = data.sweep(read, merge_each, partial(_each_way, sum_up), self.groups)
        return list(zip(signs, totals, strict=True))


def _scores(maps: Floats, width: int, slab: Floats) -> Floats:
    columns, residuals = np.hsplit(slab @ maps, [width])
    return (residuals[:, :, None] * columns[:, None, :]).reshape(len(slab), -1)


def _influences(maps: Floats, count: int, name: str, slab: Floats) -> Floats:
    influence, residual, basis = np.hsplit(slab @ maps, [count, count + 1])
    if name in LEVERAGE_POWERS:
        residual = enlarge(residual, np.square(basis).sum(axis=1, keepdims=True), name)
    return np.hstack([influence * residual, np.square(influence)])


def _by_row(
    origin: Floats,
    values: Callable[..., Floats],
    sum_up: Callable[..., T],
    merge: Callable[..., T],
    piece: Piece,
) -> T:
    labels, start = piece.labels, 0
    parts: list[T] = []
    for slab in piece.slabs(origin):
        parts = [merge([*parts, sum_up(values(slab), labels[start:])])]
        start += len(slab)
    return parts[0]


def _by_cluster(
    origin: Floats,
    values: Callable[..., Floats],
    names: list[Hashable],
    ways: Sequence[list[int]],
    piece: Piece,
) -> list[Clusters]:
    keys, labels, start, parts = cluster_keys(piece.rows, names), piece.labels, 0, []
    for slab in map(values, piece.slabs(origin)):
        part = slice(start, start := start + len(slab))
        parts.append(
            [Clusters.of([keys[i][part] for i in way], labels[part], slab) for way in ways]
        )
    return merge_each(parts)


def _each_way(sum_up: Callable[..., T], ways: list[Clusters]) -> list[T]:
    return [sum_up(way.sums, way.rows) for way in ways]
