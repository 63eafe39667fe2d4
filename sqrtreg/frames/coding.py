"""Categories as numbers: their levels and their contrasts."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import patsy

from sqrtreg._typing import Floats, Indices
from sqrtreg.frames.labels import respelling, warn_of_doubtful
from sqrtreg.frames.messages import listing, quoted
from sqrtreg.frames.patsy_private import SortAnythingKey, code_contrast_matrix
from sqrtreg.frames.variables import Categories


def find_levels(values: Categories, name: Hashable) -> list[Any]:
    """Return the levels given to ``C()``, or else those that occur, in patsy's order."""
    if values.levels is not None:
        return list(values.levels)
    if isinstance(values.labels.dtype, pd.CategoricalDtype):
        levels = values.labels.cat.remove_unused_categories().cat.categories.tolist()
    else:
        levels = _factorize(values.labels, name)[1]
        try:
            levels = sorted(levels)
        except TypeError:
            levels = sorted(levels, key=SortAnythingKey)
    # C() is the way to keep apart levels that differ in spaces.
    spaces = not str(name).startswith("C(")
    warn_of_doubtful(levels, quoted(name), "list them, as in C(x, levels=[...])", spaces=spaces)
    return levels


def level_codes(labels: pd.Series, levels: list[Any], name: Hashable) -> Indices:
    """Return the position of each label among `levels`, and -1 where it is missing."""
    codes, seen = _factorize(labels, name)
    position = {level: number for number, level in enumerate(levels)}
    if unseen := [label for label in seen if label not in position]:
        raise ValueError(
            f"{quoted(name)} has the unseen level {listing(unseen)}. Its levels are "
            f"{listing(levels)}.{respelling(unseen, levels)} Recode or drop those rows."
        )
    return np.array([*(position[label] for label in seen), -1], dtype=np.intp)[codes]


def _factorize(labels: pd.Series, name: Hashable) -> tuple[Indices, list[Any]]:
    try:
        codes, seen = pd.factorize(labels)
    except TypeError as error:
        raise ValueError(
            f"{quoted(name)} holds neither numbers nor categories ({error}). Leave it out."
        ) from error
    return codes, seen.tolist()


class Contrast(NamedTuple):
    """The columns that stand for a categorical variable in one term."""

    suffixes: list[str]
    # One row per level. None stands for dummies of the last levels, which need no k × k matrix.
    matrix: Floats | None
    levels: int

    def columns(self, codes: Indices) -> np.ndarray:
        """Return the columns for the level positions `codes`."""
        if self.matrix is not None:
            return self.matrix[codes]
        return codes[:, None] == np.arange(self.levels - len(self.suffixes), self.levels)


def make_contrast(contrast: Any, levels: list[Any], name: Hashable, *, full: bool) -> Contrast:
    """Code `levels`, with a column for every one if `full`, and otherwise with one fewer."""
    if contrast is None:
        texts = [level if isinstance(level, str) else repr(level) for level in levels]
        suffixes = [f"[{text}]" for text in texts] if full else [f"[T.{t}]" for t in texts[1:]]
        return Contrast(suffixes, None, len(levels))
    try:
        coded = code_contrast_matrix(full, levels, contrast)
    except (patsy.PatsyError, TypeError, ValueError) as error:
        raise ValueError(
            f"{name} cannot be coded: {error}. Its levels are {listing(levels)}."
        ) from error
    if len(coded.matrix) != len(levels):
        raise ValueError(
            f"{name} has {len(levels)} levels, but its contrast has {len(coded.matrix)} rows."
        )
    return Contrast(list(coded.column_suffixes), np.asarray(coded.matrix, float), len(levels))
