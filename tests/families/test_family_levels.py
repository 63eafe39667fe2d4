"""Each level is beaten by the noise as seldom as it promises, in simulations of our own."""

import numpy as np
import pytest
from oracles import toeplitz
from scipy.special import softmax
from scipy.stats import norm, t

from sqrtreg import LogitLasso, MNLogitLasso, MultiSqrtLasso, rules

N, P, DRAWS = 300, 20, 1500


def standardized(X):
    return (X - X.mean(axis=0)) / X.std(axis=0)


def test_the_plugin_formula(rng):
    X, y = rng.standard_normal((N, P)), np.arange(N) % 10
    expected = 1.1 * np.sqrt(N * 0.3 * 0.7) * norm.isf(0.05 / (2 * P))
    assert LogitLasso(y < 3, X).fit().lam == pytest.approx(expected)
    assert LogitLasso(y < 3, X, "elastic-net").fit().lam == pytest.approx(2 * expected)
    expected = 1.1 * np.sqrt(N * 0.6 * 0.4) * norm.isf(0.05 / (2 * 3 * P))
    assert MNLogitLasso(np.digitize(y, [1, 4]), X).fit().lam == pytest.approx(expected)
    assert LogitLasso(y < 3, X, "slope").fit().lam_choice.rule == "simulated"


def null_scores(labels, free, X, weights):
    """Return the scores of X after Newton's method has fitted each draw of labels on `free`."""
    draws, _, count = labels.shape
    coef = np.zeros((draws, free.shape[1], count))
    pairs = (weights[:, None, None] * free[:, :, None] * free[:, None]).reshape(len(free), -1)
    for _ in range(7):
        chances = softmax(free @ coef, axis=2)
        rest = chances[..., 1:]
        spread = rest[..., None] * (np.eye(count - 1) - rest[..., None, :])
        hessian = (pairs.T @ spread.reshape(draws, len(free), -1)).reshape(
            draws, *coef.shape[1:2] * 2, count - 1, count - 1
        )
        gradient = (free.T * weights @ (labels - chances))[..., 1:]
        size = gradient[0].size
        step = np.linalg.solve(
            hessian.swapaxes(2, 3).reshape(draws, size, size), gradient.reshape(draws, size, 1)
        )
        coef[..., 1:] += step.reshape(gradient.shape)
    return X.T * weights @ (labels - chances)


@pytest.mark.parametrize("model", [LogitLasso, MNLogitLasso])
@pytest.mark.parametrize("is_plain", [True, False])
def test_levels_of_the_logits(model, is_plain, rng):
    X, count = toeplitz(N, P, rho=0.7)[1], 2 if model is LogitLasso else 3
    weights = np.ones(N) if is_plain else 0.2 + X[:, 5] ** 2
    linear = np.outer(0.7 + 0.8 * X[:, 0] * (not is_plain), np.arange(count))
    y = (linear + rng.gumbel(size=(DRAWS // 2, N, count))).argmax(axis=2)
    options = {} if is_plain else {"weights": weights, "unpenalized": 0}
    first = int(not is_plain)
    free, fit = np.c_[np.ones(N), X[:, :first]], model(y[0], X, **options).fit
    scaled = X[:, first:] / fit().loadings[first:]
    scores = null_scores(np.eye(count)[y], free, scaled, weights / weights.mean())
    largest = np.abs(scores).max(axis=(1, 2))
    assert 0 < np.mean(largest > fit(rules.Plugin(c=1, alpha=0.2)).lam) < 0.2
    assert 0.1 < np.mean(largest > fit(rules.Simulated(c=1, alpha=0.2, draws=800)).lam) < 0.3
    if model is MNLogitLasso:
        lam = model(y[0], X, "group", **options).fit(rules.Simulated(1, 0.2, 800)).lam
        assert 0.1 < np.mean(np.linalg.norm(scores, axis=2).max(axis=1) > lam) < 0.3


def row_scores(X, noise):
    noise = noise - noise.mean(axis=1, keepdims=True)
    return standardized(X).T @ (noise / np.linalg.norm(noise, axis=1, keepdims=True))


@pytest.mark.parametrize(("n", "law"), [(15, None), (120, None), (40, t(3))])
def test_the_exact_level_holds_whatever_the_noise_levels(n, law, rng):
    X = toeplitz(n, P)[1]
    noise = (law or norm).rvs(size=(DRAWS, n, 3), random_state=rng) * [1e-3, 1, 1e3]
    rule = rules.Exact(c=1, alpha=0.1, noise=law, draws=DRAWS)
    lam = MultiSqrtLasso(noise[0], X).fit(rule).lam
    assert 0.07 < np.mean(np.linalg.norm(row_scores(X, noise), axis=2).max(axis=1) > lam) < 0.13
    assert MultiSqrtLasso(noise[1] / [1e-3, 1, 1e3], X).fit(rule).lam == lam


@pytest.mark.parametrize("shared", [0.0, 0.7, 0.999])
def test_bellonis_level_holds_under_correlation(shared, rng):
    X = rng.standard_normal((100, P))
    noise = rng.standard_normal((DRAWS, 100, 5))
    noise = shared**0.5 * noise[..., :1] + (1 - shared) ** 0.5 * noise[..., 1:]
    rule, scores = rules.Belloni(c=1, alpha=0.1), row_scores(X, noise)
    lam = MultiSqrtLasso(noise[0], X).fit(rule).lam
    assert lam == pytest.approx(2 * norm.isf(0.1 / (2 * P)))
    beaten = np.mean(np.linalg.norm(scores, axis=2).max(axis=1) > lam)
    assert (0.05 if shared > 0.9 else 0) <= beaten < 0.11
    lam = MultiSqrtLasso(noise[0], X, "l1").fit(rule).lam
    assert 0 < np.mean(np.abs(scores).max(axis=(1, 2)) > lam) < 0.11
