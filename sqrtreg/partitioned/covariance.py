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
from sqrtreg.partitioned.piece import Piece, slab_rows
from sqrtreg.partitioned.sums import Clusters, Totals, cluster_keys, merge_each
from sqrtreg.rules.covariance import LEVERAGE_POWERS, Covariance, enlarge

# For one way of clustering and for two: the sign of each term, and the ways that it crosses.
TERMS = {1: [(1, [0])], 2: [(1, [0]), (1, [1]), (-1, [0, 1])]}
# Equations share a pass as long as its sums by cluster have no more entries than this: 128 MB.
MAX_SUMS = 2**24

T = TypeVar("T")
Terms: TypeAlias = list[tuple[int, Floats]]


class _NeedsPassError(Exception):
    """The arguments are the columns and the residual whose scores are wanted."""


@dataclass(frozen=True, eq=False, kw_only=True)
class PartitionedCovariance(Covariance):
    """A robust `Covariance` for compressed vectors, which it lifts to the real rows.

    Its `clusterings` only count the clusters. `groups` is the user's argument. Within `together`,
    `known` has what the passes so far have found for one equation.
    """

    data: PartitionedDataset
    groups: Any = None
    known: Iterator[Terms] | None = None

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

    def score_variances(self, design: Design, residual: Floats, signed: bool = True) -> Floats:
        columns = design.columns(np.arange(design.shape[1]))
        if self.known is None:
            (terms,) = self._variances(columns, [residual])
        elif (terms := next(self.known, [])) == []:
            raise _NeedsPassError(columns, residual)
        variances = [sign * each for sign, each in terms if signed or sign > 0]
        return np.sum(variances, axis=0).clip(min=0.0)

    def together(self, fit: Callable[[Covariance, int], T], count: int) -> list[T]:
        """Return ``fit(covariance, i)`` for `count` equations on one design, which share passes.

        A fit is stopped when it needs a pass, and begun again once that has been made for all of
        them. On compressed rows, that costs far less than a pass of its own.
        """
        found: dict[int, T] = {}
        known: list[list[Terms]] = [[] for _ in range(count)]
        while len(found) < count:
            waiting = {}
            for number in (number for number in range(count) if number not in found):
                try:
                    found[number] = fit(replace(self, known=iter(known[number])), number)
                except _NeedsPassError as need:
                    columns, waiting[number] = need.args
            if waiting:
                answers = self._variances(columns, list(waiting.values()))
                for number, terms in zip(waiting, answers, strict=True):
                    known[number].append(terms)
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
        terms = self._sweep(partial(_influences, maps, count, self.name), count)
        products = [(sign, each.size, each.products) for sign, each in terms]
        ways = [
            each._replace(largest=each.largest / each.whole) for sign, each in terms if sign > 0
        ]
        worst = Totals.merge(ways)
        return self._total(products, self.data.nobs, fitted), worst.largest, worst.rows.tolist()

    def _variances(self, columns: Floats, residuals: list[Floats]) -> list[Terms]:
        """Return for each residual the terms of the variances of its scores."""
        width, found = columns.shape[1], []
        clusters = min(prod(int(codes[0]) + 1 for codes in self.clusterings), self.data.nobs)
        at_once = max(MAX_SUMS // (width * max(clusters, slab_rows(self.data.triangle.origin))), 1)
        for first in range(0, len(residuals), at_once):
            maps = self.data.triangle.lift(np.vstack([columns.T, *residuals[first:][:at_once]]))
            terms = self._sweep(partial(_scores, maps, width), 0)
            for start in range(0, len(terms[0][1].products), width):
                found.append([(sign, each.products[start:][:width]) for sign, each in terms])
        return found

    def _sweep(
        self, values: Callable[[Floats], Floats], influences: int
    ) -> list[tuple[int, Totals]]:
        """Make a pass, and return each term of the variance for the `values` of the rows."""
        data, origin = self.data, self.data.triangle.origin
        if self.groups is None:
            return [(1, data.sweep(partial(_by_row, origin, values, influences), Totals.merge))]
        names = data.table.join(self.groups, "groups")[1]
        signs, ways = zip(*TERMS[len(names)], strict=True)
        read = partial(_by_cluster, origin, values, names, ways)
        totals = data.sweep(read, merge_each, partial(_sum_up, influences), self.groups)
        return list(zip(signs, totals, strict=True))


def _scores(maps: Floats, width: int, slab: Floats) -> Floats:
    columns, residuals = np.hsplit(slab @ maps, [width])
    return (residuals[:, :, None] * columns[:, None, :]).reshape(len(slab), -1)


def _influences(maps: Floats, count: int, name: str, slab: Floats) -> Floats:
    influence, residual, basis = np.hsplit(slab @ maps, [count, count + 1])
    if name in LEVERAGE_POWERS:
        residual = enlarge(residual, np.square(basis).sum(axis=1, keepdims=True), name)
    return np.hstack([influence * residual, np.square(influence)])


def _by_row(origin: Floats, values: Callable[..., Floats], influences: int, piece: Piece) -> Totals:
    labels, start = piece.labels, 0
    parts: list[Totals] = []
    for slab in piece.slabs(origin):
        parts = [Totals.merge([*parts, Totals.of(values(slab), labels[start:], influences)])]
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


def _sum_up(influences: int, ways: list[Clusters]) -> list[Totals]:
    return [Totals.of(way.sums, way.rows, influences) for way in ways]
