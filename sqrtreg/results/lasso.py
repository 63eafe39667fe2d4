"""The results of the lasso, in its penalized and its constrained form."""

from sqrtreg._text import format_number
from sqrtreg.results.least_squares import LeastSquaresResults
from sqrtreg.rules import LamChoice
from sqrtreg.rules.scaled import scale_by_noise


class LassoResults(LeastSquaresResults):
    """The results of `Lasso.fit`.

    They have the attributes of `SqrtLassoResults`, apart from its worst-case reading of λ.
    """

    _title = "Lasso Results"

    def _simulate_null(self) -> LamChoice:
        return scale_by_noise(super()._simulate_null(), self.ssr**0.5, self.nobs)


class ConstrainedLassoResults(LeastSquaresResults):
    """The results of `ConstrainedLasso.fit`.

    They have the attributes of `LassoResults`, of which two differ.

    Attributes
    ----------
    objective : float
        The penalty at `params`.
    lam : float
        The level at which `SqrtLasso` gives the same fit; under SCAD or MCP, the same first stage.
    """

    _title = "Constrained Lasso Results"

    @property
    def radius(self) -> float:
        """The longest residual that was allowed."""
        return float(self.lam_choice.inputs["radius"])

    def _fit_statistics(self) -> list[tuple[str, str]]:
        return [*super()._fit_statistics(), ("Radius:", format_number(self.radius))]
