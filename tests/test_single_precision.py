"""Collinearity is judged at the precision that the data came in."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

from sqrtreg import LADLasso, LogitLasso, SqrtLasso, formula
from sqrtreg.design.precision import SINGLE, Precisions


@pytest.fixture(params=["float32", "float64"])
def data(request, rng):
    """Single precision, as it comes from Stata or after pandas has widened it."""
    data = pd.DataFrame(rng.standard_normal((600, 3)), columns=["a", "z", "y"])
    data = data.assign(lsales=rng.normal(10, 0.5, 600), lstaff=rng.normal(8, 0.5, 600))
    data = data.assign(firm=data.index // 6, year=2000 + data.index % 6)
    data["lratio"] = data["lsales"] - data["lstaff"]
    data["age"] = data["year"] - rng.uniform(1900, 1950, 100)[data["firm"]]
    data["y"] += data["a"] + data["lratio"]
    return data.astype("float32").astype(request.param)


@pytest.mark.parametrize("storage", [np.asarray, sp.csc_array])
def test_only_rounded_columns_count_as_single(rng, storage):
    x, counts = rng.standard_normal(500), rng.integers(10**6, size=500)
    X = np.c_[x, x.astype("f4"), (1e9 * x).astype("f4"), counts, counts % 8 / 4, x > 0]
    assert_array_equal(Precisions(storage(X))() == SINGLE, [0, 1, 1, 0, 0, 0])


def test_a_spanned_treatment_is_refused(data):
    with pytest.raises(ValueError, match="'lratio' is spanned by the other"):
        formula.double_selection(
            "y ~ a + lsales + lstaff", dd.from_pandas(data, npartitions=3), treatment="lratio"
        )
    with pytest.raises(ValueError, match="'lratio' is spanned by the other"):
        formula.double_selection("y ~ a + lsales + lstaff", data, treatment="lratio")
    with pytest.raises(ValueError, match="'lratio' is spanned by unpenalized"):
        formula.double_selection(
            "y ~ a + lsales + lstaff", data, treatment="lratio", unpenalized=["lsales", "lstaff"]
        )
    with pytest.raises(ValueError, match="'age' is absorbed"):
        formula.double_selection("y ~ a", data, treatment="age", absorb=["firm", "year"])
    with pytest.raises(ValueError, match="'lratio' is spanned"):
        formula.double_selection("y ~ a", data, treatment=["lsales", "lstaff", "lratio"]).fit()
    with pytest.raises(ValueError, match="'lratio' is spanned"):
        formula.debiased_lasso("y ~ a + lsales + lstaff + lratio", data, columns="lratio").fit()
    with pytest.raises(ValueError, match="only 0 of `instruments`"):
        formula.iv_lasso("y ~ lsales + lstaff", data, endog="a", instruments="lratio")
    with pytest.raises(ValueError, match="fitted exactly by"):
        formula.tiger("~ a + lsales + lstaff + lratio", data).fit()


def test_a_spanned_control_uses_no_degree_of_freedom(data):
    with_it, without = (
        formula.double_selection(f"y ~ lsales + lstaff {more}", data, treatment="a").fit()
        for more in ("+ lratio", "")
    )
    assert with_it.df_resid == without.df_resid
    assert_allclose(with_it.conf_int(), without.conf_int(), rtol=1e-5)


@pytest.mark.parametrize("model", [SqrtLasso, LADLasso, LogitLasso])
def test_no_penalty_does_not_fit_the_rounding(data, model):
    y = data["y"] > 2 if model is LogitLasso else data["y"]
    results = model(y, data[["a", "lsales", "lstaff", "lratio"]]).fit(0)
    assert results.converged
    assert results.params[1:].abs().max() < 10
    expected = model(y, data[["a", "lsales", "lstaff"]]).fit(0)
    assert results.objective == pytest.approx(expected.objective, rel=1e-5)


def test_a_small_but_real_difference_is_kept(data):
    data["lratio"] = (data["lratio"] + 1e-4 * data["z"]).astype("float32")
    results = formula.double_selection("z ~ lsales + lstaff", data, treatment="lratio").fit()
    assert results.params["lratio"] == pytest.approx(1e4, rel=0.01)
