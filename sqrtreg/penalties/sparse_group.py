"""The group and sparse group penalties."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import numpy as np

from sqrtreg import _checks
from sqrtreg._kernels import group
from sqrtreg._text import list_names
from sqrtreg._typing import Floats, Indices
from sqrtreg.design import Factor
from sqrtreg.penalties.base import Face, Kinks, Penalty
from sqrtreg.penalties.layout import Layout, is_named

MIN_NEW_GROUPS = 3


class SparseGroup(Penalty):
    """The sparse group lasso, w‖z‖₁ + (1 − w) Σ √|G|·‖z_G‖₂.

    Parameters
    ----------
    groups : array_like, Series or dict, optional
        One label per column, in order or by name. A group's columns need not be adjacent. By
        default the groups are the formula's terms, so a factor or a spline enters whole.
    l1_ratio : float
        w, from 0 to 1. At 0 a group is in or out as a whole; above, it can be sparse within.
    """

    is_absolute = True

    def __init__(self, groups: Any = None, l1_ratio: float = 0.0) -> None:
        self.l1_ratio = _checks.number(l1_ratio, "l1_ratio", high=1, closed=True)
        self.groups: Any = None
        if groups is not None:
            self.groups = dict(groups) if is_named(groups) else _as_labels(groups)
        if isinstance(self.groups, np.ndarray):
            self._labels, self._codes = _encode(self.groups)
            sizes = np.bincount(self._codes)
            self._l1 = np.full(len(sizes), self.l1_ratio)
            self._l2 = (1 - self.l1_ratio) * np.sqrt(sizes)

    @property
    def name(self) -> str:
        return "sparse-group" if self.l1_ratio else "group"

    @property
    def default_rule(self) -> str:  # type: ignore[override]
        return "exact" if self.l1_ratio else "bunea"

    @property
    def n_groups(self) -> int:
        """The number of groups."""
        return len(self._labels)

    def members(self) -> list[Indices]:
        """Return the positions of each group's columns."""
        return np.split(self._codes.argsort(kind="stable"), np.bincount(self._codes).cumsum()[:-1])

    def bind(self, layout: Layout) -> Penalty:
        groups = layout.terms if self.groups is None else self.groups
        if groups is None:
            raise ValueError(
                "Without a formula there are no terms to take the groups from. Give one label per "
                "column: penalty=penalties.SparseGroup(groups)."
            )
        labels = layout.penalized(groups, "groups")
        return self if labels is self.groups else self._rebuilt(labels, self.l1_ratio)

    def with_l1_ratio(self, l1_ratio: float) -> Penalty:
        return self._rebuilt(self.groups, l1_ratio)

    def value(self, coef: Floats) -> float:
        between_groups, support = self._lengths(coef) @ self._l2, (coef != 0).nonzero()[0]
        return float(between_groups + np.abs(coef[support]) @ self._l1[self._codes[support]])

    def prox(self, point: Floats, step: float) -> Floats:
        return group.prox(point, self._codes, self._l1, self._l2, step)

    def jacobian(self, point: Floats, step: float, coef: Floats) -> Factor:
        return Factor(*group.jacobian(coef, self._codes, self._l2, step))

    def dual_norm(self, scores: Floats) -> float:
        return group.dual_norm(scores, self._codes, self._l1, self._l2)

    def face(self, coef: Floats) -> Face:
        support = coef.nonzero()[0]
        codes = self._codes[support]
        lengths = self._lengths(coef)[codes]
        direction = coef[support] / lengths
        slopes = self._l1[codes] * np.sign(direction) + self._l2[codes] * direction
        curvature = partial(_curvature, codes, direction, self._l2[codes] / lengths)
        return Face(Factor.select(support, np.ones(len(support))), slopes, curvature)

    def kinks(self, coef: Floats) -> Kinks:
        return super().kinks(coef * self._l1[self._codes])

    def working_set(
        self, coef: Floats, scores: Floats, lam: float, norms: Floats, extra: int
    ) -> Indices | None:
        sizes = np.bincount(self._codes)
        # Half the threshold also ranks the groups that do not violate yet.
        pull = group.lengths(scores, self._codes, self._l1, lam / 2) / (self._l1 + self._l2)
        violating = group.lengths(scores, self._codes, self._l1, lam) > lam * self._l2
        chosen = self._lengths(coef) > 0
        waiting = np.lexsort((-pull, ~violating, chosen))[: len(sizes) - np.count_nonzero(chosen)]
        count = max(int(sizes[waiting].cumsum().searchsorted(extra)), MIN_NEW_GROUPS)
        chosen[waiting[:count]] = True
        return chosen[self._codes].nonzero()[0]

    def restrict(self, columns: Indices) -> Penalty:
        present, codes = np.unique(self._codes[columns], return_inverse=True)
        return self._with(_codes=codes, _l1=self._l1[present], _l2=self._l2[present])

    def equilibrate(self, norms: Floats) -> tuple[Floats, Penalty]:
        scales = self._lengths(np.ascontiguousarray(norms)) / np.sqrt(np.bincount(self._codes))
        return scales[self._codes], self._with(_l1=self._l1 / scales, _l2=self._l2 / scales)

    def across(self, count: int, size: int) -> Penalty:
        # A group keeps the weight of its number of columns, so a row alone has a weight of one.
        return self._with(_codes=self._codes.repeat(count))

    def describe(self, coef: Floats, name_of: Callable[[int], str]) -> list[str]:
        sizes, used = np.bincount(self._codes), np.bincount(self._codes, coef != 0)
        active = [f"{self._labels[g]} ({used[g]:.0f} of {sizes[g]})" for g in used.nonzero()[0]]
        listed = f", with their selected columns: {list_names(active, 20)}" if active else ""
        return [f"Active groups: {len(active)} of {len(sizes)}{listed}."]

    def _rebuilt(self, groups: Any, l1_ratio: float) -> Penalty:
        """Return a copy with other settings, which keeps a subclass and what that holds."""
        return self._with(**vars(SparseGroup(groups, l1_ratio)))

    def _lengths(self, coef: Floats) -> Floats:
        return group.lengths(coef, self._codes, self._l1, 0.0)


def _curvature(codes: Indices, direction: Floats, sharpness: Floats) -> Floats:
    """Return the Hessian of the groups' lengths: (I - vv') / length on each, v its direction."""
    hessian = np.outer(-sharpness * direction, direction)
    hessian *= codes[:, None] == codes
    hessian.flat[:: len(codes) + 1] += sharpness
    return hessian


def _as_labels(groups: Any) -> np.ndarray:
    # As objects, 1 and "1" stay apart, and NaN among text stays NaN.
    is_list = isinstance(groups, list | tuple)
    labels = np.fromiter(groups, object) if is_list else np.array(groups)
    if labels.ndim != 1 or not len(labels):
        raise ValueError(
            "`groups` must hold one label per column, such as [0, 0, 1, 1] or ['a', 'b', 'a']; "
            "not a size, or lists of columns."
        )
    return labels


def _encode(labels: np.ndarray) -> tuple[list[Any], Indices]:
    """Return the distinct labels, and each column's position among them."""
    if labels.dtype.kind in "iub":
        distinct, codes = np.unique(labels, return_inverse=True)
        return distinct.tolist(), codes
    found: dict[Any, int] = {}
    codes = np.empty(len(labels), np.intp)
    for column, label in enumerate(labels.tolist()):
        # NaN and pandas' NA are the values that are not plainly equal to themselves.
        if label is None or not isinstance(label, Hashable) or str(label == label) != "True":
            raise ValueError(
                f"`groups` must hold one label per column, but entry {column} is {label!r}."
            )
        codes[column] = found.setdefault(label, len(found))
    return list(found), codes
