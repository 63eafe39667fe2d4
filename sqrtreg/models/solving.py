"""Choose a solver that can take the problem, and warn of a fit that falls short or interpolates."""

from collections.abc import Mapping
from typing import Any

from statsmodels.tools.sm_exceptions import ConvergenceWarning

from sqrtreg import _checks
from sqrtreg._warnings import InterpolationWarning, warn
from sqrtreg.solvers import Method, Problem, Solution


def check_limits(tol: Any, maxiter: Any) -> tuple[float, int | None]:
    """Return a fit's tolerance and its limit on iterations."""
    tol = _checks.number(tol, "tol", high=1)
    return tol, None if maxiter is None else _checks.count(maxiter, "maxiter")


def choose_method(name: Any, methods: Mapping[str, Method], problem: Problem) -> Method:
    """Return the method called `name`, or list those that can solve `problem`."""
    method = _checks.option(name, methods, "method")
    if not method.takes(problem):
        able = ", ".join(repr(key) for key, other in methods.items() if other.takes(problem))
        limit = " It takes only 'l1'." if method.l1_only else ""
        raise ValueError(
            f"method={name!r} cannot take the penalty {problem.penalty.name!r}.{limit} Use one of "
            f"{able}."
        )
    return method


def warn_if_unconverged(solution: Solution, tol: float, method: str, dial: str = "lam") -> None:
    """Warn unless `solution` is certified. A larger value of the argument `dial` is easier."""
    if solution.gap <= tol:
        return
    advice = f"Raise `maxiter`, `tol` or `{dial}`, or remove nearly collinear columns."
    if method not in ("auto", "ppdna"):
        advice = f"method={method!r} can stall, above all on a fit that interpolates. Use 'auto'."
    warn(
        f"The fit did not converge: its gap is {solution.gap:.2g}, above tol={tol:g}. {advice}",
        ConvergenceWarning,
    )


def warn_if_interpolating(problem: Problem, solution: Solution) -> None:
    """Warn if the fit leaves no residual."""
    if problem.interpolates(solution):
        warn_of_interpolation("the data", problem.lam)


def warn_of_interpolation(subject: str, lam: float) -> None:
    """Warn that the fit leaves no residual in `subject`."""
    warn(
        f"The fit interpolates {subject}: at lam={lam:.4g} it leaves no residual. Unless the "
        "response has no noise, or is itself among the regressors, use a larger `lam`.",
        InterpolationWarning,
    )
