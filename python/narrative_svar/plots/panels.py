"""What a figure shows, with no matplotlib in it."""

from typing import NamedTuple

import pandas as pd

from .._native import Floats


class Line(NamedTuple):
    times: pd.Index  # horizons, periods, or the labels of undated data
    values: Floats
    band: tuple[Floats, Floats] | None = None


class Panel(NamedTuple):
    shock: str
    variable: str
    # The result, and then the one behind it. None where that has no such shock or variable.
    layers: list[Line | None]
    references: dict[str, Line]


class Chart(NamedTuple):
    panels: list[list[Panel]]  # by shock, then variable
    heading: str
    labels: tuple[str, str]
    prob: float
    zero_line: bool
    limits: tuple[float, float] | None
