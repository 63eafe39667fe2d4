"""What solvers, rules and summaries may ask of a penalty."""

import reprlib
from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from inspect import signature
from typing import Any, NamedTuple, Self

import numpy as np

from sqrtreg._typing import Floats, Indices
from sqrtreg.design import Factor
from sqrtreg.penalties.layout import Layout

# The methods that say what P is.
DEFINITION = ("value", "prox", "jacobian", "dual_norm", "conjugate", "null_space")
# What a built-in penalty knows of its own P alone. Rules choose their theory by the name.
SHORTCUTS = (
    *("name", "default_rule", "is_absolute", "face", "kinks", "working_set", "restrict"),
    *("equilibrate", "coordinate_weights", "across"),
)


class Face(NamedTuple):
    """A penalty's expansion along the directions in which it is smooth.

    ``P(coef + basis @ c)`` is ``P(coef) + slopes @ c + c @ curvature() @ c / 2`` to second order.
    `curvature` is None where P is linear.
    """

    basis: Factor
    slopes: Floats
    curvature: Callable[[], Floats] | None = None


class Kinks(NamedTuple):
    """The edges of a face, each where ``coef[first] == signs * coef[second]``."""

    first: Indices
    second: Indices
    signs: Floats

    @classmethod
    def at_zero(cls, positions: Indices) -> "Kinks":
        """Return the edges where one of these coefficients vanishes."""
        return cls(positions, positions, np.zeros(len(positions)))

    def with_ties(self, chain: Indices, signs: Floats) -> "Kinks":
        """Add the edges where two neighbors in `chain` meet, each times its entry of `signs`."""
        first, second = np.r_[self.first, chain[:-1]], np.r_[self.second, chain[1:]]
        return Kinks(first, second, np.r_[self.signs, signs[:-1] * signs[1:]])


class Penalty(ABC):
    """A norm or seminorm P of the standardized coefficients.

    To write your own, define `value`, `prox`, `jacobian` and `dual_norm`, and `null_space` for a
    seminorm. The other methods have defaults that are always correct; overriding them makes a fit
    faster or its summary fuller. A subclass that redefines a built-in penalty goes back to those
    defaults, and to a simulated level, wherever it does not override them itself.

    Attributes
    ----------
    default_rule : str
        The rule that ``lam="auto"`` stands for.
    is_norm : bool
        False if P is convex but no norm or seminorm. It then defines `conjugate` as well.
    is_absolute : bool
        Whether P depends only on the sizes |zⱼ|, so that bounds on the scores can certify a fit.
    """

    default_rule = "exact"
    is_norm = True
    is_absolute = False
    _is_frozen = False
    _is_redefined = False

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if is_built_in(cls) or built_in_parent(cls) is Penalty:
            return
        places = {
            name: next(place for place, kind in enumerate(cls.__mro__) if name in vars(kind))
            for name in (*DEFINITION, *SHORTCUTS)
        }
        if all(is_built_in(cls.__mro__[places[name]]) for name in DEFINITION):
            return
        cls._is_redefined = True
        for name in SHORTCUTS:
            # A nonconvex penalty is restricted only to drop unpenalized columns, by its weights.
            is_needed = name == "restrict" and issubclass(cls, Nonconvex)
            if is_built_in(cls.__mro__[places[name]]) and not is_needed:
                setattr(cls, name, cls.__name__ if name == "name" else vars(Penalty)[name])

    def __setattr__(self, name: str, value: Any) -> None:
        if self._is_frozen:
            raise AttributeError(
                f"A model's penalty cannot be changed. Build a new model, with a new "
                f"penalties.{type(self).__name__} that has the `{name}` you want."
            )
        super().__setattr__(name, value)

    @property
    def name(self) -> str:
        """The name that summaries print, and by which rules know what they have theory for."""
        return type(self).__name__

    @abstractmethod
    def value(self, coef: Floats) -> float:
        """Return P(`coef`)."""

    @abstractmethod
    def prox(self, point: Floats, step: float) -> Floats:
        """Return a new array, the minimizer of ``step * P(z) + ‖z - point‖² / 2``."""

    @abstractmethod
    def jacobian(self, point: Floats, step: float, coef: Floats) -> Factor:
        """Return L such that LL' is a generalized Jacobian of `prox`, whose value is `coef`."""

    @abstractmethod
    def dual_norm(self, scores: Floats) -> float:
        """Return the largest ``scores @ z`` with P(z) <= 1, ignoring the null space."""

    def conjugate(self, scores: Floats, lam: float) -> float:
        """Return the largest ``scores @ z - lam * P(z)``, ignoring the null space."""
        return 0.0 if self.dual_norm(scores) <= lam else np.inf

    def null_space(self, size: int) -> Factor | None:
        """Return a basis of the directions that cost nothing, or None if P is a norm."""
        return None

    def bind(self, layout: Layout) -> "Penalty":
        """Return the penalty on a model's penalized columns, having checked its settings."""
        return self

    def face(self, coef: Floats) -> Face | None:
        """Return the expansion at `coef`, with which the solver finishes in one exact step."""
        return None

    def kinks(self, coef: Floats) -> Kinks:
        """Return the edges of that face, at which a step along it stops."""
        return Kinks.at_zero(coef.nonzero()[0])

    def working_set(
        self, coef: Floats, scores: Floats, lam: float, norms: Floats, extra: int
    ) -> Indices | None:
        """Return the support and about `extra` other columns, those most in need of entering.

        `norms` are the lengths of the columns. The positions are increasing; None stands for all.
        """
        return None

    def restrict(self, columns: Indices) -> "Penalty":
        """Return P on a working set, with every other coefficient held at zero."""
        raise NotImplementedError(f"{self.name} defines working_set, so it must define restrict.")

    def equilibrate(self, norms: Floats) -> tuple[Floats, "Penalty"] | None:
        """Return d, close to `norms`, and Q with Q(d * z) = P(z); or None if P cannot absorb d."""
        return None

    def coordinate_weights(self, size: int) -> Floats | None:
        """Return w if P(z) is Σwⱼ|zⱼ|, which coordinate descent and linear programs need."""
        return None

    def across(self, count: int, size: int) -> "Penalty | None":
        """Return P on `size` rows of `count` coefficients, flattened; None if it has no meaning."""
        return None

    def with_l1_ratio(self, l1_ratio: float) -> "Penalty":
        """Return the penalty, not yet bound, with another `l1_ratio`."""
        if not hasattr(self, "l1_ratio"):
            raise ValueError(
                f"The penalty {self.name!r} has no `l1_ratio` to search. 'elastic-net', "
                "'sparse-group', 'fused' and 'clustered' have one."
            )
        return self._with(l1_ratio=l1_ratio)

    def describe(self, coef: Floats, name_of: Callable[[int], str]) -> list[str]:
        """Return the summary's notes on the structure of `coef`."""
        return []

    def __repr__(self) -> str:
        names = [name for name in signature(type(self)).parameters if hasattr(self, name)]
        settings = ", ".join(f"{name}={reprlib.repr(getattr(self, name))}" for name in names)
        return f"{type(self).__name__}({settings})"

    def _with(self, **changes: Any) -> Self:
        """Return a changed copy. A penalty is never changed, so models and threads can share it."""
        changed = copy(self)
        vars(changed).update(changes)
        return changed


def is_built_in(kind: type) -> bool:
    """Tell whether a class is one of this package's."""
    return kind.__module__.startswith("sqrtreg.")


def built_in_parent(kind: type) -> Any:
    """Return the nearest of this package's classes that `kind` is or derives from."""
    return next(filter(is_built_in, kind.__mro__))


class Nonconvex(Penalty):
    """A penalty that is minimized through convex ones that lie above it."""

    @abstractmethod
    def first_stage(self) -> Penalty:
        """Return the convex penalty whose solution is the starting point."""

    @abstractmethod
    def calibrate(self, threshold: float) -> "Nonconvex":
        """Fill in default settings, given the size of a coefficient that λ just sets to zero."""

    @abstractmethod
    def majorize(self, coef: Floats) -> Penalty:
        """Return a convex penalty that, plus a constant, lies above P and touches it at `coef`."""

    @abstractmethod
    def violations(self, coef: Floats, scores: Floats, lam: float) -> Floats:
        """Return how far each score lies from λ times the subdifferential at `coef`."""


class Reweighted(Nonconvex):
    """A penalty that is fitted several times, each time with weights from the fit before."""

    @abstractmethod
    def reweight(self, coef: Floats, nobs: int, noise: float) -> "Reweighted | None":
        """Return the next pass's penalty, or None after the last. `noise` is a residual's size."""
