"""Run the benchmarks, and print their tables as Markdown."""

import argparse
from importlib import import_module
from pathlib import Path

from threadpoolctl import threadpool_info, threadpool_limits

# Imported on demand, so that a suite needs only its own peers.
SUITES = {
    "peers": "lasso.against_peers",
    "costs": "lasso.costs",
    "growth": "growth.ten_times",
    "dask": "scale.parquet",
    "formula": "lasso.formula_overhead",
    "structured": "structured.convex",
    "nonconvex": "structured.nonconvex",
    "losses": "losses.against_specialists",
    "prox": "prox.scaling",
    "path": "lasso.path",
    "lad": "lad.against_scikit_learn",
    "qin-zhang": "lad.selection_table",
    "hdmpy": "inference.against_hdmpy",
    "inference": "inference.costs",
    "clusters": "inference.clusters",
    "graphs": "graphs.against_graphical_lasso",
    "coverage": "coverage.coverage",
    "noise": "levels.pure_noise",
    "prediction": "levels.prediction",
}


def main() -> None:
    """Parse the command line and run the suites that it names."""
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", help=f"any of {', '.join(SUITES)}; by default all")
    parser.add_argument("--data", type=Path, help="a folder of LIBSVM files such as housing_scale")
    parser.add_argument("--only", default="", help="run the problems whose name contains this")
    parser.add_argument("--limit", type=float, default=20, help="seconds for one run of a peer")
    parser.add_argument("--threads", type=int, default=1, help="BLAS threads for every solver")
    parser.add_argument("--draws", type=int, default=1000, help="samples of a simulated design")
    options = parser.parse_args()
    if unknown := set(options.suites) - set(SUITES):
        parser.error(f"unknown suite {unknown.pop()!r}; choose from {', '.join(SUITES)}")

    for name in options.suites or SUITES:
        module, function = SUITES[name].split(".")
        suite = getattr(import_module(f"benchmarks.{module}"), function)
        with threadpool_limits(options.threads):
            kernels = {str(pool.get("architecture")) for pool in threadpool_info()} - {"None"}
            print(f"\n## {name} ({options.threads} thread(s), BLAS for {', '.join(kernels)})")
            suite(options)


if __name__ == "__main__":
    main()
