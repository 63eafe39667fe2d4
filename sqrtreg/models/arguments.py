"""Reading the arguments that describe the rows: weights, absorbed factors and the kind of noise."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from sqrtreg import _checks
from sqrtreg._typing import Floats, Indices
from sqrtreg.frames import Dataset, Factors, read_factors
from sqrtreg.frames.columns import to_numbers
from sqrtreg.rules.covariance import Covariance
from sqrtreg.rules.time_series import default_cosines, panel_times

NONROBUST = Covariance()
# The keys of `cov_kwds` that each type takes.
SETTINGS = {
    "nonrobust": (),
    **dict.fromkeys(("HC0", "HC1", "HC2", "HC3"), ("use_t",)),
    "cluster": ("groups", "use_correction", "use_t", "df_correction"),
    "CR3": ("groups", "use_t"),
    "HAC": ("maxlags", "use_correction", "use_t", "kernel"),
    "hac-panel": ("groups", "time", "maxlags", "use_correction", "use_t", "kernel"),
    "hac-groupsum": ("time", "maxlags", "use_correction", "use_t", "kernel"),
    "EWC": ("cosines", "use_correction", "use_t"),
}
# The types that correct for degrees of freedom unless they are told not to.
CORRECTED = ("HC1", "cluster", "hac-panel", "EWC")
# The most periods that may stand between panels, to keep their windows apart.
MAX_PADDING = 50_000_000
# Case does not matter, and "robust" is Stata's name for HC1.
SPELLINGS = {name.lower(): name for name in SETTINGS} | {"robust": "HC1"}


def read_numbers(data: Dataset, argument: str) -> Floats | None:
    """Return an argument that has a number for each row, if it was given."""
    if (values := data.aligned.get(argument)) is None:
        return None
    if values.size != len(values):
        raise ValueError(f"`{argument}` must be one column, not {values.shape[1]}.")
    return to_numbers(pd.Series(values.ravel()), f"`{argument}`", "Give one number per row.")


def read_weights(data: Dataset) -> Floats | None:
    """Return the rows' weights, scaled to a mean of one."""
    if (weights := read_numbers(data, "weights")) is None:
        return None
    if not (valid := np.isfinite(weights) & (weights > 0)).all():
        bad = int(valid.argmin())
        raise ValueError(
            f"`weights` must be positive and finite, but {data.rows.describe(bad)} has "
            f"{weights[bad]:g}. Leave out the rows that should not count."
        )
    weights = weights / weights.max()
    return weights / weights.mean()


def read_absorbed(data: Dataset, absorb: Any) -> Factors | None:
    """Return the factors that ``absorb=`` gave."""
    values = data.aligned.get("absorb")
    return None if values is None else read_factors(values, data.rows.labels_of(absorb), "absorb")


def read_covariance(
    data: Dataset, cov_type: Any, cov_kwds: Any, groups_as: str = "groups"
) -> Covariance:
    """Return what `cov_type` and `cov_kwds` stand for, with statsmodels' defaults.

    `groups_as` is the argument that gave the clusters, for messages.
    """
    if cov_kwds is None and isinstance(cov_type, str) and cov_type == "nonrobust":
        return NONROBUST
    name = SPELLINGS.get(str(cov_type).lower(), cov_type)
    allowed = _checks.option(name, SETTINGS, "cov_type")
    settings = {} if cov_kwds is None else cov_kwds
    if not isinstance(settings, Mapping):
        raise TypeError("`cov_kwds` must be a dict, such as {'groups': 'firm'}.")
    if unknown := [key for key in settings if key not in allowed]:
        advice = f"It takes {', '.join(map(repr, allowed))}." if allowed else "Leave it out."
        raise ValueError(f"`cov_kwds` has {unknown[0]!r}, which {name!r} does not take. {advice}")
    if name == "nonrobust":
        return NONROBUST

    # statsmodels has neither CR3 nor EWC, which are made to be used with Student's t.
    use_t = _checks.flag(settings.get("use_t", name in ("CR3", "EWC")), "use_t")
    attributes: dict[str, Any] = {"use_correction": _read_correction(name, settings)}
    if name in ("cluster", "CR3"):
        attributes["clusterings"] = _read_clusterings(data, name, settings, groups_as)
    elif name == "EWC":
        attributes["df"] = _read_cosines(data.nobs, settings)
    elif "maxlags" in allowed:
        attributes |= _read_lags(data, name, settings)
    return Covariance(name, use_t=use_t, **attributes).with_terms(len(data.endog))


def _read_correction(name: str, settings: Mapping[str, Any]) -> bool | str:
    default = "cluster" if name == "hac-groupsum" else name in CORRECTED
    value = settings.get("use_correction", default)
    if name.startswith("hac-") and isinstance(value, str):
        kinds: dict[str, bool | str] = {"hac": True, "cluster": "cluster"}
        return _checks.option(value, kinds, "use_correction", "False")
    return _checks.flag(value, "use_correction")


def _read_clusterings(
    data: Dataset, name: str, settings: Mapping[str, Any], argument: str
) -> tuple[Indices, ...]:
    if not _checks.flag(settings.get("df_correction", True), "df_correction"):
        raise ValueError(
            "df_correction=False is not supported: with clusters, Student's t always has one "
            "degree of freedom fewer than there are clusters. Leave it out, and pass "
            "'use_t': False for the normal distribution."
        )
    groups = _required(settings, "groups", name, "'firm'")
    return tuple(_read_clusters(data, groups, argument).codes)


def _read_cosines(nobs: int, settings: Mapping[str, Any]) -> int:
    cosines = _checks.count(settings.get("cosines", default_cosines(nobs)), "cosines")
    if cosines >= nobs:
        raise ValueError(f"`cosines` must be below the number of rows, {nobs}, not {cosines}.")
    return cosines


def _read_lags(data: Dataset, name: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the attributes of one of the HAC types."""
    kernel = settings.get("kernel", "bartlett")
    if not isinstance(kernel, str) or kernel.lower() != "bartlett":
        raise ValueError(f"`kernel` can only be 'bartlett', not {kernel!r}. Leave it out.")
    maxlags = _checks.count(_required(settings, "maxlags", name, "4"), "maxlags", low=0)
    if name == "HAC":
        _check_lags(maxlags, data.nobs, "rows")
        return {"maxlags": maxlags}
    if name == "hac-groupsum":
        times = _read_periods(data, _required(settings, "time", name, "'year'"))
        _check_lags(maxlags, int(times.max()) + 1, "periods")
        return {"maxlags": maxlags, "times": times, "df": int(times.max())}
    panels, order = _read_panels(data, settings)
    _check_lags(maxlags, int(np.bincount(panels).max()), "rows in the longest panel")
    if maxlags * int(panels.max()) > MAX_PADDING:
        raise ValueError(
            f"`maxlags` times the number of panels must be below {MAX_PADDING:,}. For dependence "
            "that lasts so long, use cov_type='cluster' with the panels."
        )
    times = panel_times(panels, order, maxlags)
    return {"maxlags": maxlags, "times": times, "panels": panels, "df": int(panels.max())}


def _check_lags(maxlags: int, limit: int, unit: str) -> None:
    if maxlags >= limit:
        raise ValueError(f"`maxlags` must be below the number of {unit}, {limit}, not {maxlags}.")


def _read_panels(data: Dataset, settings: Mapping[str, Any]) -> tuple[Indices, Indices]:
    """Return each row's panel, and an order of the rows in which each panel's time advances."""
    time, rows = settings.get("time"), np.arange(data.nobs)
    periods = rows if time is None else _read_periods(data, time)
    if settings.get("groups") is None and time is not None:
        # As in statsmodels, a new panel starts wherever time runs backward.
        panels = np.r_[0, (np.diff(periods) < 0).cumsum()]
        if not panels.any():
            raise ValueError(
                "`time` never starts again, so it does not tell the panels apart. Give `groups` "
                "too, or use cov_type='HAC' for a single series."
            )
        return panels, rows
    groups = _required(settings, "groups", "hac-panel", "'firm'")
    if len(codes := _read_clusters(data, groups).codes) > 1:
        raise ValueError("Under cov_type='hac-panel', `groups` must be one column.")
    return codes[0], np.argsort(periods, kind="stable")


def _read_periods(data: Dataset, time: Any) -> Indices:
    """Number the distinct values of `time` in increasing order."""
    values = data.align(time, "time")
    if values.size != len(values):
        raise ValueError(f"`time` must be one column, not {values.shape[1]}.")
    if pd.api.types.infer_dtype(values.ravel()) in ("string", "mixed", "mixed-integer"):
        raise ValueError(
            "`time` holds text, whose order in time is unknown. Give numbers or dates, as with "
            "pd.to_datetime."
        )
    periods = pd.factorize(values.ravel(), sort=True)[0]
    if not periods.any():
        raise ValueError("`time` is the same in all rows. Give each row's period.")
    return periods


def _required(settings: Mapping[str, Any], key: str, name: str, example: str) -> Any:
    if settings.get(key) is None:
        raise ValueError(f"cov_type={name!r} needs {key}, as in cov_kwds={{{key!r}: {example}}}.")
    return settings[key]


def _read_clusters(data: Dataset, groups: Any, argument: str = "groups") -> Factors:
    clusters = read_factors(data.align(groups, argument), [], argument)
    if len(clusters.codes) > 2:
        raise ValueError(
            f"`{argument}` has {len(clusters.codes)} columns. Cluster one or two ways."
        )
    if min(map(len, clusters.levels)) < 2:
        raise ValueError(
            f"`{argument}` puts all rows in one cluster, and that is too few clusters to estimate "
            "a variance. Cluster at a finer level, or use cov_type='HC1'."
        )
    return clusters
