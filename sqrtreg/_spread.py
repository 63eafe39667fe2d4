"""Separate fits on joblib's workers, whose warnings reach the caller."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeVar

import numpy as np

from sqrtreg._parallel import Workers
from sqrtreg._typing import Indices
from sqrtreg._warnings import Held, hold_warnings, warn

T = TypeVar("T")


def spread(fit: Callable[[int], T], count: int, workers: Workers, nbytes: int) -> Iterator[T]:
    """Yield ``fit(0)`` to ``fit(count - 1)``, for a function that holds `nbytes` of data."""
    for result, held in workers.map(partial(_each, fit), np.arange(count), nbytes, at_once=1):
        for message, category in held:
            warn(message, category)
        yield result


def _each(fit: Callable[[int], T], numbers: Indices) -> list[tuple[T, Held]]:
    results = []
    for number in numbers.tolist():
        with hold_warnings() as held:
            results.append((fit(number), held))
    return results
