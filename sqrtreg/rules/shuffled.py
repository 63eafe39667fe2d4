"""The largest score when the noise is the fit's own residuals, in random order.

That is the exact level of Belloni, Chernozhukov and Wang (2011) for whatever law the noise has,
however skewed, as long as the law is the same in every row.
"""

from math import ceil

import numpy as np

from sqrtreg._typing import Floats
from sqrtreg.design import Unpenalized
from sqrtreg.rules.base import USUAL_MARGIN, LamChoice, Setting, percent
from sqrtreg.rules.promises import TOLERATED, Doubt
from sqrtreg.rules.simulation import simulate, upper_quantile

# As many draws as take this many operations, within these limits at alpha = 0.05.
FLOPS, MIN_DRAWS, MAX_DRAWS = 3e8, 99, 499
# Shuffling a row costs about as much as its products with this many columns.
SHUFFLE_COST = 200
# Weighted noise grows as this power of the weights' roots: 0 for precision weights, 1 for sampling.
POWERS = np.linspace(0, 1, 5)


def sizes_by_row(noise: Floats, roots: Floats | None) -> Floats:
    """Return the relative size of weighted `noise` in each row: the likeliest power of `roots`."""
    if roots is None:
        return np.ones(len(noise))
    logs = np.log(roots) - np.log(roots).mean()
    squares = [np.square(noise * np.exp(-power * logs)).sum() for power in POWERS]
    return np.exp(POWERS[np.argmin(squares)] * logs)


def keep_promise(
    choice: LamChoice, setting: Setting, noise: Floats, sizes: Floats, may_change: bool
) -> LamChoice:
    """Check a level against shuffles of `noise`, which has these `sizes`.

    Both have a row for each response. If the level is too low, return the simulated one or, unless
    it `may_change`, withdraw its promise.
    """
    alpha, margin = choice.inputs["alpha"], choice.inputs.get("c", USUAL_MARGIN)
    affordable = np.clip(
        FLOPS / (noise.size * (setting.n_penalized + SHUFFLE_COST)), MIN_DRAWS, MAX_DRAWS
    )
    draws = _largest_scores(setting, noise, sizes, max(int(affordable), ceil(5 / alpha) - 1))
    if (share := np.mean(draws > choice.lam)) <= TOLERATED * alpha:
        return choice
    cause = "grows with the weights" if np.ptp(sizes) else "is skewed or heavy-tailed"
    reason = f"the noise {cause}, and exceeds {choice.lam:.5g} in {share:.0%} of its shuffles"
    if not may_change:
        return Doubt(reason, "lam='auto' allows for that").withdraw(choice)
    quantile, level = upper_quantile(draws, alpha), percent(1 - alpha)
    promised = f"The quantile exceeds such noise in every score with probability about {level}."
    rationale = (
        f"The usual level is too low: {reason}.\n"
        f"In {len(draws)} shuffles of the residuals, the {level} quantile of the largest score is "
        f"{quantile:.4f}, and {margin:g} * {quantile:.4f} = {margin * quantile:.5g}.\n{promised}"
    )
    inputs = {"c": margin, "alpha": alpha, "quantile": quantile, "n_draws": len(draws)}
    source = "the exact level for the residuals' own law"
    return LamChoice(
        margin * quantile, "shuffled", source, inputs, rationale, draws, None, promised
    )


def _largest_scores(setting: Setting, noise: Floats, sizes: Floats, draws: int) -> Floats:
    rng, (count, n), even = np.random.default_rng(0), noise.shape, noise / sizes
    movable = setting.unpenalized.counted(np.arange(n))

    def directions(shape: tuple[int, int]) -> Floats:
        orders = np.tile(np.arange(n), (shape[0], 1))
        orders[:, movable] = rng.permuted(orders[:, movable], axis=1)
        rows = (even[:, orders].swapaxes(0, 1) * sizes).reshape(-1, n)
        rows = setting.unpenalized.residualize(rows)
        rows /= np.linalg.norm(rows, axis=1, keepdims=True).clip(min=1e-300)
        return rows.reshape(shape[0], count * n)

    return simulate(setting._replace(unpenalized=Unpenalized()), directions, draws)[0]
