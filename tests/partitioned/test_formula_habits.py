"""On Dask data, a formula's code, terms and warnings are those of data in memory."""

import time

import numpy as np
import pytest
from numpy.testing import assert_allclose
from partitions import assert_same_fit, assert_same_inference, make_frame, split

from sqrtreg.formula import double_selection, sqrt_lasso


@pytest.fixture
def frame():
    return make_frame()


@pytest.mark.parametrize(
    ("right", "options"),
    [
        ("poly(a, 3) + c", {}),
        ("a + I(firm**13) + I(single > 0.1) + center(single)", {}),
        ("a + c", {"unpenalized": ["C(year)", "g", "b:d"]}),
    ],
)
def test_same_fit_and_predictions(frame, right, options):
    frame["single"] = frame.c.round(1).astype("float32")
    lazy, eager = (
        sqrt_lasso(f"y ~ {right}", each, **options).fit() for each in (split(frame), frame)
    )
    assert_same_fit(lazy, eager, 1e-7)
    assert_allclose(lazy.predict(split(frame)).compute(), eager.fittedvalues, rtol=1e-6)


def test_event_study(frame):
    frame["treated"] = 1 * (frame.firm < 20)
    term = "C(year, Treatment(4)):treated"
    lazy, eager = (
        double_selection("y ~ a + c", each, treatment=term, unpenalized="C(year)").fit()
        for each in (split(frame), frame)
    )
    assert len(lazy.params) == 11
    assert_same_inference(lazy, eager)


def test_warnings(frame):
    data = split(frame)
    with pytest.warns(UserWarning, match="'w' gives `weights`"):
        sqrt_lasso("y ~ .", data, weights=data.w)
    assert "w" not in sqrt_lasso("y ~ .", data, weights="w").exog_names
    for treatment in ("d", data.d):
        with pytest.warns(UserWarning, match="'d:a' involves the treatment"):
            double_selection("y ~ a + d:a", data, treatment=treatment)
    for term in ("I(year^2)", "year**2"):
        with pytest.warns(UserWarning, match=r"I\(year\*\*2\)"):
            sqrt_lasso(f"y ~ a + {term}", data)


def test_many_interacted_categories_are_refused_at_once(frame):
    rng = np.random.default_rng(0)
    labels = {f"c{k}": rng.choice(list("abcdefghij"), len(frame)) for k in range(12)}
    data, start = split(frame.assign(**labels)), time.process_time()
    with pytest.raises(ValueError, match="max_size"):
        sqrt_lasso("y ~ " + ":".join(labels), data)
    assert time.process_time() - start < 1
