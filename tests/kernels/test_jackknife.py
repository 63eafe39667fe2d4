import numpy as np
import pytest
from numpy.testing import assert_allclose

from sqrtreg._kernels.jackknife import leave_out


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(
    ("n", "width", "count"), [(40, 0, 5), (60, 3, 60), (90, 6, 9), (400, 50, 4)]
)
def test_it_solves_each_cluster_with_a_pseudoinverse(rng, n, width, count, order):
    codes = rng.permutation(n) % count
    X = rng.standard_normal((n, width))
    X[:, :1] = (codes == 0)[:, None]  # makes the first cluster's system singular
    basis = np.array(np.linalg.qr(X).Q, order=order)
    residuals = rng.standard_normal((2, n))
    residuals -= residuals @ basis @ basis.T

    expected = np.empty_like(residuals)
    for rows in (codes == code for code in range(count)):
        room = np.eye(rows.sum()) - basis[rows] @ basis[rows].T
        values, vectors = np.linalg.eigh(room)
        vectors = vectors[:, values > 1e-9]
        expected[:, rows] = residuals[:, rows] @ vectors / values[values > 1e-9] @ vectors.T
    starts = np.r_[0, np.bincount(codes).cumsum()]
    found = leave_out(
        basis[:, :2], basis[:, 2:], residuals, np.argsort(codes, kind="stable"), starts
    )
    assert_allclose(found[:, codes > 0], expected[:, codes > 0], rtol=1e-8, atol=1e-10)
    assert_allclose(found, expected, atol=1e-3)
