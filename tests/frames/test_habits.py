"""Formulas written as in R or Stata give what was meant, or say what to write."""

import pickle
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sqrtreg import formula
from sqrtreg.frames import from_formula


@pytest.mark.parametrize(
    ("term", "meant"),
    [
        ("I(k^2)", "I(k**2)"),
        ("k^3", "I(k**3)"),
        ("I((k - 7)^2)", "I((k - 7)**2)"),
        ("I(2^k)", "I(2**k)"),
        ("I(k^power)", "I(k**power)"),
        ("I(k^k)", "I(k**k)"),
        ("np.sqrt(Q('k')^2):z", "np.sqrt(Q('k')**2)"),
        ("x**2", "I(x**2)"),
        ("(x)**3", "I(x**3)"),
        ("z:x**2", "I(x**2)"),
        ("np.log(x)**2", "I(np.log(x)**2)"),
        ("(x - z)**2", "I((x - z)**2)"),
        ("x:x", "I(x**2)"),
        ("x*x", "I(x**2)"),
    ],
)
def test_a_power_that_is_none_warns(frame, term, meant):
    with pytest.warns(UserWarning, match=re.escape(meant)) as caught:
        from_formula(f"y ~ x + {term}", frame, eval_env={"power": 2})
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.parametrize("term", ["x^2", "I(x^2)", "I(k^0.5)"])
def test_a_caret_on_fractions_is_refused(frame, term):
    with pytest.raises(ValueError, match=r"not a power. Write I\([xk]\*\*"):
        from_formula(f"y ~ {term}", frame)


def test_a_treatment_is_read_with_the_same_care(frame):
    with pytest.warns(UserWarning, match=re.escape("I(x**2)")):
        formula.double_selection("y ~ z", frame, treatment="x + x**2")


def test_an_exclusive_or_and_interactions_are_quiet(frame):
    frame = frame.assign(p=frame.x > 1.5, q=1 * (frame.z > 0))
    expected = frame.p != frame.q
    for term in ("I((x > 1.5) ^ (z > 0))", "I(p ^ q)"):
        assert_array_equal(from_formula(f"y ~ {term}", frame).exog[:, 0], expected)
    for right in ("(.)**2", ".:x", "x**1"):
        assert_array_equal(from_formula(f"y ~ {right}", frame[["y", "x"]]).exog[:, 0], frame.x)


def test_poly_gives_the_numbers_of_r():
    # The orthogonal contrasts of five equally spaced levels, as in any table of them.
    table = np.array([[-2, -1, 0, 1, 2], [2, -1, -2, -1, 2], [-1, 2, 0, -2, 1]]).T
    dataset = from_formula("y ~ poly(x, 3)", {"y": [3, 1, 4, 1, 5], "x": range(2001, 2006)})
    assert_allclose(dataset.exog, table / np.linalg.norm(table, axis=0), atol=1e-12)
    assert list(dataset.exog_names) == [f"poly(x, 3)[{k}]" for k in range(3)]


@pytest.mark.parametrize("term", ["poly(x, 3)", "poly(x, degree=3)", "poly(x, 3, raw=True)"])
def test_poly_predicts_as_the_powers_do(frame, term):
    frame.loc[103, "y"] = np.nan
    fit = pickle.loads(pickle.dumps(formula.sqrt_lasso(f"y ~ {term}", frame).fit(0)))
    complete, new = frame.dropna(), np.array([0.5, 1.2, 3.0])
    expected = np.polyval(np.polyfit(complete.x, complete.y, 3), new)
    assert_allclose(fit.predict({"x": new}), expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("poly(k, 3)", "only 3 different values"),
        ("poly(x, 1000000000)", "from 1 to 25"),
        ("poly(x, z)", "one column"),
        ("poly(x, 2, raw=TRUE)", "Write True"),
        ("factor(k)", r"Write C\(x\)"),
        ("lag(x)", r"x.shift\(1\)"),
        ("diff(x)", r"x.diff\(\)"),
    ],
)
def test_other_habits_name_the_way_out(frame, term, message):
    with pytest.raises(ValueError, match=message):
        from_formula(f"y ~ {term}", frame)
