"""All that we use of patsy beyond its documented interface.

tests/frames/test_patsy_private.py fails if a release of patsy changes any of it.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import patsy
from patsy.categorical import _CategoricalBox as CategoricalBox
from patsy.contrasts import code_contrast_matrix
from patsy.mgcv_cubic_splines import CC, CR, TE
from patsy.parse_formula import ParseNode, parse_formula
from patsy.splines import BS
from patsy.state import Center, Standardize
from patsy.util import SortAnythingKey

__all__ = [
    "BS",
    "CategoricalBox",
    "Center",
    "ParseNode",
    "SortAnythingKey",
    "Standardize",
    "code_contrast_matrix",
    "describe_patsy",
    "is_transform",
    "parse_formula",
    "plan_learning",
    "rebuild_patsy",
]

_SPLINE = {"knots": "_all_knots", "constraints": "_constraints"}
# For each of patsy's objects: its class, and the attribute behind each key of its saved state.
STATES: dict[str, tuple[Any, dict[str, str]]] = {
    "center": (Center, {"sum": "_sum", "count": "_count"}),
    "standardize": (
        Standardize,
        {"count": "current_n", "mean": "current_mean", "sum_of_squares": "current_M2"},
    ),
    "bs": (BS, {"knots": "_all_knots", "degree": "_degree"}),
    "cr": (CR, _SPLINE),
    "cc": (CC, _SPLINE),
    "te": (TE, {"constraints": "_constraints"}),
    "Treatment": (patsy.Treatment, {"reference": "reference"}),
    "Sum": (patsy.Sum, {"omit": "omit"}),
    "Poly": (patsy.Poly, {"scores": "scores"}),
    "Helmert": (patsy.Helmert, {}),
    "Diff": (patsy.Diff, {}),
    "ContrastMatrix": (patsy.ContrastMatrix, {"matrix": "matrix", "suffixes": "column_suffixes"}),
}


class Learning(NamedTuple):
    """How the stateful transforms in a piece of code learn from the data.

    Attributes
    ----------
    runnable : str
        The code, with each transform's call made to an object of `transforms`.
    transforms : dict
        Those objects by name. They have yet to learn.
    rounds : list of dict
        By name, the code that shows each transform its data. Inner transforms come first.
    """

    runnable: str
    transforms: dict[str, Any]
    rounds: list[dict[str, str]]


def is_transform(value: Any) -> bool:
    """Tell whether `value` is a function such as ``center``, which learns from the data."""
    return hasattr(value, "__patsy_stateful_transform__")


def plan_learning(code: str, constants: Mapping[str, Any]) -> Learning:
    """Find the transforms among `constants` that `code` calls."""
    state: dict[str, Any] = {}
    patsy.EvalFactor(code).memorize_passes_needed(state, patsy.EvalEnvironment([constants]))
    calls = state["memorize_code"]
    rounds = [{name: calls[name] for name in sorted(names)} for names in state["pass_bins"]]
    return Learning(state["eval_code"], state["transforms"], rounds)


def describe_patsy(value: Any) -> dict[str, Any] | None:
    """Return the name and the state of a fitted transform or a contrast, if `value` is one."""
    for name, (kind, attributes) in STATES.items():
        if type(value) is kind:
            state = {key: getattr(value, attribute) for key, attribute in attributes.items()}
            return {"name": name, **state}
    return None


def rebuild_patsy(name: str, **state: Any) -> Any:
    """Undo `describe_patsy`."""
    kind, attributes = STATES[name]
    instance = object.__new__(kind) if kind is patsy.ContrastMatrix else kind()
    vars(instance).update({attributes[key]: value for key, value in state.items()})
    return instance
