"""The figure of a local projection."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._errors import DataError
from ...plots.axes import LITERAL, dress
from ...plots.figures import _canvas, _legend
from ...plots.sets import SetLayer, draw_sets


def effects(layers: Sequence[SetLayer], title: str, axes: Axes | None) -> Figure:
    """In a figure of its own, or in the user's panel, which then holds the legend."""
    is_new_figure = axes is None
    if axes is None:
        _, (axes,) = _canvas(1, 1, 6.4, 3.8)
    elif not isinstance(axes, Axes):
        raise DataError(f"axes must be one matplotlib Axes, not a {type(axes).__name__}.")
    figure = axes.figure.figure
    assert isinstance(figure, Figure)
    dress(axes, title)
    entries = draw_sets(axes, layers, ticks=5)
    axes.set_xlabel("horizon", fontsize=9)
    if is_new_figure:
        _legend(figure, entries)
    else:
        # Below the panel, because an unbounded set leaves no empty corner.
        place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.2), "ncols": 2}
        blanks = [" "] * len(entries)
        legend = axes.legend(entries.values(), blanks, fontsize=7, frameon=False, **place)
        for text, label in zip(legend.get_texts(), entries, strict=True):
            text.set(text=label, **LITERAL)
    return figure
