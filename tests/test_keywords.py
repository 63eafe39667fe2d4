"""A keyword in the wrong place gets a way out."""

import inspect

import numpy as np
import pandas as pd
import pytest

import sqrtreg

X = np.random.default_rng(0).standard_normal((30, 3))
Y = (X[:, 0] > 0).astype(float)
MODELS = ["Lasso", "LADLasso", "LogitLasso", "MNLogitLasso", "MultiSqrtLasso"]


@pytest.mark.parametrize("name", [*MODELS, "SqrtLasso"])
def test_a_level_given_to_the_model_is_sent_to_fit(name):
    with pytest.raises(
        TypeError, match=rf"^{name}\(\) got an unexpected .* {name}\(...\).fit\(lam"
    ):
        getattr(sqrtreg, name)(Y, X, lam=1)


@pytest.mark.parametrize("name", [*MODELS, "ConstrainedLasso"])
def test_a_penalty_given_to_fit_is_sent_to_the_model(name):
    model = getattr(sqrtreg, name)
    with pytest.raises(TypeError, match=rf"as in {name}\(..., penalty="):
        model(Y, X).fit(penalty="scad")
    assert list(inspect.signature(model).parameters)[:3] == ["endog", "exog", "penalty"]


def test_other_keywords():
    with pytest.raises(TypeError, match=r"'lam'\. It takes radius, cov_type"):
        sqrtreg.ConstrainedLasso(Y, X).fit(lam=1)
    with pytest.raises(TypeError, match=r"fit\(radius="):
        sqrtreg.formula.constrained_lasso("y ~ x", pd.DataFrame({"y": Y, "x": X[:, 1]}), radius=1)
    with pytest.raises(TypeError, match=r"TIGER\(...\).fit\(n_jobs="):
        sqrtreg.TIGER(X, n_jobs=2)


@pytest.mark.parametrize("setting", ["penalty", "intercept", "standardize", "quantile", "select"])
def test_a_setting_cannot_be_changed_once_the_model_is_built(setting, rng):
    y, X = rng.standard_normal(20), rng.standard_normal((20, 4))
    model = sqrtreg.IVLasso(y, X, 0, 1) if setting == "select" else sqrtreg.LADLasso(y, X)
    before = getattr(model, setting)
    with pytest.raises(AttributeError, match=f"`{setting}` cannot be changed.*Build another"):
        setattr(model, setting, 0.9)
    assert getattr(model, setting) is before
