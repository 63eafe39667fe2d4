"""What becomes of a square-root loss's promise once the residual is known.

The promise stands, or the default level changes so as to keep it, or the reason that it fails takes
its place.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from sqrtreg._typing import Floats, Indices
from sqrtreg.design import Standardized
from sqrtreg.rules import promises, shuffled
from sqrtreg.rules.base import LamChoice, Setting
from sqrtreg.rules.covariance import Covariance
from sqrtreg.rules.loadings import estimate_noise
from sqrtreg.rules.promises import Doubt

UNCHECKED = (
    "The next line assumes independent noise of one size that is not very skewed, which is not "
    "checked on Dask data."
)
UNEVEN = "the noise is larger in some rows than in others"


class Review(NamedTuple):
    """A fit whose `choice` makes a promise.

    Attributes
    ----------
    columns : Standardized
        The penalized columns, with their plain loadings.
    support : ndarray
        Those that the fit selected.
    responses, residuals : ndarray
        A row for each response, less its unpenalized part; and what the fit leaves of it.
    roots : ndarray or None
        The square roots of the rows' weights.
    may_change : bool
        Whether the level was left to the package.
    """

    choice: LamChoice
    setting: Setting
    columns: Standardized
    support: Indices
    responses: Floats
    residuals: Floats
    roots: Floats | None
    may_change: bool

    def verdict(self) -> LamChoice | Covariance:
        """Return the choice as it may be reported, which may have a higher level to solve at.

        A covariance asks for a fit with its loadings, and with the allowances of `for_few`.
        """
        choice, covariance, design = self.choice, self.setting.covariance, self.columns.design
        has_rows = self.setting.unpenalized.nobs is None
        for response, residual in zip(self.responses, self.residuals, strict=True):
            doubt = promises.dependence(choice, design, residual, covariance) if has_rows else None
            if doubt and covariance.times is not None:
                return self._of_persistent_noise(doubt)
            if doubt and not promises.is_sorted(response):
                return self._withdraw(doubt)
        if not covariance.is_robust:
            return self._of_equal_noise() if has_rows else choice.amended(UNCHECKED)
        if not (reason := promises.scarcity(choice, design, self.residuals[0], covariance)):
            return choice
        if self.may_change and has_rows:
            return covariance
        where = "" if has_rows else " on data in memory"
        return Doubt(reason, f"lam='auto' allows for that{where}").withdraw(choice)

    def noise(self) -> Floats:
        """Return each row's residual from least squares on the other rows.

        The fit's own residual also holds the shrinkage of true effects, which is not noise.
        """
        rows = np.arange(self.responses.shape[1])
        return estimate_noise(self.columns, self.responses, self.support, self.residuals, rows)

    def _of_persistent_noise(self, doubt: Doubt) -> LamChoice | Covariance:
        """Return a covariance with longer lags, if the level may change and those are enough."""
        wider, design = self.setting.covariance.wider(), self.columns.design
        if self.may_change and not promises.dependence(
            self.choice, design, self.residuals[0], wider
        ):
            return wider
        return doubt.withdraw(self.choice)

    def _of_equal_noise(self) -> LamChoice:
        """Review plain loadings by ever dearer checks. Gaussian noise costs no pass over X."""
        choice, design, counted = self.choice, self.columns.design, self.setting.unpenalized.counted
        if self.roots is None and all(map(promises.looks_gaussian, counted(self.residuals))):
            return choice
        noise, nobs = self.noise(), self.setting.unpenalized.count(self.residuals.shape[1])
        ratios = [promises.variance_ratios(design, self.columns.norms, row, nobs) for row in noise]
        if not promises.lets_noise_in(choice, np.concatenate(ratios)):
            return choice
        sizes = np.array([shuffled.sizes_by_row(row, self.roots) for row in noise])
        # Least squares spreads an outlier over the rows of a rare dummy, and the fit's own residual
        # holds true effects, so both must agree.
        for *versions, each in zip(noise / sizes, self.residuals / sizes, ratios, strict=True):
            if all(promises.is_heteroskedastic(design, even, each, counted) for even in versions):
                return self._withdraw(Doubt(UNEVEN, "Use cov_type='HC1'"))
        return shuffled.keep_promise(choice, self.setting, noise, sizes, self.may_change)

    def _withdraw(self, doubt: Doubt) -> LamChoice:
        if len(self.responses) > 1:
            doubt = doubt._replace(
                advice="SqrtLasso has robust loadings, for one response at a time"
            )
        return doubt.withdraw(self.choice)


def for_few(choice: LamChoice, setting: Setting) -> LamChoice:
    """Raise a level as far as Student's t exceeds it, for loadings from few independent sums."""
    covariance, tail = setting.covariance, choice.inputs["alpha"] / (2 * setting.n_penalized)
    # A window's variance is biased as well as noisy, which counting half of them makes up for.
    df = max(round(covariance.effective_count / (1 if covariance.clusterings else 2)) - 1, 2)
    # A simulated level has no margin to spare, since few multipliers give it short tails.
    margin = choice.inputs.get("c", 1.0) if choice.draws is None else 1.0
    factor = max(float(stdtrit(df, tail) / (margin * ndtri(tail))), 1.0)
    unit = "stretch of time" if covariance.coarsest is None else "cluster"
    note = f"The loadings are those of {covariance}, with each {unit} left out of its own fit."
    if factor > 1:
        note += (
            f" They rest on so few that Student's t({df}) raises the level to "
            f"{factor * choice.lam:.5g}."
        )
    return choice.amended(note, lam=factor * choice.lam)
