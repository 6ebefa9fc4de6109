"""Confidence sets by horizon, drawn so that an unbounded or empty one looks it."""

import math
from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.lines import Line2D
from matplotlib.path import Path

from .._confidence_set import ConfidenceSet, to_array
from .._native import Floats
from .axes import lay_out_time
from .figures import _LAYERS

# An end this many times farther out than is typical would flatten everything else.
_FAR = 3.0


class SetLayer(NamedTuple):
    label: str
    horizons: Sequence[int]  # ascending
    estimates: Floats
    sets: Sequence[ConfidenceSet]
    inner: Sequence[ConfidenceSet] = ()  # at a lower level, drawn darker


def _farthest(values: Floats) -> float:
    finite = abs(values[np.isfinite(values)])
    return _FAR * float(np.quantile(finite, 0.75)) if finite.size else 0.0


def _in_view(estimates: Floats, sets: Sequence[ConfidenceSet]) -> Floats:
    """The estimates and finite ends that are not far out.

    An end is measured from its estimate, and an estimate in a narrow set always counts. If all
    sets are bounded, only an end that stands apart from the next is far out. So a response that
    dies away keeps its impact, however many horizons follow.
    """
    ends = to_array(sets).reshape(len(sets), -1)
    reaches = abs(ends - np.nan_to_num(estimates, posinf=0, neginf=0)[:, None])
    limit, lengths = _farthest(reaches), np.array([one.length for one in sets])
    if np.isfinite(lengths).all():
        for reach in np.sort(reaches[reaches > limit]):
            limit = reach if reach <= _FAR * limit else limit
    is_narrow = lengths <= np.maximum(2 * limit, abs(estimates))
    is_shown = np.isfinite(estimates) & (is_narrow | (abs(estimates) <= _farthest(estimates)))
    is_near = np.isfinite(ends) & is_shown[:, None] & ((reaches <= limit) | is_narrow[:, None])
    return np.append(estimates[is_shown], ends[is_near])


def _view(layers: Sequence[SetLayer]) -> tuple[float, float]:
    shown = [0.0]
    for layer in layers:
        estimates = np.asarray(layer.estimates, dtype=float)
        outer = _in_view(estimates, layer.sets)
        inner = _in_view(estimates, layer.inner) if layer.inner else outer
        # Beside unbounded sets, the bounded ones are often huge, and would flatten the inner ones.
        if inner.size and any(one.length == math.inf for one in layer.sets):
            outer = outer[abs(outer) <= _FAR * abs(inner).max()]
        shown.extend([*outer, *inner])
    margin = 0.1 * (max(shown) - min(shown)) or 1.0
    return min(shown) - margin, max(shown) + margin


def _shape(one: ConfidenceSet) -> tuple[int, bool, bool]:
    return len(one.pieces), one.lower == -math.inf, one.upper == math.inf


def _fill(axes: Axes, layer: SetLayer, view: tuple[float, float], style: dict[str, Any]) -> None:
    """Neighbours are joined only if they have one shape, so that no gap is painted over."""
    beyond, outlines = 1e3 * (view[1] - view[0]), []
    rows = enumerate(zip(layer.horizons, layer.sets, strict=True))
    for _, group in groupby(rows, lambda row: (row[1][0] - row[0], _shape(row[1][1]))):
        horizons, sets = zip(*(row for _, row in group), strict=True)
        x = [horizons[0] - 0.5, *horizons, horizons[-1] + 0.5]
        for piece in zip(*(one.pieces for one in (sets[0], *sets, sets[-1])), strict=True):
            lower, upper = np.clip(piece, view[0] - beyond, view[1] + beyond).T
            corners = np.c_[[*x, *x[::-1], x[0]], [*lower, *upper[::-1], lower[0]]]
            outlines.append(Path(corners, closed=True))
    # As one path, because separate ones show seams where they touch.
    look = {"color": style["color"], "alpha": 0.22, "lw": 0, "zorder": style["zorder"] - 1.5}
    axes.add_collection(PathCollection([Path.make_compound_path(*outlines)], **look), autolim=False)


def _marks(layer: SetLayer, view: tuple[float, float]) -> list[tuple[str, str, list[int]]]:
    """The meaning, the marker and the horizons of each kind of mark."""
    tests: list[tuple[str, str, Callable[[ConfidenceSet], bool]]] = [
        ("unbounded", "^", lambda s: s.upper == math.inf),
        ("unbounded", "v", lambda s: s.lower == -math.inf),
        ("ends off the scale", "^", lambda s: view[1] < s.upper < math.inf),
        ("ends off the scale", "v", lambda s: -math.inf < s.lower < view[0]),
        ("empty", "x", lambda s: not s),
    ]
    rows = list(zip(layer.horizons, layer.sets, strict=True))
    return [(name, mark, [h for h, s in rows if test(s)]) for name, mark, test in tests]


def draw_sets(axes: Axes, layers: Sequence[SetLayer], ticks: int = 4) -> dict[str, Any]:
    """Draw a result, and perhaps one behind it. Sets both axes' limits.

    A filled triangle at the edge marks a set that has no end there, a hollow one a set that ends
    outside the panel, and a cross an empty set. Returns the entries for `figures._legend`.
    """
    view = _view(layers)
    entries: dict[str, Any] = {}
    keys: dict[str, Any] = {}
    for depth, (layer, style) in enumerate(zip(layers, _LAYERS, strict=False)):
        _fill(axes, layer, view, style)
        if layer.inner:
            _fill(axes, layer._replace(sets=layer.inner), view, style)
        apart = len(layer.horizons) == 1 or np.diff(layer.horizons).max() > 1
        (stroke,) = axes.plot(
            layer.horizons, layer.estimates, lw=1.6, marker="o" if apart else None, ms=4, **style
        )
        swatch = axes.fill_between([], [], color=style["color"], alpha=0.22, lw=0)
        entries[layer.label] = (swatch, stroke)
        inset = 0.015 + 0.03 * depth  # each layer has its own row of marks
        for name, marker, horizons in _marks(layer, view):
            if not horizons:
                continue
            look: dict[str, Any] = {"marker": marker, "ls": "", "ms": 4, "mew": 0.7}
            look["fillstyle"] = "full" if name == "unbounded" else "none"
            heights = [1 - inset if marker == "^" else inset] * len(horizons)
            look_here: dict[str, Any] = look | {
                "color": style["color"],
                "zorder": 4,
                "clip_on": False,
            }
            axes.plot(horizons, heights, transform=axes.get_xaxis_transform(), **look_here)
            keys.setdefault(name, Line2D([], [], color="black", **look))
    axes.axhline(0, color="black", lw=0.5, zorder=1.8)
    every = sorted({horizon for layer in layers for horizon in layer.horizons})
    lay_out_time(axes, pd.Index(every, name="horizon"), ticks)
    axes.set(xlim=(every[0] - 0.5, every[-1] + 0.5), ylim=view)
    return entries | keys
