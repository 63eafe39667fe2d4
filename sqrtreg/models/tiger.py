"""A sparse precision matrix from nodewise square-root lassos."""

from typing import Any, ClassVar, Self

import numpy as np

from sqrtreg import _checks, frames
from sqrtreg._parallel import Workers
from sqrtreg._text import list_names
from sqrtreg._typing import Indices
from sqrtreg.frames.nodes import nodes_from_formula, nodes_from_table
from sqrtreg.losses import SquareRoot
from sqrtreg.models.arguments import NONROBUST
from sqrtreg.models.equation import Options
from sqrtreg.models.keywords import explains_keywords
from sqrtreg.models.nodewise import ExactFitError, Regressions, Selection
from sqrtreg.models.prepared import Prepared
from sqrtreg.models.settings import ReadOnly
from sqrtreg.penalties import L1
from sqrtreg.results.tiger import Precision, TIGERResults
from sqrtreg.rules.base import Rule
from sqrtreg.rules.graph import Graph, keep_promise
from sqrtreg.rules.table import get_rule, is_auto
from sqrtreg.rules.tuned import Tuned

# Whether an entry's estimate of larger magnitude is the one that is kept.
KEEPS_LARGER = {"and": False, "or": True}
# The work grows with the square of the columns, and at this many `precision` alone takes 80 GB.
MAX_COLUMNS = 100_000


class TIGER:
    """The tuning-insensitive graph estimator of Liu and Wang (2017).

    Each column j is fitted on the others by the square-root lasso, which gives coefficients β̂ⱼ and
    a residual mean square σ̂ⱼ². The precision matrix Θ, the inverse of the covariance, then has
    ``Θⱼⱼ = 1/σ̂ⱼ²`` and ``Θ₋ⱼ,ⱼ = −β̂ⱼ/σ̂ⱼ²``, made symmetric. For Gaussian data, Θⱼₖ = 0 says that
    columns j and k are independent given the rest. The estimate need not be positive definite.

    Parameters
    ----------
    data : DataFrame, array_like or sparse matrix
        A row for each observation and a column for each node, of which there may be 100,000. It is
        not copied, so do not change it while using the model.
    names : list, optional
        Labels for the columns, in place of a frame's own.
    intercept : bool
        Whether to center the columns. False takes their means to be zero.
    missing : {"raise", "drop"}
        What to do with incomplete rows.

    Examples
    --------
    >>> import numpy as np, sqrtreg
    >>> X = np.random.default_rng(0).standard_normal((200, 50))
    >>> X[:, 7] += X[:, 42]
    >>> sqrtreg.TIGER(X).fit().edges[["source", "target"]]
       source  target
    0       7      42
    """

    # No argument names columns, so saved results have none to build the model again from.
    _named_columns: ClassVar[dict[str, Any]] = {}

    intercept = ReadOnly()

    @explains_keywords
    def __init__(
        self, data: Any, names: Any = None, *, intercept: bool = True, missing: str = "raise"
    ) -> None:
        if not isinstance(data, frames.Dataset):
            _check_width(getattr(data, "shape", ()))
            data = nodes_from_table(data, names, missing)
        self._data: frames.Dataset = data
        self.intercept = _checks.flag(intercept, "intercept")
        n, p = data.exog.shape
        _check_width((n, p))
        if n < 3 or p < 2:
            raise ValueError(
                f"A graph needs at least 3 rows and 2 columns, and the data have {n} and {p}."
            )
        self._prepared = Prepared(data, self.intercept, True)
        if (kept := self._prepared.columns.kept) is not None:
            names = [repr(data.name_of(column)) for column in np.delete(np.arange(p), kept)]
            raise ValueError(
                f"A constant column has an infinite precision. Leave out {list_names(names)}."
            )

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        subset: Any = None,
        *,
        intercept: bool = True,
        missing: str = "drop",
        eval_env: Any = 0,
        max_size: float = frames.MAX_SIZE,
    ) -> Self:
        """Build the model from a one-sided formula and a data frame.

        Parameters
        ----------
        formula : str
            The nodes, as in ``"~ . - id"`` or ``"~ np.log(a) + b + c"``. A category becomes a node
            for each of its dummies.
        data, subset, intercept, missing, eval_env, max_size
            As in `SqrtLasso.from_formula`.

        Returns
        -------
        TIGER
            Call its ``fit`` method.
        """
        dataset = nodes_from_formula(
            formula,
            data,
            eval_env + 1 if isinstance(eval_env, int) else eval_env,
            subset=subset,
            missing=missing,
            intercept=_checks.flag(intercept, "intercept"),
            max_size=max_size,
        )
        return cls(dataset, intercept=bool(dataset.intercept))

    @property
    def nobs(self) -> int:
        """The number of rows used."""
        return self._data.exog.shape[0]

    @explains_keywords
    def fit(
        self,
        lam: float | str | Rule = "auto",
        *,
        symmetrize: str = "and",
        tol: float = 1e-8,
        maxiter: int | None = None,
        n_jobs: int | None = None,
        progress: bool = True,
    ) -> TIGERResults:
        """Choose one λ for all the columns, and fit each on the others.

        Parameters
        ----------
        lam : float, str or rule
            The level, on the scale of `SqrtLasso`. "auto" is `rules.Graph`, which bounds the chance
            of a false edge over the whole graph; it is raised if heavy tails require. "belloni",
            "rlasso", "exact", "blanchet" and
            "stucky-van-de-geer" make their promise for one node at a time.
        symmetrize : {"and", "or"}
            Each entry is estimated twice. "and" keeps the estimate of smaller magnitude, as in the
            paper, so an edge needs both of its nodes to select the other. "or" keeps the larger.
        tol : float
            The relative duality gap that each node must reach.
        maxiter : int, optional
            A limit on the outer iterations of each node's solver.
        n_jobs : int, optional
            How many batches of columns to fit at once, through joblib; -1 is one for each core.
            Threads are used, unless ``joblib.parallel_config`` names another backend.
        progress : bool
            Whether work that takes over a few seconds shows a progress bar.

        Returns
        -------
        TIGERResults

        Raises
        ------
        ValueError
            If the other columns fit one exactly, which makes its precision infinite.

        Warns
        -----
        statsmodels.tools.sm_exceptions.ConvergenceWarning
            Once, with the names of the columns whose gap is above `tol`.
        """
        keeps_larger = _checks.option(symmetrize, KEEPS_LARGER, "symmetrize")
        workers, options = (
            Workers.read(n_jobs, progress),
            Options(lam, NONROBUST, "auto", tol, maxiter),
        )
        if isinstance(rule := get_rule(lam) or Graph(), Tuned):
            raise ValueError(
                f"The rule {rule.name!r} tunes lam to predict one response, and a graph has none. "
                "Use lam='auto', 'belloni' or a number."
            )
        if not (rule.suits(SquareRoot()) and rule.covers(L1())):
            raise ValueError(
                f"The rule {rule.name!r} is not for the square-root lasso under l1, which fits "
                "each node. Use lam='auto', 'belloni' or a number."
            )
        regressions = Regressions(self._prepared)
        choice = keep_promise(regressions.shared_level(rule), regressions.design, is_auto(lam))
        options.lam = choice
        columns, name_of = np.arange(self._data.exog.shape[1]), self._data.name_of
        try:
            nodes = regressions.nodes(columns, options, name_of, workers=workers, refuse_exact=True)
        except ExactFitError as error:
            raise ValueError(self._describe_exact_fit(*error.args)) from None
        estimate = self._precision(nodes, keeps_larger)
        facts = choice, symmetrize, self.nobs, max(node.gap for node in nodes), options.tol
        return TIGERResults(self, self._prepared.parameters, estimate, *facts)

    def _describe_exact_fit(self, position: int, used: Indices) -> str:
        names = list_names([repr(self._data.name_of(column)) for column in used])
        advice = "Leave out the columns that repeat others or add up to them."
        if len(used) >= self.nobs - self.intercept:
            advice = f"Any {len(used)} columns can fit {self.nobs} rows. Use a larger `lam`."
        return (
            f"Column {self._data.name_of(position)!r} is fitted exactly by {names}, so its "
            f"precision is infinite. {advice}"
        )

    def _precision(self, nodes: list[Selection], keeps_larger: bool) -> Precision:
        """Assemble and symmetrize Θ of the standardized columns, and restore the data's units."""
        p, scales = len(nodes), self._prepared.columns.loadings
        diagonal = self.nobs / np.square([node.length for node in nodes])
        own = np.repeat(np.arange(p), [len(node.columns) for node in nodes])
        other = np.concatenate([node.columns for node in nodes])
        values = -np.concatenate([node.coef for node in nodes]) * diagonal[own]

        pairs, pair = np.unique(
            np.minimum(own, other) * p + np.maximum(own, other), return_inverse=True
        )
        both = np.zeros((2, len(pairs)))
        both[(own > other).astype(int), pair] = values
        kept = np.where((np.abs(both[0]) > np.abs(both[1])) == keeps_larger, *both)
        first, second = np.divmod(pairs[kept != 0], p)
        entries = kept[kept != 0] / scales[first] / scales[second]
        return Precision(diagonal / np.square(scales), first, second, entries)


def _check_width(shape: tuple[int, ...]) -> None:
    if len(shape) == 2 and shape[1] > MAX_COLUMNS:
        raise ValueError(
            f"TIGER takes at most {MAX_COLUMNS:,} columns, and `data` has {shape[1]:,}. Keep fewer "
            "nodes, or transpose the data if each row is a node."
        )
