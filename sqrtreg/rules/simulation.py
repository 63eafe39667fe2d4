"""Quantiles of the largest score, simulated in blocks so that memory stays bounded."""

from collections.abc import Callable
from dataclasses import replace
from math import ceil

import numpy as np

from sqrtreg import _checks
from sqrtreg._typing import Floats
from sqrtreg.design import Block, Scaled
from sqrtreg.rules.base import Setting
from sqrtreg.solvers import Problem

# The most numbers that a block of draws or of their scores holds: 16 MB.
BLOCK_ENTRIES = 2**21


def check_settings(alpha: float, draws: int, seed: int) -> None:
    """Refuse settings that cannot give the 1 - `alpha` quantile."""
    _checks.number(alpha, "alpha", high=1)
    _checks.count(seed, "seed", low=0)
    if (_checks.count(draws, "draws") + 1) * alpha < 1:
        is_in_reach = alpha * _checks.LIMITS["draws"] >= 100
        advice = f"draws={ceil(100 / alpha)} or so" if is_in_reach else "a larger `alpha`"
        raise ValueError(
            f"{draws} draws cannot locate the quantile for alpha = {alpha:g}. Use {advice}."
        )


def upper_quantile(statistics: Floats, alpha: float) -> float:
    """Return the order statistic that a new draw exceeds with probability at most `alpha`."""
    rank = min(ceil((1 - alpha) * (len(statistics) + 1) - 1e-9), len(statistics))
    return float(np.partition(statistics, rank - 1)[rank - 1])


def simulate(
    setting: Setting, sample: Callable[[tuple[int, int]], Floats], draws: int
) -> tuple[Floats, Floats]:
    """Return P*(X'ε) and ‖ε‖ for `draws` rows ε from `sample`, less their unpenalized part."""
    if setting.unpenalized.nobs is not None:
        raise ValueError(
            "`noise` does not work on Dask data, since it takes draws for every row. Leave it out: "
            "on many rows, the law of the noise hardly moves the level."
        )
    return _simulate_residuals(setting, sample, draws)


def simulate_gaussian(
    setting: Setting, rng: np.random.Generator, draws: int
) -> tuple[Floats, Floats]:
    """Do as `simulate` for Gaussian ε, at a cost that does not grow with the rows of tall data."""
    design = setting.problem.design
    (held, p), n = design.shape, setting.unpenalized.nobs or design.shape[0]
    unseen = n - setting.unpenalized.rank - p
    # Compressed rows are few, but the draws should be those of the rows that they stand for.
    is_tall = design.is_tall if n == held else n >= 2 * p + 50
    if is_tall and unseen > 0 and p <= draws:
        # By rotation, X sees p of the coordinates of ε, and the others only add to its length.
        triangle = Block(np.asfortranarray(design.triangle.T))
        problem = replace(setting.problem, design=triangle)
        sizes, lengths = _simulate(problem, rng.standard_normal, draws)
    else:
        sizes, lengths = _simulate_residuals(setting, rng.standard_normal, draws)
        if not (unseen := n - held):
            return sizes, lengths
    return sizes, np.sqrt(lengths**2 + rng.chisquare(unseen, draws))


def simulate_noise(setting: Setting, rng: np.random.Generator, draws: int) -> tuple[Floats, Floats]:
    """Do as `simulate` for the noise that the covariance allows: Gaussian, or by multipliers."""
    covariance, noise, problem = setting.covariance, setting.noise, setting.problem
    if noise is None or not covariance.is_robust:
        return simulate_gaussian(setting, rng, draws)
    if len(covariance.clusterings) == 2:
        # No multiplier has a variance with a negative term. The sum of one per way counts each
        # cell twice, in the noise's length and in the scores, so the scores are scaled back.
        wanted = covariance.score_variances(problem.design, noise)
        drawn = covariance.score_variances(problem.design, noise, signed=False)
        excess = np.divide(drawn, 2 * wanted, out=np.ones(len(drawn)), where=wanted > 0)
        design = Scaled(problem.design, np.sqrt(excess))
        setting = setting._replace(problem=replace(problem, design=design))
    law, unseen = covariance.noise_law(noise), []

    def sample(shape: tuple[int, int]) -> Floats:
        rows, lengths = law(rng, shape[0])
        unseen.append(lengths)
        return rows

    sizes, lengths = _simulate_residuals(setting, sample, draws)
    return sizes, np.hypot(lengths, np.concatenate(unseen))


def _simulate_residuals(
    setting: Setting, sample: Callable[[tuple[int, int]], Floats], draws: int
) -> tuple[Floats, Floats]:
    def residualized(shape: tuple[int, int]) -> Floats:
        return setting.unpenalized.residualize(sample(shape))

    return _simulate(setting.problem, residualized, draws)


def _simulate(
    problem: Problem, sample: Callable[[tuple[int, int]], Floats], draws: int
) -> tuple[Floats, Floats]:
    design, dual_norm = problem.design, problem.penalty.dual_norm
    sizes, lengths = np.empty(draws), np.empty(draws)
    block = max(1, BLOCK_ENTRIES // max(design.shape))
    for first in range(0, draws, block):
        noise = problem.without_free_part(sample((min(block, draws - first), design.shape[0])))
        lengths[first : first + block] = np.linalg.norm(noise, axis=1)
        scores = np.ascontiguousarray(design.project(noise))
        sizes[first : first + block] = [dual_norm(row) for row in scores]
    return sizes, lengths
