"""The lassos that select an inference model's controls, at a named level or automatic ones."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from sqrtreg._parallel import Workers
from sqrtreg._spread import spread
from sqrtreg._typing import Floats, Indices
from sqrtreg.design import SPANNED, Unpenalized, leave_out
from sqrtreg.inference.levels import NET_OUTCOME, OUTCOME, Lassos, Levels, explain
from sqrtreg.models.arguments import NONROBUST
from sqrtreg.models.equation import Options
from sqrtreg.models.nodewise import NONE, ONE_WORKER, Regressions, Selection, union
from sqrtreg.partitioned import PartitionedCovariance
from sqrtreg.rules import LamChoice
from sqrtreg.rules.covariance import Covariance
from sqrtreg.rules.table import is_auto

# Fits the equations with these numbers under these options.
Equations: TypeAlias = Callable[[Indices, Options], list[Selection]]
KEEP_ALL = LamChoice(0.0, "fixed", "set by the user", {}, "All controls are kept.")
# Leaving each cluster out may lengthen a treatment's residual by this factor.
MAX_OVERFIT = 2.5
# The scores' variance is judged on this many controls, and counts as usual up to this factor.
MAX_SAMPLED, MIN_INFLATION = 100, 1.25


class Request(NamedTuple):
    """The arguments of ``fit``.

    A sensitivity analysis sets `level`, which then stands for `options.lam` in selecting the
    controls. At zero, all of them are kept. The levels for inference are those for the degrees of
    freedom divided by `thrift`.
    """

    options: Options
    method: str = "double-selection"
    workers: Workers = ONE_WORKER
    level: float | None = None
    thrift: int = 1

    @property
    def is_auto(self) -> bool:
        """Whether ``lam`` is "auto"."""
        return is_auto(self.options.lam)

    @property
    def is_adaptive(self) -> bool:
        """Whether the controls are selected at the levels for inference."""
        return self.is_auto and self.level is None


class Selector:
    """Selects among `candidates` as a `request` asks. `forced` columns are never penalized."""

    def __init__(
        self,
        regressions: Regressions,
        levels: Levels,
        candidates: Indices,
        request: Request,
        forced: Indices = NONE,
    ) -> None:
        self._regressions, self._request = regressions, request
        self._levels = replace(levels, free=max(levels.free // request.thrift, 1))
        self._candidates, self.forced = candidates, forced

    def select(
        self, outcome: Floats, treatments: list[Floats]
    ) -> tuple[Selection, list[Selection]]:
        """Select for the response and for each treatment."""
        if self._request.level is not None:
            return self.for_outcome(outcome, []), self.for_treatments(treatments)
        if not self._request.is_adaptive:
            first, *others = self._as_named(self._of([outcome, *treatments]), 1 + len(treatments))
            return first, others
        self._levels = replace(self._levels, inflation=self._inflation(treatments))
        while True:
            found = self.for_treatments(treatments)
            first = self.for_outcome(outcome, found)
            if not self._uses_up_clusters(union(first, *found), treatments):
                return first, found
            self._levels = replace(self._levels, free=self._levels.free // 2)

    def for_treatments(self, treatments: list[Floats], together: bool = True) -> list[Selection]:
        """Select for some treatments, whose controls will share one regression if `together`."""
        if not self._request.is_adaptive:
            return self._as_named(self._of(treatments), len(treatments))
        lassos = self._lassos(self._of(treatments))
        return self._levels.treatments(lassos, len(treatments), together)

    def for_nodes(self, positions: Indices, name_of: Callable[[int], str]) -> list[Selection]:
        """Select for each of some columns among all the others."""

        def equations(numbers: Indices, options: Options) -> list[Selection]:
            return self._regressions.nodes(positions[numbers], options, name_of, self.forced)

        if self._request.is_adaptive:
            sample = list(self._regressions.design.columns(positions[:MAX_SAMPLED]).T)
            levels = replace(self._levels, inflation=self._inflation(sample))
            found = levels.treatments(self._lassos(equations), len(positions), False)
        else:
            found = self._as_named(equations, len(positions))
        return [
            node._replace(columns=node.columns[node.columns != position])
            for position, node in zip(positions, found, strict=True)
        ]

    def for_outcome(self, outcome: Floats, treatments: list[Selection]) -> Selection:
        """Select for the response, given what was selected for the `treatments`."""
        if level := self._request.level:
            # A lower level for the response would bias the estimate by itself.
            level = max(level, self._levels.multiple(OUTCOME))
            return self._lassos(self._of([outcome]))(np.arange(1), level)[0]
        if not self._request.is_adaptive:
            return self._as_named(self._of([outcome]), 1)[0]
        if treatments and all(each.choice is KEEP_ALL for each in treatments):
            return treatments[0]._replace(columns=self._candidates)
        return self._levels.outcome(self._lassos(self._of([outcome])))

    def widen(self, outcome: Selection, net: Floats) -> Selection:
        """Add to the `outcome`'s selection that of the response `net` of the estimated effects.

        A large effect swamps the response, and hides from its lasso the controls that move only it.
        """
        if not self._request.is_adaptive or outcome.choice is KEEP_ALL:
            return outcome
        more = self._levels.outcome(self._lassos(self._of([net])), NET_OUTCOME)
        return outcome._replace(columns=union(outcome, more))

    def choice(
        self,
        outcome: Selection,
        treatments: list[Selection],
        first_stages: Sequence[Selection] = (),
    ) -> LamChoice | None:
        """Return the level to report, with its reasons. `first_stages` select instruments too."""
        if self._request.is_adaptive:
            return explain(self._levels, outcome, treatments, first_level(first_stages))
        if first_stages:
            return first_level([*first_stages, *treatments, outcome])
        return first_level([outcome, *treatments])

    def _inflation(self, treatments: list[Floats]) -> float:
        """Return how many times the usual variance a typical score has, if clearly more."""
        covariance, candidates = self._request.options.covariance, self._candidates
        if not (covariance.is_robust and len(candidates)):
            return 1.0
        sample = candidates[:: -(-len(candidates) // MAX_SAMPLED)]
        noise = np.sum(treatments, axis=0)
        design = self._regressions.design.take(sample, np.ones(len(sample)))
        # The columns have unit variance. The median passes over those that truly matter.
        variances = covariance.score_variances(design, noise / (np.linalg.norm(noise) or 1.0))
        inflation = float(np.median(variances)) * self._levels.free / self._levels.nobs
        return inflation if inflation > MIN_INFLATION else 1.0

    def _uses_up_clusters(self, controls: Indices, treatments: list[Floats]) -> bool:
        """Tell whether `controls` use most of the degrees of freedom that a treatment really has.

        One that is the same throughout a cluster has only as many as there are clusters, and the
        levels must then be those for fewer rows.
        """
        covariance = self._request.options.covariance
        if (clusters := covariance.coarsest) is None or covariance.nobs is not None:
            return False
        count = covariance.effective_count
        if 4 * len(controls) < count or self._levels.free < 2 * count:
            return False
        span, vectors = self._regressions.span(controls, Unpenalized()), np.array(treatments)
        residuals = span.residualize(vectors)
        left_out = leave_out(span, clusters, residuals)
        whole, before, after = np.linalg.norm([vectors, residuals, left_out], axis=2)
        return bool(((before <= SPANNED * whole) | (after > MAX_OVERFIT * before)).any())

    def _as_named(self, equations: Equations, count: int) -> list[Selection]:
        if (level := self._request.level) is None:
            return equations(np.arange(count), self._request.options)
        return self._lassos(equations)(np.arange(count), level)

    def _lassos(self, equations: Equations) -> Lassos:
        options = self._request.options
        if self._request.is_auto:
            # Robust loadings are never below the plain ones, and so would only let fewer in.
            options = replace(options, covariance=NONROBUST)

        def fit(numbers: Indices, level: float) -> list[Selection]:
            if level > 0:
                return equations(numbers, replace(options, lam=float(level)))
            choice = KEEP_ALL if len(self._candidates) else None
            return [Selection(self._candidates, np.empty(0), np.nan, 0.0, choice)] * len(numbers)

        return fit

    def _of(self, responses: list[Floats]) -> Equations:
        def equations(numbers: Indices, options: Options) -> list[Selection]:
            chosen, covariance = [responses[number] for number in numbers], options.covariance
            select = partial(
                _select, self._regressions, chosen, self._candidates, self.forced, options
            )
            if isinstance(covariance, PartitionedCovariance):
                return covariance.together(select, len(chosen))
            nbytes = 8 * self._regressions.design.stored_entries
            workers = self._request.workers
            return list(spread(partial(select, covariance), len(chosen), workers, nbytes))

        return equations


def first_level(selections: Sequence[Selection]) -> LamChoice | None:
    """Return the level of the first lasso that had anything to select."""
    return next((each.choice for each in selections if each.choice is not None), None)


def _select(
    regressions: Regressions,
    responses: list[Floats],
    candidates: Indices,
    forced: Indices,
    options: Options,
    covariance: Covariance,
    number: int,
) -> Selection:
    options = replace(options, covariance=covariance)
    return regressions.select(responses[number], candidates, options, forced)
