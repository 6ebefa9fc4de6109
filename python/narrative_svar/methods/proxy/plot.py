"""Confidence sets for the responses of several variables."""

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure

from ...plots.axes import LITERAL, dress
from ...plots.figures import _canvas, _legend
from ...plots.sets import SetLayer, draw_sets


def set_grid(panels: Sequence[tuple[str, Sequence[SetLayer]]], heading: str) -> Figure:
    """A panel for each title and its layers."""
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    figure, all_axes = _canvas(len(panels), columns, 3.2, 2.4)
    entries: dict[str, Any] = {}
    for axes, (title, layers) in zip(all_axes, panels, strict=True):
        dress(axes, title)
        entries |= draw_sets(axes, layers)
    for axes in all_axes[-columns:]:
        axes.set_xlabel("horizon", fontsize=9)
    figure.suptitle(heading, fontsize=11, **LITERAL)
    _legend(figure, entries)
    return figure
