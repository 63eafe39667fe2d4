"""The square-root lassos of many columns on the others, through the Gram matrix that they share."""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from sqrtreg._kernels.linalg import mirror
from sqrtreg._kernels.nodewise import Neighbors
from sqrtreg._typing import Floats, Indices
from sqrtreg.design import Design

# At most this much of the Gram matrix is held, 512 MB, unless the design itself is larger.
MAX_ENTRIES = 2**26
# The whole of it costs less than its rows would, once this share of the columns are nodes.
WHOLE_SHARE = 1 / 8
# Otherwise, nodes are taken in blocks that leave room for this many rows each.
ROWS_PER_NODE = 32
MIN_NEW_ROWS = 3
# Fewer nodes than this are quicker to fit one by one, with sweeps over X.
MIN_NODES = 8

# The support, its coefficients, the length of the residual, and the relative duality gap.
Node: TypeAlias = tuple[Indices, Floats, float, float]


class GramSolver(NamedTuple):
    """Solves at a positive level, on columns of equal length.

    The Gram matrix loses half the digits of a short residual. The gap counts that error, so a node
    that is fitted almost exactly comes back uncertified, for a solver that works on the rows.

    Attributes
    ----------
    source : ndarray or Design
        The Gram matrix, or the design from which to compute its rows as they are needed.
    capacity : int
        The largest support.
    steps : int
        How often a column may enter the support of one node.
    """

    source: Floats | Design
    lam: float
    tol: float
    capacity: int
    steps: int

    @staticmethod
    def pays(design: Design, n_nodes: int) -> bool:
        """Tell whether it beats separate fits. Only dense products are quicker in blocks."""
        n, p = design.shape
        is_dense = design.stored_entries >= n * p
        return n_nodes >= MIN_NODES and (is_dense or n_nodes >= WHOLE_SHARE * p)

    @classmethod
    def prepare(
        cls, design: Design, n_nodes: int, lam: float, tol: float, maxiter: int | None
    ) -> "GramSolver":
        """Return the solver for `n_nodes` columns of `design`."""
        n, p = design.shape
        source: Floats | Design = design
        if n_nodes >= WHOLE_SHARE * p and p * p <= max(MAX_ENTRIES, design.stored_entries):
            mirror(gram := design.gram())
            source = gram.T
        return cls(source, lam, tol, min(n, p), maxiter or 10 + 4 * min(n, p))

    @property
    def nbytes(self) -> int:
        """The size of the data that it holds."""
        source = self.source
        return source.nbytes if isinstance(source, np.ndarray) else 8 * source.stored_entries

    @property
    def at_once(self) -> int:
        """How many nodes to solve together."""
        if isinstance(self.source, np.ndarray):
            return 50
        return max(1, MAX_ENTRIES // (ROWS_PER_NODE * self.source.shape[1]))

    def solve(self, nodes: Indices) -> list[Node]:
        """Fit each of `nodes` on the other columns."""
        if isinstance(self.source, np.ndarray):
            kernel = Neighbors(self.source, np.arange(len(self.source)), self.capacity)
            return list(self._each(kernel, nodes.tolist()))
        blocks = np.split(nodes, range(self.at_once, len(nodes), self.at_once))
        return [node for block in blocks for node in self._solve_block(self.source, block)]

    def _each(self, kernel: Neighbors, nodes: list[int]) -> Iterator[Node]:
        steps = self.steps
        for node in nodes:
            support, _, _, gap = fit = kernel.solve(node, self.lam, steps)
            yield fit
            # At a level that interpolates one node, the other walks would be as long and futile.
            if gap > self.tol and len(support) >= self.capacity - 1:
                steps = 0

    def _solve_block(self, design: Design, nodes: Indices) -> list[Node]:
        """Add the rows of the columns that violate the dual constraint, until none does."""
        p = design.shape[1]
        rows, slots, found = np.empty((0, p)), np.full(p, -1, np.intp), {}
        pending, new = nodes.tolist(), nodes
        while len(new) and len(rows) + len(new) <= ROWS_PER_NODE * self.at_once:
            slots[new] = np.arange(len(rows), len(rows) + len(new))
            added = [design.project(design.columns(part).T) for part in design.slabs(new)]
            rows = np.concatenate([rows, *added], out=np.empty((len(rows) + len(new), p)))
            kernel = Neighbors(rows, slots, self.capacity)
            wanted = {}
            for node, fit in zip(pending, self._each(kernel, pending), strict=True):
                support, _, length, gap = found[node] = fit
                if self.tol < gap < np.inf:
                    sizes = np.abs(kernel.scores)
                    absent = np.flatnonzero((sizes > self.lam * length) & (slots < 0))
                    wanted[node] = absent[np.argsort(-sizes[absent])[: MIN_NEW_ROWS + len(support)]]
            pending, new = list(wanted), np.unique(np.concatenate([nodes[:0], *wanted.values()]))
        return [found[node] for node in nodes.tolist()]
