"""Rows that have a fixed effect to themselves, and so say nothing about the slopes."""

from collections.abc import Sequence

import numpy as np

from sqrtreg._typing import Indices


def find_singletons(factors: Sequence[Indices]) -> Indices:
    """Return the rows that are alone in a level, or become so once such rows are set aside.

    The effects fit them exactly. Counting them would understate standard errors (Correia 2015).
    """
    rest = np.arange(len(factors[0]))
    while True:
        is_alone = np.any([np.bincount(codes[rest])[codes[rest]] == 1 for codes in factors], axis=0)
        if not is_alone.any():
            return np.delete(np.arange(len(factors[0])), rest)
        rest = rest[~is_alone]
