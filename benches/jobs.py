"""The jobs of the table. Each side returns a statistic, so that a run checks that they agree."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import narrative_svar as ns
from benches import baselines

MILLION = 1_000_000
EVENT = [ns.Shock(0).at(0) > 0, ns.Shock(0).overwhelming(5, 0)]


class Job(NamedTuple):
    name: str
    library: Callable[[], float]
    numpy: Callable[[], float]
    tolerance: float
    # How many times the library does the work that NumPy does once.
    repeats: int = 1


def impact_responses(draws: int) -> np.ndarray:
    irf = np.random.default_rng(0).uniform(0.1, 0.4, (draws, 1, 6, 6))
    irf[..., 0] = 1
    return irf


def kernel_jobs() -> Iterator[Job]:
    irf = impact_responses(1000)
    scales = irf[:, 0, 5]

    def omega(draws: int, method: str) -> np.ndarray:
        return ns.kernels.omega(irf[:draws], EVENT, method=method, seed=1, threads=1).value

    def one_in_numpy() -> float:
        return baselines.omega_of_one(scales[0], MILLION, 1)

    name = "Omega, a million simulations, 1 draw"
    yield Job(name, lambda: omega(1, "monte_carlo")[0], one_in_numpy, 0.003)
    yield Job(
        "Omega, a million simulations for each of 1,000 draws",
        lambda: omega(1000, "monte_carlo").mean(),
        lambda: baselines.omega_of_many(scales, MILLION, 1).mean(),
        0.003,
    )
    name = "Exact omega against a million simulations, for each of 1,000 draws"
    yield Job(name, lambda: omega(1000, "auto")[0], one_in_numpy, 0.003, repeats=1000)
    name = "Exact omega against a million simulations, a call for 1 draw"
    yield Job(name, lambda: omega(1, "auto")[0], one_in_numpy, 0.003)
    yield Job(
        "Haar draws, 6 x 6, 100,000",
        lambda: np.abs(ns.kernels.haar(6, 100_000, seed=1, threads=1)[:2000]).mean(),
        lambda: np.abs(baselines.haar(6, 100_000, 1)[:2000]).mean(),
        0.003,
    )


def volcker_job(folder: Path) -> Job:
    data, lags, draws = pd.read_csv(folder / "adrr2018_monetary.csv", index_col="date"), 12, 5000
    falling = ["log_gdp_deflator", "log_commodity_prices", "log_nonborrowed_reserves"]
    rate = data.columns.get_loc("fed_funds")

    def library() -> float:
        monetary = ns.Shock("monetary")
        restrictions = [
            monetary.response("fed_funds", range(6)) > 0,
            monetary.response(falling, range(6)) < 0,
            monetary.at("1979-10") > 0,
            monetary.overwhelming("fed_funds", "1979-10"),
        ]
        var = ns.VAR(data, lags, constant=False)
        posterior = var.sample(restrictions, draws=draws, seed=1, threads=1, progress=False)
        return np.median(posterior.draws["impact"].to_numpy()[:, rate, 0])

    def numpy() -> float:
        values = data.to_numpy()
        x = np.hstack([values[lags - lag : -lag] for lag in range(1, lags + 1)])
        signs = {rate: 1} | {data.columns.get_loc(name): -1 for name in falling}
        period = data.index.get_loc("1979-10") - lags
        _, impact = baselines.Volcker(values[lags:], x, signs, rate, period).sample(draws, 1)
        return np.median(impact[:, rate, 0])

    return Job(f"The Volcker posterior, {draws:,} draws", library, numpy, 0.01)
