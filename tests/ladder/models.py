"""Models whose restrictions have a probability from 1e-3 down to 1e-30."""

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import narrative_svar as ns
from benches import numpy_oil
from tests.models import CHRONOLOGY, FALLING, monetary

RATE, GDP = "fed_funds", "log_real_gdp"


class Model(NamedTuple):
    """It is not yet fitted, so that a benchmark can start from the data frame."""

    data: pd.DataFrame
    lags: int
    restrictions: list
    constant: bool = True
    prior: object = None

    def var(self):
        return ns.VAR(self.data, self.lags, constant=self.constant, prior=self.prior)

    def sample(self, **options):
        return self.var().sample(self.restrictions, **{"threads": 1, "progress": False} | options)


def _read(name):
    return ns.read_data(Path(os.environ["NARRATIVE_SVAR_DATA"]) / f"{name}.csv")


def _signed(quantity, like):
    return quantity > 0 if like > 0 else quantity < 0


def _largest(values, count):
    """The labels and values of those farthest from zero."""
    return values[values.abs().nlargest(count).index].items()


def _monetary(restrictions):
    data = _read("adrr2018_monetary")
    in_percent = data * np.where(data.columns == RATE, 1, 100)
    return Model(in_percent, 12, restrictions, constant=False)


def _uhlig(months):
    return [
        monetary.response(RATE, range(months)) > 0,
        monetary.response(FALLING, range(months)) < 0,
    ]


def _overwhelming_events():
    return [
        *(sign * monetary.at(date) > 1 for date, sign in CHRONOLOGY.items()),
        monetary.overwhelming(RATE, list(CHRONOLOGY)),
    ]


def chronology():
    """The eight events of Antolín-Díaz and Rubio-Ramírez (2018), as they restrict them."""
    volcker, *others = CHRONOLOGY
    signs = [_signed(monetary.at(date), sign) for date, sign in CHRONOLOGY.items()]
    ranks = [monetary.overwhelming(RATE, volcker), monetary.most_important(RATE, others)]
    return _monetary(_uhlig(6) + signs + ranks)


def two_modes():
    """The shock explains output's two largest surprises, so its impact is far from zero."""
    surprises = _monetary([]).var().residuals[GDP]
    dates = [str(date) for date, _ in _largest(surprises, 2)]
    return _monetary([*_uhlig(6), monetary.overwhelming(GDP, dates)])


def overwhelming8():
    """In each event the shock is over one standard deviation, and outweighs all the others."""
    return _monetary(_uhlig(6) + _overwhelming_events())


def monetary_all():
    """It adds six months of signs, and 32 dates that Gertler and Karadi's futures sign."""
    futures = _read("gk2015_monetary").loc[:"2007-11", "ff4_tc"].dropna()
    futures = futures[~futures.index.astype(str).isin(CHRONOLOGY)]
    signs = [_signed(monetary.at(str(date)), size) for date, size in _largest(futures, 32)]
    return _monetary(_uhlig(12) + _overwhelming_events() + signs)


def oil12():
    """The paper's oil model, with most signs held to horizon 12, and an elasticity of 0.01."""
    data, horizons = _read("adrr2018_oil"), range(13)
    production, activity, price = data.columns
    supply, demand, specific = (ns.Shock(name) for name in ["supply", "demand", "specific"])
    restrictions = [
        supply.response(production, horizons, cumulative=True) < 0,
        supply.response(activity, horizons) < 0,
        supply.response(price, horizons) > 0,
        demand.response(production, horizons, cumulative=True) > 0,
        demand.response([activity, price], horizons) > 0,
        demand.response(production) < 0.01 * demand.response(price),
        specific.response(production) > 0,
        specific.response(activity) < 0,
        specific.response(price, horizons) > 0,
        specific.response(production) < 0.01 * specific.response(price),
        supply.at(numpy_oil.DATES) > 0,
        supply.most_important(production, numpy_oil.DATES),
        demand.least_important(price, numpy_oil.DATES[:3]),
    ]
    return Model(data, numpy_oil.LAGS, restrictions)


def _months(values):
    dates = pd.period_range("1980-01", periods=len(values), freq="M")
    return pd.DataFrame(values, dates).add_prefix("y")


def large():
    """30 simulated variables, and 18 true signs for each of 8 shocks."""
    n, named, burn_in, lags = 30, 8, 100, 2
    rng = np.random.default_rng(2026)
    impact = rng.standard_normal((n, n))
    impact[:, named:] = 0.3 * impact[:, named:] + 1.5 * np.eye(n)[:, named:]
    transition = np.eye(n) / 2 + rng.standard_normal((n, n)) / (4 * n**0.5)
    shocks = rng.standard_normal((burn_in + 400, n))
    values = shocks @ impact.T
    values[0] = 0
    for t in range(1, len(values)):
        values[t] += transition @ values[t - 1]
    data, history = _months(values[burn_in:]), _months(shocks[burn_in:]).iloc[lags:]
    restrictions = []
    for j in range(named):
        shock, responses = ns.Shock(f"s{j}"), impact[:, j]
        for horizon, count in enumerate([12, 4]):
            for variable, size in _largest(pd.Series(responses, data.columns), count):
                restrictions.append(_signed(shock.response(variable, horizon), size))
            responses = transition @ responses
        for date, size in _largest(history.iloc[:, j], 2):
            restrictions.append(_signed(shock.at(str(date)), size))
    return Model(data, lags, restrictions)


def ordered20():
    """The residuals are whitened, so every order and sign of the 20 impacts is as likely."""
    noise = _months(np.random.default_rng(7).standard_normal((300, 20)))
    factor = np.linalg.cholesky(ns.VAR(noise, 1).covariance)
    data = _months(noise.to_numpy() @ np.linalg.inv(factor).T)
    impacts = [ns.Shock("s").response(variable) for variable in data]
    steps = zip([0, *impacts[:-1]], impacts, strict=True)
    return Model(data, 1, [higher > lower for lower, higher in steps])


def inflation():
    """US inflation to 2025, with a Minnesota prior, five shocks, three zeros and ten events."""
    levels = _read("us_monthly_2026-03").loc["1998-01":"2025-09"]
    logs = 100 * np.log(
        levels[["DPCERA3M086SBEA", "PCEPI", "CES0600000008", "OILPRICEx", "S&P 500"]]
    )
    data = logs.join(levels[["UNRATE", "GSCPI", "GS1"]])
    data.columns = ["cons", "pce", "wage", "oil", "stocks", "unemp", "gscpi", "rate"]
    demand, oil, chain, labour = (ns.Shock(name) for name in ["demand", "oil", "chain", "labour"])
    restrictions = []
    for shock, rising, falling in [
        (demand, ["cons", "pce", "rate", "oil"], ["unemp"]),
        (monetary, ["rate"], ["cons", "pce", "stocks"]),
        (oil, ["oil", "pce"], ["cons"]),
        (chain, ["gscpi", "pce"], ["cons"]),
        (labour, ["wage", "pce"], ["cons"]),
    ]:
        restrictions += [
            shock.response(rising, range(3)) > 0,
            shock.response(falling, range(3)) < 0,
        ]
    for shock, unmoved in [(oil, "gscpi"), (labour, "oil"), (chain, "wage")]:
        restrictions.append(shock.response(unmoved) == 0)
    for shock, variable, events in [
        (demand, "cons", {"2008-10": -1, "2021-03": 1}),
        (monetary, "rate", {"2001-01": -1, "2022-06": 1}),
        (oil, "oil", {"2011-03": 1, "2014-12": -1, "2022-03": 1}),
        (chain, "gscpi", {"2011-04": 1, "2020-02": 1}),
        (labour, "wage", {"2021-04": 1}),
    ]:
        restrictions += [_signed(shock.at(date), sign) for date, sign in events.items()]
        restrictions.append(shock.most_important(variable, list(events)))
    return Model(data, 12, restrictions, prior=ns.priors.Minnesota(own_lag={"gscpi": 0.9}))


_ALL = [chronology, two_modes, oil12, overwhelming8, ordered20, large, monetary_all, inflation]
MODELS = {build.__name__: build for build in _ALL}


def is_available(name):
    return name in ("ordered20", "large") or bool(os.environ.get("NARRATIVE_SVAR_DATA"))
