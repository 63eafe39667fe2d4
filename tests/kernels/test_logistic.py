import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.special import expit, softmax

from sqrtreg._kernels import logistic

points = arrays(float, (3, 4), elements=st.floats(-1e4, 1e4) | st.floats(-5, 5))
steps = arrays(float, 4, elements=st.floats(-8, 8)).map(lambda powers: 10**powers)


def assert_stationary(found, point, step, gradient, curvature):
    """A prox is the root of z + step·gradient(z) - point. Newton's step measures the error."""
    error = (found + step * gradient - point) / (1 + step * curvature)
    assert (np.abs(error) <= 1e-12 * (1 + np.abs(point).max() + step)).all()


@given(points, steps)
def test_binary_prox(point, step):
    found = logistic.binary_prox(point[0], step)
    assert_stationary(found, point[0], step, expit(found), expit(found) * expit(-found))


@given(points, steps)
def test_multinomial_prox(point, step):
    found = logistic.multinomial_prox(point, step)
    shares = softmax(found, axis=0)
    assert_stationary(found, point, step, shares, shares * (1 - shares))
