"""The effect of treatments, with controls selected from many."""

from typing import Any

import numpy as np

from sqrtreg import _checks
from sqrtreg._parallel import Workers
from sqrtreg.design import Span, Unpenalized
from sqrtreg.inference.base import InferenceModel
from sqrtreg.inference.inferred import Inferred
from sqrtreg.inference.results import InferenceResults
from sqrtreg.inference.selection import Request
from sqrtreg.models.keywords import explains_keywords
from sqrtreg.models.nodewise import union
from sqrtreg.rules.base import Rule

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
    intercept, unpenalized, absorb, weights, missing, freq_weights
        As in `SqrtLasso`. They apply to every equation.

    Examples
    --------
    >>> import numpy as np, sqrtreg
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((200, 500))
    >>> d = X[:, 3] + rng.standard_normal(200)
    >>> y = 0.5 * d - 0.5 * X[:, 3] + X[:, 8] + rng.standard_normal(200)
    >>> low, high = sqrtreg.DoubleSelection(y, X, d).fit().conf_int()[0]
    >>> print(low < 0.5 < high)
    True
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
        freq_weights: Any = None,
    ) -> None:
        super().__init__(
            endog,
            exog,
            missing,
            treatment=treatment,
            absorb=absorb,
            weights=weights,
            freq_weights=freq_weights,
        )
        treatments = self._role_in_exog("treatment")
        self._prepare(intercept, self._unpenalized_in_exog(unpenalized), absorb, treatments)
        self._targets = self._locate_targets(treatments)
        self._controls = self._others(self._targets)
        for target in self._spanned(self._targets, self._controls).tolist():
            self._refuse_spanned(target)

    @explains_keywords
    def fit(
        self,
        lam: float | str | Rule = "auto",
        cov_type: str = "nonrobust",
        cov_kwds: dict[str, Any] | None = None,
        method: str = "double-selection",
        tol: float = 1e-8,
        n_jobs: int | None = None,
        cluster: Any = None,
    ) -> InferenceResults:
        """Select the controls, and estimate the effects.

        Parameters
        ----------
        lam : float, str or rule
            "auto" selects at levels made for inference, which are lower than those of
            `SqrtLasso` so that moderate confounders enter. A number or a rule, as in
            `SqrtLasso.fit`, applies to every equation.
        cov_type : str
            The standard errors: "nonrobust", "HC0" to "HC3", "robust" (which is HC1), "cluster",
            "CR3", "HAC", "EWC", "hac-panel" or "hac-groupsum". Unless `lam` is "auto", it sets the
            loadings too.
        cov_kwds, tol
            As in `SqrtLasso.fit`.
        method : {"double-selection", "partialling-out"}
            Whether to regress y on the treatments and all selected controls, or the residual of y
            on those of the treatments, each after its own controls. They agree in large samples.
        n_jobs : int, optional
            How many equations to fit at once, through joblib; -1 is one for each core. Threads are
            used, unless ``joblib.parallel_config`` names another backend, such as "dask". Dask
            data do not need it.
        cluster : label, array_like or two of these, optional
            The clusters, as column names or as each row's label. It is short for
            ``cov_type="CR3"``: the jackknife over clusters, with Student's t.

        Returns
        -------
        InferenceResults

        Raises
        ------
        ValueError
            If the controls span a treatment, there are too few clusters, or no residual degrees
            of freedom are left.

        Warns
        -----
        RuntimeWarning
            If the standard errors are plainly too small on these data. It names better ones.
        """
        title, source = _checks.option(method, METHODS, "method")
        workers = Workers.read(n_jobs, progress=False)
        options = self._options(lam, cov_type, cov_kwds, cluster, tol, len(self._targets))
        request = Request(options, method, workers)
        return InferenceResults(
            self, self._retreating(self._estimate, request), title, source, request
        )

    def _estimate(self, request: Request) -> Inferred:
        regressions, response = self._regressions, self._prepared.response
        selector, treatments = self._selector(request), regressions.design.columns(self._targets).T
        outcome, others = selector.select(response, list(treatments))
        used = union(outcome, *others)
        controls = regressions.span(used)
        fitted = self._with_targets(controls, self._targets)
        outcome = selector.widen(outcome, response - fitted.coefficients(response) @ treatments)
        if len(more := np.setdiff1d(outcome.columns, used)):
            fitted = self._with_targets(regressions.span(more, controls), self._targets)

        left, final = response, fitted
        if request.method == "partialling-out":
            left, *residuals = (
                regressions.span(selection.columns).residualize(vector)
                for selection, vector in zip([outcome, *others], [left, *treatments], strict=True)
            )
            final = Span(Unpenalized(), np.column_stack(residuals))
        estimates = self._infer(
            final.coefficients(left),
            final.pseudoinverse(),
            final.residualize(left),
            fitted,
            request,
        )
        choice = selector.choice(outcome, others)
        return self._package(estimates, [outcome, *others], choice, request)
