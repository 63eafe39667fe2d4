"""The results of the lasso, in its penalized and its constrained form."""

from typing import Any, NoReturn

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
        simulated = super()._simulate_null()
        # The fit's own residual is no measure of the noise at an arbitrary level.
        sigma = self.lam_choice.inputs.get("sigma") or self._tuned_model()._noise_level()
        return scale_by_noise(simulated, sigma * self.nobs**0.5, self.nobs)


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
    _dial = "radius"

    @property
    def radius(self) -> float:
        """The longest residual that was allowed."""
        return float(self.lam_choice.inputs["radius"])

    def plot_tuning(self, ax: Any = None) -> NoReturn:
        """Refuse: a radius is never chosen by comparing fits."""
        raise ValueError(
            "A radius is not tuned, so there is no curve. SqrtLasso has the same path: fit it with "
            "lam='cv', 'aic', 'bic' or 'ebic'."
        )

    def _simulate_null(self) -> LamChoice:
        if self._covariance.is_robust:
            raise ValueError(
                f"Under cov_type={self.cov_type!r} the null distribution is simulated along with "
                "the loadings. To plot it, fit SqrtLasso with lam='exact'."
            )
        return super()._simulate_null()

    def _entry_point(self) -> str:
        return f"radius = {format_number(self.ssr**0.5)}"

    def _fit_statistics(self) -> list[tuple[str, str]]:
        return [*super()._fit_statistics(), ("Radius:", format_number(self.radius))]
