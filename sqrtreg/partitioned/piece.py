"""The complete rows of one partition, as the numbers that are fitted."""

from collections.abc import Iterator

import numpy as np

from sqrtreg._typing import Floats
from sqrtreg.frames.messages import quoted
from sqrtreg.frames.missing import refuse_nonfinite, suspect_columns
from sqrtreg.frames.rows import Rows
from sqrtreg.frames.sample import take_rows
from sqrtreg.frames.variables import take
from sqrtreg.partitioned.reader import Reader, Reading

# The design is built about this many entries at a time, which stay in the cache.
SLAB_ENTRIES = 2**18
MIN_SLAB_ROWS = 1024


def slab_rows(origin: Floats) -> int:
    """Return how many rows are built at a time, for the columns that have this `origin`."""
    return max(SLAB_ENTRIES // len(origin), MIN_SLAB_ROWS, len(origin) + 1)


class Piece:
    """The complete rows of a partition, as numbers.

    Attributes
    ----------
    rows : Rows
        Where they lie in the partition.
    """

    def __init__(self, reader: Reader, reading: Reading) -> None:
        self.rows = Rows(len(reading.frame), reading.frame.index, reading.frame)
        self._reader, self._numbers = reader, reading.numbers
        per_row, values = reading.per_row, reading.values
        if not reading.complete.all():
            self.rows = self.rows.keep(kept := reading.complete.nonzero()[0])
            self._numbers = take_rows(self._numbers, kept)
            per_row = {name: column[kept] for name, column in per_row.items()}
            values = {number: take(each, kept) for number, each in values.items()}
        self._per_row = per_row
        self._others = {n: reader.sources[n].encode(each) for n, each in values.items()}

    @property
    def labels(self) -> np.ndarray:
        """The label of each row."""
        return np.asarray(self.rows.kept_labels)

    @property
    def response(self) -> Floats:
        """The response."""
        reader = self._reader
        if reader.is_derived:
            assert isinstance(reader.response, int)
            return self._others[reader.response][:, 0]
        return self._per_row[reader.response]

    def regressors(self, part: slice = slice(None)) -> np.ndarray:
        """Build some rows of the design."""
        layout, joined = self._reader.layout, self._reader.joined
        assert layout is not None
        built = layout.build(self._numbers[part], {n: v[part] for n, v in self._others.items()})
        if not joined:
            return built
        return np.column_stack([built, *(self._per_row[name][part] for name in joined)])

    def check(self) -> None:
        """Refuse values that are infinite, and weights that are not positive."""
        reader = self._reader
        columns = [(reader.per_row[name], values) for name, values in self._per_row.items()]
        for slot in suspect_columns(self._numbers):
            columns.append((f"Column {quoted(reader.numeric[slot])}", self._numbers[:, slot]))
        for number, values in self._others.items():
            columns.append((str(reader.sources[number].name), values))
        for subject, values in columns:
            if not np.isfinite(values).all():
                worst = np.abs(values).reshape(len(values), -1).max(axis=1)
                refuse_nonfinite(worst, subject, self.rows)
        if reader.weights is not None and (weights := self._per_row[reader.weights]).min() <= 0:
            raise ValueError(
                f"`weights` must be positive and finite, but "
                f"{self.rows.describe(int(weights.argmin()))} has {weights.min():g}. Leave out the "
                "rows that should not count."
            )

    def origin(self) -> Floats:
        """Return a point near the mean of the regressors and the response. Constants stay exact."""
        part = slice(MIN_SLAB_ROWS)
        head = np.column_stack([self.regressors(part), self.response[part]])
        with np.errstate(over="ignore", invalid="ignore"):
            return head[0] + (head - head[0]).mean(axis=0)

    def slabs(self, origin: Floats, *, weighted: bool = True) -> Iterator[Floats]:
        """Yield √w·[1, regressors − origin, response − origin], a few rows at a time."""
        width, weights = len(origin) + 1, self._reader.weights
        step = slab_rows(origin)
        for start in range(0, self.rows.size, step):
            part = slice(start, start + step)
            regressors = self.regressors(part)
            order = "C" if regressors.strides[1] < regressors.strides[0] else "F"
            slab = np.empty((len(regressors), width), order=order)  # type: ignore[call-overload]
            slab[:, 0] = 1.0
            with np.errstate(over="ignore", invalid="ignore"):
                np.subtract(regressors, origin[:-1], out=slab[:, 1:-1])
                np.subtract(self.response[part], origin[-1], out=slab[:, -1])
                if weighted and weights is not None:
                    slab *= np.sqrt(self._per_row[weights][part, None])
            yield slab
