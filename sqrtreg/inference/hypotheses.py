"""Tests of linear hypotheses on the estimates, with statsmodels' syntax and results."""

from typing import Any, NamedTuple

import numpy as np
from patsy import DesignInfo, PatsyError
from statsmodels.stats.contrast import ContrastResults
from statsmodels.tools.sm_exceptions import ValueWarning

from sqrtreg._text import list_names
from sqrtreg._typing import Floats
from sqrtreg._warnings import warn


class Hypothesis(NamedTuple):
    """For the hypothesis Rα = q: the estimate of Rα, its excess over q, and its covariance."""

    effects: Floats
    excess: Floats
    covariance: Floats

    @classmethod
    def read(
        cls, r_matrix: Any, names: list[str], params: Floats, covariance: Floats
    ) -> "Hypothesis":
        """Read Rα = q from text, a matrix R, or a pair (R, q)."""
        try:
            constraint = DesignInfo(names).linear_constraint(r_matrix)
        except (PatsyError, ValueError) as error:
            raise ValueError(
                f"`r_matrix` is not a hypothesis on {list_names(names)}: "
                f"{getattr(error, 'message', error)}. Give text such as '{names[0]} = 0', or a "
                f"matrix with {len(names)} column(s). Controls have no valid test; make one a "
                "treatment to test it."
            ) from None
        rows = constraint.coefs
        effects = rows @ params
        return cls(effects, effects - constraint.constants[:, 0], rows @ covariance @ rows.T)

    def t_test(self, df: int, use_t: bool) -> ContrastResults:
        """Test each row by itself."""
        deviations = np.sqrt(self.covariance.diagonal())
        shared = {"effect": self.effects, "sd": deviations, "df_denom": df}
        if use_t:
            return ContrastResults(t=self.excess / deviations, **shared)
        return ContrastResults(statistic=self.excess / deviations, distribution="norm", **shared)

    def wald_test(self, df: int, use_f: bool, scalar: bool, is_hotelling: bool) -> ContrastResults:
        """Test all rows at once.

        `is_hotelling` allows for the error in a whole covariance matrix with only `df` degrees of
        freedom, as Hotelling's T² does.
        """
        # Standardizing first keeps the effects' units out of the decision on the rank.
        deviations = np.sqrt(self.covariance.diagonal())
        deviations[deviations == 0] = 1.0
        statistics = self.excess / deviations
        correlations = self.covariance / np.outer(deviations, deviations)
        solved, _, rank, _ = np.linalg.lstsq(correlations, statistics, rcond=1e-12)
        if rank < len(statistics):
            warn(
                f"Only {rank} of the {len(statistics)} restrictions can be tested: the others "
                "repeat them, or there are too few clusters for so many.",
                ValueWarning,
            )
        count, wald = int(rank), float(statistics @ solved)
        statistic = wald if scalar else np.array([[wald]])
        if not use_f:
            return ContrastResults(statistic=statistic, df_denom=count, distribution="chi2")
        left = df - count + 1 if is_hotelling else df
        return ContrastResults(F=statistic * left / (df * count), df_denom=left, df_num=count)
