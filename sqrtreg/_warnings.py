"""Warnings, reported at the user's line."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

import numpy as np

Held: TypeAlias = list[tuple[str, type[Warning]]]
_held: ContextVar[Held | None] = ContextVar("held", default=None)


class InterpolationWarning(UserWarning):
    """The fit leaves no residual, so it holds no information about the noise."""


class WeakInstrumentWarning(UserWarning):
    """The selected instruments are too weak to trust the interval, or identify nothing at all."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Issue a warning from the first frame outside this package."""
    if (held := _held.get()) is not None:
        held.append((message, category))
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def hold_warnings() -> Iterator[Held]:
    """Collect this package's warnings and NumPy's, so that a worker can send them to its caller.

    Unlike ``warnings.catch_warnings``, it leaves other threads alone.
    """
    held: Held = []
    token = _held.set(held)

    def hold(fault: str, _: int) -> None:
        held.append((f"Floating point error: {fault}.", RuntimeWarning))

    try:
        with np.errstate(call=hold, divide="call", over="call", invalid="call"):
            yield held
    finally:
        _held.reset(token)
