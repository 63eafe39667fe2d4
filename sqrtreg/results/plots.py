"""Drawing coefficients, paths, tuning curves, null distributions, intervals and sensitivity."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sqrtreg._typing import Floats, Indices
from sqrtreg.results import canvas
from sqrtreg.results.canvas import MAX_NAMED, VERBATIM
from sqrtreg.rules import LamChoice

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# How many entries of a crowded plot are singled out by name.
MAX_SINGLED_OUT = 9
MUTED, RULE = "0.75", "0.2"
# The color cycle without its gray, which would pass for the muted lines.
COLORS = ("C0", "C1", "C2", "C3", "C4", "C5", "C6", "C8", "C9")


def coefficients(
    ax: "Axes | None", names: list[str], values: Floats, positions: Indices, width: int
) -> "Figure":
    """Draw the nonzero `values`, which belong to `positions` among `width` columns."""
    order = np.argsort(-np.abs(values), kind="stable")
    ax = canvas.axes(ax, len(values))
    if not len(values):
        return canvas.blank(ax, "No variable is selected.")
    if len(values) <= MAX_NAMED:
        rows = _name_rows(ax, [names[entry] for entry in order], "Coefficient")
        ax.hlines(rows, 0, values[order], color="C0")
        ax.plot(values[order], rows, "o", color="C0")
        return canvas.figure_of(ax)
    ax.axhline(0, color=RULE, linewidth=0.8)
    ax.vlines(positions, 0, values, color=MUTED, linewidth=0.8)
    ax.plot(positions, values, ".", color="0.5", markersize=3)
    largest = order[:MAX_SINGLED_OUT]
    marks = [
        ax.plot(positions[entry], values[entry], "o", color=color)[0]
        for entry, color in zip(largest, COLORS, strict=True)
    ]
    canvas.legend_beside(ax, marks, [names[entry] for entry in largest])
    ax.update_datalim([(0, 0), (width - 1, 0)])
    ax.autoscale_view()
    ax.set(xlabel="Position of the column", ylabel="Coefficient")
    return canvas.figure_of(ax)


def path(
    ax: "Axes | None", lams: Floats, names: list[str], values: Floats, pivotal: float | None
) -> "Figure":
    """Draw each column of `values` against `lams`, and name the first to enter."""
    ax = canvas.axes(ax)
    if not len(names):
        return canvas.blank(ax, "No variable is selected at any of the levels.")
    order = np.lexsort((-np.abs(values).max(axis=0), (values != 0).argmax(axis=0)))
    first, marker = order[:MAX_SINGLED_OUT], "o" if len(lams) == 1 else None
    ax.plot(lams, values[:, order[MAX_SINGLED_OUT:]], color=MUTED, linewidth=0.6, marker=marker)
    lines = [
        ax.plot(lams, values[:, entry], color=color, marker=marker)[0]
        for entry, color in zip(first, COLORS, strict=False)
    ]
    labels = [names[entry] for entry in first]
    if pivotal is not None:
        lines.append(ax.axvline(pivotal, color=RULE, linestyle="--", linewidth=1))
        labels.append(f"pivotal λ = {pivotal:.4g}")
    canvas.legend_beside(ax, lines, labels)
    _level_axis(ax, lams)
    ax.set_ylabel("Coefficient")
    return canvas.figure_of(ax)


def curve(ax: "Axes | None", choice: LamChoice) -> "Figure":
    """Draw the scores that a tuned rule compared, with a band of one standard error."""
    if choice.curve is None:
        raise ValueError(
            f"The rule {choice.rule!r} compares no fits, so it has no curve. Fit with lam='cv', "
            "'aic', 'bic' or 'ebic'."
        )
    ax, ratios = canvas.axes(ax), choice.curve.get("l1_ratio")
    for ratio in [None] if ratios is None else np.unique(ratios):
        part = slice(None) if ratio is None else ratios == ratio
        lams, scores, errors = (choice.curve[key][part] for key in ("lam", "score", "se"))
        label = None if ratio is None else f"l1_ratio = {ratio:g}"
        (line,) = ax.plot(lams, scores, ".-", markersize=3, label=label)
        if errors.any() and ratio == choice.inputs.get("l1_ratio"):
            band: dict[str, Any] = {"color": line.get_color(), "alpha": 0.2, "linewidth": 0}
            ax.fill_between(lams, scores - errors, scores + errors, label="± 1 std. error", **band)
    _mark(ax, choice.lam, "chosen λ", "--")
    for key, label in (("lam_min", "least loss at λ"), ("lam_one_se", "one-std.-error λ")):
        if choice.inputs.get(key, choice.lam) != choice.lam:
            _mark(ax, choice.inputs[key], label, ":")
    _level_axis(ax, choice.curve["lam"])
    measure = choice.inputs.get("measure")
    ax.set_ylabel(choice.rule.upper() if measure is None else f"Held-out {measure}")
    ax.legend()
    return canvas.figure_of(ax)


def null_distribution(ax: "Axes | None", simulated: LamChoice, lam: float) -> "Figure":
    """Draw the largest score under pure noise, its quantile, and the level `lam`."""
    ax, draws, inputs = canvas.axes(ax), simulated.draws, simulated.inputs
    assert draws is not None
    ax.hist(draws, bins=50, density=True, color="C0", alpha=0.6)
    if inputs["quantile"] != lam:
        _mark(ax, inputs["quantile"], f"{100 * (1 - inputs['alpha']):g}% quantile", ":")
    _mark(ax, lam, "λ", "--", f", above {np.mean(draws <= lam):.1%} of the draws")
    ax.set(xlabel=f"Largest score under pure noise ({len(draws):,} draws)", ylabel="Density")
    ax.margins(y=0.25)  # room for the legend
    ax.legend(loc="upper right", framealpha=1)
    return canvas.figure_of(ax)


def intervals(
    ax: "Axes | None", names: list[str], estimates: Floats, limits: Floats, label: str
) -> "Figure":
    """Draw estimates with their intervals, in color where those leave out zero."""
    ax, (low, high) = canvas.axes(ax, len(names)), limits.T
    if np.isnan(estimates).all():
        return canvas.blank(ax, "The effects are not identified.")
    is_clear = (low > 0) | (high < 0)
    colors = np.where(is_clear, "C0", "0.55").tolist()
    if len(names) <= MAX_NAMED:
        rows = _name_rows(ax, names, label)
        ax.hlines(rows, low, high, colors=colors, linewidth=1.5)
        ax.scatter(estimates, rows, s=18, c=colors, zorder=3)
        return canvas.figure_of(ax)
    positions = np.arange(len(names))
    ax.axhline(0, color=RULE, linewidth=0.8)
    ax.vlines(positions, low, high, colors=np.where(is_clear, "C0", MUTED).tolist(), linewidth=0.8)
    ax.scatter(positions, estimates, s=4, c=colors, zorder=3)
    clear = is_clear.nonzero()[0]
    strongest = clear[np.argsort(-np.abs(estimates / (high - low))[clear])][:MAX_SINGLED_OUT]
    marks = [
        ax.plot(entry, estimates[entry], "o", color=color, markersize=4, zorder=4)[0]
        for entry, color in zip(strongest, COLORS, strict=False)
    ]
    if marks:
        canvas.legend_beside(ax, marks, [names[entry] for entry in strongest])
    ax.set(xlabel="Position in params", ylabel=label)
    return canvas.figure_of(ax)


def sensitivity(ax: "Axes | None", rows: pd.DataFrame, name: str, level: str) -> "Figure":
    """Draw an effect's `rows` of a sensitivity table: the other fits over the band of its own."""
    ax, fit, others = canvas.axes(ax), rows.iloc[0], rows.iloc[1:]
    if np.isnan(fit["coef"]):
        return canvas.blank(ax, "The effects are not identified.")
    ax.axhspan(fit["lower"], fit["upper"], color="C1", alpha=0.15, linewidth=0)
    ax.axhline(fit["coef"], color="C1", label=f"This fit, with {fit['n_selected']} controls")
    ax.axhline(0, color=RULE, linewidth=0.8)
    places, margins = np.arange(len(others)), others["upper"] - others["coef"]
    ax.errorbar(places, others["coef"], margins, fmt="o", color="C0", label="Other levels")
    ticks = zip(others["lam"], others["n_selected"], strict=True)
    ax.set_xticks(places, [f"{f'{lam:.3g}' if lam else 'all'}\n({count})" for lam, count in ticks])
    ax.set(xlabel="λ (controls selected)", xlim=(-0.5, max(len(others), 1) - 0.5))
    ax.set_ylabel(f"{canvas.shorten(name)}, with {level} interval", **VERBATIM)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    return canvas.figure_of(ax)


def _name_rows(ax: "Axes", names: list[str], label: str) -> Indices:
    rows = np.arange(len(names))
    ax.set_yticks(rows, list(map(canvas.shorten, names)), **VERBATIM)
    ax.set(xlabel=label, ylim=(len(names) - 0.4, -0.6))
    ax.axvline(0, color=RULE, linewidth=0.8)
    ax.update_datalim([(0, 0)])
    return rows


def _mark(ax: "Axes", lam: float, label: str, style: str, remark: str = "") -> None:
    ax.axvline(
        lam, color=RULE, linestyle=style, linewidth=1.2, label=f"{label} = {lam:.4g}{remark}"
    )


def _level_axis(ax: "Axes", lams: Floats) -> None:
    """Let λ fall from left to right, so that the model grows as one reads."""
    if lams.max() > 20 * lams.min() > 0:
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter("")
    ax.xaxis.set_inverted(True)
    ax.set_xlabel("λ")
