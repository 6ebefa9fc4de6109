"""Grids of bands, and histograms."""

import math
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .._native import Floats
from .axes import LITERAL, coordinates, dress, lay_out_time
from .panels import Chart, Marks, Panel

# The result and the one behind it. They differ in line style too, for print without colour.
_LAYERS: list[dict[str, Any]] = [
    {"color": "#b2182b", "linestyle": "-", "zorder": 3},
    {"color": "#5b6770", "linestyle": "--", "zorder": 2},
]
_REFERENCES = ["-", ":"]


def _canvas(count: int, columns: int, width: float, height: float) -> tuple[Figure, list[Axes]]:
    rows = math.ceil(count / columns)
    size = (max(columns * width, 5.6), max(rows * height, 3.0) + 0.5)
    figure = plt.figure(figsize=size, layout="constrained")
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def _legend(figure: Figure, entries: dict[str, Any]) -> None:
    columns = len(entries) if figure.get_figwidth() > 8 else 2
    # The labels are set afterwards, because some releases leave out one that starts with "_".
    handles, blanks = list(entries.values()), [" "] * len(entries)
    legend = figure.legend(
        handles, blanks, loc="outside lower center", ncols=columns, frameon=False, fontsize=9
    )
    for text, label in zip(legend.get_texts(), entries, strict=True):
        text.set(text=label, **LITERAL)


def _bundle(axes: Axes, x: Floats, paths: Floats, style: dict[str, Any]) -> Line2D:
    """Draw a faint line for each column, and return a line for the legend."""
    count, shape = paths.shape[1], {"color": style["color"], "zorder": style["zorder"]}
    if len(x) == 1:
        x, paths = x + np.array([-0.2, 0.2]), np.repeat(paths, 2, axis=0)
    points = np.stack(np.broadcast_arrays(x, paths.T), axis=-1)
    # Fainter lines than this vanish in eight bits of colour.
    alpha = float(np.clip(4 / count**0.6, 0.02, 1))
    lines = LineCollection(list(points), lw=0.4, alpha=alpha, rasterized=count > 500, **shape)
    axes.add_collection(lines)
    axes.autoscale_view()
    return Line2D([], [], lw=0.8, **shape)


def _draw(axes: Axes, panel: Panel, chart: Chart, ticks: int) -> dict[str, Any]:
    """Draw a panel, and return its entries for the legend."""
    entries: dict[str, Artist | tuple[Artist, Artist]] = {}
    times = panel.times
    marker = "o" if len(times) == 1 else None
    for line, label, style in zip(panel.layers, chart.labels, _LAYERS, strict=False):
        if line is None:
            continue
        x, color = coordinates(line.times, times), style["color"]
        width = 1.6 if len(x) < 150 else 0.7
        if line.values is None:
            edges = np.transpose(line.band or ())
            stroke, _ = axes.plot(x, edges, lw=0.7 * width, marker=marker, **style)
        elif line.values.ndim == 1:
            (stroke,) = axes.plot(x, line.values, lw=width, marker=marker, **style)
        else:
            stroke = _bundle(axes, x, line.values, style)
        if line.band is None:
            entries[label + line.note] = stroke
            continue
        edge = 6 if marker else 0  # a band over a single date has no area
        band = axes.fill_between(
            x, *line.band, color=color, alpha=0.22, lw=edge, zorder=style["zorder"] - 1.5
        )
        entries[label + line.note] = (band, stroke)
    for (label, line), dashes in zip(panel.references.items(), _REFERENCES, strict=False):
        x = coordinates(line.times, times)
        values = np.asarray(line.values)
        entries[label] = axes.plot(x, values, "k", ls=dashes, lw=1, marker=marker, zorder=4)[0]
    if chart.zero_line:
        axes.axhline(0, color="black", lw=0.5, zorder=1.8)
    if chart.limits:
        axes.set_ylim(chart.limits)
    lay_out_time(axes, times, ticks)
    return entries


def grid(chart: Chart) -> Figure:
    """A row for each shock. A single shock, or a single variable, wraps into rows of three."""
    panels = [panel for row in chart.panels for panel in row]
    shocks, variables = len(chart.panels), len(chart.panels[0])
    is_table, is_history = shocks > 1 and variables > 1, not panels[0].variable
    columns = variables if is_table else 2 if len(panels) == 4 else min(len(panels), 3)
    columns = 1 if is_history else columns
    figure, all_axes = _canvas(len(panels), columns, 8.5 if is_history else 3.2, 2.4)
    entries: dict[str, Any] = {}
    for index, (axes, panel) in enumerate(zip(all_axes, panels, strict=True)):
        dress(axes, panel.shock if is_history or (shocks > 1 and not is_table) else panel.variable)
        if variables == 1 and not is_history and index:
            axes.sharey(all_axes[0])
        entries |= _draw(axes, panel, chart, ticks=4 if columns > 1 else 7)
        if is_table and index % columns == 0:
            axes.set_ylabel(panel.shock, fontsize=10, **LITERAL)
        if is_history:
            axes.set_ylabel("standard deviations", fontsize=9)
        front = panel.layers[0]
        if front and front.times.name == "horizon" and index >= len(panels) - columns:
            axes.set_xlabel("horizon", fontsize=9)
    if not is_history:
        shared = "" if is_table else panels[0].shock if shocks == 1 else panels[0].variable
        figure.suptitle(chart.heading + (shared and f": {shared}"), fontsize=11, **LITERAL)
    _legend(figure, entries)
    return figure


def histograms(samples: dict[str, list[Floats]], labels: tuple[str, str]) -> Figure:
    """A panel for each title, with the histogram of each of its samples."""
    figure, all_axes = _canvas(len(samples), min(len(samples), 3), 3.2, 2.4)
    entries: dict[str, Any] = {}
    for axes, (title, layers) in zip(all_axes, samples.items(), strict=True):
        dress(axes, title)
        edges = np.histogram_bin_edges(np.concatenate(layers), bins=50)
        for values, label, style in zip(layers, labels, _LAYERS, strict=False):
            density, _ = np.histogram(values, edges, density=True)
            area = axes.stairs(density, edges, fill=True, alpha=0.3, color=style["color"])
            entries[label] = (area, axes.stairs(density, edges, lw=1, **style))
        axes.axvline(0, color="black", lw=0.5)
        axes.set_xlabel("standard deviations", fontsize=9)
    all_axes[0].set_ylabel("density", fontsize=9)
    _legend(figure, entries)
    return figure


def distribution(values: Floats, title: str, marks: Marks) -> Figure:
    """A histogram over a set, with its median and band."""
    figure, (axes,) = _canvas(1, 1, 6.4, 3.4)
    dress(axes, title)
    front, back = _LAYERS
    density, edges = np.histogram(values, 60, marks.bounds, density=True)
    area = axes.stairs(density, edges, fill=True, alpha=0.3, color=front["color"])
    entries = {
        "uniform rotations": (area, axes.stairs(density, edges, lw=1, **front)),
        "median": axes.axvline(marks.median, color="black", lw=1),
        marks.band_label: axes.axvspan(*marks.band, color=back["color"], alpha=0.18, lw=0),
    }
    for bound in marks.bounds:
        entries[marks.bounds_label] = axes.axvline(bound, lw=1.2, **back)
    axes.set_xlabel("response to one standard deviation", fontsize=9)
    axes.set_ylabel("density", fontsize=9)
    _legend(figure, entries)
    return figure
