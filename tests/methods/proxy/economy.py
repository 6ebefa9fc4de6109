"""A small economy with known shocks, and instruments for the first ones."""

import numpy as np
import pandas as pd

import narrative_svar as ns
from tests.models import simulated
from tests.reference import var as algebra

# Each row is a rule: the first leaves out the second variable, as conditional Cholesky assumes.
RULES = np.array(
    [[1, 0, -0.5, 0.3], [-0.4, 1, 0.2, -0.3], [0.5, -0.3, 1, 0.2], [0.2, 0.4, -0.5, 1]]
)
NAMES = ["first", "second", "third"]


def economy(rows, instruments=1, variables=3, noise=0.7, seed=0):
    """The data, the instruments, which each measure all instrumented shocks, and the truth."""
    impact = np.linalg.inv(RULES[:variables, :variables])
    data, shocks = simulated(rows, impact, seed)
    errors = noise * np.random.default_rng([1, seed]).standard_normal((rows, instruments))
    mixture = 0.7 * np.eye(instruments) + 0.3
    values = shocks.to_numpy()[:, :instruments] @ mixture + errors
    return data, pd.DataFrame(values, data.index, [f"z{j}" for j in range(instruments)]), impact


def instruments_of(data, z):
    return [ns.Instrument(*each) for each in zip(NAMES, (z[x] for x in z), data, strict=False)]


def proxy(data, z, lags=1, prior=None, **options):
    return ns.VAR(data, lags, prior=prior).proxy(instruments_of(data, z), **options)


def regression(data, z, lags=1):
    """y, x and z."""
    return *algebra.regression(data, lags, np.ones((len(data), 1))), z.to_numpy()[lags:]
