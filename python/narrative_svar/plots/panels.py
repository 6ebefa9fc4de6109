"""What a figure shows, with no matplotlib in it."""

from typing import NamedTuple

import pandas as pd

from .._native import Floats


class Line(NamedTuple):
    times: pd.Index  # horizons, periods, or the labels of undated data
    values: Floats | None  # None for the bounds of a set, which has no median
    band: tuple[Floats, Floats] | None = None
    note: str = ""  # follows the label in the legend


class Panel(NamedTuple):
    shock: str
    variable: str
    # The result, and then the one behind it. None where that has no such shock or variable.
    layers: list[Line | None]
    references: dict[str, Line]
    times: pd.Index  # of the axis


class Chart(NamedTuple):
    panels: list[list[Panel]]  # by shock, then variable
    heading: str
    labels: tuple[str, str]
    zero_line: bool
    limits: tuple[float, float] | None
