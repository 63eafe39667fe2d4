"""Data in uneven partitions, and the comparison of a fit on them with the fit in memory."""

import re
from itertools import pairwise

import dask.dataframe as dd
import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

# The first partition is empty, and the second has fewer rows than there are columns.
CUTS = [0, 0, 5, 300, 300, 600]
ROW_CHECKS = re.compile(
    r"The next line assumes .*? Dask data\. "
    r"|(It|The quantile) exceeds .*? no tuning\. |With probability .*? optimal\. "
    r"|It may let noise in .*?\. (Use|lam='auto') .*?\. |Call sensitivity.*?\. "
    r"|The estimate for .*? depends on the level: .*? See sensitivity\(\)\. "
    r"|Under cov_type=.*? too short: .*?\. Use .*?\. "
)


def make_frame(seed=0, n=600):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.standard_normal((n, 6)), columns=list("abcdef"))
    frame["b"] += 0.6 * frame.a
    frame["g"] = rng.choice(["north", "south", "west"], n).astype(object)
    frame["firm"] = rng.integers(40, size=n)
    frame["year"] = np.arange(n) // 50
    frame["w"] = rng.uniform(0.2, 3, n)
    noise = rng.standard_normal(n) * (0.4 + frame.a.abs()) + rng.standard_normal(40)[frame.firm] / 2
    frame["y"] = 1 + 2 * frame.a - frame.c + 0.5 * frame.d + (frame.g == "west") + noise
    return frame.set_axis(frame.index + 1000)


def split(frame, cuts=CUTS):
    return dd.from_map(_rows, list(pairwise(cuts)), frame=frame, meta=frame.iloc[:0])


def _rows(bounds, frame):
    return frame.iloc[slice(*bounds)]


def _text(results):
    """Return the summary without the sentences that come from checks of the rows, or their lack."""
    return ROW_CHECKS.sub("", " ".join(str(results.summary()).split()))


def assert_same_fit(lazy, eager, rtol=1e-8):
    assert np.array_equal(lazy.selected, eager.selected)
    assert len(eager.selected)
    assert lazy.converged
    assert (lazy.nobs, lazy.df_resid) == (eager.nobs, eager.df_resid)
    assert type(lazy.params) is type(eager.params)
    if isinstance(eager.params, pd.Series):
        assert lazy.params.index.equals(eager.params.index)
    for name in ("params", "loadings", "lam", "objective", "ssr", "rsquared"):
        assert_allclose(getattr(lazy, name), getattr(eager, name), rtol=rtol, err_msg=name)
    assert _text(lazy) == _text(eager)


def assert_same_inference(lazy, eager, rtol=1e-8):
    assert {k: list(v) for k, v in lazy.selections.items()} == {
        k: list(v) for k, v in eager.selections.items()
    }
    assert_allclose(lazy.params, eager.params, rtol=rtol)
    assert_allclose(lazy.bse, eager.bse, rtol=rtol)
    scale = np.outer(eager.bse, eager.bse)
    assert_allclose(lazy.cov_params() / scale, eager.cov_params() / scale, atol=rtol)
    assert _text(lazy) == _text(eager)
