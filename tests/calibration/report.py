"""The table and the figure of a calibration. `outcomes` pairs each case with its outcome."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

GRID = np.linspace(0, 1, 101)


def table(outcomes, threshold):
    return pd.DataFrame(
        {
            "restrictions": case.model.name,
            "target": case.target,
            "search": case.search,
            "fault": case.fault,
            "ESS": round(outcome.ess),
            "worst quantity": outcome.distances.idxmax(),
            "distance": outcome.distances.max(),
            "p": outcome.p_value,
            "rejected": outcome.p_value < threshold,
        }
        for case, outcome in outcomes
    )


def _excess(ranks):
    """The distribution function of the ranks, less the uniform one."""
    return np.searchsorted(np.sort(ranks), GRID, side="right") / len(ranks) - GRID


def figure(outcomes, threshold):
    """Every quantity of every right target, beside the worst quantity of each control."""
    drawing = Figure(figsize=(9.6, 3.5), layout="constrained")
    left, right = drawing.subplots(1, 2, sharey=True)
    for case, outcome in outcomes:
        if case.is_control:
            worst = outcome.ranks[outcome.distances.idxmax()]
            right.plot(GRID, _excess(worst), lw=1.3, label=f"{case.fault}\n({case.model.name})")
        else:
            curves = np.transpose([_excess(ranks) for _, ranks in outcome.ranks.items()])
            left.plot(GRID, curves, color="C0", lw=0.3, alpha=0.4)
    limit = stats.kstwo.isf(threshold, len(outcomes[0][1].ranks))
    for axes, title in [(left, "Right targets"), (right, "Wrong targets")]:
        axes.axhspan(-limit, limit, color="0.88", zorder=0)
        axes.set(title=title, xlabel="rank of the truth", xlim=(0, 1))
    left.set_ylabel("share of ranks below, less the uniform share")
    drawing.legend(loc="outside right center", fontsize=7, frameon=False)
    return drawing
