"""The jobs that sample a posterior. Their unit is an accepted draw."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import tsecon

import narrative_svar as ns
from benches import floor, numpy_monetary, numpy_oil
from benches.job import Costs, Job, Result
from tests.models import CHRONOLOGY, FALLING, signed_model

RATE, HORIZON = "fed_funds", 60
SIGNS = {RATE: 1} | dict.fromkeys(FALLING, -1)
VOLCKER = {"1979-10": 1}


def _in_tsecon(data: pd.DataFrame, events: Mapping[str, int], draws: int) -> Result:
    column = data.columns.get_loc
    signs = [(column(name), 0, h, "+-"[sign < 0]) for name, sign in SIGNS.items() for h in range(6)]
    options = {"lags": 12, "n_draws": draws, "seed": 1}
    if not events:
        found = tsecon.sign_restricted_svar(data.to_numpy(), signs, horizon=HORIZON, **options)
        return Result(found["diagnostics"]["accepted"])
    (period,) = (data.index.get_loc(date) - 12 for date in events)
    window = {"variable": column(RATE), "shock": 0, "start": period, "end": period}
    narrative = [
        {"type": "shock_sign", "shock": 0, "period": period, "sign": "+"},
        {"type": "contribution", "rule": "most", "strong": True, **window},
    ]
    found = tsecon.narrative_svar(data.to_numpy(), signs, narrative, horizon=5, **options)
    return Result(len(found["weights"]))


def _monetary_job(
    name: str,
    data: pd.DataFrame,
    events: Mapping[str, int],
    draws: tuple[int, int, int, int],
    tolerance: float,
) -> Job:
    """`draws` are those of each side. With no events, the job includes the bands."""
    shock, rate = ns.Shock("monetary"), data.columns.get_loc(RATE)
    restrictions = [shock.response(RATE, range(6)) > 0, shock.response(FALLING, range(6)) < 0]
    for position, (date, sign) in enumerate(events.items()):
        rank = shock.most_important if position else shock.overwhelming
        restrictions += [sign * shock.at(date) > 0, rank(RATE, date)]

    def library(count: int, threads: int) -> Result:
        var = ns.VAR(data, 12, constant=False)
        found = var.sample(restrictions, draws=count, seed=1, threads=threads, progress=False)
        responses = found.irf(0 if events else HORIZON).bands()
        median = responses.loc[("monetary", RATE, 0 if events else 6), "median"]
        return Result(count, median, found.diagnostics.proposals)

    def in_numpy(kind: type[numpy_monetary.Batched], count: int) -> Result:
        coefficients, impact = kind(data, SIGNS, events).sample(count, 1)
        if events:
            return Result(count, np.median(impact[:, rate, 0]))
        return Result(count, numpy_monetary.bands(coefficients, impact, HORIZON)[1, 6, rate])

    def least(costs: Costs, found: Result) -> float:
        products = 0 if events else found.count * HORIZON * 72 * 6
        return floor.of_sampling(costs, found, 6, 72, len(SIGNS)) + products * costs.multiply_add

    return Job(
        name,
        library,
        draws[0],
        tolerance,
        batched=lambda: in_numpy(numpy_monetary.Batched, draws[1]),
        ported=lambda: in_numpy(numpy_monetary.Ported, draws[2]),
        tsecon=(lambda: _in_tsecon(data, events, draws[3])) if draws[3] else None,
        floor=least,
    )


def _oil_job(data: pd.DataFrame) -> Job:
    production, activity, price = data.columns
    supply, demand, specific = (ns.Shock(name) for name in ["supply", "demand", "specific"])
    restrictions = [
        supply.response([production, activity]) < 0,
        supply.response(price) > 0,
        demand.response([production, activity, price]) > 0,
        specific.response([production, price]) > 0,
        specific.response(activity) < 0,
        demand.response(production) / demand.response(price) < numpy_oil.ELASTICITY,
        specific.response(production) / specific.response(price) < numpy_oil.ELASTICITY,
        supply.at(numpy_oil.DATES) > 0,
        supply.most_important(production, numpy_oil.DATES),
        demand.least_important(price, numpy_oil.DATES[:3]),
    ]

    def result(impact: np.ndarray, proposals: int = 0) -> Result:
        return Result(len(impact), np.median(impact[:, 2, 2]), proposals)

    def library(count: int, threads: int) -> Result:
        var = ns.VAR(data, numpy_oil.LAGS)
        found = var.sample(restrictions, draws=count, seed=1, threads=threads, progress=False)
        return result(found.draws["impact"].to_numpy(), found.diagnostics.proposals)

    return Job(
        "The oil model, all 19 restrictions",
        library,
        1000,
        0.3,
        batched=lambda: result(numpy_oil.Batched(data).sample(100, 1)[1]),
        ported=lambda: result(numpy_oil.Ported(data).sample(500, 1)[1]),
        floor=lambda costs, found: floor.of_sampling(costs, found, 3, 73, 3),
    )


def paper_jobs(folder: Path) -> Iterator[Job]:
    data = pd.read_csv(folder / "adrr2018_monetary.csv", index_col="date")
    yield _monetary_job("Uhlig's signs, with bands", data, {}, (5000, 5000, 5000, 500), 0.02)
    yield _monetary_job("The Volcker posterior", data, VOLCKER, (5000, 5000, 5000, 500), 0.01)
    yield _monetary_job("The eight-event chronology", data, CHRONOLOGY, (1000, 150, 500, 0), 0.05)
    yield _oil_job(pd.read_csv(folder / "adrr2018_oil.csv", index_col="date"))


def large_model(search: str, draws: int) -> Result:
    var, signs = signed_model(20, 6, 50, lags=4)
    var.sample(signs, draws=draws, seed=1, search=search, threads=1, progress=False)
    return Result(draws)
