"""Labels, matrices and a formula's constants as plain types and arrays, and back.

A value that is not plain becomes a dict whose entry "$" names its kind. Saved results hold these
dicts, so a kind and its keys may be added to but never changed.
"""

import datetime as dt
import sys
from collections.abc import Callable
from decimal import Decimal
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from sqrtreg.frames.patsy_private import describe_patsy, rebuild_patsy
from sqrtreg.frames.polynomials import Polynomials, poly

KIND = "$"
_ATOMS = (type(None), bool, int, float, str, bytes)
# What these export is saved by its public name, which outlasts the private one that pickle takes.
_LIBRARIES = (
    "builtins",
    "math",
    "numpy",
    "pandas",
    "patsy.builtins",
    "scipy.special",
    "scipy.stats",
)


def to_plain(value: Any) -> Any:
    """Return `value` in plain types and arrays. An object of the user's own is left as it is."""
    kind = type(value)
    if kind in _ATOMS:
        return value
    if kind in (list, tuple):
        return kind(map(to_plain, value))
    if kind is dict and KIND not in value and all(type(key) is str for key in value):
        return {key: to_plain(item) for key, item in value.items()}
    if kind is np.ndarray and value.dtype not in (object, np.longdouble):
        return value
    if isinstance(value, np.generic) and value.dtype.kind not in "mM":
        return float(value) if value.dtype.kind == "f" else value.item()
    if (described := _describe(value)) is None:
        return value
    return {KIND: described[0], **to_plain(described[1])}


def from_plain(value: Any) -> Any:
    """Undo `to_plain`."""
    kind = type(value)
    if kind in (list, tuple):
        return kind(map(from_plain, value))
    if kind is not dict:
        return value
    parts = {key: from_plain(item) for key, item in value.items()}
    return _BUILDERS[parts.pop(KIND)](**parts) if KIND in parts else parts


def _describe(value: Any) -> tuple[str, dict[str, Any]] | None:
    match value:
        case pd.Index():
            return _describe_index(value)
        case pd.Series():
            return "series", {"values": pd.Index(value, tupleize_cols=False), "index": value.index}
        case pd.DataFrame():
            return "frame", {"columns": [c for _, c in value.items()], "names": value.columns}
        case pd.Categorical():
            levels = {"levels": value.categories, "ordered": value.ordered}
            return "categorical", {"codes": value.codes, **levels}
        case np.ndarray() if value.dtype == object:
            return "objects", {"values": value.ravel().tolist(), "shape": value.shape}
        case np.ndarray() if value.dtype == np.longdouble:
            return _describe_extended(value)
        case np.generic():
            return "scalar", {"value": np.asarray(value)}
        case pd.Timestamp():
            return "timestamp", {"utc": value.to_datetime64(), "zone": _zone(value.tzinfo)}
        case pd.Timedelta():
            return "duration", {"value": value.to_timedelta64()}
        case pd.Period():
            return "period", {"start": str(value.start_time), "frequency": value.freqstr}
        case pd.Interval():
            return "interval", {"left": value.left, "right": value.right, "closed": value.closed}
        case Polynomials():
            return "polynomials", {"shifts": value.shifts, "norms": value.norms}
        case ModuleType():
            return "import", {"module": value.__name__}
    if sp.issparse(value):
        value = value if value.format == "csc" else value.tocsr()
        parts = {"values": value.data, "indices": value.indices, "starts": value.indptr}
        return "sparse", {"layout": value.format, "shape": value.shape, **parts}
    return _describe_builtin(value) or _describe_library(value)


def _describe_builtin(value: Any) -> tuple[str, dict[str, Any]] | None:
    kind = type(value)
    if kind is dict:
        return "dict", {"items": list(value.items())}
    if kind in (set, frozenset):
        return kind.__name__, {"items": list(value)}
    if kind in (dt.datetime, dt.date, dt.time, Decimal):
        return kind.__name__.lower(), {"text": str(value)}
    if kind is dt.timedelta:
        return "timedelta", {"microseconds": value // dt.timedelta(microseconds=1)}
    return None


def _describe_library(value: Any) -> tuple[str, dict[str, Any]] | None:
    if value is poly:
        return "poly", {}
    for module in filter(sys.modules.__contains__, _LIBRARIES):
        for name, exported in vars(sys.modules[module]).items():
            if exported is value and not name.startswith("_"):
                return "import", {"module": module, "name": name}
    return None if (parts := describe_patsy(value)) is None else ("patsy", parts)


def _describe_extended(values: np.ndarray) -> tuple[str, dict[str, Any]]:
    """Split long doubles, whose bytes differ between machines, into two doubles each."""
    high = values.astype(np.float64)
    return "extended", {"high": high, "low": np.asarray(values - high, np.float64)}


def _describe_index(index: pd.Index) -> tuple[str, dict[str, Any]]:
    if isinstance(index, pd.MultiIndex):
        index = index.remove_unused_levels()
        parts = {"levels": list(index.levels), "codes": list(map(np.asarray, index.codes))}
        return "multi-index", {**parts, "names": list(index.names)}
    if isinstance(index, pd.RangeIndex):
        return "range-index", {k: getattr(index, k) for k in ("start", "stop", "step", "name")}
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        zone = _zone(getattr(index, "tz", None))
        values = (index if zone is None else index.tz_convert(None)).to_numpy()
        timing = {"zone": zone, "frequency": index.freqstr}
        return "time-index", {"values": values, "name": index.name, **timing}
    if isinstance(index, pd.CategoricalIndex) or isinstance(index.dtype, np.dtype):
        return "index", {"values": index.values, "dtype": None, "name": index.name}
    return "index", {
        "values": index.to_numpy(object),
        "dtype": str(index.dtype),
        "name": index.name,
    }


def _zone(zone: Any) -> str | dt.timedelta | None:
    """Return a time zone's name, or else its offset. One that has neither is taken as UTC."""
    if zone is None:
        return None
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    return name or zone.utcoffset(None) or dt.timedelta(0)


def _in_zone(utc: Any, zone: str | dt.timedelta | None) -> Any:
    if zone is None:
        return utc
    return utc.tz_localize("UTC").tz_convert(zone if isinstance(zone, str) else dt.timezone(zone))


def _index(values: Any, dtype: str | None, name: Any) -> pd.Index:
    try:
        return pd.Index(values, dtype or values.dtype, name=name, tupleize_cols=False)
    except (ImportError, NotImplementedError, TypeError, ValueError):
        # The labels matter more than a type that this installation lacks, such as Arrow's.
        return pd.Index(values, name=name, tupleize_cols=False)


def _time_index(values: np.ndarray, zone: Any, frequency: str | None, name: Any) -> pd.Index:
    index = _in_zone(pd.Index(values, name=name), zone)
    try:
        return type(index)(index, freq=frequency)
    except ValueError:  # a calendar with its own holidays, or a code that pandas has retired
        return index


def _sparse(layout: str, shape: tuple[int, int], values: Any, indices: Any, starts: Any) -> Any:
    return {"csr": sp.csr_array, "csc": sp.csc_array}[layout]((values, indices, starts), shape)


def _imported(module: str, name: str | None = None) -> Any:
    return import_module(module) if name is None else getattr(import_module(module), name)


_BUILDERS: dict[str, Callable[..., Any]] = {
    "categorical": lambda codes, levels, ordered: pd.Categorical.from_codes(codes, levels, ordered),
    "date": lambda text: dt.date.fromisoformat(text),
    "datetime": lambda text: dt.datetime.fromisoformat(text),
    "decimal": lambda text: Decimal(text),
    "dict": lambda items: dict(items),
    "duration": lambda value: pd.Timedelta(value),
    "extended": lambda high, low: high.astype(np.longdouble) + low,
    "frame": lambda columns, names: pd.concat(columns, axis=1).set_axis(names, axis=1),
    "frozenset": lambda items: frozenset(items),
    "import": _imported,
    "index": _index,
    "interval": pd.Interval,
    "multi-index": pd.MultiIndex,
    "objects": lambda values, shape: np.fromiter(values, object, len(values)).reshape(shape),
    "patsy": rebuild_patsy,
    "period": lambda start, frequency: pd.Period(start, frequency),
    "poly": lambda: poly,
    "polynomials": Polynomials,
    "range-index": pd.RangeIndex,
    "scalar": lambda value: value[()],
    "series": lambda values, index: values.to_series(index),
    "set": lambda items: set(items),
    "sparse": _sparse,
    "time": lambda text: dt.time.fromisoformat(text),
    "time-index": _time_index,
    "timedelta": dt.timedelta,
    "timestamp": lambda utc, zone: _in_zone(pd.Timestamp(utc), zone),
}
