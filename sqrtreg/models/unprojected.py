"""Models under whose loss the unpenalized columns cannot be projected out first."""

from abc import abstractmethod
from typing import Any

import numpy as np

from sqrtreg._typing import Floats, Indices
from sqrtreg.losses import Loss
from sqrtreg.models.arguments import NONROBUST
from sqrtreg.models.general import GeneralModel
from sqrtreg.rules import LamChoice
from sqrtreg.rules.promises import dependence, is_sorted
from sqrtreg.solvers import Problem, Solution
from sqrtreg.solvers.stacking import stack


class UnprojectedModel(GeneralModel):
    """A model whose intercept and unpenalized columns are solved for along with the others."""

    # What was taken off the response, and goes back into the intercept.
    _origin = 0.0

    @abstractmethod
    def _loss(self) -> tuple[Floats, Loss]:
        """Return the problem's response and its loss."""

    def _solve(self, *options: Any) -> tuple[Problem, Solution, LamChoice]:
        """Solve, and withdraw the level's promise if the rows' gradients are not independent."""
        problem, solution, choice = super()._solve(*options)
        if not choice.promise or is_sorted(self.endog):
            return problem, solution, choice
        for gradient in solution.dual.reshape(self._count, -1):
            if doubt := dependence(choice, self._prepared.columns.design, gradient, NONROBUST):
                advice = "Use rules.CV, with the groups or with blocks of time as its `groups`"
                return problem, solution, doubt._replace(advice=advice).withdraw(choice)
        return problem, solution, choice

    def _stack(self) -> Problem:
        free, columns = self._prepared.unprojected()
        self._n_free = free.shape[1]
        return stack(free, columns, *self._loss(), self._penalty, self._count)

    def _in_data_units(self, rows: Indices, coefs: Floats) -> tuple[Indices, Floats]:
        prepared, is_free = self._prepared, rows < self._n_free
        fits = coefs.swapaxes(1, 2).reshape(len(coefs) * self._count, len(rows))
        free = np.zeros((len(fits), self._n_free))
        free[:, rows[is_free]] = fits[:, is_free]
        selected = rows[~is_free] - self._n_free
        positions = np.r_[prepared.parameters.forced, prepared.parameters.in_exog(selected)]
        slopes = fits[:, ~is_free] / prepared.columns.loadings[selected]
        levels = self._origin + free[:, : self.intercept].sum(axis=1)
        slopes = np.hstack([free[:, self.intercept :], slopes])
        used, values = prepared.uncenter(positions, slopes, levels)
        return used, values.reshape(len(coefs), self._count, len(used)).swapaxes(1, 2)


def refuse_absorb(absorb: Any, fitted: str) -> None:
    """Raise if there are fixed effects to absorb from what is `fitted`."""
    if absorb is not None:
        raise ValueError(
            f"`absorb` removes means, which does not remove fixed effects from {fitted}. Put the "
            "factor among the regressors, as C(firm), and name it in `unpenalized`."
        )
