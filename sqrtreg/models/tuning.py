"""A model as cross-validation and the information criteria see it."""

from typing import Any

import numpy as np

from sqrtreg._typing import Floats, Indices
from sqrtreg.design import Effects
from sqrtreg.models.path import PathModel
from sqrtreg.results import Parameters


class Tuning:
    """The `rules.tuned.Tunable` protocol, for a model and the solver that its ``fit`` was given."""

    def __init__(self, model: PathModel, method: str, tol: float, clusters: Indices | None) -> None:
        self._model, self._method, self._tol = model, method, tol
        self.nobs = model.nobs
        parameters = model._prepared.parameters
        self.free_rows = self.nobs - parameters.n_absorbed - len(parameters.forced)
        self.n_penalized = model._prepared.layout.n_penalized
        self.n_penalized *= 1 if parameters.outputs is None else len(parameters.outputs)
        self.measure = model._measure
        self.weights, self.clusters = parameters.weights, clusters

    @property
    def strata(self) -> Floats:
        return np.zeros(self.nobs) if self._model._data.classes is None else self._model.endog

    def levels(self, count: int, min_ratio: float | None) -> Floats:
        return self._model._levels(count, min_ratio)

    def deviances(self, levels: Floats) -> tuple[Floats, Floats, Floats]:
        model = self._model
        points = model._points(levels, self._method, self._tol, progress=True)
        df = [model._degrees_of_freedom(point) for point in points]
        counts = np.array([df, list(map(model._busiest, points, df))], float)
        return model._deviances(levels, points, self.free_rows), counts[0], counts[1]

    def held_out(self, levels: Floats, train: Indices, test: Indices) -> Floats:
        model = self._model
        try:
            fold = model._on_rows(train)
        except ValueError as error:
            raise ValueError(f"A fold's training rows cannot be fitted. {error}") from error
        levels = levels * (len(train) / self.nobs) ** model._growth
        path = fold._path(levels, fold._points(levels, self._method, self._tol, progress=False))
        parameters, learned = model._prepared.parameters, fold._prepared.parameters
        fitted = path.predict(model.exog[test], learned.added).T
        residuals = np.ascontiguousarray(fold._residuals(model.endog[test], fitted))
        weights = np.ones(len(test)) if parameters.weights is None else parameters.weights[test]
        if parameters.factors is not None:
            trained = fold.endog.T - path.predict(fold.exog, learned.added).T
            codes = _training_codes(parameters, learned, train, test)
            each = residuals.reshape(-1, len(test))
            _subtract_learned_effects(each, trained.reshape(-1, len(train)), learned, codes)
            _remove_unseen_effects(each, weights, parameters, codes, test)
        return np.average(model._row_losses(residuals), axis=1, weights=weights)

    def with_l1_ratio(self, l1_ratio: float) -> "Tuning":
        return Tuning(self._model._with_l1_ratio(l1_ratio), self._method, self._tol, self.clusters)

    def align(self, values: Any, argument: str) -> np.ndarray:
        return self._model._data.align(values, argument)


def _training_codes(
    whole: Parameters, learned: Parameters, train: Indices, test: Indices
) -> list[Indices]:
    """Return each test row's level of each factor as the fold numbers it, or -1 if it is unseen."""
    assert whole.factors is not None
    assert learned.factors is not None
    found = []
    for codes, in_fold in zip(whole.factors.codes, learned.factors.codes, strict=True):
        renumbered = np.full(codes.max() + 1, -1)
        renumbered[codes[train]] = in_fold
        found.append(renumbered[codes[test]])
    return found


def _subtract_learned_effects(
    residuals: Floats, trained: Floats, learned: Parameters, codes: list[Indices]
) -> None:
    """Subtract from each row of `residuals` the fixed effects in that row of `trained`."""
    assert learned.effects is not None
    roots = 1.0 if learned.weights is None else np.sqrt(learned.weights)
    for held_out, rest in zip(residuals, trained, strict=True):
        for effects, levels in zip(learned.effects.coefficients(roots * rest), codes, strict=True):
            held_out -= np.where(levels < 0, 0.0, effects[levels])


def _remove_unseen_effects(
    residuals: Floats, weights: Floats, whole: Parameters, codes: list[Indices], test: Indices
) -> None:
    """Let the rows of a level that training never saw have an effect of their own."""
    assert whole.factors is not None
    unseen = np.any(np.array(codes) < 0, axis=0)
    if not unseen.any():
        return
    # Within those rows, the levels of a factor that were seen share one code, a constant.
    factors = [
        np.unique(np.where(known < 0, own[test], -1)[unseen], return_inverse=True)[1]
        for known, own in zip(codes, whole.factors.codes, strict=True)
    ]
    roots = np.sqrt(weights[unseen] / weights[unseen].mean())
    effects = Effects(factors, roots)
    if effects.rank >= len(test):
        raise ValueError(
            "A fold's test rows each have a level of `absorb` that its training rows lack, so they "
            "cannot be predicted. Choose folds that keep several rows of a level together."
        )
    residuals[:, unseen] = effects.residualize(roots * residuals[:, unseen]) / roots
