"""What every loss that Newton's method takes promises the solver."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sqrtreg import losses
from sqrtreg.design import Block, Factor, Repeated

SIZE = 12
WEIGHTS = np.linspace(0.2, 1.8, SIZE)
LOSSES = {
    "square-root": losses.SquareRoot(),
    "squared": losses.Squared(),
    "excess": losses.Excess(2.5),
    "calibrated": losses.Calibrated(3),
    "logistic": losses.Logistic(np.arange(SIZE) % 2, WEIGHTS),
    "multinomial": losses.Multinomial(np.eye(3)[:, [0, 1, 2, 1]], WEIGHTS[::3]),
}
each_loss = pytest.mark.parametrize("loss", LOSSES.values(), ids=LOSSES)
seeds, steps = st.integers(0, 10**6), st.floats(0.05, 8)


def dense(curvature):
    return np.array([curvature.matvec(unit) for unit in np.eye(SIZE)])


def differences(function, point):
    moves = 1e-6 * np.eye(SIZE)
    return np.array([function(point + move) - function(point - move) for move in moves]) / 2e-6


@each_loss
@given(seeds, steps)
def test_prox_leaves_a_subgradient(loss, seed, step):
    """Fenchel's inequality is an equality exactly at a subgradient."""
    point = np.random.default_rng(seed).standard_normal(SIZE)
    residual = loss.prox(point, step)
    dual = (point - residual) / step
    minus_conjugate = loss.dual_value(dual, np.zeros(SIZE), 1.0)
    assert loss.value(residual) == pytest.approx(dual @ residual + minus_conjugate, abs=1e-10)


@each_loss
@pytest.mark.parametrize("step", [0.3, 2.0, 9.0])
def test_derivatives(loss, step, rng):
    point = rng.standard_normal(SIZE) * 1.5
    jacobian = loss.jacobian(point, step, loss.prox(point, step))
    expected = differences(lambda at: loss.prox(at, step), point)
    np.testing.assert_allclose(dense(jacobian), expected, atol=1e-7)
    np.testing.assert_allclose(loss.gradient(point), differences(loss.value, point), atol=1e-7)
    expected = differences(loss.gradient, point)
    np.testing.assert_allclose(dense(loss.hessian(point)), expected, atol=1e-7)


@pytest.mark.parametrize("name", ["calibrated", "multinomial"])
@pytest.mark.parametrize("is_selection", [True, False])
def test_repeated_design_is_the_kronecker_product(name, is_selection, rng):
    X = np.asfortranarray(rng.standard_normal((4, 5)))
    whole = np.einsum("ij,kl->kijl", X, np.eye(3)).reshape(SIZE, 15)
    mixing = rng.standard_normal((15, 6)) * (rng.random((15, 6)) < 0.3)
    if is_selection:
        mixing = np.eye(15)[:, [13, 0, 4, 5]] * [2, -1, 3, 1]
    design, factor = Repeated(Block(X), 3), Factor.from_matrix(mixing)
    coef, vector, columns = rng.standard_normal(15), rng.standard_normal(SIZE), whole @ mixing
    np.testing.assert_allclose(design.matvec(coef), whole @ coef)
    np.testing.assert_allclose(design.rmatvec(vector), vector @ whole)
    np.testing.assert_allclose(design.assemble(factor), columns, atol=1e-14)
    curvature = LOSSES[name].hessian(vector).affine(2.0, 0.5)
    expected = columns.T @ np.linalg.inv(dense(curvature)) @ columns
    found = design.gram_of(factor, curvature.inverse())
    np.testing.assert_allclose(np.tril(found), np.tril(expected), atol=1e-12)
