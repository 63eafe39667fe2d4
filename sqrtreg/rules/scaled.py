"""Levels for the squared loss, from those for the square-root loss."""

from dataclasses import replace

from sqrtreg.rules.base import LamChoice


def scale_by_noise(choice: LamChoice, length: float, nobs: int) -> LamChoice:
    """Return the level at which the lasso equals the square-root lasso of residual `length`."""
    lam, sigma = choice.lam * length, length / nobs**0.5
    inputs = choice.inputs | {"sqrt_lam": choice.lam, "sigma": sigma}
    if "quantile" in inputs:
        inputs["quantile"] *= length
    rationale = (
        f"For the square-root lasso: {choice.rationale}\n"
        f"That fit puts the noise level at sigma = {sigma:.5g}.\n"
        f"{choice.lam:.5g} * sqrt({nobs}) * sigma = {with_lasso_scales(lam, nobs)}"
    )
    draws = None if choice.draws is None else choice.draws * length
    return replace(choice, lam=lam, inputs=inputs, rationale=rationale, draws=draws)


def with_lasso_scales(lam: float, nobs: int) -> str:
    """Format a lasso's level beside Stata's lambda, and the alpha of scikit-learn."""
    return f"{lam:.5g}; on Stata's scale, {2 * lam:.4g}; as scikit-learn's alpha, {lam / nobs:.4g}."
