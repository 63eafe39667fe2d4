"""Fit a random problem as a user would, and check the result with no help from the package."""

import warnings

import cvxpy as cp
import numpy as np
from scipy.optimize import linprog
from statsmodels.tools.sm_exceptions import ConvergenceWarning, PerfectSeparationWarning
from stress_cases import STORAGES, free_columns, independent, span
from stress_definitions import Loss, Penalty

import sqrtreg

ROUNDING = 64 * np.finfo(float).eps
# A stationary point minimizes its majorizer plus this multiple of the l1 distance from it.
STATIONARY = 1e-6
# A residual that is this share of the response away from a kink has that kink's subgradients.
AT_KINK = 1e-11
# On more columns than this, cvxpy gets the support and those with the largest scores.
MAX_COLUMNS, MAX_RANKED = 150, 40


class Fit:
    """A case with its results, the warnings that came with them, and its objective."""

    def __init__(self, case):
        self.case, self.loss = case, Loss(case)
        self.is_constrained = case.model == "ConstrainedLasso"
        free, X = free_columns(case)
        roots, intercept = self.loss.roots, case.options["intercept"]
        basis = independent(roots * free)
        self.free = basis / roots
        self.X = X - self.free @ (basis.T @ (roots * X))
        self.spreads = self.loss.lengths(self.X) / len(X) ** 0.5
        self.y = 0.0 * case.y[:, None] if case.has_labels else case.y.reshape(len(X), -1)
        self.centered = self.y - np.median(self.y, axis=0) * intercept
        self.left = self.centered - self.free @ (basis.T @ (roots * self.centered))

        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            self.results = results = self._fit()
        self.warnings = {warning.category: str(warning.message) for warning in caught}
        params = np.reshape(results.params, (len(results.params), -1))
        assert np.isfinite(params).all()
        level, slopes = params[: -X.shape[1]].sum(axis=0), params[-X.shape[1] :]
        self.residual = self.y - level - case.X @ slopes
        self.errors = ROUNDING * (np.abs(self.y) + np.abs(level) + np.abs(case.X) @ np.abs(slopes))
        self.kept = np.flatnonzero(np.asarray(results.loadings) > 0)
        self.loadings = (self.spreads if case.options["standardize"] else X[0] * 0 + 1)[self.kept]
        self.z = np.asarray(results.loadings)[self.kept, None] * slopes[self.kept]
        # At a level of zero there is no knot, and the penalty does not count.
        is_idle = getattr(fitted := results._estimate.penalty, "knot", None) == "auto"
        self.penalty = Penalty(case, self.kept, None if is_idle else fitted)
        self.lam = 1.0 if self.is_constrained else results.lam

    def _fit(self):
        case = self.case
        exog = STORAGES[case.storage](case.X)
        model = self.model = getattr(sqrtreg, case.model)(
            case.y, exog, case.penalty, **case.options
        )
        if not self.is_constrained:
            if case.level == "auto":
                return model.fit()
            return model.fit(case.level * model.fit_path(n_lams=1, progress=False).lams[0])
        if case.level == "auto":
            try:
                return model.fit()
            except ValueError as error:
                if "leaves no residual from which" not in str(error):
                    raise
        # The level is the share of the way from least squares to the empty fit.
        varies = self.spreads > 1e-6 * free_columns(case)[1].std(axis=0)
        basis, y = span(self.loss.roots * self.X[:, varies]), self.loss.roots * self.left
        least, most = np.linalg.norm(y - basis @ (basis.T @ y)), np.linalg.norm(y)
        share = 0.5 if case.level == "auto" else case.level
        return model.fit(least + share * (most - least))

    @property
    def is_separated(self):
        """Whether it warns that the fit itself, and not only its refit, has no optimum."""
        return "the fit has no finite" in self.warnings.get(PerfectSeparationWarning, "")

    @property
    def is_certified(self):
        return self.results.converged and ConvergenceWarning not in self.warnings

    @property
    def has_no_optimum(self):
        """Whether it warns, and a direction that costs nothing does separate the classes."""
        is_in_doubt = self.case.has_labels and not self.is_certified
        return self.is_separated or (is_in_doubt and self._can_separate(freely=True))

    def check_warnings(self):
        """Every warning is true, and a fit that is not certified has one."""
        known = {ConvergenceWarning, PerfectSeparationWarning, sqrtreg.InterpolationWarning}
        assert self.warnings.keys() <= known, self.warnings
        assert self.results.converged or self.is_separated or ConvergenceWarning in self.warnings
        if sqrtreg.InterpolationWarning in self.warnings:
            lengths = self.loss.lengths
            limit = 1e-6 * lengths(self.centered) + lengths(self.errors)
            assert (lengths(self.residual) <= limit).any(), "it does not interpolate"
        if PerfectSeparationWarning in self.warnings:
            assert self._can_separate(freely=self.is_separated), "the classes are not separated"

    def check_objective(self):
        """The reported objective is that of the parameters."""
        results, size = self.results, self.penalty.value(self.z)
        np.testing.assert_allclose(np.asarray(results.loadings)[self.kept], self.loadings, 1e-6)
        error = self.loss.error(self.residual, self.errors)
        attained = self.loss.value(self.residual)
        if self.is_constrained:
            slack = 1e-8 * max(results.radius, 0.01 * self.loss.value(self.left))
            is_inside = attained <= results.radius + 1.01 * slack + error
            assert is_inside or not self.is_certified, f"{attained} is beyond {results.radius}"
            attained = error = 0.0
        attained += self.lam * size
        # Differences of equal coefficients are zero only until these are put in the data's units.
        error += ROUNDING * self.lam * np.abs(self.z).sum()
        miss = abs(attained - results.objective)
        assert miss <= 1e-9 * attained + error, f"reported {results.objective}, not {attained}"

    def check_early_bound(self):
        """A fit that stops early claims no lower bound above an objective that is attained."""
        results = self.results
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            early = self.model.fit(results.radius if self.is_constrained else results.lam, tol=0.1)
        bound, error = (
            early.objective * (1 - early.gap),
            self.loss.error(self.residual, self.errors),
        )
        if self.is_constrained:
            error = (error + max(self.loss.value(self.residual) - results.radius, 0)) / results.lam
        assert bound <= results.objective * (1 + 1e-9) + error, f"{bound} > {results.objective}"

    def check_optimum(self):
        """Nothing that cvxpy finds is better. Return whether it comes as low, to six digits."""
        found = self._solve_by_cvxpy()
        if found is None:
            return False
        z, residual, errors = found
        ours, theirs = self.results.objective, self.lam * self.penalty.value(z)
        if not self.penalty.is_convex:
            slopes, tilt = self.penalty.slopes(self.z)
            rise = slopes * (np.abs(z) - np.abs(self.z)) - tilt * (z - self.z)
            rise += STATIONARY * self.penalty.weights * np.abs(z - self.z)
            theirs = self.lam * (self.penalty.value(self.z) + rise.sum())
            errors = errors + AT_KINK * np.abs(self.left).max()
        error, loss = self.loss.error(residual, errors), self.loss.value(residual)
        if self.is_constrained:
            # By duality, a point outside the ball gains at most its distance over the level.
            price = 1 / self.results.lam
            error, loss = price * error, price * max(loss - self.results.radius, 0.0)
        theirs += loss
        error += ROUNDING * self.lam * np.abs(z).sum()
        assert ours <= theirs * (1 + 2e-8) + error, f"certified {ours}, but cvxpy has {theirs}"
        return theirs <= ours * (1 + 1e-6) + 1e3 * error

    def _solve_by_cvxpy(self):
        """Return coefficients, their residual and its rounding errors; None if Clarabel fails."""
        rows, count = self._promising(), self.z.shape[1]
        spreads, has_labels = self.spreads[self.kept[rows]], self.case.has_labels
        # An interior point method needs columns, a response and an objective of size one.
        columns = np.c_[self.free * len(self.X) ** 0.5, self.X[:, self.kept[rows]] / spreads]
        unit = 1.0 if has_labels else np.abs(self.left).mean()
        scales = (self.loadings[rows] / spreads)[:, None]
        typical = np.exp(np.log(scales).mean())
        coef = cp.Variable((columns.shape[1], count))
        residual = self.left / unit - columns @ coef
        z, z_unit = cp.multiply(scales / typical, coef[-len(rows) :]), unit * typical
        if self.penalty.is_convex:
            size = self.penalty.expression(z, rows, z_unit)
        else:
            slopes, tilt = (part[rows] for part in self.penalty.slopes(self.z))
            pull = STATIONARY * self.penalty.weights[rows]
            size = cp.multiply(slopes, cp.abs(z)) - cp.multiply(tilt, z)
            size = z_unit * cp.sum(size + cp.multiply(pull, cp.abs(z - self.z[rows] / z_unit)))
        loss, constraints = cp.sum(self.loss.expression(residual, unit)), []
        empty = self.loss.value(self.left)
        if self.is_constrained:
            loss, constraints, empty = 0.0, [loss / unit <= self.results.radius / unit], z_unit
        height = max(self.results.objective, 1e-6 * empty)
        problem = cp.Problem(cp.Minimize((loss + self.lam * size) / height), constraints)
        with warnings.catch_warnings():
            # Clarabel often stops just short of these tolerances, and says so.
            warnings.simplefilter("ignore")
            try:
                problem.solve(cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10, tol_feas=1e-10)
            except cp.SolverError:
                return None
        if coef.value is None:
            return None
        full = np.zeros_like(self.z)
        full[rows] = z_unit * z.value
        # What the unpenalized columns leave of another has the rounding error of the whole.
        whole = np.abs(free_columns(self.case)[1][:, self.kept[rows]]) / spreads
        terms = np.abs(columns) @ np.abs(coef.value) + whole @ np.abs(coef.value[-len(rows) :])
        errors = np.abs(self.centered) + unit * terms
        return full, unit * residual.value, ROUNDING * errors

    def _promising(self):
        """Return the rows of `z` that cvxpy may use. If a fit is not optimal, these show it."""
        is_ranked = self.case.kind in ("slope", "clustered")
        limit = MAX_RANKED // self.z.shape[1] if is_ranked else MAX_COLUMNS
        scores = self.X[:, self.kept].T @ self.loss.pull(self.residual)
        scores = np.abs(scores).max(axis=1) / self.loadings / (self.penalty.weights[:, 0] + 1e-9)
        used = np.flatnonzero(self.z.any(axis=1))
        return np.union1d(used, self._beyond_rounding(used, np.argsort(-scores)[:limit]))

    def _beyond_rounding(self, used, rows):
        """Return the `rows` whose columns are more than the `used` ones and single precision."""
        if self.case.storage != "float32" or self.lam > 0 or not len(used):
            return rows
        X, sizes = self.X[:, self.kept], np.linalg.norm(self.case.X, axis=0)
        coef, sizes = np.linalg.lstsq(X[:, used], X[:, rows])[0], sizes[self.kept]
        left = np.linalg.norm(X[:, rows] - X[:, used] @ coef, axis=0)
        return rows[left > np.finfo(np.float32).eps * (sizes[rows] + sizes[used] @ np.abs(coef))]

    def _can_separate(self, freely):
        """Tell whether the free or else the selected columns can lift labels, and lower none."""
        is_free = (self.penalty.slopes(self.z)[0] == 0).any(axis=1) | (self.lam == 0)
        is_free = is_free if freely else self.z.any(axis=1)
        columns = np.c_[self.free, self.X[:, self.kept[is_free]]]
        if self.case.kind in ("fused", "clustered") and not self.penalty.ratio:
            columns = np.c_[columns, self.X[:, self.kept] @ (1 / self.loadings)]
        basis, labels = span(columns, 1e-13), self.loss.labels
        leads = labels[:, None, :] - np.eye(labels.shape[1])
        margins = np.einsum("ij,ikl->ikjl", basis, leads).reshape(labels.size, -1)
        return (
            -linprog(-margins.sum(axis=0), -margins, np.zeros(labels.size), bounds=(-1, 1)).fun
            > 1e-6
        )
