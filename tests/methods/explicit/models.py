"""A simulated market, and priors for it."""

import numpy as np
import pandas as pd

import narrative_svar as ns
from narrative_svar.priors import Structural, StudentT

ALPHA, BETA = 0.5, -1.0
EQUATIONS = {"demand": "quantity = beta * price", "supply": "quantity = alpha * price"}
PARAMETERS = {"beta": StudentT(-0.6, 0.6, upper=0), "alpha": StudentT(0.6, 0.6, lower=0)}
MARKET = Structural(EQUATIONS, PARAMETERS, long_run={"supply": {"price": 0.1}}, own_lag=0.5)


def market(rows, leak=0.0):
    """Shocks of sizes 2 and 1, and an instrument for supply that loads on demand by `leak`."""
    demand, supply, noise = np.random.default_rng(0).standard_normal((3, rows)) * [[2], [1], [1]]
    price = (demand - supply) / (ALPHA - BETA)
    values = np.column_stack([price, ALPHA * price + supply, supply + leak * demand + noise])
    for t in range(1, rows):
        values[t] += 0.5 * values[t - 1]
    return pd.DataFrame(values, columns=["price", "quantity", "weather"])


DATA = market(60)[["price", "quantity"]]
VAR = ns.VAR(DATA, lags=2)


def slopes(beta, alpha):
    """A, for arrays of the two elasticities."""
    column = -np.stack(np.broadcast_arrays(beta, alpha), axis=-1)
    return np.stack([column, np.ones_like(column)], axis=-1)
