"""Instrumental variables, with instruments and controls selected from many."""

from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from sqrtreg import _checks
from sqrtreg._typing import Floats, Indices
from sqrtreg._warnings import WeakInstrumentWarning, warn
from sqrtreg.design import Span
from sqrtreg.inference.base import InferenceModel
from sqrtreg.inference.first_stage import FirstStage, weakness
from sqrtreg.inference.inferred import Estimates, Inferred
from sqrtreg.inference.iv_results import Instruments, IVLassoResults
from sqrtreg.inference.selection import Request
from sqrtreg.inference.two_stage import TwoStage
from sqrtreg.inference.weak import InstrumentScores, score_instruments
from sqrtreg.models.arguments import NONROBUST
from sqrtreg.models.keywords import explains_keywords
from sqrtreg.models.nodewise import Selection, union
from sqrtreg.models.settings import ReadOnly
from sqrtreg.rules.base import Rule

# Each method's source, for the summary.
METHODS = {
    "double-selection": (
        "Two-stage least squares on the selected instruments, with the controls that any equation "
        "selected."
    ),
    "partialling-out": (
        "Instrumental variables on the residuals after selection (Chernozhukov, Hansen and "
        "Spindler 2015)."
    ),
}


class IVLasso(InferenceModel):
    """Instrumental variables after selection (Belloni, Chen, Chernozhukov and Hansen 2012).

    In ``y = Dα + Xβ + ε``, D is endogenous and Z is excluded. Square-root lassos fit D on Z and X,
    that fit on X, and y on X. The estimate is two-stage least squares on the selected instruments,
    with every control that any of the lassos selected.

    Parameters
    ----------
    dependent : array_like
        The response y, of length n.
    exog : array_like or sparse matrix
        The controls X, and any columns that `endog` and `instruments` name.
    endog, instruments : label, int, list of these, or array_like
        The endogenous regressors D and the instruments Z: columns of `exog`, or arrays, Series or
        DataFrames of their values, which are joined to a copy of `exog`. With a formula, columns
        or terms such as ``"C(quarter):C(state)"``, which are left out of ``.``.
    select : {"both", "instruments", "controls"}
        What to select among. The rest is all kept.
    intercept, unpenalized, absorb, weights, missing, freq_weights
        As in `SqrtLasso`. `unpenalized` may name instruments as well as controls.
    exogenous : label, int, list of these, or array_like, optional
        Exogenous regressors whose effects are reported too, after those of `endog`. They are given
        as `endog` is. Each is always in the model, and gets a lasso of its own on the controls.

    Examples
    --------
    >>> import numpy as np, sqrtreg
    >>> rng = np.random.default_rng(0)
    >>> X, Z = rng.standard_normal((2, 200, 100))
    >>> noise = rng.standard_normal(200)
    >>> d = Z[:, 4] + X[:, 0] + noise
    >>> y = 2 * d + X[:, 0] + noise + rng.standard_normal(200)
    >>> sqrtreg.IVLasso(y, X, d, Z).fit().selected_instruments
    array([4])
    """

    _roles = ("endog", "instruments", "exogenous")

    select = ReadOnly()

    def __init__(
        self,
        dependent: Any,
        exog: Any,
        endog: Any,
        instruments: Any,
        *,
        select: str = "both",
        intercept: bool = True,
        unpenalized: Any = None,
        absorb: Any = None,
        weights: Any = None,
        missing: str = "raise",
        exogenous: Any = None,
        freq_weights: Any = None,
    ) -> None:
        roles = {"endog": endog, "instruments": instruments, "exogenous": exogenous}
        super().__init__(
            dependent,
            exog,
            missing,
            absorb=absorb,
            weights=weights,
            freq_weights=freq_weights,
            **roles,
        )
        endogenous, excluded = self._role_in_exog("endog"), self._role_in_exog("instruments")
        reported = self._data.roles.get("exogenous", excluded[:0])
        self._refuse_two_roles(endog=endogenous, instruments=excluded, exogenous=reported)
        targets = np.concatenate([endogenous, reported])
        own = np.concatenate([targets, excluded])
        controls = np.delete(np.arange(self.exog.shape[1]), own)
        kept = {"both": controls[:0], "instruments": controls, "controls": excluded}
        forced = np.union1d(
            self._unpenalized_in_exog(unpenalized), _checks.option(select, kept, "select")
        )
        self.select = select
        self._prepare(intercept, np.setdiff1d(forced, targets), absorb, own)
        self._targets, self._instruments = self._locate_targets(targets), self._locate(excluded)
        self._endogenous, self._exogenous = np.split(self._targets, [len(endogenous)])
        self._controls = self._others(self._targets, self._instruments)
        spanned = self._spanned(self._others(self._controls), self._controls)
        for target in np.intersect1d(spanned, self._targets).tolist():
            self._refuse_spanned(target)
        self._prepared.parameters.drop(self._in_exog[spanned], "spanned by the controls")
        self._instruments = np.setdiff1d(self._instruments, spanned)
        self._forced = np.intersect1d(self._forced, self._instruments)
        if len(self._instruments) < len(endogenous):
            raise ValueError(
                f"`endog` has {len(endogenous)} column(s), but only {len(self._instruments)} of "
                "`instruments` vary apart from the controls and fixed effects. Give at least one "
                "instrument for each."
            )

    @explains_keywords
    def fit(
        self,
        lam: float | str | Rule = "auto",
        cov_type: str = "nonrobust",
        cov_kwds: dict[str, Any] | None = None,
        tol: float = 1e-8,
        method: str = "double-selection",
        cluster: Any = None,
    ) -> IVLassoResults:
        """Select the instruments and the controls, and estimate the effects.

        Parameters
        ----------
        lam, cov_type, cov_kwds, tol, cluster
            As in `DoubleSelection.fit`. Under "auto" the instruments are selected at the usual
            level, "belloni", with the loadings of `cov_type`: weak ones bias the estimate.
        method : {"double-selection", "partialling-out"}
            Two-stage least squares with all selected controls; or instrumental variables on each
            equation's residual after its own controls (Chernozhukov, Hansen and Spindler 2015),
            which is biased if the lasso of the first stage's fit misses a control that it used.

        Returns
        -------
        IVLassoResults

        Warns
        -----
        WeakInstrumentWarning
            If the effective F statistic is too low to trust the interval, or if the selected
            instruments do not identify the effects, which leaves no estimate. The sup-score
            confidence set holds in both cases.
        RuntimeWarning
            If the standard errors are plainly too small on these data. It names better ones.
        """
        source = _checks.option(method, METHODS, "method")
        options = self._options(lam, cov_type, cov_kwds, cluster, tol, len(self._targets))
        request = Request(options, method)
        return IVLassoResults(
            self, *self._retreating(self._with_instruments, request), source, request
        )

    def _estimate(self, request: Request) -> Inferred:
        return self._with_instruments(request)[0]

    def _with_instruments(self, request: Request) -> tuple[Inferred, Instruments]:
        regressions, response = self._regressions, self._prepared.response
        regressors = regressions.design.columns(self._targets).T
        first, chosen, stages = self._first_stages(regressors, request)
        predicted = regressors.copy()
        for row, stage in zip(predicted, stages, strict=False):
            row -= stage.residualize(row)
        selector = self._selector(request)
        outcome, second = selector.select(response, list(predicted))
        is_partialled = request.method == "partialling-out"
        selections = [outcome, *second, *(() if is_partialled else first)]
        used = np.intersect1d(union(*selections), self._controls)
        fit = self._two_stage(used, chosen, regressors, predicted if is_partialled else None)

        if not (failure := self._failure(first, fit)):
            outcome = selector.widen(outcome, response - fit.influence @ response @ regressors)
            if len(np.setdiff1d(outcome.columns, used)):
                used = np.union1d(used, outcome.columns)
                fit = self._two_stage(
                    used, chosen, regressors, predicted if is_partialled else None
                )
                failure = self._failure(first, fit)
        if failure:
            estimates = self._no_estimates(fit.controls, failure)
        elif is_partialled:
            estimates = self._partial_out(fit, predicted, second, outcome, request)
        else:
            estimates = self._infer_two_stage(fit, request)

        covariance, endog = request.options.covariance, regressors[: len(first)]
        stages = stages if is_partialled else [fit.first_stage] * len(first)
        strengths = [FirstStage.of(*pair, covariance) for pair in zip(endog, stages, strict=True)]
        if not failure and (
            weak := weakness(endog, stages, strengths, self.exog_names, covariance)
        ):
            warn(weak, WeakInstrumentWarning)
            estimates = estimates._replace(cautions=[*estimates.cautions, weak])
        choice = selector.choice(outcome, second, first)
        inferred = self._package(estimates, [*first, *second, outcome], choice, request)
        count = len(self._instruments)
        return inferred, Instruments(self._in_exog[chosen], count, strengths, failure)

    def _first_stages(
        self, regressors: Floats, request: Request
    ) -> tuple[list[Selection], Indices, list[Span]]:
        """Return each endogenous column's selection, all the instruments, and each one's span."""
        regressions, controls = self._regressions, self._controls
        first = [self._first_lasso(d, request) for d in regressors[: len(self._endogenous)]]
        chosen = np.union1d(np.intersect1d(union(*first), self._instruments), self._forced)
        included = (
            np.r_[np.intersect1d(each.columns, controls), self._exogenous] for each in first
        )
        stages = [regressions.span(chosen, regressions.span(columns)) for columns in included]
        if max(stage.rank for stage in stages) >= self.nobs:
            self._refuse_saturated()
        return first, chosen, stages

    def _first_lasso(self, endog: Floats, request: Request) -> Selection:
        """Select among the instruments and the controls for one endogenous column."""
        candidates = np.setdiff1d(np.union1d(self._controls, self._instruments), self._forced)
        forced, options = np.union1d(self._forced, self._exogenous), request.options
        select = partial(self._regressions.select, endog, candidates, forced=forced)
        if not request.is_auto:
            return select(options)
        # With few clusters, a lasso that surely kept noise out would lose strong instruments too,
        # and leave no estimate. The effective F tells whether the selected ones will do.
        covariance = options.covariance
        usual = replace(covariance, name="cluster") if covariance.is_jackknife else covariance
        found = select(options := replace(options, covariance=usual, is_checked=False))
        if covariance.is_robust and not self._has_instrument(found):
            return select(replace(options, covariance=NONROBUST))
        return found

    def _has_instrument(self, first: Selection) -> bool:
        return bool(len(self._forced) or np.isin(first.columns, self._instruments).any())

    def _two_stage(
        self, used: Indices, chosen: Indices, regressors: Floats, predicted: Floats | None
    ) -> TwoStage:
        """Return two-stage least squares with the `used` controls, on `predicted` if given."""
        span = self._regressions.span
        controls = span(used)
        self._with_targets(controls, self._targets)
        first_stage = span(chosen, span(self._exogenous, controls))
        if predicted is None:
            if first_stage.rank >= self.nobs:
                self._refuse_saturated()
            predicted = regressors - first_stage.residualize(regressors)
        return TwoStage(regressors, controls, first_stage, Span(controls, predicted.T))

    def _infer_two_stage(self, fit: TwoStage, request: Request) -> Estimates:
        response, covariance = self._prepared.response, request.options.covariance
        coef = fit.influence @ response
        residual = fit.controls.residualize(response - coef @ fit.regressors)
        matrix = fit.jackknife(residual, covariance) if covariance.is_jackknife else None
        return self._infer(coef, fit.influence, residual, fit.second_stage, request, matrix)

    def _partial_out(
        self,
        fit: TwoStage,
        predicted: Floats,
        second: list[Selection],
        outcome: Selection,
        request: Request,
    ) -> Estimates:
        """Estimate by instrumental variables on each equation's residual after its own controls."""
        optimal = np.array([self._residual(*pair) for pair in zip(predicted, second, strict=True)])
        regressors = fit.regressors - predicted + optimal
        left = self._residual(self._prepared.response, outcome)
        influence = np.linalg.solve(optimal @ regressors.T, optimal)
        coef, fitted = influence @ left, self._with_targets(fit.controls, self._targets)
        return self._infer(coef, influence, left - coef @ regressors, fitted, request)

    def _no_estimates(self, controls: Span, failure: str) -> Estimates:
        warn(failure, WeakInstrumentWarning)
        size = len(self._targets)
        unknown = np.full((size, size), np.nan)
        df_resid = self.nobs - controls.rank - size
        return Estimates(unknown[0].copy(), unknown, df_resid, np.full(self.nobs, np.nan), [])

    def _equations(self) -> list[str]:
        names, count = self.exog_names, len(self._endogenous)
        fitted = (f"fitted {name}" for name in names[:count])
        return [*names[:count], *fitted, *names[count:], self.endog_names]

    def _residual(self, response: Floats, selection: Selection) -> Floats:
        return self._regressions.span(selection.columns).residualize(response)

    def _refuse_two_roles(self, **roles: Indices) -> None:
        for (one, these), (other, those) in combinations(roles.items(), 2):
            for position in np.intersect1d(these, those):
                raise ValueError(
                    f"{self._data.name_of(position)!r} is in both `{one}` and `{other}`. An "
                    "exogenous regressor belongs among the controls, or in `exogenous` alone."
                )

    def _failure(self, first: list[Selection], fit: TwoStage) -> str:
        """Return why there is no estimate, or nothing if there is one."""
        advice = "so there is no point estimate. The sup-score confidence set is still valid."
        for name, selection in zip(self.exog_names, first, strict=False):
            if not self._has_instrument(selection):
                return f"No instrument was selected for {name!r}, {advice}"
        if len(fit.second_stage.independent) < len(self._targets):
            return f"The selected instruments do not identify every effect, {advice}"
        return ""

    def _score_instruments(self, request: Request) -> InstrumentScores:
        """Return the sup-score test's ingredients, which take a lasso for each instrument."""
        endog = self._regressions.design.columns(self._endogenous).T
        responses = np.vstack([self._prepared.response, endog])
        units = np.append(1.0, self._prepared.columns.loadings[self._endogenous])
        scores = score_instruments(
            self._regressions,
            self._selector(request, self._exogenous),
            responses * units[:, None],
            self._instruments,
            request.options.covariance,
        )
        return scores._replace(positions=self._in_exog[scores.positions])
