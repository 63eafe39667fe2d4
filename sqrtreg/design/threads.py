"""Sweeps on several cores: as many as BLAS may use, so that one limit governs both."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

# A thread takes as long to start as a sweep over a tenth of this many entries.
MIN_ENTRIES = 2**21
MIN_WIDTH = 32


def by_columns(sweep: Callable[[int, int], Any], width: int, entries: int) -> Any:
    """Join ``sweep(first, last)``, an array or a tuple of them, over ranges of `width` columns.

    Each column is summed by one thread, so the result does not depend on their number.
    """
    count = min(entries // MIN_ENTRIES, width // MIN_WIDTH)
    if count < 2 or (count := min(count, allowed())) < 2:
        return sweep(0, width)
    # A pool that outlived the call would hang in a forked process.
    with ThreadPoolExecutor(count - 1) as pool:
        cuts = [width * part // count // MIN_WIDTH * MIN_WIDTH for part in range(count)]
        own, *others = pairwise([*cuts, width])
        futures = [pool.submit(sweep, *bounds) for bounds in others]
        parts = [sweep(*own), *(future.result() for future in futures)]
    if isinstance(parts[0], tuple):
        return tuple(map(np.concatenate, zip(*parts, strict=True)))
    return np.concatenate(parts)


def allowed() -> int:
    """Return the current limit on BLAS's threads, or 1 if it cannot be read."""
    # Some packages bring a BLAS that is built for one thread, which is nobody's limit.
    return max((library.num_threads for library in _blas().lib_controllers), default=1)


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")
