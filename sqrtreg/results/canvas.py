"""Axes, legends and names for every plot. matplotlib is imported only for a new figure."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from sqrtreg._text import one_line

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Beyond this many entries, names would overlap, and positions take their place.
MAX_NAMED = 40
MAX_NAME_LENGTH = 30
# The user's names are never mathematics or TeX.
VERBATIM: dict[str, Any] = {"parse_math": False, "usetex": False}


def axes(ax: "Axes | None", rows: int | None = None) -> "Axes":
    """Return `ax`, or new axes that are tall enough to name `rows` entries."""
    if ax is not None:
        if not hasattr(ax, "axvline"):
            raise TypeError(f"`ax` must be one matplotlib Axes, not {type(ax).__name__}.")
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("Plots need matplotlib. Run: pip install matplotlib") from error
    height = 4.2 if rows is None or rows > MAX_NAMED else max(1.8, 0.9 + 0.22 * rows)
    return pyplot.subplots(figsize=(7.5, height), layout="constrained")[1]


def figure_of(ax: "Axes") -> "Figure":
    """Return the figure that holds `ax`."""
    return ax.figure.figure  # through a subfigure, if there is one


def blank(ax: "Axes", message: str) -> "Figure":
    """Show `message` in place of a plot."""
    ax.text(0.5, 0.5, message, ha="center", va="center", transform=ax.transAxes)
    ax.set(xticks=[], yticks=[])
    return figure_of(ax)


def shorten(name: str) -> str:
    """Cut a long name in the middle, since a dummy's level is at its end."""
    name, half = one_line(name), MAX_NAME_LENGTH // 2
    return name if len(name) <= MAX_NAME_LENGTH else f"{name[:half]}…{name[1 - half :]}"


def legend_beside(ax: "Axes", handles: Sequence[Any], names: list[str]) -> None:
    """Put a legend of the user's names to the right of `ax`."""
    # The names go in afterward, because a legend skips those that start with an underscore.
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
    legend = ax.legend(handles, ["name"] * len(names), fontsize="small", **place)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=shorten(name), **VERBATIM)
