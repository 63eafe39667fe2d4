"""The results of instrumental variables after selection."""

from functools import cached_property
from math import isinf
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sqrtreg import _checks
from sqrtreg._text import format_number, list_names
from sqrtreg._typing import Indices
from sqrtreg.inference.first_stage import FirstStage
from sqrtreg.inference.inferred import Inferred
from sqrtreg.inference.notes import listed
from sqrtreg.inference.results import InferenceResults
from sqrtreg.inference.selection import Request
from sqrtreg.inference.weak import InstrumentScores
from sqrtreg.results import Parameters
from sqrtreg.results.records import Record
from sqrtreg.results.summary import Table
from sqrtreg.rules.base import percent
from sqrtreg.rules.sup_score import SupScoreTest


class Instruments(NamedTuple):
    """The instruments used, as positions in `exog`, of how many; their strength; why they fail."""

    chosen: Indices
    n_candidates: int
    strengths: list[FirstStage]
    failure: str


class IVLassoResults(InferenceResults):
    """The results of `IVLasso.fit`: those of `InferenceResults`, and the instruments' strength.

    Attributes
    ----------
    identified : bool
        Whether the selected instruments identify the effects. If not, the fit has warned, and the
        estimates and all that follows from them are NaN.
    selected_instruments : Index or ndarray
        The instruments used, unpenalized ones included: names, or positions among `instruments`.
    first_stage : DataFrame
        For each endogenous regressor: the number of `instruments`, their `partial_rsquared`, the
        `f_statistic` under `cov_type`, and the `effective_f` of Montiel Olea and Pflueger (2013).
        The fit warns if the last is below 23.1, or below three times the number of instruments.
        The F statistic is NaN if there are too few clusters for so many instruments.
    """

    def __init__(
        self,
        model: Any,
        inferred: Inferred,
        instruments: Instruments,
        source: str,
        request: Request,
    ) -> None:
        super().__init__(model, inferred, "IV Lasso Results", source, request)
        self._keep(instruments)

    def sup_score_test(self, value: Any = 0.0) -> SupScoreTest:
        """Test that the effects equal `value`, however weak or many the instruments are.

        It uses every instrument, selected or not. The p-value is Bonferroni's, so it is
        conservative when the instruments are correlated.

        Parameters
        ----------
        value : float or array_like
            One number for all the endogenous regressors, or one for each in the order of `params`.

        Returns
        -------
        SupScoreTest
            A named tuple of the `statistic`, its `pvalue`, and the instrument, as `column`.
        """
        size = len(self.first_stage)
        effects = [_checks.number(each, "value", low=-np.inf) for each in np.ravel(value).tolist()]
        if len(effects) not in (1, size):
            raise ValueError(f"`value` has {len(effects)} numbers for {size} effect(s).")
        statistic, pvalue, position = self._scores.test(np.broadcast_to(effects, size))
        column = self._among_instruments(np.array([position])).tolist()[0]
        return SupScoreTest(statistic, pvalue, column)

    def sup_score_set(self, alpha: float = 0.05) -> list[tuple[float, float]]:
        """Return the values of a single effect that `sup_score_test` does not reject.

        Parameters
        ----------
        alpha : float
            One minus the confidence level.

        Returns
        -------
        list of (float, float)
            Intervals in increasing order. They are unbounded if the instruments are too weak to
            rule out huge effects, and no finite interval can then be trusted. An empty list
            says that no effect agrees with all the instruments, so that some are not valid.
        """
        if len(self.first_stage) > 1:
            raise ValueError(
                "With several endogenous regressors the set is not a list of intervals. It holds "
                "each value for which sup_score_test(value).pvalue is at least alpha."
            )
        return self._scores.accepted(_checks.number(alpha, "alpha", high=1))

    def _keep(self, instruments: Instruments) -> None:
        self.identified = not instruments.failure
        self.selected_instruments = self._among_instruments(instruments.chosen)
        names = self._texts if self._names is None else self._names
        self.first_stage = pd.DataFrame(instruments.strengths, names[: len(instruments.strengths)])
        self._instruments = instruments

    def _describe(self, with_data: bool) -> Record:
        instruments, scores = self._instruments, self._scores
        return super()._describe(with_data) | {
            "selected_instruments": instruments.chosen,
            "n_instruments": instruments.n_candidates,
            "first_stage": [row._asdict() for row in instruments.strengths],
            "failure": instruments.failure,
            "scored_instruments": scores.positions,
            "score_sums": scores.sums,
            "score_covariances": scores.covariances,
        }

    def _rebuild(self, model: Any, parameters: Parameters, record: Record) -> None:
        super()._rebuild(model, parameters, record)
        chosen, count = record["selected_instruments"], record["n_instruments"]
        strengths = [FirstStage(**row) for row in record["first_stage"]]
        self._keep(Instruments(chosen, count, strengths, record["failure"]))
        self._scores = InstrumentScores(
            record["scored_instruments"], record["score_sums"], record["score_covariances"]
        )

    @cached_property
    def _scores(self) -> InstrumentScores:
        return self.model._score_instruments(self._request)

    @property
    def _is_joint(self) -> bool:
        return self.identified and super()._is_joint

    def _among_instruments(self, positions: Indices) -> Any:
        if self._names is not None:
            return self._columns(positions)
        return np.isin(self._data.roles["instruments"], positions).nonzero()[0]

    def _tables(self, alpha: float) -> list[Table]:
        counts, rsquared, wald, effective = zip(*self._instruments.strengths, strict=True)
        first_stage = self._table(
            ["instruments", "partial R2", "first-stage F", "effective F"],
            [f"{count} of {self._instruments.n_candidates}" for count in counts],
            rsquared,
            ["undefined" if np.isnan(value) else format_number(value) for value in wald],
            [format_number(value) for value in effective],
        )
        return [*(super()._tables(alpha) if self.identified else []), first_stage]

    def _notes(self, alpha: float) -> list[str]:
        failure = [] if self.identified else [self._instruments.failure]
        used = f"Instruments used: {listed(self._inferred, self._instruments.chosen) or 'none'}."
        return [*failure, self._sup_score_note(alpha), used, *super()._notes(alpha)]

    def _sup_score_note(self, alpha: float) -> str:
        valid = "It is valid under weak instruments."
        if len(self.first_stage) > 1:
            pvalue = self.sup_score_test().pvalue
            return f"Sup-score test that all effects are zero: p = {pvalue:.3f}. {valid}"
        found = self.sup_score_set(alpha)
        intervals = " and ".join(_interval(*each) for each in found)
        note = (
            f"Sup-score {percent(1 - alpha)} set: {intervals or 'empty; the instruments disagree'}."
        )
        if not np.isinf(found).any():
            return f"{note} {valid}"
        return (
            f"{note} {valid} It is unbounded because no instrument is clearly related to "
            f"{list_names(self._texts[:1])}, so these data cannot rule out a huge effect."
        )


def _interval(low: float, high: float) -> str:
    start = "(-inf" if isinf(low) else f"[{format_number(low)}"
    return f"{start}, " + ("inf)" if isinf(high) else f"{format_number(high)}]")
