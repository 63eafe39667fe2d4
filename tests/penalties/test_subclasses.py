"""A penalty belongs to its model, and a subclass inherits only what is true of it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import toeplitz

import sqrtreg
from sqrtreg import SqrtLasso, penalties
from sqrtreg.penalties.table import PENALTIES

GROUPS = np.arange(60) // 3
NORMS = [
    (penalties.L1, ()),
    (penalties.SparseGroup, (GROUPS, 0.3)),
    (penalties.Fused, ()),
    (penalties.Slope, ()),
    (penalties.Clustered, ()),
]


class Doubled:
    def value(self, coef):
        return 2 * super().value(coef)

    def prox(self, point, step):
        return super().prox(point, 2 * step)

    def jacobian(self, point, step, coef):
        return super().jacobian(point, 2 * step, coef)

    def dual_norm(self, scores):
        return super().dual_norm(scores) / 2


def doubled(parent, **more):
    return type("Twice", (Doubled, parent), more)


@pytest.mark.parametrize(("parent", "settings"), NORMS)
def test_twice_a_penalty_is_twice_the_level(parent, settings):
    y, X = toeplitz(50, 60)
    ours, theirs = (
        SqrtLasso(y, X, kind(*settings), unpenalized=0) for kind in (doubled(parent), parent)
    )
    expected = theirs.fit(2.0).params
    assert_allclose(ours.fit(1.0).params, expected, atol=1e-4)
    assert_allclose(ours.fit_path([1.5, 1.0]).params[1], expected, atol=1e-4)
    assert ours.fit().lam == pytest.approx(theirs.fit("exact").lam / 2)
    with pytest.raises(ValueError, match="not for 'Twice'"):
        ours.fit("belloni")


def test_other_losses_use_the_subclass_or_refuse_it():
    y, X = toeplitz(80, 6)
    twice = doubled(penalties.L1)()
    for model, endog in ((sqrtreg.Lasso, y), (sqrtreg.LogitLasso, y > 0)):
        assert_allclose(
            model(endog, X, twice).fit(4.0).params, model(endog, X).fit(8.0).params, atol=1e-4
        )
    for model, endog in ((sqrtreg.LADLasso, y), (sqrtreg.MultiSqrtLasso, np.c_[y, y**2])):
        with pytest.raises(ValueError, match="cannot take the penalty 'Twice'"):
            model(endog, X, twice).fit(1.0)


def test_a_subclass_that_redefines_nothing_keeps_the_shortcuts():
    y, X = toeplitz(50, 60)
    results = SqrtLasso(y, X, type("Mine", (penalties.L1,), {})()).fit()
    assert results.lam_choice.rule == SqrtLasso(y, X).fit().lam_choice.rule


def test_another_l1_ratio_keeps_the_subclass():
    for penalty in (doubled(penalties.SparseGroup)(GROUPS), doubled(penalties.ElasticNet)()):
        changed = penalty.with_l1_ratio(0.9)
        assert (type(changed), changed.l1_ratio) == (type(penalty), 0.9)


def test_a_penalty_that_is_half_redefined_is_refused():
    y, X = toeplitz(50, 60)
    for parent, advice in ((penalties.L1, "dual_norm"), (penalties.SCAD, "majorize")):
        half = type(
            "Half", (parent,), {"value": lambda self, z, old=parent.value: 2 * old(self, z)}
        )
        with pytest.raises(ValueError, match=advice):
            SqrtLasso(y, X, half())
    with pytest.raises(ValueError, match="conjugate of Twice"):
        SqrtLasso(y, X, doubled(penalties.ElasticNet)())

    def conjugate(self, scores, lam):
        return penalties.ElasticNet.conjugate(self, scores, 2 * lam)

    whole = SqrtLasso(y, X, doubled(penalties.ElasticNet, conjugate=conjugate)()).fit(1.0)
    assert_allclose(
        whole.params, SqrtLasso(y, X, penalties.ElasticNet()).fit(2.0).params, atol=1e-4
    )


def test_a_models_penalty_cannot_be_changed():
    y, X = toeplitz(50, 6)
    model = SqrtLasso(y, X, "fused")
    assert model.penalty is not PENALTIES["fused"]
    with pytest.raises(AttributeError, match="Build a new model"):
        model.penalty.l1_ratio = 0.9
    with pytest.raises(ValueError, match="read-only"):
        SqrtLasso(y, X, penalties.L1(np.ones(6))).penalty.weights[0] = 0


def test_changing_a_penalty_leaves_earlier_models_alone():
    y, X = toeplitz(50, 6)
    penalty = penalties.L1()
    model = SqrtLasso(y, X, penalty)
    penalty.weights = np.full(6, 1e3)
    assert_allclose(model.fit(1.0).params, SqrtLasso(y, X).fit(1.0).params)
    assert not len(SqrtLasso(y, X, penalty).fit(1.0).selected)
