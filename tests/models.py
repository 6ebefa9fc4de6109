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

# In the monthly data of Antolín-Díaz and Rubio-Ramírez (2018): what falls after a tightening, and
# the sign of the shock in each of their eight events, of which Volcker's is the first.
FALLING = ["log_gdp_deflator", "log_commodity_prices", "log_nonborrowed_reserves"]
CHRONOLOGY = dict.fromkeys(["1979-10", "1974-04", "1988-12", "1994-02"], 1)
CHRONOLOGY |= dict.fromkeys(["1990-12", "1998-10", "2001-04", "2002-11"], -1)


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


def signed_model(variables, shocks, signs, lags=1):
    """A simulated VAR, and in all `signs` true signs on impact, shared out among some shocks."""
    rng = np.random.default_rng(0)
    impact = rng.standard_normal((variables, variables))
    values = rng.standard_normal((300, variables)) @ impact.T
    for t in range(1, len(values)):
        values[t] += 0.5 * values[t - 1]
    data, restrictions = pd.DataFrame(values).add_prefix("v"), []
    for shock, share in enumerate(np.array_split(range(signs), shocks)):
        for variable in rng.choice(variables, len(share), replace=False):
            response = ns.Shock(f"s{shock}").response(f"v{variable}")
            restrictions.append(response > 0 if impact[variable, shock] > 0 else response < 0)
    return ns.VAR(data, lags), restrictions
