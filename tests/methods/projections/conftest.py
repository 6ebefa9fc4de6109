import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def economy():
    """Gives data, a shock, and the shock on a share of the dates. The effect at h is 0.5^(h+1)."""

    def simulate(seed, periods=200, share=0.3, noise=0.0):
        rng = np.random.default_rng(seed)
        shock, other, error = rng.standard_normal((3, periods))
        values = np.column_stack([shock + 0.4 * other, 0.5 * shock + other])
        for t in range(1, periods):
            values[t] += 0.5 * values[t - 1]
        dates = pd.period_range("1960Q1", periods=periods, freq="Q")
        full = pd.Series(shock + noise * error, dates, name="news")
        data = pd.DataFrame(values, dates, ["rate", "output"])
        return data, full, full.where(rng.random(periods) < share)

    return simulate


@pytest.fixture(scope="session")
def roles():
    return {"outcome": "output", "policy": "rate", "horizons": 3, "lags": 2, "threads": 1}
