"""Intervals by simulation: a short run of the benchmark's grid, the levels, and the warnings.

Each bound leaves about three Monte Carlo errors.
"""

import warnings
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks import coverage_designs as designs
from benchmarks.coverage import ours, record, usual
from sqrtreg import DoubleSelection

DESIGNS = {name: draw for family in designs.GRID.values() for name, draw in family.items()}


@pytest.mark.parametrize(
    "name",
    [
        "100 x 200, 5 at 0.5",
        "200 x 100, 20 at 0.3",
        "strong in y, faint in d, effect 5",
        "debiased, 200 x 20, 10 at 0.3",
        "10 uneven",
        "20, of which 4 treated",
        "300 rows, autocorrelation 0.8, EWC",
        "one strong of 20, effect 5",
        "hprice2, 200 towns",
    ],
)
def test_it_covers_where_the_usual_level_does_not(name):
    new, old = record(DESIGNS[name], ours, 200), record(DESIGNS[name], usual, 60)
    assert new.coverage >= 0.89 > old.coverage
    assert not new.failed


@pytest.mark.parametrize("name", ["400 x 200, 1/j²", "400 x 50, 3 at 0.5", "400 x 600, 5 at 0.8"])
def test_easy_designs_keep_short_intervals_and_are_quiet(name):
    new, old = (record(DESIGNS[name], method, 60) for method in (ours, usual))
    assert new.length <= 1.1 * old.length
    assert new.warned <= 0.05


def test_a_joint_band_holds_with_twenty_clusters():
    assert record(DESIGNS["20, joint band of 10"], ours, 40).coverage >= 0.87


def test_traits_of_clusters_do_not_use_up_a_treatment_of_whole_clusters():
    draw = DESIGNS["40, half treated, 30 traits"]
    every_control = record(draw, lambda sample: ours(sample, lam=0, **sample.fit), 10)
    assert record(draw, ours, 10).length < every_control.length / 1.5


def test_selections_stay_within_their_caps(rng):
    for n, p, k, count in [(30, 500, 25, 1), (60, 40, 40, 1), (100, 300, 30, 12)]:
        X = rng.standard_normal((n, p))
        D = X[:, :k] @ rng.standard_normal((k, count)) + rng.standard_normal((n, count))
        y = X[:, -k:].sum(axis=1) + rng.standard_normal(n)
        results = DoubleSelection(y, X, D).fit(cov_type="HC3")
        for_treatments = set().union(*list(results.selections.values())[1:])
        assert len(for_treatments) <= n / 2
        assert results.df_resid >= n / 6


def test_controls_that_would_span_a_rare_treatment_give_way_with_a_warning(rng):
    X, d = 1.0 * (rng.random((200, 300)) < 0.03), np.arange(200) < 20
    X[:, :20] = np.eye(200, 20)
    model = DoubleSelection(rng.standard_normal(200), X, d)
    with pytest.warns(RuntimeWarning, match="so fewer were selected"):
        assert np.isfinite(model.fit().bse).all()


def test_sparse_controls_are_not_all_made_dense(rng, monkeypatch):
    monkeypatch.setattr("sqrtreg.inference.base.MAX_ENTRIES", 0)
    X = sp.random_array((3000, 400), density=0.02, format="csc", random_state=rng)
    d = 0.5 * X @ rng.standard_normal(400) + rng.standard_normal(3000)
    y = rng.standard_normal(3000)
    sparse, dense = (DoubleSelection(y, each, d).fit() for each in (X, X.toarray()))
    assert len(sparse.selections["treatment"]) <= 150 < len(dense.selected)
    assert "near its cap of 150" in sparse.lam_choice.rationale


def test_few_clusters_seldom_lose_a_strong_instrument():
    assert record(DESIGNS["one of 20, 8 clusters"], ours, 40).failed <= 0.1


def test_the_summary_gives_the_levels_that_were_used(rng):
    sample = designs.decaying(rng, 200, 300)
    model = DoubleSelection(sample.y, sample.X, sample.d)
    results = model.fit()
    (level,), choice = results.lam_choice.inputs["treatment_lams"], results.lam_choice
    assert level < choice.lam < choice.inputs["usual"]
    assert (
        f"{choice.lam:.3g} for the response and {level:.3g} for the treatment" in choice.rationale
    )
    assert_array_equal(results.selections["treatment"], model.fit(level).selections["treatment"])
    assert set(results.selections["y"]) >= set(model.fit(choice.lam).selections["y"])
    assert "95%" not in choice.rationale


@settings(max_examples=10)
@given(st.integers(0, 99), st.integers(-6, 6), st.integers(-6, 6))
def test_units_change_nothing(seed, in_y, in_d):
    rng = np.random.default_rng(seed)
    sample, units = designs.clustered(rng, 15, 3, n=150), 10.0 ** rng.integers(-5, 6, 100)
    one, other = (
        DoubleSelection(sample.y * a, sample.X * b, sample.d * c).fit(**sample.fit)
        for a, b, c in [(1, 1, 1), (10.0**in_y, units, 10.0**in_d)]
    )
    assert_array_equal(one.selected, other.selected)
    assert_allclose(other.conf_int(), one.conf_int() * 10.0 ** (in_y - in_d), rtol=1e-6)


def share_told(draw, fit, advice):
    told = 0
    for seed in range(40):
        sample = draw(np.random.default_rng(seed))
        with warnings.catch_warnings(record=True, action="always") as caught:
            model = DoubleSelection(sample.y, sample.X[:, :20], sample.d, **sample.model)
            results = model.fit(**fit(sample))
        if caught and advice in (message := str(caught[0].message)):
            told += 1
            assert message in results._notes(0.05)
    return told / 40


def usual_formula(sample):
    return {"cov_type": "cluster", "cov_kwds": {"groups": sample.fit["cluster"]}}


def within_panels(sample):
    return {"cov_type": "hac-panel", "cov_kwds": {"groups": sample.fit["cluster"], "maxlags": 1}}


def fixed(**fit):
    return lambda sample: fit


HAC = fixed(cov_type="HAC", cov_kwds={"maxlags": 4})


def short_panel(rng):
    return replace(designs.equal(rng, 600, 20, 2, 0.5), model={"absorb": np.arange(600) // 2})


def uneven(kind):
    return partial(designs.uneven, kind=kind, cov_type="")


@pytest.mark.parametrize(
    ("draw", "fit", "advice"),
    [
        (partial(designs.clustered, count=10, ratio=20), usual_formula, "CR3"),
        (partial(designs.policy, count=60, treated=4, traits=3), usual_formula, "CR3"),
        (partial(designs.clustered, count=60, n=1200), within_panels, "CR3"),
        (partial(designs.clustered, count=100, n=1000), fixed(cov_type="HC1"), "cluster="),
        (uneven("heteroskedastic"), fixed(), "HC3"),
        (uneven("weights"), fixed(), "HC3"),
        (partial(designs.equal, n=50, p=20, k=2, r2=0.5), fixed(cov_type="HC0"), "HC3"),
        (partial(designs.series, n=300, rho=0.8), HAC, "EWC"),
        (partial(designs.series, n=300, rho=0.8), fixed(), "EWC"),
    ],
)
def test_a_covariance_that_is_too_small_warns_and_names_another(draw, fit, advice):
    assert share_told(draw, fit, advice) >= 0.8


@pytest.mark.parametrize(
    ("draw", "fit"),
    [
        (partial(designs.clustered, count=100), usual_formula),
        (partial(designs.clustered, count=10, ratio=20), lambda sample: sample.fit),
        (partial(designs.panel, firms=60, years=3, ways=1), within_panels),
        (uneven("skewed"), fixed()),
        (short_panel, fixed()),
        (short_panel, fixed(cov_type="HC1")),
        (uneven("heteroskedastic"), fixed(cov_type="HC1")),
        (partial(designs.series, n=300, rho=0.3), HAC),
        (partial(designs.series, n=300, rho=0.5), fixed(cov_type="EWC")),
    ],
)
def test_a_covariance_that_suits_the_data_is_quiet(draw, fit):
    assert share_told(draw, fit, "") <= 0.1
