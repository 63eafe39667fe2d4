"""Reading thousands of numeric columns of a data frame at once.

`pandas.read_csv` stores each column as its own block, and every public way to select from such
a frame costs about 20 µs a column. So this module, and no other, looks at the blocks directly.
If pandas ever stores them otherwise, it falls back on the public way.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sqrtreg._typing import Indices
from sqrtreg.frames.columns import REAL_KINDS, to_numbers
from sqrtreg.frames.messages import quoted

_ALWAYS_COPIES_ON_WRITE = int(pd.__version__.partition(".")[0]) >= 3
# The columns of a frame with so many blocks, and so few rows, are copied and not shared.
_MANY_BLOCKS, _FEW_ROWS = 500, 2000
_DOUBLE = np.dtype(np.float64)


class _Storage(NamedTuple):
    """Column j of a frame is ``blocks[block_of[j]][row_of[j]]``."""

    blocks: list[np.ndarray]
    block_of: Indices
    row_of: Indices


def _blocks(frame: pd.DataFrame) -> _Storage:
    manager = frame._mgr
    return _Storage([block.values for block in manager.blocks], manager.blknos, manager.blklocs)


def _storage(frame: pd.DataFrame) -> _Storage:
    try:
        return _blocks(frame)
    except AttributeError:
        blocks = [
            column.to_numpy()[None, :] if isinstance(column.dtype, np.dtype) else column.array
            for _, column in frame.items()
        ]
        return _Storage(blocks, np.arange(len(blocks)), np.zeros(len(blocks), dtype=np.intp))


def copies_on_write() -> bool:
    """Tell whether pandas copies shared values before it edits them, as it does from version 3."""
    return _ALWAYS_COPIES_ON_WRITE or pd.options.mode.copy_on_write is True


def snapshot(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a frame that later edits of `frame` do not reach, for as long as it is kept.

    Where pandas copies on write, the values are shared until the user's edit copies them.
    """
    if not _ALWAYS_COPIES_ON_WRITE:
        return frame.copy(deep=not copies_on_write())
    try:
        return _share_blocks(frame)
    except (AttributeError, TypeError):
        return frame.copy(deep=False)


def _share_blocks(frame: pd.DataFrame) -> pd.DataFrame:
    """Do as ``frame.copy(deep=False)``, in a quarter of its time per block."""
    old = frame._mgr
    joined: list[Any] = []
    shared = old.blocks
    if len(shared) > _MANY_BLOCKS and len(frame) <= _FEW_ROWS:
        joined, shared = _join_short_columns(old)
    blocks = [type(each)(each.values, each.mgr_locs, 2, each.refs) for each in shared]
    new = type(old).from_blocks([*joined, *blocks], [axis.view() for axis in old.axes])
    if not joined:
        new._blknos, new._blklocs = old.blknos.copy(), old.blklocs.copy()
    return pd.DataFrame._from_mgr(new, new.axes)


def _join_short_columns(manager: Any) -> tuple[list[Any], list[Any]]:
    """Return one new block for the doubles that have a block each, and the other blocks.

    Copying short columns is quicker than sharing them, and saves the design its own copy.
    """
    blocks, numbers = manager.blocks, manager.blknos
    values = [each.values for each in blocks]
    is_lone = np.array([each.dtype is _DOUBLE for each in values]) & (np.bincount(numbers) == 1)
    if not len(places := np.flatnonzero(is_lone[numbers])):
        return [], blocks
    first, matrix = blocks[numbers[places[0]]], np.concatenate([values[k] for k in numbers[places]])
    joined = type(first)(matrix, type(first.mgr_locs)(places), 2)
    return [joined], [blocks[number] for number in np.flatnonzero(~is_lone)]


class NumberReader:
    """Reads columns of one frame as a matrix.

    Attributes
    ----------
    is_real : ndarray
        Flags the columns that are stored as NumPy numbers or booleans.
    """

    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = frame
        self._storage = blocks, block_of, _ = _storage(frame)
        real = [type(block) is np.ndarray and block.dtype.kind in REAL_KINDS for block in blocks]
        self.is_real = np.array(real, dtype=bool)[block_of]

    def read(self, positions: Indices, way_out: str = "") -> np.ndarray:
        """Return the columns at `positions`: as a read-only view if possible, else as one copy.

        A column that holds no numbers is refused, with the advice `way_out`.
        """
        real = self.is_real[positions]
        if len(positions) and real.all():
            return self._read_real(positions)
        matrix = np.empty((len(self._frame), len(positions)), order="F")
        if real.any():
            matrix[:, real] = self._read_real(positions[real])
        for target in np.flatnonzero(~real):
            column = self._frame.iloc[:, positions[target]]
            matrix[:, target] = to_numbers(column, f"Column {quoted(column.name)}", way_out)
        return matrix

    def _read_real(self, positions: Indices) -> np.ndarray:
        blocks, block_of, row_of = self._storage
        numbers, rows = block_of[positions], row_of[positions]
        breaks = (numbers[1:] != numbers[:-1]) | (rows[1:] != rows[:-1] + 1)
        first = np.flatnonzero(np.concatenate([[True], breaks]))
        last = np.flatnonzero(np.concatenate([breaks, [True]]))
        runs = zip(numbers[first].tolist(), rows[first].tolist(), rows[last].tolist(), strict=True)
        pieces = [
            block if len(block := blocks[number]) == 1 else block[start : end + 1]
            for number, start, end in runs
        ]
        if len(pieces) > 1:
            return np.concatenate(pieces, dtype=np.float64).T
        view = pieces[0].T
        view.flags.writeable = False
        return view


def as_slice(positions: Indices) -> Indices | slice:
    """Return consecutive positions as a slice, which indexes without copying."""
    if len(positions) and (positions[1:] == positions[:-1] + 1).all():
        return slice(int(positions[0]), int(positions[-1]) + 1)
    return positions
