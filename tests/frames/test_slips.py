"""Arguments that are easily mistaken get an error or a warning, never another model."""

import re

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

from sqrtreg import SqrtLasso, rules
from sqrtreg.formula import sqrt_lasso
from sqrtreg.frames import from_formula


@pytest.mark.parametrize("form", [pd.Series, np.array, list, lambda v: v.astype("Float64")])
def test_zeros_and_ones_are_no_subset(frame, form):
    frame = frame.reset_index(drop=True)
    with pytest.raises(ValueError, match=r"`subset` holds only zeros and ones.*== 1"):
        from_formula("y ~ x", frame, subset=form((frame["z"] > 0).astype(int)))


def test_masks_and_labels_are_still_subsets(frame):
    frame = frame.reset_index(drop=True)
    resampled = np.arange(48) % 5
    for subset in ([0, 1], resampled, frame["z"] > 0, list(frame["z"] > 0)):
        assert from_formula("y ~ x", frame, subset=subset).index.equals(frame.loc[subset].index)
    assert len(from_formula("y ~ x", frame[:2], subset=[1, 0]).endog) == 2


@pytest.mark.parametrize("name", ["k", "g"])
def test_groups_that_are_regressors_through_the_dot_warn(frame, name):
    model = sqrt_lasso("y ~ .", frame)
    for groups in (name, [name], frame[name], frame[[name]]):
        with pytest.warns(UserWarning, match=f"'{name}' gives `groups`.*- {name}") as caught:
            model.fit(cov_type="cluster", cov_kwds={"groups": groups})
        assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match=f"- {name}"):
        model.fit(rules.CV(3, groups=name))


def test_groups_that_are_regressors_on_purpose_do_not(frame):
    for formula in ("y ~ . - k", "y ~ . + k", "y ~ x + k", "y ~ . - k + C(k)", "y ~ x"):
        from_formula(formula, frame).align("k", "groups")
    from_formula("y ~ .", frame, aligned={"absorb": "k"}).align("k", "groups")
    from_formula("y ~ .", frame, roles={"treatment": "k"}).align("k", "groups")
    from_formula("y ~ .", frame).align(frame["k"] // 2, "groups")


def test_prediction_refuses_infinity(frame):
    new = frame.assign(z=frame["z"].mask(frame.index == 103, -np.inf))
    y, columns = frame["y"], ["x", "z"]
    unnamed = SqrtLasso(y.to_numpy(), frame[columns].to_numpy()).fit()
    for results, rows, message in [
        (sqrt_lasso("y ~ x + z:g", frame).fit(), new, "'z' has an infinite value in row 103"),
        (sqrt_lasso("y ~ np.log(x)", frame).fit(), frame.assign(x=0), r"np.log\(x\) has an inf"),
        (SqrtLasso(y, frame[columns]).fit(), new, "'z' has an infinite value in row 103"),
        (unnamed, new[columns].to_numpy(), "'x2' has an infinite value in row 3"),
        (unnamed, sp.csr_array(new[columns].to_numpy()), "'x2' has an infinite value in row 3"),
    ]:
        with pytest.raises(ValueError, match=message):
            results.predict(rows)
    new.loc[103, "x"] = np.nan
    assert sqrt_lasso("y ~ x + z", frame).fit(0.01).predict(new).isna().sum() == 1


@pytest.mark.parametrize("right", ["x+z|g", "x + k | k", ". | g + h", "(x + z) | g", "x + (1|g)"])
def test_a_bar_points_to_absorb(frame, right):
    with pytest.raises(ValueError, match="absorb="):
        from_formula(f"y ~ {right}", frame)


def test_a_bar_may_be_code_or_part_of_a_name(frame):
    data = frame.rename(columns={"z": "a|b"})
    for right in ("I((x > 1.5) | (k > 7))", "a|b", "Q('a|b')"):
        assert from_formula(f"y ~ {right}", data).exog.shape == (48, 1)


@pytest.mark.parametrize(
    ("absorb", "advice"),
    [
        ("C(g)", "Write 'g'"),
        (["h", "i.g"], "Write 'g'"),
        ("g + C(h)", "Write ['g', 'h']"),
        ("C(g):h", "Write 'g:h'"),
        ("g^h", "Write 'g:h'"),
        ("k + i.g#i.h", "Write ['k', 'g:h']"),
    ],
)
def test_a_term_in_absorb_gets_the_way_out(frame, absorb, advice):
    with pytest.raises(ValueError, match=f"`absorb`.*{re.escape(advice)}"):
        sqrt_lasso("y ~ x", frame, absorb=absorb)
