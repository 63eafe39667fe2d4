"""What the models with a loss and a penalty share: their arguments, and `fit_path`."""

from abc import abstractmethod
from copy import copy
from typing import Any, ClassVar, NoReturn, Self

import numpy as np

from sqrtreg import _checks
from sqrtreg._typing import Floats, Indices
from sqrtreg.models.compressed import prepare
from sqrtreg.models.keywords import explains_keywords
from sqrtreg.models.path import PathModel
from sqrtreg.models.settings import ReadOnly
from sqrtreg.models.tuning import Tuning
from sqrtreg.penalties import Penalty
from sqrtreg.penalties.base import Nonconvex
from sqrtreg.penalties.checked import bind
from sqrtreg.penalties.layout import Layout
from sqrtreg.penalties.table import PENALTIES, get_penalty
from sqrtreg.results.path import PathResults
from sqrtreg.rules.table import get_rule
from sqrtreg.rules.tuned import Tuned, check_grid


class PenalizedModel(PathModel):
    """A loss of the residual, plus λ times a penalty on the standardized coefficients."""

    # Whether each class of a response of labels has its own coefficients.
    _by_class: ClassVar[bool] = False

    penalty, standardize = ReadOnly(), ReadOnly()

    @explains_keywords
    def __init__(
        self,
        endog: Any,
        exog: Any,
        penalty: str | Penalty = "l1",
        intercept: bool = True,
        standardize: bool = True,
        unpenalized: Any = None,
        absorb: Any = None,
        weights: Any = None,
        missing: str = "raise",
        *,
        freq_weights: Any = None,
    ) -> None:
        super().__init__(
            endog, exog, missing, absorb=absorb, weights=weights, freq_weights=freq_weights
        )
        self.penalty = get_penalty(penalty)
        if not self._takes(self.penalty):
            self._refuse_penalty()
        self.intercept = _checks.flag(intercept, "intercept")
        self.standardize = _checks.flag(standardize, "standardize")
        self._unpenalized, self._absorb = unpenalized, absorb
        self._prepare()

    @property
    def exog_names(self) -> list[str]:
        """The names of the parameters."""
        parameters, width = self._prepared.parameters, self._prepared.layout.n_columns
        return [parameters.name_of(j) for j in range(width + parameters.added)]

    def fit_path(
        self,
        lams: Any = None,
        *,
        n_lams: int = 100,
        min_ratio: float | None = None,
        method: str = "auto",
        tol: float = 1e-8,
        progress: bool = True,
    ) -> PathResults:
        """Fit at a sequence of levels, each starting from the last.

        Parameters
        ----------
        lams : array_like, optional
            The levels, which are taken in decreasing order.
        n_lams : int
            Otherwise, how many to space geometrically, from the level that selects nothing.
        min_ratio : float, optional
            The last of those over the first: 0.001 if there are more rows than penalized columns,
            and 0.01 if not.
        method, tol
            As in `fit`.
        progress : bool
            Whether a path that takes over a few seconds shows a progress bar.

        Returns
        -------
        PathResults
        """
        check_grid(n_lams, min_ratio, lams)
        tol = _checks.number(tol, "tol", high=1)
        levels = self._levels(n_lams, min_ratio) if lams is None else _read_levels(lams)
        points = self._points(levels, method, tol, progress, is_reported=True)
        return PathResults(self, self._prepared.parameters, self._path(levels, points), tol)

    @classmethod
    @abstractmethod
    def _takes(cls, penalty: Penalty) -> bool:
        """Tell whether the loss's solvers can take `penalty`."""

    def _refuse_penalty(self) -> NoReturn:
        able = ", ".join(repr(name) for name, one in PENALTIES.items() if self._takes(one))
        raise ValueError(
            f"{type(self).__name__} cannot take the penalty {self.penalty.name!r}. Use one of "
            f"{able}."
        )

    def _prepare(self) -> None:
        self._prepared = prepare(
            self._data, self.intercept, self.standardize, self._unpenalized, self._absorb
        )
        self._prepared.parameters.by_class = self._by_class
        self._bind()

    def _bind(self) -> None:
        self._penalty = bind(self.penalty, self._layout())

    def _layout(self) -> Layout:
        return self._prepared.layout._replace(spread=self._prepared.spread)

    def _with_l1_ratio(self, l1_ratio: float) -> Self:
        model = copy(self)
        vars(model)["penalty"] = self.penalty.with_l1_ratio(l1_ratio)
        model._bind()
        return model

    def _tune(
        self, lam: Any, method: str, tol: float, clusters: Indices | None = None
    ) -> tuple[Self, Any]:
        """Return the model and the level to fit with, having compared fits if `lam` asks to."""
        if not isinstance(rule := get_rule(lam), Tuned):
            return self, lam
        choice = rule.tune(Tuning(self, method, tol, clusters))
        l1_ratio = choice.inputs.get("l1_ratio")
        return self if l1_ratio is None else self._with_l1_ratio(l1_ratio), choice


def count_free_values(penalty: Penalty, coef: Floats) -> int:
    """Count the nonzero coefficients, and those that tie once (Tibshirani and Taylor 2012)."""
    face = (penalty.first_stage() if isinstance(penalty, Nonconvex) else penalty).face(coef)
    return int(np.count_nonzero(coef)) if face is None else face.basis.rank


def _read_levels(lams: Any) -> Floats:
    if isinstance(lams, str) or np.ndim(lams) != 1 or not len(lams):
        raise ValueError("`lams` must be a list of levels. To give their number, use `n_lams`.")
    levels = np.sort(lams)[::-1]
    # Sorting puts whatever is negative or not finite at an end.
    for extreme in levels[[0, -1]].tolist():
        _checks.number(extreme, "lams", closed=True)
    return levels.astype(np.float64)
