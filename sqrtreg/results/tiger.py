"""A sparse precision matrix, and its graph."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from sqrtreg._text import format_number
from sqrtreg._typing import Floats, Indices
from sqrtreg.results import graph_plots
from sqrtreg.results.parameters import Parameters
from sqrtreg.results.records import Record, describe_choice, rebuild_choice
from sqrtreg.results.saving import Results
from sqrtreg.results.summary import Summary, Table
from sqrtreg.rules import LamChoice

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_LISTED_EDGES = 20


class Precision(NamedTuple):
    """A symmetric matrix in the data's units: its diagonal, and the nonzero `values` above it."""

    diagonal: Floats
    first: Indices
    second: Indices
    values: Floats

    @property
    def partial_correlations(self) -> Floats:
        """The partial correlation for each of `values`."""
        roots = np.sqrt(self.diagonal)
        return -self.values / roots[self.first] / roots[self.second]


class TIGERResults(Results):
    """The results of `TIGER.fit`.

    The matrices are data frames if the columns have names, and otherwise arrays.

    Attributes
    ----------
    model : TIGER
        The model that was fitted.
    lam : float
        The level of every node's regression.
    lam_choice : rules.LamChoice
        How it was chosen.
    symmetrize : str
        As given to ``fit``.
    nobs : int
        The number of rows used.
    gap : float
        The largest relative duality gap of any node.
    converged : bool
        Whether that is within the tolerance. The fit warns if not.
    """

    def __init__(
        self,
        model: Any,
        parameters: Parameters,
        estimate: Precision,
        choice: LamChoice,
        symmetrize: str,
        nobs: int,
        gap: float,
        tol: float,
    ) -> None:
        super().__init__(model, parameters)
        self.lam, self.lam_choice = choice.lam, choice
        self.symmetrize, self.nobs = symmetrize, nobs
        self.gap, self.converged = gap, bool(gap <= tol)
        self._estimate, self._tol = estimate, tol

    @cached_property
    def precision(self) -> Any:
        """The estimate of the inverse covariance. It is symmetric, but may be indefinite."""
        return self._matrix(self._estimate.diagonal, self._estimate.values)

    @property
    def params(self) -> Any:
        """The same as `precision`."""
        return self.precision

    @cached_property
    def partial_correlations(self) -> Any:
        """Each pair's correlation given all other columns, −Θⱼₖ/√(ΘⱼⱼΘₖₖ), with a diagonal of 1."""
        return self._matrix(1.0, self._estimate.partial_correlations)

    @cached_property
    def edges(self) -> pd.DataFrame:
        """A row for each edge, strongest first.

        The columns are ``source``, ``target``, ``partial_correlation`` and ``precision``. Nodes go
        by their names, or by their positions if they have none. The source is the earlier one.
        """
        estimate, order, names = self._estimate, self._by_strength, self._data.exog_names
        first, second = estimate.first[order], estimate.second[order]
        return pd.DataFrame(
            {
                "source": first if names is None else names[first],
                "target": second if names is None else names[second],
                "partial_correlation": estimate.partial_correlations[order],
                "precision": estimate.values[order],
            }
        )

    def summary(self, title: str | None = None) -> Summary:
        """Summarize the graph, its strongest edges, the choice of λ and the certificate.

        Parameters
        ----------
        title : str, optional
            Replaces the default title.

        Returns
        -------
        Summary
            Prints as text, and has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        estimate, name_of = self._estimate, self._data.name_of
        p, strengths = len(estimate.diagonal), estimate.partial_correlations
        degrees = np.bincount(np.r_[estimate.first, estimate.second], minlength=p)
        left = [
            ("Nodes:", str(p)),
            ("Edges:", f"{len(strengths)} of {p * (p - 1) // 2}"),
            ("Lambda:", format_number(self.lam)),
            ("Symmetrized by:", self.symmetrize),
        ]
        right = [
            ("No. Observations:", str(self.nobs)),
            ("Isolated nodes:", str(np.count_nonzero(degrees == 0))),
            ("Mean degree:", f"{degrees.mean():.2f}"),
            ("Largest degree:", str(degrees.max())),
        ]
        rows = [
            [
                f"{name_of(estimate.first[edge])} -- {name_of(estimate.second[edge])}",
                format_number(strengths[edge]),
                format_number(estimate.values[edge]),
            ]
            for edge in self._by_strength[:MAX_LISTED_EDGES]
        ]
        table = Table(["", "partial corr.", "precision"], rows)
        return Summary(title or "TIGER Graph Results", left, right, [table], self._notes())

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Plot the graph: as named nodes on a ring, or as a matrix of dots if they are many.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        matplotlib.figure.Figure
        """
        estimate = self._estimate
        names = [self._data.name_of(node) for node in range(len(estimate.diagonal))]
        ends = np.column_stack([estimate.first, estimate.second])
        return graph_plots.graph(ax, names, ends, estimate.partial_correlations)

    def __repr__(self) -> str:
        size = f"{len(self._estimate.diagonal)} nodes and {len(self._estimate.values)} edges"
        return f"<TIGERResults: {size} at lam={self.lam:.5g}>"

    @property
    def _by_strength(self) -> Indices:
        return np.argsort(-np.abs(self._estimate.partial_correlations), kind="stable")

    def _matrix(self, diagonal: Floats | float, values: Floats) -> Any:
        estimate, names = self._estimate, self._data.exog_names
        matrix = np.zeros((len(estimate.diagonal),) * 2)
        np.fill_diagonal(matrix, diagonal)
        matrix[estimate.first, estimate.second] = matrix[estimate.second, estimate.first] = values
        return matrix if names is None else pd.DataFrame(matrix, names, names, copy=False)

    def _notes(self) -> list[str]:
        count, notes = len(self._estimate.values), []
        if not count:
            notes.append("No edge is selected.")
        elif count > MAX_LISTED_EDGES:
            notes.append(f"These are the {MAX_LISTED_EDGES} strongest edges; `edges` has all.")
        notes += [*self._parameters.notes(), f"Lambda: {self.lam_choice}"]
        if self.lam_choice.rule not in ("graph", "fixed"):
            notes.append(
                "The rule is made for one node at a time, so a large graph has some false edges. "
                "lam='auto' allows for all the nodes."
            )
        if self.converged:
            notes.append(f"Converged: every node's relative duality gap is below {self._tol:g}.")
        else:
            notes.append(f"NOT CONVERGED: the largest gap is {self.gap:.2g}, above {self._tol:g}.")
        return [*notes, "The entries are shrunk, and the matrix need not be positive definite."]

    def _describe(self, with_data: bool) -> Record:
        return {
            "precision": self._estimate._asdict(),
            "lam_choice": describe_choice(self.lam_choice),
            "symmetrize": self.symmetrize,
            "nobs": self.nobs,
            "gap": self.gap,
            "tol": self._tol,
        }

    def _rebuild(self, model: Any, parameters: Parameters, record: Record) -> None:
        estimate, choice = Precision(**record["precision"]), rebuild_choice(record["lam_choice"])
        facts = (record[key] for key in ("symmetrize", "nobs", "gap", "tol"))
        TIGERResults.__init__(self, model, parameters, estimate, choice, *facts)
