"""Sums over rows, and over clusters that may straddle partitions."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from sqrtreg._typing import Floats, Indices
from sqrtreg.frames.missing import complete_values
from sqrtreg.frames.rows import Rows


class Totals(NamedTuple):
    """What is kept of the sums of rows or clusters, whose last columns are squared influences.

    Attributes
    ----------
    products : ndarray
        The products of the other columns, or only their squares.
    whole, largest, rows : ndarray
        For each influence: its total, its largest sum, and the label of a row in that.
    """

    size: int
    products: Floats
    whole: Floats
    largest: Floats
    rows: np.ndarray

    @classmethod
    def of(cls, sums: Floats, rows: np.ndarray, influences: int = 0) -> "Totals":
        """Sum up. Without `influences`, the squares are enough."""
        scores, shares = np.hsplit(sums, [sums.shape[1] - influences])
        products = scores.T @ scores if influences else np.einsum("ij,ij->j", scores, scores)
        where = rows[shares.argmax(axis=0)].astype(object)
        return cls(len(sums), products, shares.sum(axis=0), shares.max(axis=0), where)

    @classmethod
    def merge(cls, parts: Sequence["Totals"]) -> "Totals":
        """Return the totals of separate rows."""
        sizes, products, whole, largest, rows = map(np.array, zip(*parts, strict=True))
        best = largest.argmax(axis=0), np.arange(largest.shape[1])
        return cls(sizes.sum(), products.sum(axis=0), whole.sum(axis=0), largest[best], rows[best])


class Clusters(NamedTuple):
    """A sum for each cluster, in the order of their first rows.

    Attributes
    ----------
    keys : list of ndarray
        The labels that tell the clusters apart: one array, or two for the cells of two ways.
    rows : ndarray
        The label of each cluster's first row.
    """

    keys: list[np.ndarray]
    rows: np.ndarray
    sums: Floats

    @classmethod
    def of(cls, keys: list[np.ndarray], rows: np.ndarray, values: Floats) -> "Clusters":
        """Add up the rows of `values` that have the same `keys`."""
        codes = _number(keys)
        first = np.unique(codes, return_index=True)[1]
        members = csr_array((np.ones(len(codes)), (codes, np.arange(len(codes)))))
        return cls([key[first] for key in keys], rows[first], members @ values)

    @classmethod
    def merge(cls, parts: Sequence["Clusters"]) -> "Clusters":
        """Add up the sums of several partitions."""
        keys = [_concatenate(each) for each in zip(*(part.keys for part in parts), strict=True)]
        rows = _concatenate([part.rows for part in parts])
        return cls.of(keys, rows, np.concatenate([part.sums for part in parts]))


def merge_each(parts: Sequence[list[Clusters]]) -> list[Clusters]:
    """Add up the sums of several partitions, for each way of clustering."""
    return [Clusters.merge(way) for way in zip(*parts, strict=True)]


def cluster_keys(rows: Rows, names: list[Hashable]) -> list[np.ndarray]:
    """Return the labels in some columns of a partition, none of which may be missing."""
    return [complete_values(rows, name, "groups") for name in names]


def _number(keys: list[np.ndarray]) -> Indices:
    codes = pd.factorize(keys[0])[0]
    for key in keys[1:]:
        more, labels = pd.factorize(key)
        codes = pd.factorize(codes * len(labels) + more)[0]
    return codes


def _concatenate(parts: Sequence[np.ndarray]) -> np.ndarray:
    # A common numeric type would round long integer identifiers.
    is_mixed = len({part.dtype for part in parts}) > 1
    return np.concatenate([part.astype(object) if is_mixed else part for part in parts])
