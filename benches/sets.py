"""The jobs on identified sets and on zero restrictions, with their NumPy sides."""

from pathlib import Path

import numpy as np
import pandas as pd

import narrative_svar as ns
from benches.job import Job, Result
from benches.numpy_kernels import Floats, generator

ROTATIONS, LAGS = 1_500_000, 24
OUTPUT, ACTIVITY, PRICE = OIL = ["oil_production_growth", "real_activity", "real_oil_price"]


class NumpySee:
    """The SEE restrictions as `rows @ q > bounds`, for the column q of each of the three shocks."""

    def __init__(self, data: pd.DataFrame) -> None:
        values = data[OIL].to_numpy()
        lagged = [values[LAGS - lag : -lag] for lag in range(1, LAGS + 1)]
        y, x = values[LAGS:], np.column_stack([*lagged, np.ones(len(values) - LAGS)])
        u = y - x @ np.linalg.lstsq(x, y)[0]
        self.factor = factor = np.linalg.cholesky(u.T @ u / len(u))
        white = pd.DataFrame(np.linalg.solve(factor, u.T).T, data.index[LAGS:])
        kuwait, opec = white.loc["1990-08"], white.loc["1985-12":"1986-06"].sum()
        shortfall = data["opec_shortfall"].to_numpy()[LAGS:] @ white.to_numpy()
        self.rows = [
            np.vstack([factor * [[1], [1], [-1]], -kuwait, opec, shortfall]),
            factor,
            np.vstack([factor * [[1], [-1], [1]], kuwait, -opec]),
        ]
        self.bounds = [np.c_[[0, 0, 0, 2.4, 0, 0]], 0, np.c_[[0, 0, 0, 2.9, 0]]]

    def _test(self, shock: int, q: Floats) -> np.ndarray:
        """Flips each of the columns `q (3, rotation)` in place, and says which then pass."""
        q *= np.sign(self.rows[shock][0] @ q)
        return (self.rows[shock] @ q > self.bounds[shock]).all(axis=0)

    def by_qr(self) -> Floats:
        """The paper's way: whole rotations by batched QR, then tests on those still in."""
        rng, found = generator(1), []
        for _ in range(ROTATIONS // 10_000):
            q = np.linalg.qr(rng.standard_normal((10_000, 3, 3))).Q.transpose(2, 1, 0)
            for shock in (0, 2, 1):
                q = q[:, :, self._test(shock, q[shock])]
            found.append(self.factor @ q.T)
        return np.concatenate(found)

    def by_columns(self) -> Floats:
        """The library's way: each column is drawn only if the earlier ones passed."""
        rng, found = generator(1), []
        for _ in range(ROTATIONS // 10_000):
            first = rng.standard_normal((3, 10_000))
            first /= np.sqrt(np.einsum("ir,ir->r", first, first))
            first = first[:, self._test(0, first)]
            third = np.cross(first, rng.standard_normal(first.shape), axis=0)
            third /= np.sqrt(np.einsum("ir,ir->r", third, third))
            keep = self._test(2, third)
            first, third = first[:, keep], third[:, keep]
            second = np.cross(first, third, axis=0)
            keep = self._test(1, second)
            found.append(self.factor @ np.stack([first, second, third])[:, :, keep].T)
        return np.concatenate(found)


def see_job(folder: Path) -> Job:
    data = pd.read_csv(folder / "kilian2009_oil.csv", index_col="date")[:"2004-09"]
    supply, demand, specific = (ns.Shock(name) for name in ["supply", "demand", "specific"])
    see = [
        supply.response([OUTPUT, ACTIVITY]) > 0,
        supply.response(PRICE) < 0,
        demand.response(OIL) > 0,
        specific.response([OUTPUT, PRICE]) > 0,
        specific.response(ACTIVITY) < 0,
        supply.at("1990-08") <= -2.4,
        specific.at("1990-08") >= 2.9,
        supply.total("1985-12", "1986-06") >= 0,
        specific.total("1985-12", "1986-06") <= 0,
        supply.correlation(data["opec_shortfall"]) >= 0,
    ]
    var, numpy = ns.VAR(data[OIL], LAGS), NumpySee(data)

    def library(count: int, threads: int) -> Result:
        found = var.identified_set(see, rotations=count, seed=1, threads=threads, progress=False)
        return Result(count, found.diagnostics.accepted)

    return Job(
        "The oil set under SEE",
        library,
        ROTATIONS,
        160,
        batched=lambda: Result(ROTATIONS, len(numpy.by_qr())),
        ported=lambda: Result(ROTATIONS, len(numpy.by_columns())),
        floor=lambda costs, found: 3 * found.count * costs.normal,
    )


def optimism(folder: Path, has_zero: bool) -> Result:
    """The library with the zero and its weights, or with the sign alone."""
    var = ns.VAR(pd.read_csv(folder / "arw2018_optimism.csv", index_col="date"), 4)
    shock, draws = ns.Shock("optimism"), 50_000
    restrictions = [shock.response("stock_prices") > 0, shock.response("productivity") == 0]
    var.sample(restrictions[: 1 + has_zero], draws=draws, seed=1, threads=1, progress=False)
    return Result(draws)
