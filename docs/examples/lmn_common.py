"""What the three applications of Ludvigson, Ma and Ng share: panels with several sets in them."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import narrative_svar as ns

ROTATIONS = 1_500_000
RED, GREY, BLUE = "#b2182b", "#5b6770", "#2166ac"


def panels(rows: int, columns: int, width: float = 4.4) -> tuple[Figure, np.ndarray]:
    size = (width * columns, 2.5 * rows + 0.7)
    figure, grid = plt.subplots(rows, columns, figsize=size, layout="constrained", squeeze=False)
    for axes in grid.flat:
        axes.spines[["top", "right"]].set_visible(False)
        axes.axhline(0, color="black", lw=0.5)
        axes.margins(x=0.01)
    return figure, grid


def with_legend(figure: Figure, columns: int = 3) -> Figure:
    entries = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(
        entries.values(), entries, loc="outside lower center", ncols=columns, frameon=False
    )
    return figure


def shade(axes: Axes, bounds: pd.DataFrame, label: str, color: str = RED) -> None:
    axes.fill_between(
        bounds.index, bounds["lower"], bounds["upper"], color=color, alpha=0.3, lw=0, label=label
    )


def outline(
    axes: Axes, bounds: pd.DataFrame, label: str, color: str = GREY, dashes: str = "--"
) -> None:
    axes.plot(bounds["lower"], color=color, ls=dashes, lw=1.2, label=label)
    axes.plot(bounds["upper"], color=color, ls=dashes, lw=1.2)


def bars(axes: Axes, episodes: pd.DataFrame, label: str, color: str, width: float = 1.3) -> None:
    """One shock's rows of `large_shocks()`, on the sides where it passes two deviations."""
    low = episodes["lower"].where(episodes["lower"] <= -2, 0)
    high = episodes["upper"].where(episodes["upper"] >= 2, 0)
    axes.vlines(episodes.index.to_timestamp(), low, high, color=color, lw=width, label=label)
    for level in (-3, 3):
        axes.axhline(level, color="black", lw=0.5, ls=":")


def instrumented(var: ns.VAR, instrument: pd.Series, raised: str, horizon: int) -> pd.DataFrame:
    """The responses to the unit shock that a valid instrument would identify, for comparison."""
    impact = var.residuals.apply(lambda residual: residual.cov(instrument))
    impact *= np.sign(impact[raised]) / np.sqrt(impact @ np.linalg.solve(var.covariance, impact))
    columns = np.tile(impact.to_numpy()[:, None], len(impact))
    irf = ns.kernels.impulse_responses([var.coefficients], [columns], var.lags, horizon)
    return pd.DataFrame(irf[0, :, :, 0], columns=var.variables)
