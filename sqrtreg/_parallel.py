"""Work on many columns, in batches, through whichever backend joblib has been given."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from math import ceil
from numbers import Integral
from typing import Any, NamedTuple, TypeVar

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs

from sqrtreg import _checks
from sqrtreg._progress import is_called_off, while_wanted, with_progress
from sqrtreg._typing import Indices

T = TypeVar("T")
# A few jobs for each worker even out the load, and more would only add traffic.
JOBS_PER_WORKER = 4


@dataclass
class _Work:
    """A function with the data that it holds, as one argument of every job."""

    function: Callable[[Indices], list[Any]]
    nbytes: int
    at_once: int
    is_over: bool = False

    def __sizeof__(self) -> int:
        # Dask sends a large argument once, and would copy a small one into every job.
        return self.nbytes

    def run(self, batch: Indices) -> list[Any]:
        token = is_called_off.set(lambda: self.is_over)
        try:
            pieces = while_wanted(self.pieces(batch))
            return [result for piece in pieces for result in self.function(piece)]
        finally:
            is_called_off.reset(token)

    def pieces(self, columns: Indices) -> list[Indices]:
        return np.array_split(columns, ceil(len(columns) / self.at_once))


class Workers(NamedTuple):
    """The arguments `n_jobs` and `progress`."""

    n_jobs: int | None = 1
    progress: bool = False

    @classmethod
    def read(cls, n_jobs: Any, progress: Any) -> "Workers":
        """Check the user's arguments."""
        advice = "`n_jobs` must be a number of workers, -1 for one per core, or None, not"
        if isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral | None):
            raise TypeError(f"{advice} {n_jobs!r}.")
        if n_jobs == 0:
            raise ValueError(f"{advice} 0.")
        return cls(None if n_jobs is None else int(n_jobs), _checks.flag(progress, "progress"))

    def map(
        self, function: Callable[[Indices], list[T]], columns: Indices, nbytes: int, at_once: int
    ) -> list[T]:
        """Return the result for each column, from a `function` that holds `nbytes` of data.

        A worker takes `at_once` columns at a time, and between those it can be stopped.
        """
        if not len(columns):
            return []
        work = _Work(function, nbytes, at_once)
        try:
            results = (result for batch in self._batches(work, columns) for result in batch)
            return list(with_progress(results, len(columns), "columns", self.progress))
        finally:
            # After Ctrl-C or an error joblib ends its processes, but it cannot end threads.
            work.is_over = True

    def _batches(self, work: _Work, columns: Indices) -> Iterable[list[Any]]:
        # Dask's backend would ignore n_jobs=1.
        if self.n_jobs != 1:
            # Once it is told to prefer threads, joblib forgets the n_jobs of parallel_config.
            n_jobs = Parallel().n_jobs if self.n_jobs is None else self.n_jobs
            settings = {"n_jobs": n_jobs, "prefer": "threads", "batch_size": 1}
            try:
                parallel = Parallel(return_as="generator", **settings)
            except ValueError:  # the backend can only return all the results together
                parallel = Parallel(**settings)
            if (workers := effective_n_jobs(parallel.n_jobs)) > 1:
                batches = np.array_split(columns, min(JOBS_PER_WORKER * workers, len(columns)))
                return parallel(delayed(_Work.run)(work, batch) for batch in batches)
        return map(work.function, work.pieces(columns))
