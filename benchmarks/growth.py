"""The default call at ten times the usual size, and on two cores."""

from argparse import Namespace
from functools import partial

from threadpoolctl import threadpool_limits

from benchmarks.harness import best_time, milliseconds, peak_memory, print_header, print_row
from benchmarks.lasso import default_call, stored_bytes
from benchmarks.problems import chosen, correlated, tang_example_1, very_sparse

CASES = {
    "Toeplitz 1,000 x 20,000": partial(correlated, 1000, 20_000, 10),
    "Toeplitz 1,000 x 200,000": partial(correlated, 1000, 200_000, 10),
    "Toeplitz 10,000 x 20,000": partial(correlated, 10_000, 20_000, 10),
    "Tang example 1, 8,000 x 800": tang_example_1,
    "Tang example 1, 80,000 x 800": partial(tang_example_1, 80_000),
    "sparse 10,000 x 1,000,000": very_sparse,
    "sparse 10,000 x 10,000,000": partial(very_sparse, 10_000_000),
}


def ten_times(options: Namespace) -> None:
    """Print the time on one thread and on two, and the memory that a fit adds."""
    print_header("Problem", "X", "One thread", "In X'u", "Two threads", "Gain", "Memory / X")
    for name, (y, X, *_) in chosen(CASES, options.only):
        fit, size = partial(default_call, y, X), stored_bytes(X)
        with threadpool_limits(1):
            one = best_time(fit)
            product = best_time(partial(X.T.dot, y))
        with threadpool_limits(2):
            two = best_time(fit)
        times = milliseconds(one), f"{one / product:.1f}", milliseconds(two), f"{one / two:.2f}"
        print_row(name, f"{size / 1e6:,.0f} MB", *times, f"{peak_memory(fit) / size:.2f}")
