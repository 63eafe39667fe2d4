"""A dataset whose rows stay in their partitions, and are known through their triangular factor."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, NamedTuple, NoReturn

import numpy as np
import pandas as pd

from sqrtreg._typing import Floats
from sqrtreg.design.compressed import Triangle
from sqrtreg.design.precision import SAMPLE, evidence
from sqrtreg.frames import Dataset
from sqrtreg.frames.factors import warn_of_doubtful_groups
from sqrtreg.frames.missing import refuse_all_lost, refuse_missing, warn_if_most_are_lost
from sqrtreg.partitioned.piece import Piece
from sqrtreg.partitioned.reader import Reader, Tally
from sqrtreg.partitioned.sums import Clusters, cluster_keys, merge_each
from sqrtreg.partitioned.tables import Table


class Compression(NamedTuple):
    """What the pass that compresses the rows found. With no complete row, there is no triangle."""

    tally: Tally
    triangle: Triangle | None
    evidence: np.ndarray | None = None

    @classmethod
    def run(cls, table: Table, reader: Reader) -> "Compression":
        """Make the pass."""
        return table.reduce(reader.columns, partial(cls._of, reader), cls._merge)

    @classmethod
    def _of(cls, reader: Reader, frame: pd.DataFrame) -> "Compression":
        reading = reader.read(frame, careful=True)
        if not reading.complete.any():
            return cls(reading.tally, None)
        piece = Piece(reader, reading)
        piece.check()
        origin = piece.origin()
        triangle = Triangle.of(partial(piece.slabs, origin), piece.rows.size, origin)
        return cls(reading.tally, triangle, evidence(piece.regressors(slice(SAMPLE))))

    @classmethod
    def _merge(cls, parts: Sequence["Compression"]) -> "Compression":
        triangles = [part.triangle for part in parts if part.triangle is not None]
        tally = Tally.merge([part.tally for part in parts])
        if not triangles:
            return cls(tally, None)
        flags = np.any([part.evidence for part in parts if part.evidence is not None], axis=0)
        return cls(tally, Triangle.merge(triangles), flags)


@dataclass(frozen=True, eq=False, kw_only=True)
class PartitionedDataset(Dataset):
    """A `Dataset` with the names of the real one, and one row that holds the columns' means.

    Attributes
    ----------
    triangle : Triangle
        The factor of the regressors and, last, the response.
    sizes : list of int
        The rows used in each partition.
    evidence : ndarray
        What the first rows of each partition show of the regressors' precision.
    """

    holds_rows = False

    table: Table
    reader: Reader
    triangle: Triangle
    sizes: list[int]
    evidence: np.ndarray

    @classmethod
    def like(
        cls, template: Dataset, table: Table, reader: Reader, found: Compression, missing: str
    ) -> "PartitionedDataset":
        """Return the dataset that has the names of `template`, and the rows that were `found`."""
        tally, triangle, flags = found
        check_rows(tally, reader, missing)
        assert triangle is not None
        assert flags is not None
        lost = tally.total - triangle.nobs
        warn_if_most_are_lost(lost, tally.total, tally.gaps)
        with np.errstate(invalid="ignore", over="ignore"):
            means = triangle.means
        names = {each.name: getattr(template, each.name) for each in fields(Dataset)}
        names |= {"endog": means[-1:], "exog": means[None, :-1], "index": None, "aligned": {}}
        names["dropped_rows"] = lost
        return cls(
            **names, table=table, reader=reader, triangle=triangle, sizes=tally.kept, evidence=flags
        )

    @property
    def nobs(self) -> int:
        """The number of rows used."""
        return self.triangle.nobs

    def whole_endog(self) -> Any:
        """Return the response as a Dask array."""
        read = partial(_on_piece, self.reader, _response)
        return self.table.array(self.reader.columns, read, [(size,) for size in self.sizes])

    def whole_exog(self) -> Any:
        """Return the regressors as a Dask array."""
        read, width = partial(_on_piece, self.reader, _regressors), self.exog.shape[1]
        return self.table.array(self.reader.columns, read, [(size, width) for size in self.sizes])

    def lazy_vector(self, coordinates: Floats, *, fitted: bool = False) -> Any:
        """Return a residual on the real rows, not weighted; if `fitted`, the response less it."""
        weights = self.triangle.lift(coordinates)[:, 0] / abs(self.triangle.unit)
        read = partial(_vector, self.reader, self.triangle.origin, weights, fitted)
        return self.table.vector(self.reader.columns, read, self.sizes)

    def sweep(
        self,
        read: Callable[[Piece], Any],
        merge: Callable[[Sequence[Any]], Any],
        finish: Callable[[Any], Any] | None = None,
        groups: Any = None,
    ) -> Any:
        """Make a pass over the rows used, which also have the columns of `groups`."""
        table, names = (self.table, []) if groups is None else self.table.join(groups, "groups")
        nobs, found = table.reduce(
            [*self.reader.columns, *names],
            partial(_counted, self.reader, read),
            partial(_merge_counted, merge),
            finish and partial(_finish_counted, finish),
        )
        if nobs != self.nobs:
            raise ValueError(
                f"The Dask data had {self.nobs:,} complete rows, and now have {nobs:,}. They must "
                "be the same on each pass: seed any sampling, and build the model again."
            )
        return found

    def align(self, values: Any, argument: str) -> np.ndarray:
        """Make a pass, and return a short table with as many distinct labels in each column."""
        names = self.table.join(values, argument)[1]
        for name in self.table.own_columns(values):
            self._warn_if_under_dot(name, argument)
        ways = self.sweep(partial(_distinct, names), merge_each, None, values)
        for way in ways:
            warn_of_doubtful_groups(way.keys[0], f"`{argument}`")
        counts = [len(way.rows) for way in ways]
        return np.minimum.outer(np.arange(max(counts)), np.array(counts) - 1)

    def refuse_nonfinite(self, position: int) -> NoReturn:
        """Raise the ValueError for a column that overflowed. Each value was finite when read."""
        raise ValueError(
            f"Column {self.name_of(position)!r} holds values too large to compute with. Rescale it."
        )


def check_rows(tally: Tally, reader: Reader, missing: str) -> None:
    """Raise if no row is left, or if one is incomplete and may not be dropped."""
    if not tally.total:
        is_cut = reader.subset is not None
        raise ValueError(
            "`subset` selects no rows." if is_cut else "The data are empty: they have no rows."
        )
    if missing == "raise" and tally.first is not None:
        refuse_missing(*tally.first)
    if not any(tally.kept):
        refuse_all_lost(tally.gaps)


def _on_piece(reader: Reader, read: Callable[[Piece], Any], frame: pd.DataFrame) -> Any:
    reading = reader.read(frame)
    return read(Piece(reader, reading)) if reading.complete.any() else None


def _response(piece: Piece) -> Floats:
    return piece.response


def _regressors(piece: Piece) -> Floats:
    return np.asarray(piece.regressors(), np.float64)


def _vector(
    reader: Reader, origin: Floats, weights: Floats, fitted: bool, frame: pd.DataFrame
) -> pd.Series:
    def read(piece: Piece) -> pd.Series:
        values = np.concatenate([slab @ weights for slab in piece.slabs(origin, weighted=False)])
        return pd.Series(piece.response - values if fitted else values, piece.rows.kept_labels)

    found = _on_piece(reader, read, frame)
    return pd.Series([], frame.index[:0], float) if found is None else found


def _distinct(names: list[Hashable], piece: Piece) -> list[Clusters]:
    nothing = np.empty((piece.rows.size, 0))
    return [Clusters.of([key], piece.labels, nothing) for key in cluster_keys(piece.rows, names)]


def _counted(reader: Reader, read: Callable[[Piece], Any], frame: pd.DataFrame) -> tuple[int, Any]:
    return _on_piece(reader, lambda piece: (piece.rows.size, read(piece)), frame) or (0, None)


def _merge_counted(merge: Callable[..., Any], parts: Sequence[tuple[int, Any]]) -> tuple[int, Any]:
    found = [each for count, each in parts if count]
    return sum(count for count, _ in parts), merge(found) if found else None


def _finish_counted(finish: Callable[[Any], Any], part: tuple[int, Any]) -> tuple[int, Any]:
    return part[0], finish(part[1]) if part[0] else None
