"""Identities that hold for all inputs."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from oracles import toeplitz

from sqrtreg import SqrtLasso, penalties
from sqrtreg.losses import SquareRoot

vectors = arrays(float, 6, elements=st.floats(-100, 100))
steps = st.floats(1e-3, 300)
seeds = st.integers(0, 2**16)
shapes = st.sampled_from([(40, 5), (40, 150), (120, 10)])
units = st.builds(lambda sign, power: sign * 10**power, st.sampled_from([-1, 1]), st.floats(-8, 8))
L1, LOSS = penalties.L1(), SquareRoot()
NORMS = {"l1": (L1, L1.dual_norm), "l2": (LOSS, np.linalg.norm)}


@pytest.mark.parametrize("name", NORMS)
@given(vectors, steps)
def test_prox_removes_a_subgradient(name, point, step):
    norm, dual_norm = NORMS[name]
    prox = norm.prox(point, step)
    subgradient = (point - prox) / step
    assert dual_norm(subgradient) <= 1 + 1e-9
    assert subgradient @ prox == pytest.approx(norm.value(prox), abs=1e-7)


@pytest.mark.parametrize("name", NORMS)
@given(vectors, vectors, steps)
def test_prox_is_firmly_nonexpansive(name, one, other, step):
    norm, _ = NORMS[name]
    moved = norm.prox(one, step) - norm.prox(other, step)
    assert moved @ moved <= moved @ (one - other) + 1e-9


@given(seeds, st.floats(0.1, 4))
def test_jacobians_are_derivatives(seed, step):
    point, direction = np.random.default_rng(seed).standard_normal((2, 6))

    def derivative(prox):
        return (prox(point + 1e-7 * direction, step) - prox(point - 1e-7 * direction, step)) / 2e-7

    factor = L1.jacobian(point, step, L1.prox(point, step))
    assert_allclose(factor.matvec(factor.rmatvec(direction), 6), derivative(L1.prox), atol=1e-6)
    diagonal, spike, *_ = LOSS.jacobian(point, step, LOSS.prox(point, step))
    product = diagonal * direction + spike * (spike @ direction)
    assert_allclose(product, derivative(LOSS.prox), atol=1e-6)


@given(seeds, shapes, units, st.lists(units, min_size=1, max_size=5), st.floats(-1e3, 1e3))
def test_units_and_origins_do_not_matter(seed, shape, y_unit, x_units, origin):
    y, X = toeplitz(*shape, seed=seed)
    x_units = np.resize(x_units, shape[1])
    base = SqrtLasso(y, X).fit(lam=2.2)
    other = SqrtLasso((y + origin) * y_unit, (X - origin) * x_units).fit(lam=2.2)
    assert_allclose(other.params[1:] * x_units / y_unit, base.params[1:], atol=1e-6)
    assert other.objective / abs(y_unit) == pytest.approx(base.objective)


@given(seeds, shapes)
def test_the_order_of_rows_and_columns_does_not_matter(seed, shape):
    y, X = toeplitz(*shape, seed=seed)
    rows, columns = map(np.random.default_rng(seed).permutation, shape)
    shuffled = SqrtLasso(y[rows], X[rows][:, columns]).fit(lam=2.2)
    assert_allclose(
        shuffled.params[1:], SqrtLasso(y, X).fit(lam=2.2).params[1:][columns], atol=1e-6
    )


@given(seeds, shapes, st.floats(2, 4), st.floats(0, 2))
def test_a_higher_level_fits_worse_with_smaller_coefficients(seed, shape, lam, more):
    model = SqrtLasso(*toeplitz(*shape, seed=seed))
    low, high = model.fit(lam=lam), model.fit(lam=lam + more)
    assert high.ssr >= low.ssr * (1 - 1e-6)
    assert high.loadings @ np.abs(high.params[1:]) <= low.loadings @ np.abs(low.params[1:]) + 1e-6
