"""What the models for inference share: one prepared design, and the checks of identification."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any, NoReturn, TypeVar

import numpy as np

from sqrtreg import _checks
from sqrtreg._text import list_names
from sqrtreg._typing import Floats, Indices
from sqrtreg._warnings import warn
from sqrtreg.design import Span
from sqrtreg.inference.adequacy import shortfalls
from sqrtreg.inference.inferred import Estimates, Inferred, NoVariationError
from sqrtreg.inference.levels import MAX_ENTRIES, Levels
from sqrtreg.inference.selection import Request, Selector
from sqrtreg.inference.sensitivity import Variant, vary
from sqrtreg.models.base import Model
from sqrtreg.models.compressed import prepare, read_covariance
from sqrtreg.models.equation import Options
from sqrtreg.models.nodewise import NONE, Regressions, Selection
from sqrtreg.models.prepared import EXPLAINED
from sqrtreg.rules import LamChoice
from sqrtreg.rules.covariance import Covariance, without_negative_variance
from sqrtreg.rules.promises import is_sorted

MIN_CLUSTERS = 5
# One treated cluster among five of equal size has 4/5 of the influence; each of two, under 1/2.
MAX_SHARE = 2 / 3
# The controls are searched for an exact dependence if that takes no more operations than this.
MAX_SEARCH_FLOPS = 2e9
# With the degrees of freedom divided by this, every level is above the usual one.
MAX_THRIFT = 4
RETREATED = (
    "The controls that the level for inference selects leave no variation to estimate the effect "
    "from, so fewer were selected. The interval holds only if those left out do not matter. Check "
    "for controls that add up to a treatment, or that mark single rows."
)

T = TypeVar("T")


class InferenceModel(Model, ABC):
    """A model whose parameters are a few columns, its targets, among many.

    Positions count the columns of the prepared design, unless they are said to be in `exog`.
    """

    _targets: Indices
    # The columns to select among.
    _controls: Indices

    @property
    def exog_names(self) -> list[str]:
        """The names of the parameters."""
        return [self._name(target) for target in self._targets]

    @abstractmethod
    def _estimate(self, request: Request) -> Inferred:
        """Select the controls, and estimate the effects."""

    def _retreating(self, estimate: Callable[[Request], T], request: Request) -> T:
        """Call `estimate`, at higher levels if those for inference leave no variation."""
        while True:
            try:
                return estimate(request)
            except NoVariationError:
                if not request.is_adaptive or request.thrift >= MAX_THRIFT:
                    raise
                request = request._replace(thrift=2 * request.thrift)

    def _vary(self, request: Request) -> list[Variant]:
        """Return the estimates at other levels than that of `request`."""

        def estimate(level: float) -> Inferred:
            return self._estimate(request._replace(level=level))

        return vary(estimate, self._levels(), len(self._prepared.response))

    def _levels(self) -> Levels:
        free = self.nobs - self._prepared.unpenalized.rank - len(self._forced)
        # A selected control is held as a dense column, which must not dwarf a sparse X.
        exog = self._data.exog
        most = exog.size / exog.shape[0] + MAX_ENTRIES / self.nobs
        return Levels(self._prepared.unpenalized.count(self.nobs), free, len(self._controls), most)

    def _selector(self, request: Request, forced: Indices = NONE) -> Selector:
        return Selector(self._regressions, self._levels(), self._controls, request, forced)

    def _prepare(self, intercept: bool, unpenalized: Indices, absorb: Any, own: Indices) -> None:
        """Remove the `unpenalized` columns of `exog`, but for those in `own`, which are forced."""
        removed = self._data.references(np.setdiff1d(unpenalized, own)) or None
        self.intercept = _checks.flag(intercept, "intercept")
        self._prepared = prepare(self._data, self.intercept, True, removed, absorb)
        self._regressions = Regressions(self._prepared)
        columns = self._prepared.columns
        self._in_exog = columns.in_matrix(np.arange(len(columns.norms)))
        self._forced = self._locate(unpenalized)
        # The arguments that name columns, as saved results need them to build the model again.
        self._named_columns = {"unpenalized": unpenalized}

    def _unpenalized_in_exog(self, unpenalized: Any) -> Indices:
        return self._data.positions([] if unpenalized is None else unpenalized, "unpenalized")

    def _role_in_exog(self, argument: str) -> Indices:
        if not len(positions := self._data.roles.get(argument, np.empty(0, np.intp))):
            raise ValueError(f"`{argument}` is empty. Name at least one column.")
        return positions

    def _locate(self, in_exog: Indices) -> Indices:
        """Return the positions of some columns of `exog`, leaving out those that were dropped."""
        return np.searchsorted(self._in_exog, in_exog[np.isin(in_exog, self._in_exog)])

    def _locate_targets(self, in_exog: Indices) -> Indices:
        for position in np.setdiff1d(in_exog, self._in_exog):
            dropped = self._prepared.parameters.dropped
            reason = next((why for why in dropped if position in dropped[why]), "constant")
            raise ValueError(
                f"{self._data.name_of(position)!r} is {reason}, so its effect cannot be estimated. "
                "Check the column, `absorb` and `unpenalized`."
            )
        return self._locate(in_exog)

    def _others(self, *positions: Indices) -> Indices:
        return np.delete(np.arange(len(self._in_exog)), np.concatenate(positions))

    def _name(self, position: int) -> str:
        return self._data.name_of(self._in_exog[position])

    def _options(
        self, lam: Any, cov_type: str, cov_kwds: Any, cluster: Any, tol: float, joint: int
    ) -> Options:
        """Read the arguments of `fit`, for `joint` parameters that are estimated together."""
        self._refuse_repeated_names()
        argument = "groups" if cluster is None else "cluster"
        if cluster is not None:
            cov_type, cov_kwds = _with_cluster(cov_type, cov_kwds, cluster)
        covariance = read_covariance(self._data, cov_type, cov_kwds, argument)
        covariance = covariance.without(self._prepared.unpenalized.singletons)
        needed = max(MIN_CLUSTERS, joint + 1)
        if (found := covariance.n_clusters) is not None and found < needed:
            raise ValueError(
                f"There are too few clusters: `{argument}` has {found}, and these standard errors "
                f"need at least {needed}. Cluster at a finer level, or use cov_type='HC1'."
            )
        return Options(lam, covariance, tol=tol)

    def _equations(self) -> list[str]:
        """Return the keys of the results' `selections`."""
        return [self.endog_names, *self.exog_names]

    def _refuse_repeated_names(self) -> None:
        for name, count in Counter(self._equations()).items():
            if count > 1:
                raise ValueError(
                    f"More than one equation would be named {name!r} in the results. Give the "
                    "response and each column whose effect is estimated a name of its own, as "
                    "with .rename()."
                )

    def _spanned(self, positions: Indices, controls: Indices) -> Indices:
        """Return the columns that the controls span, which no lasso finds out if it takes many."""
        held, p = len(self._prepared.response), len(controls)
        is_costly = held * p * (p + 2 * len(positions)) > MAX_SEARCH_FLOPS
        if is_costly or not 0 < p < self.nobs - self._prepared.unpenalized.rank:
            return positions[:0]
        return self._regressions.spanned(positions, controls)

    def _with_targets(self, controls: Span, targets: Indices) -> Span:
        """Return the span of `targets` on top of `controls`, if each has variation of its own."""
        if controls.rank + len(targets) >= self.nobs:
            self._refuse_saturated()
        span = self._regressions.span(targets, controls)
        for target in np.delete(targets, span.independent).tolist():
            self._refuse_spanned(target)
        return span

    def _refuse_spanned(self, target: int) -> NoReturn:
        raise NoVariationError(
            f"{self._name(target)!r} is spanned by the other regressors, so its effect cannot be "
            "told from theirs. Leave out the columns that repeat it or add up to it."
        )

    def _refuse_saturated(self) -> NoReturn:
        raise NoVariationError(
            f"The selected and unpenalized columns fit all {self.nobs} rows exactly, which leaves "
            "no residual degrees of freedom. Use a larger `lam`, or fewer unpenalized columns."
        )

    def _require_noise(self, residual: Floats) -> None:
        if np.linalg.norm(residual) <= EXPLAINED * np.linalg.norm(self._prepared.response):
            raise NoVariationError(
                f"The regressors fit {self.endog_names!r} exactly, so there is no noise to base "
                "standard errors on. Leave out the columns that repeat the response."
            )

    def _infer(
        self,
        coef: Floats,
        influence: Floats,
        residual: Floats,
        fitted: Span,
        request: Request,
        matrix: Floats | None = None,
    ) -> Estimates:
        """Return in the user's units the estimates whose error is `influence` times the noise.

        `matrix` is their covariance, if it is not the sandwich of these.
        """
        self._require_noise(residual)
        covariance, cautions = request.options.covariance, []
        # Only the fit that the user asked for is checked, not its variants.
        if covariance.is_robust and request.level is None:
            if matrix is None:
                matrix, shares, rows = covariance.assess(influence, residual, fitted)
            else:
                shares, places = covariance.largest_shares(influence)
                rows = places.tolist()
            cautions = self._concentration(shares, rows, covariance)
        elif matrix is None:
            matrix = covariance.of_sums(influence, residual, fitted)
        if self._data.holds_rows and request.level is None and not cautions:
            cautions = self._shortfalls(covariance, influence, residual, fitted)
        cautions += [RETREATED] if request.thrift > 1 else []
        for caution in cautions:
            warn(caution, RuntimeWarning)
        scales = self._prepared.columns.loadings[self._targets]
        matrix = without_negative_variance(matrix / np.outer(scales, scales))
        return Estimates(coef / scales, matrix, self.nobs - fitted.rank, residual, cautions)

    def _concentration(self, shares: Floats, rows: list[Any], covariance: Covariance) -> list[str]:
        """Tell of estimates that fit away the very residual that their variance is read from."""
        if not len(found := np.flatnonzero(shares > MAX_SHARE)):
            return []
        names = [repr(self._name(target)) for target in self._targets[found]]
        unit, where = "row", self._data.rows.describe(rows[found[0]])
        if covariance.clusterings:
            unit, where = "cluster", f"the cluster of {where}"
        return [
            f"The estimate for {list_names(names)} rests on one {unit}: {where} has "
            f"{shares[found[0]]:.1%} of the influence on {names[0]}. A robust standard error is "
            f"then unreliable, and often far too small. Check the column for an outlier, or use "
            f"one that varies in more {unit}s."
        ]

    def _shortfalls(
        self, covariance: Covariance, influence: Floats, residual: Floats, fitted: Span
    ) -> list[str]:
        """Return the first reason, if there is any, why the standard errors are too small."""
        found = shortfalls(covariance, influence, residual, fitted, is_sorted(self._data.endog))
        for is_short, reason, advice in found:
            if names := [repr(self._name(target)) for target in self._targets[is_short]]:
                return [
                    f"Under cov_type={covariance.name!r}, the interval for {list_names(names)} is "
                    f"likely to be too short: {reason}. {advice}."
                ]
        return []

    def _package(
        self,
        estimates: Estimates,
        selections: list[Selection],
        choice: LamChoice | None,
        request: Request,
    ) -> Inferred:
        """Return the findings, given the `selections` in the order of `_equations`."""
        by_name = zip(self._equations(), selections, strict=True)
        return Inferred(
            *estimates,
            nobs=self.nobs,
            targets=self._in_exog[self._targets],
            candidates=self._in_exog[self._controls],
            selections={name: self._in_exog[each.columns] for name, each in by_name},
            choice=choice,
            covariance=request.options.covariance,
            parameters=self._prepared.parameters,
        )


def _with_cluster(cov_type: Any, cov_kwds: Any, cluster: Any) -> tuple[Any, Any]:
    """Return the `cov_type` and `cov_kwds` that ``cluster=`` is short for."""
    name = str(cov_type).lower()
    if name not in ("nonrobust", "cr3", "cluster"):
        raise ValueError(
            f"`cluster` is short for cov_type='CR3', and cannot go with cov_type={cov_type!r}. "
            "Leave out one of them."
        )
    if isinstance(cov_kwds, Mapping) and "groups" in cov_kwds:
        raise ValueError("`cluster` and the 'groups' of `cov_kwds` both give clusters. Keep one.")
    if cov_kwds is None or isinstance(cov_kwds, Mapping):
        cov_kwds = {**(cov_kwds or {}), "groups": cluster}
    return "CR3" if name == "nonrobust" else cov_type, cov_kwds
