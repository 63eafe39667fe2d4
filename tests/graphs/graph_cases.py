"""Data with a known graph. Run this file to write the saved files of a new format version."""

from pathlib import Path

import numpy as np
import pandas as pd

import sqrtreg
from sqrtreg.results.saving import VERSION

SAVED = Path(__file__).with_name("saved")


def chains(n, p, length=5, seed=0):
    """Return Gaussian rows and their precision, whose graph is chains of `length` nodes."""
    links = np.where(np.arange(1, p) % length, 0.4, 0.0) * (-1) ** np.arange(1, p)
    precision = np.eye(p) + np.diag(links, 1) + np.diag(links, -1)
    # The legacy generator's stream is frozen, so these are the rows of the saved files.
    noise = np.random.RandomState(seed).standard_normal((n, p))
    return noise @ np.linalg.inv(np.linalg.cholesky(precision)), precision


def named(n=300, p=10):
    return pd.DataFrame(chains(n, p)[0], columns=[f"v{j}" for j in range(p)])


def saved_fit():
    data = named(120, 8).assign(id=[f"row {i}" for i in range(120)])
    data.iloc[3, 1] = np.nan
    return sqrtreg.formula.tiger("~ . - id - v0 + I(2 * v0)", data).fit(2.0, symmetrize="or")


if __name__ == "__main__":
    folder = SAVED / f"version{VERSION}"
    folder.mkdir()
    saved_fit().save(folder / "tiger.pickle")
    saved_fit().save(folder / "tiger.no_data.pickle", remove_data=True)
