"""The names a formula can see."""

import builtins
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
import patsy
import patsy.builtins

from sqrtreg.frames.polynomials import poly

_DEFAULTS = {name: getattr(patsy.builtins, name) for name in patsy.builtins.__all__}
_DEFAULTS |= {"np": np, "poly": poly}


def namespaces(eval_env: Any) -> list[Mapping[str, Any]]:
    """Return the scopes to search, nearest first. A depth of 0 is the caller's caller."""
    if isinstance(eval_env, patsy.EvalEnvironment):
        scopes = [eval_env.namespace]
    elif isinstance(eval_env, Mapping):
        scopes = [eval_env]
    elif not isinstance(eval_env, int | np.integer):
        raise TypeError(
            "`eval_env` must be a stack depth, a mapping or a patsy.EvalEnvironment, not "
            f"{type(eval_env).__name__}."
        )
    elif eval_env < 0:
        scopes = []
    else:
        try:
            frame = sys._getframe(int(eval_env) + 2)
        except ValueError:
            raise ValueError("`eval_env` is deeper than the call stack.") from None
        scopes = [frame.f_locals, frame.f_globals]
    return [*scopes, _DEFAULTS, vars(builtins)]
