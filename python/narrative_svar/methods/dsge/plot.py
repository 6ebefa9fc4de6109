"""Bayes factors against the weights on a DSGE model."""

from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure

from ..._errors import DataError
from ...plots.axes import dress
from ...plots.figures import _LAYERS, _canvas, _legend

_MARKERS = "osD^v<>"


def _panels(table: pd.DataFrame) -> dict[str, tuple[str, dict[str, pd.DataFrame]]]:
    """By title: the weight along the axis, and the rows of each line that has two or more."""
    flat = table.reset_index()
    groups = {"Equal weights": ("dynamics", {"": flat[flat["dynamics"] == flat["covariance"]]})}
    for moving, held in [("dynamics", "covariance"), ("covariance", "dynamics")]:
        lines = {f"{held} {weight:g}": rows for weight, rows in flat.groupby(held)}
        groups[f"More weight on {moving}"] = moving, lines
    kept = {
        title: (axis, {label: rows for label, rows in lines.items() if len(rows) > 1})
        for title, (axis, lines) in groups.items()
    }
    return {title: panel for title, panel in kept.items() if panel[1]}


def bayes_factors(table: pd.DataFrame) -> Figure:
    if not (panels := _panels(table)):
        raise DataError(
            "There is no line to draw. That takes two pairs that share a weight, or two that each "
            "have equal weights. Read the grid's table instead."
        )
    figure, all_axes = _canvas(len(panels), len(panels), 3.6, 3.2)
    entries: dict[str, Any] = {}
    for axes, (title, (axis, lines)) in zip(all_axes, panels.items(), strict=True):
        dress(axes, title)
        # Evenly spaced, because a dogmatic weight would crowd the others together.
        ticks = sorted({weight for rows in lines.values() for weight in rows[axis]})
        for i, (label, rows) in enumerate(lines.items()):
            shade = plt.get_cmap("viridis")(0.8 * i / max(len(lines) - 1, 1))
            color = shade if len(lines) > 1 else _LAYERS[0]["color"]
            x, marker = rows[axis].map(ticks.index), _MARKERS[i % len(_MARKERS)]
            style: dict[str, Any] = {"color": color, "elinewidth": 0.8, "markersize": 4}
            own = axes.errorbar(
                x,
                rows["log_bayes_factor"],
                2 * rows["bridge_error"],
                marker=marker,
                label=label,
                **style,
            )
            level = rows["log_value"] - table["bridge"].max()
            other = axes.errorbar(x, level, 2 * rows["std_error"], fmt="x", alpha=0.6, **style)
            entries.setdefault("bridge sampling, ± 2 numerical errors", own)
            entries.setdefault("Chib inside Geweke", other)
        axes.set_xticks(range(len(ticks)), [f"{tick:g}" for tick in ticks])
        axes.set_xlabel(f"weight on {'both' if '' in lines else axis}", fontsize=9)
        if "" not in lines:
            axes.legend(frameon=False, fontsize=8.5)
    all_axes[0].set_ylabel("log Bayes factor", fontsize=9)
    _legend(figure, entries)
    return figure
