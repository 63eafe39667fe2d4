"""Random problems of every kind. Each depends only on its seed."""

from dataclasses import dataclass
from itertools import combinations_with_replacement, islice

import numpy as np
import scipy.sparse as sp

from sqrtreg import penalties

ENTRYWISE = ["l1", "weighted", "scad", "mcp"]
FOR_MATRICES = [*ENTRYWISE, "elastic-net", "slope", "group", "sparse-group"]
FOR_VECTORS = [*FOR_MATRICES, "fused", "clustered"]
PENALTIES = {
    "SqrtLasso": FOR_VECTORS,
    "Lasso": FOR_VECTORS,
    "ConstrainedLasso": FOR_VECTORS,
    "LADLasso": [*ENTRYWISE, "l1-l2"],
    "LogitLasso": FOR_VECTORS,
    "MNLogitLasso": FOR_MATRICES,
    "MultiSqrtLasso": FOR_MATRICES,
}
MODELS = dict(zip(PENALTIES, [5, 3, 3, 2, 3, 2, 2], strict=True))
# The ranges of n and p. The last two are large enough to be compressed, and to be screened.
SHAPES = {
    "tiny": [(3, 9), (1, 7)],
    "wide": [(10, 40), (45, 130)],
    "square": [(10, 40), None],
    "tall": [(40, 150), (3, 25)],
    "compressed": [(1700, 2200), (24, 32)],
    "screened": [(100, 110), (5300, 5600)],
}
DESIGNS = ["independent", "toeplitz", "equicorrelated", "duplicated", "nearly duplicated"]
DESIGNS += ["polynomial", "dummies", "low rank"]
STORAGES = {
    "C": np.ascontiguousarray,
    "F": np.asfortranarray,
    "float32": lambda X: X.astype(np.float32),
    "CSC": sp.csc_array,
    "CSR": sp.csr_array,
}


@dataclass
class Case:
    """A model's name and arguments. `level` is "auto", or a share of the entry level."""

    model: str
    y: np.ndarray
    X: np.ndarray
    storage: str
    kind: str
    penalty: penalties.Penalty
    options: dict
    level: float | str
    traits: str

    @property
    def has_labels(self):
        return "Logit" in self.model

    def __str__(self):
        options = [k for k, v in self.options.items() if v is not False and v is not None]
        level = self.level if self.level == "auto" else f"{self.level:.1e}"
        ratio = getattr(self.penalty, "l1_ratio", "")
        parts = self.model, f"{self.kind}{ratio}", self.X.shape, level, self.storage, self.traits
        return " ".join(map(str, [*parts, *options]))


def draw(seed):
    """Return the problem of this seed."""
    rng = np.random.default_rng([2020, seed])
    while not _is_posed(case := _draw(rng)):
        pass
    return case


def free_columns(case):
    """Return the intercept and the unpenalized columns, and all columns, centered if need be."""
    X, intercept = case.X, case.options["intercept"]
    forced = sorted(case.options["unpenalized"] or [])
    if intercept:
        X = X - X[0]
        X -= X.mean(axis=0)
    return np.c_[np.ones((len(X), int(intercept))), X[:, forced]], X


def span(columns, precision=1e-7):
    """Return an orthonormal basis of the columns."""
    lengths = np.linalg.norm(columns, axis=0)
    basis, values, _ = np.linalg.svd(columns / np.where(lengths, lengths, 1), full_matrices=False)
    return basis[:, values > precision]


def independent(columns):
    """Return an orthonormal basis, leaving out each column that those before it nearly span."""
    basis = columns[:, :0]
    for column in columns.T:
        wider, triangle = np.linalg.qr(np.c_[basis, column])
        rank = basis.shape[1]
        if rank < len(column) and abs(triangle[rank, rank]) > 1e-7 * np.linalg.norm(column):
            basis = wider[:, : rank + 1]
    return basis


def _is_posed(case):
    """Tell whether there is something to explain, and something to explain it with."""
    free, X = free_columns(case)
    basis, y = independent(free), case.y.reshape(len(X), -1)
    y = y - y[0] if case.options["intercept"] or case.has_labels else y

    def is_left(A):
        return np.linalg.norm(A - basis @ (basis.T @ A), axis=0) > 1e-6 * np.linalg.norm(A, axis=0)

    counted = is_left(X) & (case.penalty.weights > 0 if case.kind == "weighted" else True)
    return counted.any() and is_left(y).all()


def _pick(rng, choices):
    """Return one of a list, or one of a dict's keys with its value as the odds."""
    odds = np.array(list(choices.values()) if isinstance(choices, dict) else [1] * len(choices))
    return list(choices)[rng.choice(len(odds), p=odds / odds.sum())]


def _draw(rng):
    model = _pick(rng, MODELS)
    kind = _pick(rng, PENALTIES[model])
    # Only the losses that see the residual's length are compressed or screened.
    large = 5 if model in ("SqrtLasso", "Lasso", "ConstrainedLasso") else 0.5
    shape = _pick(rng, dict(zip(SHAPES, [15, 28, 20, 28, large, large / 2], strict=True)))
    rows, columns = SHAPES[shape]
    n = int(rng.integers(*rows))
    p = int(rng.integers(*(columns or (n - 2, n + 3))))
    design = _pick(rng, DESIGNS)
    X = _design(rng, design, n, p)
    noise = _pick(rng, {"none": 1, "faint": 1, "normal": 4, "uneven": 1, "cauchy": 1})
    y = _response(rng, model, X, noise)

    options = {
        "intercept": bool(rng.random() < 0.8),
        "standardize": bool(rng.random() < 0.75),
        "weights": rng.lognormal(0, 1, n) if rng.random() < 0.2 else None,
        "unpenalized": None,
    }
    if rng.random() < 0.2 and p > 2:
        options["unpenalized"] = rng.choice(p, rng.integers(1, 3), replace=False).tolist()
    if model == "LADLasso":
        options["quantile"] = _pick(rng, [0.5, 0.5, 0.1, 0.75, 0.97])

    storage = _pick(rng, list(STORAGES))
    units = _pick(rng, {"plain": 4, "common": 2, "mixed": 2, "far": 1})
    mean = _pick(rng, {0: 6, 3: 2, 1e3: 1, 1e6: 1})
    X = X + min(mean, 1e3 if storage == "float32" else mean) * rng.standard_normal(p)
    reach, count = {"plain": (0, 1), "common": (8, 1), "mixed": (2, p), "far": (8, p)}[units]
    X *= 10 ** rng.uniform(-reach, reach, count)
    X = X.astype(np.float32).astype(float) if storage == "float32" else X
    unit = 10 ** rng.uniform(-8, 8) if rng.random() < 0.4 else 1.0
    if "Logit" not in model:
        y = unit * (y + _pick(rng, {0: 6, 3: 3, 1e6: 1}))

    levels = ["auto", rng.uniform(1, 2), 10 ** rng.uniform(-2, 0), 10 ** rng.uniform(-6, -2), 0.0]
    level = levels[_pick(rng, {0: 5, 1: 1, 2: 8, 3: 5, 4: 1})]
    traits = f"{design}, {noise} noise, {units} units, mean {mean:g}, y in {unit:.0e},"
    return Case(model, y, X, storage, kind, _penalty(rng, kind, p), options, level, traits)


def _design(rng, design, n, p):
    X = rng.standard_normal((n, p))
    if design == "toeplitz":
        rho = _pick(rng, [0.5, 0.9, 0.99, 0.999])
        for j in range(1, p):
            X[:, j] = rho * X[:, j - 1] + np.sqrt(1 - rho**2) * X[:, j]
    elif design == "equicorrelated":
        rho = _pick(rng, [0.5, 0.9, 0.999])
        X = np.sqrt(1 - rho) * X + np.sqrt(rho) * rng.standard_normal((n, 1))
    elif design.endswith("duplicated"):
        copies, originals = rng.integers(p, size=(2, p // 3 + 1))
        blur = 10 ** rng.uniform(-9, -3) if design != "duplicated" else 0.0
        X[:, copies] = X[:, originals] * rng.choice([-1, 1], len(copies)) + blur * X[:, copies]
    elif design == "polynomial":
        base = rng.uniform(-1, 1, (n, rng.integers(2, 5) if p < 1000 else 8))
        indices = range(base.shape[1])
        terms = (t for d in range(1, 99) for t in combinations_with_replacement(indices, d))
        X = np.column_stack([base[:, term].prod(axis=1) for term in islice(terms, p)])
    elif design == "dummies":
        size = rng.integers(2, 8)
        codes = rng.integers(size, size=(n, p // size + 1))
        X = (codes[:, :, None] == np.arange(size)).reshape(n, -1)[:, :p].astype(float)
    elif design == "low rank":
        rank = rng.integers(1, min(n, p) // 2 + 2)
        X = rng.standard_normal((n, rank)) @ rng.standard_normal((rank, p)) / np.sqrt(rank)
    return X


def _response(rng, model, X, noise):
    (n, p), count = X.shape, rng.integers(2, 5) if model.startswith("M") else 1
    support = rng.choice(p, min(p, _pick(rng, [1, 3, 3, 8, 30])), replace=False)
    signal = X[:, support] @ rng.standard_normal((len(support), count))
    errors = rng.standard_normal((n, count))
    errors *= {"none": 0, "faint": 1e-4, "uneven": rng.lognormal(0, 1, (n, 1))}.get(noise, 1)
    if noise == "cauchy":
        errors = rng.standard_cauchy((n, count))
    if model == "MultiSqrtLasso":
        return signal + errors * 10 ** rng.uniform(-1, 1, count)
    y = signal + errors
    if model == "MNLogitLasso":
        return y.argmax(axis=1)
    return (y[:, 0] > np.quantile(y, rng.uniform(0.1, 0.9))) * 1 if "Logit" in model else y[:, 0]


def _penalty(rng, kind, p):
    ratio = _pick(rng, [0.0, 0.0, 0.05, 0.5, 0.5, 0.95])
    groups = rng.integers(p // rng.integers(2, 6) + 1, size=p)
    weights = rng.lognormal(0, 1, p)
    weights[rng.integers(p, size=rng.integers(4))] = 0.0
    weights[rng.integers(p)] = 1.0
    return {
        "l1": penalties.L1(),
        "weighted": penalties.L1(weights),
        "scad": penalties.SCAD(_pick(rng, [2.1, 3.7])),
        "mcp": penalties.MCP(_pick(rng, [1.5, 3.7])),
        "l1-l2": penalties.L1MinusL2(_pick(rng, [0.5, 1.0]), _pick(rng, [1, 2])),
        "elastic-net": penalties.ElasticNet(ratio or 0.001),
        "slope": penalties.Slope(q=_pick(rng, [0.1, 0.5])),
        "group": penalties.SparseGroup(groups),
        "sparse-group": penalties.SparseGroup(groups, ratio or 0.3),
        "fused": penalties.Fused(ratio),
        "clustered": penalties.Clustered(ratio),
    }[kind]
