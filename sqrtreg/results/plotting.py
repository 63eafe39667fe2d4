"""The plots of a penalized fit."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

from sqrtreg.results import plots
from sqrtreg.results.estimate import Estimate
from sqrtreg.results.parameters import Parameters
from sqrtreg.rules import LamChoice

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class PenalizedPlots(ABC):
    """The methods of `PenalizedResults` that draw."""

    lam_choice: LamChoice
    _estimate: Estimate
    _parameters: Parameters

    def plot_coefficients(self, ax: "Axes | None" = None) -> "Figure":
        """Plot the selected coefficients: by name and size, or by position if there are many.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        matplotlib.figure.Figure
        """
        parameters, support = self._parameters, self._estimate.support
        params = self._estimate.params
        values = params.reshape(len(params), -1)[support + parameters.added]
        rows, places = values.nonzero()
        entries = zip((support[rows] + parameters.added).tolist(), places.tolist(), strict=True)
        names = [parameters.name_of_entry(*entry) for entry in entries]
        width = parameters.data.exog.shape[1]
        return plots.coefficients(ax, names, values[rows, places], support[rows], width)

    def plot_tuning(self, ax: "Axes | None" = None) -> "Figure":
        """Plot the cross-validation curve, or the information criterion, that chose λ.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return plots.curve(ax, self.lam_choice)

    def plot_null_distribution(self, ax: "Axes | None" = None) -> "Figure":
        """Plot the largest score under pure noise, which λ is meant to exceed.

        The draws are those of the rule, if it has any, and otherwise those of `rules.Exact`, or of
        `rules.Simulated` for a logit.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        matplotlib.figure.Figure
        """
        choice = self.lam_choice
        simulated = self._simulate_null() if choice.draws is None else choice
        return plots.null_distribution(ax, simulated, choice.lam)

    @abstractmethod
    def _simulate_null(self) -> LamChoice:
        """Return the loss's simulated level, or say how to get it."""
