"""How strong the selected instruments are."""

from typing import NamedTuple

import numpy as np

from sqrtreg._text import list_names
from sqrtreg._typing import Floats
from sqrtreg.design import Span
from sqrtreg.rules.covariance import Covariance

# The 5% critical value of Montiel Olea and Pflueger (2013) for a bias of 10% of the worst case.
MIN_EFFECTIVE_F = 23.1
# With q instruments the bias is up to √(q/F) standard errors, so F must also grow with q.
F_PER_INSTRUMENT = 3


class FirstStage(NamedTuple):
    """A row of `IVLassoResults.first_stage`."""

    instruments: int
    partial_rsquared: float
    f_statistic: float
    effective_f: float

    @classmethod
    def of(cls, endog: Floats, stage: Span, covariance: Covariance) -> "FirstStage":
        """Measure what the last columns of `stage`, the instruments, add to the fit of `endog`."""
        if not (count := len(stage.independent)):
            return cls(0, 0.0, 0.0, 0.0)
        coef, residual = endog @ stage.directions, stage.residualize(endog)
        explained = float(coef @ coef)
        matrix = covariance.of_sums(stage.directions.T, residual, stage)
        solved, _, rank, _ = np.linalg.lstsq(matrix, coef, rcond=1e-10)
        return cls(
            instruments=count,
            partial_rsquared=explained / (explained + float(residual @ residual)),
            f_statistic=float(coef @ solved) / count if rank == count else np.nan,
            effective_f=explained / matrix.trace() if rank else np.inf,
        )


def weakness(
    endog: Floats,
    stages: list[Span],
    strengths: list[FirstStage],
    names: list[str],
    covariance: Covariance,
) -> str:
    """Return a warning if the instruments are weak for a row of `endog`, and otherwise nothing."""
    weak = {}
    for place, (stage, strength) in enumerate(zip(stages, strengths, strict=True)):
        count, statistic = strength.instruments - len(endog) + 1, strength.effective_f
        if len(endog) > 1:
            # Only what the instruments explain apart from the other columns' fits identifies an
            # effect (Sanderson and Windmeijer 2016).
            others, own = np.delete(endog, place, axis=0), endog[place]
            slopes = np.linalg.lstsq((others @ stage.directions).T, own @ stage.directions)[0]
            apart = FirstStage.of(own - slopes @ others, stage, covariance)
            statistic = apart.effective_f * strength.instruments / max(count, 1)
        if statistic < (needed := max(MIN_EFFECTIVE_F, F_PER_INSTRUMENT * count)):
            weak[repr(names[place])] = statistic, needed
    if not weak:
        return ""
    statistic, needed = min(weak.values())
    is_alone = len(endog) == 1
    return (
        f"The instruments are weak for {list_names(list(weak))}: the effective F statistic"
        f"{'' if is_alone else ', given the other endogenous regressors,'} is {statistic:.1f}, "
        f"below {needed:g}. The estimate is then biased toward least squares, and its interval "
        f"may miss. Use {'sup_score_set' if is_alone else 'sup_score_test'}(), which holds however "
        "weak they are."
    )
