"""Restrictions and data that several test modules use."""

import numpy as np
import pandas as pd

import narrative_svar as ns
from tests.reference.language import World

monetary = ns.Shock("monetary")
SIGNS = [
    monetary.response("tbilrate", range(2)) > 0,
    monetary.response(["cpi", "m1"], range(2)) < 0,
]
VOLCKER = [monetary.at("1979Q4") > 0, monetary.most_important("tbilrate", "1979Q4")]


def simulated(rows, impact, seed=0, persistence=0.5):
    """Quarterly data from 2000Q1 on, from a VAR(1), and its shocks."""
    n = len(impact)
    shocks = np.random.default_rng(seed).standard_normal((rows, n))
    values = shocks @ np.transpose(impact)
    for t in range(1, rows):
        values[t] += persistence * values[t - 1]
    dates = pd.period_range("2000Q1", periods=rows, freq="Q")
    return pd.DataFrame(values, dates, list("xyzw"[:n])), pd.DataFrame(shocks, dates)


def arrays(result):
    return result.draws["coefficients"].to_numpy(), result.draws["impact"].to_numpy()


def twin(result, data, lags):
    """The reference reading of a result whose model has a constant."""
    names = result.draws["shock"].to_numpy()
    return World.of_draws(*arrays(result), data, lags, names, np.ones((len(data), 1)))
