"""Long work: a progress bar that only it shows, and a way for its caller to call it off."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextvars import ContextVar
from typing import TypeVar

from tqdm import tqdm

T = TypeVar("T")
# Work that ends within this many seconds prints nothing.
PATIENCE = 2.0
# Ctrl-C reaches only the main thread, so a worker has to ask whether its caller still waits.
is_called_off: ContextVar[Callable[[], bool] | None] = ContextVar("is_called_off", default=None)


def with_progress(items: Iterable[T], total: int, label: str, show: bool) -> Iterable[T]:
    """Pass `items` through, counting them on standard error."""
    items = while_wanted(items)
    return tqdm(items, label, total, leave=False, delay=PATIENCE) if show else items


def while_wanted(items: Iterable[T]) -> Iterable[T]:
    """Pass `items` through. In a worker whose job is called off, raise CancelledError instead."""
    ask = is_called_off.get()
    return items if ask is None else _until(ask, items)


def _until(ask: Callable[[], bool], items: Iterable[T]) -> Iterator[T]:
    for item in items:
        if ask():
            raise CancelledError
        yield item
