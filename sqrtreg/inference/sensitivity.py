"""The estimates across penalty levels, and whether they depend on the level."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from sqrtreg._text import format_number, list_names
from sqrtreg._typing import Floats
from sqrtreg._warnings import hold_warnings, warn
from sqrtreg.inference.inferred import Inferred, NoVariationError
from sqrtreg.inference.levels import Levels
from sqrtreg.rules.covariance import Covariance

# The levels, as multiples of Φ⁻¹(1 − 0.05/2p). The first is the usual one.
MULTIPLES = (1.1, 0.9, 0.75, 0.6, 0.45, 0.3)
# All controls are fitted only if they have no more entries than this: 1 GB.
MAX_ENTRIES = 2**27
# A change counts if it exceeds the standard error, and this many times its own standard deviation.
SIGNIFICANT = 2.5


class Variant(NamedTuple):
    """The estimates at one level, which is zero if all controls are kept."""

    lam: float
    n_selected: int
    params: Floats
    bse: Floats
    df_resid: int

    @classmethod
    def of(cls, lam: float, inferred: Inferred) -> "Variant":
        """Return what a sensitivity analysis keeps of a fit."""
        deviations = np.sqrt(inferred.cov_params.diagonal())
        return cls(lam, len(inferred.selected), inferred.params, deviations, inferred.df_resid)


def vary(estimate: Callable[[float], Inferred], levels: Levels, held: int) -> list[Variant]:
    """Return the fits at falling levels and with all controls, as far as the data allow them.

    `held` is the number of rows in memory.
    """
    found = []
    for multiple in MULTIPLES if levels.p else ():
        found += _attempt(estimate, levels.multiple(multiple))
        # The next level would come near to fitting every row.
        if found and 2 * found[-1].n_selected > levels.free:
            break
    if levels.p < levels.free and held * levels.p <= MAX_ENTRIES:
        found += _attempt(estimate, 0.0)
    return found


def tabulate(
    fitted: Variant, others: list[Variant], names: pd.Index, covariance: Covariance, alpha: float
) -> pd.DataFrame:
    """Return the table of `InferenceResults.sensitivity`."""
    parts = []
    for each in [fitted, *others]:
        kind = "fit" if each is fitted else "level" if each.lam else "all controls"
        law = stats.t(covariance.df_inference or each.df_resid) if covariance.use_t else stats.norm
        margins = each.bse * law.isf(alpha / 2)
        columns = {"variable": names, "kind": kind, "lam": each.lam, "n_selected": each.n_selected}
        columns |= {"coef": each.params, "std_err": each.bse}
        columns |= {"lower": each.params - margins, "upper": each.params + margins}
        parts.append(pd.DataFrame(columns))
    # Each part's index counts the effects, so this puts an effect's rows together.
    return pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)


def dependence(fitted: Variant, others: list[Variant], names: list[str]) -> list[str]:
    """Return a note on the estimates that depend on the level, if any does."""
    if not others:
        return []
    params, bse = (np.array([getattr(each, key) for each in others]) for key in ("params", "bse"))
    # Of two nested fits, the difference has the difference of their variances (Hausman 1978).
    chance = np.sqrt(np.abs(np.square(bse) - np.square(fitted.bse)))
    moves = np.abs(params - fitted.params) > np.maximum(fitted.bse, SIGNIFICANT * chance)
    if not len(found := np.flatnonzero(moves.any(axis=0))):
        return []
    values = np.append(params[:, found[0]], fitted.params[found[0]])
    subject = f"that for {list_names([names[found[0]]])}" if len(found) > 1 else "it"
    return [
        f"The estimate for {list_names([names[place] for place in found])} depends on the level: "
        f"{subject} runs from {format_number(values.min())} to {format_number(values.max())} as "
        "controls enter. See sensitivity()."
    ]


def _attempt(estimate: Callable[[float], Inferred], level: float) -> list[Variant]:
    """Return the fit at `level`, unless its controls leave nothing to estimate the effects from."""
    with hold_warnings() as held:
        try:
            inferred = estimate(level)
        except NoVariationError:
            return []
    for message, category in held:
        if category is ConvergenceWarning:
            warn(f"In the sensitivity analysis, at lam={level:.4g}: {message}", category)
    return [Variant.of(level, inferred)] if np.isfinite(inferred.params).all() else []
