"""Drawing a graph whose edges have partial correlations."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.sparse import csgraph, csr_array

from sqrtreg._typing import Floats, Indices
from sqrtreg.results import canvas, plots

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

POSITIVE, NEGATIVE = "C0", "C3"
# Beyond this many nodes, the names around a ring would overlap.
MAX_ON_RING = 60
# In a matrix, these single out the nodes with the most edges.
HUB_MARKERS = "os^Dv"


def graph(ax: "Axes | None", names: list[str], ends: Indices, strengths: Floats) -> "Figure":
    """Draw an edge for each row of `ends`. Among many nodes, the isolated ones are left out."""
    is_new, ax = ax is None, canvas.axes(ax)
    if is_new:
        canvas.figure_of(ax).set_size_inches(8.5, 6)
    order = _neighbors_together(ends, strengths, len(names))
    if len(names) > MAX_ON_RING:
        order = order[np.isin(order, ends)]
    if not len(order):
        return canvas.blank(ax, "No edge is selected.")
    title = f"{len(names):,} nodes, {len(ends):,} edge{'s' * (len(ends) != 1)}"
    if hidden := len(names) - len(order):
        title += f" ({hidden:,} isolated not shown)"
    ax.set_title(title, fontsize="medium")

    places = np.empty(len(names), np.intp)
    places[order] = np.arange(len(order))
    weakest_first = np.argsort(np.abs(strengths))
    draw = _ring if len(order) <= MAX_ON_RING else _matrix
    named = [names[node] for node in order]
    key = draw(ax, named, places[ends[weakest_first]], strengths[weakest_first])
    for color, sign, word in ((NEGATIVE, -1, "down"), (POSITIVE, 1, "up")):
        if (largest := (sign * strengths).max(initial=0)) > 0:
            line = ax.plot([], [], color=color, linewidth=3)[0]
            key.insert(0, (line, f"partial corr. {word} to {sign * largest:.2f}"))
    if key:
        canvas.legend_beside(ax, [handle for handle, _ in key], [label for _, label in key])
    return canvas.figure_of(ax)


def _neighbors_together(ends: Indices, strengths: Floats, size: int) -> Indices:
    """Walk the spanning forest of the strongest edges, depth first. Isolated nodes come last."""
    links = csr_array((-np.abs(strengths), tuple(ends.T.astype(np.int32))), (size, size))
    forest = csgraph.minimum_spanning_tree(links)
    forest = (forest + forest.T).tocsr()
    labels = csgraph.connected_components(forest)[1]
    _, roots, counts = np.unique(labels, return_index=True, return_counts=True)
    roots = roots[np.argsort(-counts, kind="stable")][: np.count_nonzero(counts > 1)]
    walks = [csgraph.depth_first_order(forest, root, return_predecessors=False) for root in roots]
    return np.concatenate([*walks, np.flatnonzero(counts[labels] == 1)])


def _style(strengths: Floats) -> tuple[list[str], Floats]:
    """Return each edge's color, and its strength as a share of the largest."""
    sizes = np.abs(strengths)
    return np.where(strengths > 0, POSITIVE, NEGATIVE).tolist(), sizes / sizes.max(initial=1e-300)


def _ring(ax: "Axes", names: list[str], ends: Indices, strengths: Floats) -> list[tuple[Any, str]]:
    from matplotlib.collections import LineCollection

    angles = np.pi / 2 - 2 * np.pi * np.arange(len(names)) / len(names)
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    # Edges bow toward the center, so that those between near nodes do not hide each other.
    start, stop = points[ends[:, 0], None], points[ends[:, 1], None]
    along = np.linspace(0, 1, 20)[:, None]
    curves = (1 - along) ** 2 * start + along**2 * stop + 0.7 * along * (1 - along) * (start + stop)
    colors, shares = _style(strengths)
    ax.add_collection(LineCollection(list(curves), colors=colors, linewidths=0.5 + 3 * shares))
    ax.scatter(points[:, 0], points[:, 1], s=30, color=plots.RULE, zorder=3)
    labels = [canvas.shorten(name) for name in names]
    for label, (x, y), angle in zip(labels, points, np.degrees(angles), strict=True):
        is_right = x > -1e-9
        place: dict[str, Any] = {
            "rotation": angle if is_right else angle + 180,
            "ha": "left" if is_right else "right",
        }
        style: dict[str, Any] = {"va": "center", "rotation_mode": "anchor", "fontsize": "small"}
        ax.text(1.06 * x, 1.06 * y, label, **place, **style, **canvas.VERBATIM)
    reach = 1.1 / (1 - 0.023 * max(map(len, labels)))  # room for the names
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    ax.set_axis_off()
    ax.set_anchor("W")
    return []


def _matrix(
    ax: "Axes", names: list[str], ends: Indices, strengths: Floats
) -> list[tuple[Any, str]]:
    size, (colors, shares) = len(names), _style(strengths)
    areas = max((380 / size) ** 2, 5.0) * (0.25 + 0.75 * shares)
    for x, y in (ends.T, ends.T[::-1]):
        ax.scatter(x, y, areas, colors, marker="s", linewidths=0, rasterized=len(ends) > 5000)
    label, margin = "Nodes, ordered so that neighbors are close", 0.02 * size
    limits = -margin, size - 1 + margin
    ax.set(xlim=limits, ylim=limits[::-1], aspect="equal", xlabel=label)
    degrees, key = np.bincount(ends.ravel()), []
    for node, marker in zip(np.argsort(-degrees, kind="stable"), HUB_MARKERS, strict=False):
        mark = ax.plot(node, node, marker, color=plots.RULE, fillstyle="none", markersize=8)[0]
        key.append((mark, f"{names[node]} (degree {degrees[node]})"))
    return key
