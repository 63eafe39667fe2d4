"""The effect of treatments, with controls selected from many."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sqrtreg import _checks
from sqrtreg._parallel import Workers
from sqrtreg._spread import spread
from sqrtreg._typing import Floats, Indices
from sqrtreg.design import Span, Unpenalized
from sqrtreg.inference.base import InferenceModel
from sqrtreg.inference.results import InferenceResults
from sqrtreg.models.equation import Options
from sqrtreg.models.nodewise import Regressions, Selection, union
from sqrtreg.partitioned import PartitionedCovariance
from sqrtreg.rules.base import Rule
from sqrtreg.rules.covariance import Covariance

# The title of each method's summary, and its source.
METHODS = {
    "double-selection": (
        "Double Selection Results",
        "Least squares on the controls that any equation selected (Belloni, Chernozhukov and "
        "Hansen 2014).",
    ),
    "partialling-out": (
        "Partialling-Out Results",
        "Least squares on each equation's residual after selection (Chernozhukov, Hansen and "
        "Spindler 2015).",
    ),
}


class DoubleSelection(InferenceModel):
    """Inference on treatments after selecting controls (Belloni, Chernozhukov and Hansen 2014).

    In ``y = Dα + Xβ + ε``, square-root lassos select the controls that predict y, and those that
    predict each treatment. A control that all of them miss is too weak to bias α.

    Parameters
    ----------
    endog : array_like
        The response y, of length n.
    exog : array_like or sparse matrix
        The controls X, and any treatments that `treatment` names. A Dask array or DataFrame is
        read in passes, and never held.
    treatment : label, int, list of these, or array_like
        The treatments D: columns of `exog`, or an array, Series or DataFrame of their values,
        which is joined to a copy of `exog`. With a formula, columns or terms such as
        ``"C(arm)"``, which need not be in the formula and are left out of ``.``.
    intercept, unpenalized, absorb, weights, missing
        As in `SqrtLasso`. They apply to every equation.

    Examples
    --------
    >>> import numpy as np, sqrtreg
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((200, 500))
    >>> d = X[:, 3] + rng.standard_normal(200)
    >>> y = 0.5 * d - 0.5 * X[:, 3] + X[:, 8] + rng.standard_normal(200)
    >>> sqrtreg.DoubleSelection(y, X, d).fit().selected
    array([3, 8])
    """

    _roles = ("treatment",)
    _is_compressible = True

    def __init__(
        self,
        endog: Any,
        exog: Any,
        treatment: Any,
        *,
        intercept: bool = True,
        unpenalized: Any = None,
        absorb: Any = None,
        weights: Any = None,
        missing: str = "raise",
    ) -> None:
        super().__init__(endog, exog, missing, treatment=treatment, absorb=absorb, weights=weights)
        treatments = self._role_in_exog("treatment")
        self._prepare(intercept, self._unpenalized_in_exog(unpenalized), absorb, treatments)
        self._targets = self._locate_targets(treatments)
        self._controls = self._others(self._targets)
        for target in self._spanned(self._targets, self._controls).tolist():
            self._refuse_spanned(target)

    def fit(
        self,
        lam: float | str | Rule = "auto",
        cov_type: str = "nonrobust",
        cov_kwds: dict[str, Any] | None = None,
        method: str = "double-selection",
        tol: float = 1e-8,
        n_jobs: int | None = None,
    ) -> InferenceResults:
        """Select the controls, and estimate the effects.

        Parameters
        ----------
        lam, cov_type, cov_kwds, tol
            As in `SqrtLasso.fit`. `cov_type` sets both the loadings and the standard errors.
        method : {"double-selection", "partialling-out"}
            Whether to regress y on the treatments and all selected controls, or the residual of y
            on those of the treatments, each after its own controls. They agree in large samples.
        n_jobs : int, optional
            How many equations to fit at once, through joblib; -1 is one for each core. Threads are
            used, unless ``joblib.parallel_config`` names another backend, such as "dask". Dask
            data do not need it.

        Returns
        -------
        InferenceResults

        Raises
        ------
        ValueError
            If the controls span a treatment, there are too few clusters, or no residual degrees
            of freedom are left.
        """
        title, source = _checks.option(method, METHODS, "method")
        workers = Workers.read(n_jobs, progress=False)
        options = self._options(lam, cov_type, cov_kwds, tol, len(self._targets))
        regressions = self._regressions
        responses = [self._prepared.response, *map(regressions.column, self._targets)]
        selections = self._select(responses, options, workers)
        fitted = self._with_targets(regressions.span(union(*selections)), self._targets)

        outcome, final = responses[0], fitted
        if method == "partialling-out":
            outcome, *treatments = (
                regressions.span(selection.columns).residualize(response)
                for selection, response in zip(selections, responses, strict=True)
            )
            final = Span(Unpenalized(), np.column_stack(treatments))
        estimates = self._infer(
            final.coefficients(outcome),
            final.pseudoinverse(),
            final.residualize(outcome),
            fitted,
            options.covariance,
        )
        by_name = dict(zip(self._equations(), selections, strict=True))
        inferred = self._package(estimates, by_name, self._controls, options)
        return InferenceResults(self, inferred, title, source)

    def _select(
        self, responses: list[Floats], options: Options, workers: Workers
    ) -> list[Selection]:
        """Select the controls of each response."""
        select = partial(_select, self._regressions, responses, self._controls, options)
        covariance, count = options.covariance, len(responses)
        if isinstance(covariance, PartitionedCovariance):
            return covariance.together(select, count)
        nbytes = 8 * self._regressions.design.stored_entries
        return list(spread(partial(select, covariance), count, workers, nbytes))


def _select(
    regressions: Regressions,
    responses: list[Floats],
    controls: Indices,
    options: Options,
    covariance: Covariance,
    number: int,
) -> Selection:
    return regressions.select(responses[number], controls, replace(options, covariance=covariance))
