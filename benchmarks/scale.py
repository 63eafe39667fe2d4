"""Fits to Parquet files through Dask: their time against one read, and their peak memory."""

import multiprocessing
import resource
import sys
import time
from argparse import Namespace
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from tempfile import TemporaryDirectory

import dask
import dask.dataframe as dd
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from threadpoolctl import threadpool_limits

import sqrtreg
from benchmarks.harness import print_header, print_row

COLUMNS, FILE_ROWS, FIRMS = 100, 100_000, 1000
# By the name that --only takes.
SIZES = {"small": 2_000_000, "large": 20_000_000}
NAMES = [f"x{number}" for number in range(COLUMNS)]
SUPPORT = NAMES[:5]
FORMULA = "y ~ . - firm"


def parquet(options: Namespace) -> None:
    """Print time and memory at each size, then the cost of the robust fits on fewer rows."""
    sizes = [rows for name, rows in SIZES.items() if options.only in name]
    if not sizes:
        return
    with TemporaryDirectory() as folder:
        files = [f"{folder}/{number}.parquet" for number in range(max(sizes) // FILE_ROWS)]
        # A process inherits its parent's peak, so the parent does not write the files.
        _measure(_write, files, options.threads, 1)
        print_header("Rows x 100", "Read and X'X", "sqrt_lasso", "Ratio", "Per million", "Peak RSS")
        reads = {}
        for rows in sizes:
            part, repeats = files[: rows // FILE_ROWS], 2 if rows == SIZES["small"] else 1
            reads[rows], _ = _measure(_read, part, options.threads, repeats)
            seconds, peak = _measure(_plain, part, options.threads, repeats)
            times = f"{reads[rows]:.1f} s", f"{seconds:.1f} s", f"{seconds / reads[rows]:.2f}x"
            print_row(f"{rows:,}", *times, f"{1e6 * seconds / rows:.2f} s", f"{peak:.2f} GB")
        if SIZES["small"] not in sizes:
            return
        rows, read = SIZES["small"] // 2, reads[SIZES["small"]] / 2
        print_header(f"{rows:,} rows", "Time", "Against read and X'X", "Peak RSS")
        for name, fit in ROBUST.items():
            seconds, peak = _measure(fit, files[: rows // FILE_ROWS], options.threads, 1)
            print_row(name, f"{seconds:.1f} s", f"{seconds / read:.1f}x", f"{peak:.2f} GB")


def _write(files: list[str]) -> None:
    rng = np.random.default_rng(0)
    for path in files:
        columns = rng.random((COLUMNS, FILE_ROWS))
        columns[1:] += columns[0] / 2
        response = columns[: len(SUPPORT)].sum(axis=0) + rng.standard_normal(FILE_ROWS)
        values = [*columns, response, rng.integers(FIRMS, size=FILE_ROWS)]
        pq.write_table(pa.table(values, [*NAMES, "y", "firm"]), path, use_dictionary=False)


def _measure(
    work: Callable[[list[str]], None], files: list[str], threads: int, repeats: int
) -> tuple[float, float]:
    """Return the least seconds that `work` takes in a new process, and that one's peak in GB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_timed, work, files, threads, repeats).result()


def _timed(
    work: Callable[[list[str]], None], files: list[str], threads: int, repeats: int
) -> tuple[float, float]:
    pa.set_cpu_count(threads)
    times = []
    with threadpool_limits(1), dask.config.set(scheduler="threads", num_workers=threads):
        for _ in range(repeats):
            start = time.perf_counter()
            work(files)
            times.append(time.perf_counter() - start)
    unit = 1 if sys.platform == "darwin" else 1024
    return min(times), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def _read(files: list[str]) -> None:
    """Form X'X with pyarrow and NumPy alone, on as many threads as the fit has."""

    def gram(path: str) -> np.ndarray:
        matrix = pq.read_table(path, columns=[*NAMES, "y"]).to_pandas().to_numpy()
        return matrix.T @ matrix

    with ThreadPoolExecutor(pa.cpu_count()) as pool:
        sum(pool.map(gram, files))


def _plain(files: list[str], **noise: object) -> None:
    results = sqrtreg.formula.sqrt_lasso(FORMULA, dd.read_parquet(files)).fit(**noise)
    assert results.converged
    assert results.nobs == len(files) * FILE_ROWS
    assert set(SUPPORT) <= set(results.selected)


def _robust(files: list[str]) -> None:
    _plain(files, cov_type="HC1")


def _clustered(files: list[str]) -> None:
    _plain(files, cov_type="cluster", cov_kwds={"groups": "firm"})


def _selection(files: list[str]) -> None:
    model = sqrtreg.formula.double_selection(FORMULA, dd.read_parquet(files), treatment="x0")
    results = model.fit(cov_type="HC1")
    assert abs(results.params["x0"] - 1) < 5 * results.bse["x0"]


ROBUST = {
    "sqrt_lasso, HC1 (3 passes)": _robust,
    "sqrt_lasso, 1,000 clusters (4 passes)": _clustered,
    "double_selection, HC1 (4 passes)": _selection,
}
