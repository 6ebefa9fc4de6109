"""The instruments by date, where a wrong span or a lost event is plain, and their shocks' rules."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...data.dates import Calendar
from ...methods.proxy.instrumented import Instrumented
from .sections import Report

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _stems(table: pd.DataFrame) -> "Figure":
    from ...plots.axes import coordinates, dress, lay_out_time  # matplotlib is slow to import
    from ...plots.figures import _LAYERS, _canvas

    dates, color = Calendar(table.index, "the data").keys, _LAYERS[0]["color"]
    figure, panels = _canvas(table.shape[1], 1, 8.5, 2.4)
    x = coordinates(dates, dates)
    for axes, (name, series) in zip(panels, table.items(), strict=True):
        values = series.to_numpy()
        dress(axes, str(name))
        axes.axhline(0, color="black", lw=0.5)
        axes.vlines(x, 0, np.nan_to_num(values), color=color, lw=0.7)
        axes.plot(x, values, "o", color=color, ms=2.5)
        lay_out_time(axes, dates, 7)
    return figure


def show_instruments(report: Report, instruments: Sequence[pd.Series], lags: int) -> None:
    """Each series has all the dates of the data, and NaN where it is not observed."""
    table = pd.concat(instruments, axis=1).iloc[lags:]
    report.begin(
        "instruments",
        "Instrument" + "s" * (len(instruments) > 1),
        "A dot is an observation, which may be 0. A date with no dot is not observed.",
    )
    tidy = pd.Series(table.rename_axis(index="date", columns="instrument").T.stack())
    report.table(tidy.dropna().to_frame("value"))
    report.figure(partial(_stems, table))


def show_policy_rules(report: Report, result: Instrumented, prob: float) -> None:
    table = result.policy_rules(prob)
    band = f", with {100 * prob:g}% bands" * ("median" in table)
    report.begin(
        "policy_rules",
        "Policy rules",
        "Each instrumented shock's equation, solved for its variable: the change in that variable "
        f"for a unit of another in the same period{band}.",
    )
    report.listing(table)
