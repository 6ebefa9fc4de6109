"""Seeded random mixes of restrictions, and the comparison of two posteriors under one."""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import narrative_svar as ns
from tests.models import arrays
from tests.reference.language import World

SHOCKS = [ns.Shock(name) for name in "abcd"]
# The draws on which the thresholds are chosen, and the fewest of them that a mix may leave.
TRIAL, FEWEST = 3000, 30


class Setting(NamedTuple):
    """All of a mix but its inequalities."""

    n: int = 3
    named: int = 2
    zeros: Callable = lambda *_: []  # of the shocks
    options: dict = {}  # noqa: RUF012
    prior: object = None
    periods: int = 30
    lags: int = 2
    constant: bool = True
    exog: bool = False
    persistence: float = 0.5
    units: float = 2  # of each variable, over those of the one before


class Mix:
    """A VAR on simulated data, and restrictions whose thresholds leave some draws."""

    def __init__(self, setting, kinds, seed):
        n, lags, rows = setting.n, setting.lags, setting.periods + setting.lags
        self.setting, self.rng = setting, np.random.default_rng(seed)
        values = self.rng.standard_normal((rows, n)) @ (np.eye(n) + 0.4 * np.tri(n, k=-1)).T
        outside = values[:, 0] + self.rng.standard_normal(rows)
        for t in range(1, rows):
            values[t] += setting.persistence * values[t - 1]
        dates = pd.period_range("2000Q1", periods=rows, freq="Q")
        self.data = pd.DataFrame(values * setting.units ** np.arange(n), dates).add_prefix("y")
        self.outside = pd.Series(outside, dates, name="outside")[rows // 5 :]
        exog = pd.Series(np.cos(np.arange(rows)), dates, name="wave") if setting.exog else None
        self.extra = np.c_[
            np.ones((rows, int(setting.constant))), *([exog] if setting.exog else [])
        ]
        self.var = ns.VAR(
            self.data, lags, constant=setting.constant, exog=exog, prior=setting.prior
        )
        self.shocks = SHOCKS[: setting.named]
        signs = [shock.response(f"y{i}") > 0 for i, shock in enumerate(self.shocks)]
        self.restrictions = [*signs, *setting.zeros(*self.shocks)]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            self.trial = self.sample("rejection", TRIAL, 0)
        self.quantities, self.left = [], np.ones(TRIAL, bool)
        for kind in kinds:
            self._add(kind)

    def sample(self, search, draws, seed, **changes):
        options = {"search": search, "draws": draws, "seed": seed, "threads": 1}
        return self.var.sample(self.restrictions, **options | self.setting.options | changes)

    def holds(self, posterior):
        """By the NumPy twin."""
        lags, names = self.setting.lags, [shock.name for shock in self.shocks]
        world = World.of_draws(*arrays(posterior), self.data, lags, names, self.extra)
        # The twin knows nothing of units, and would read the sign of a zero's rounding.
        for rows in (world.irf, world.long_run):
            rows[np.abs(rows) < 1e-10 * np.linalg.norm(rows, axis=-1, keepdims=True)] = 0
        return world.holds(self.restrictions, outside=self.outside)

    def _add(self, kind):
        """Tries again if the zeros decide the restriction, or the earlier ones nearly do."""
        for _ in range(100):
            count, restrictions = len(self.quantities), KINDS[kind](self)
            try:
                left = self.left & self.trial._holds(restrictions).all(axis=1)
            except ns.RestrictionError:
                left = self.left
            if FEWEST <= left.sum() < 0.9 * self.left.sum():
                self.restrictions, self.left = self.restrictions + restrictions, left
                return
            del self.quantities[count:]
        raise LookupError(f"No restriction of the kind {kind!r} fits.")

    def pick(self, items):
        return items[self.rng.integers(len(items))]

    def shock(self):
        return self.pick(self.shocks)

    def variable(self):
        return self.pick(self.data.columns)

    def window(self, length):
        dates = self.data.index[self.setting.lags :].astype(str)
        first = self.rng.integers(len(dates) - length + 1)
        return dates[first], dates[first + length - 1]

    def response(self):
        return self.shock().response(self.variable(), self.pick(range(4)))

    def bound(self, quantity):
        """It cuts off about half of the draws that are left, from either side."""
        self.quantities.append(quantity)
        try:
            values = self.trial.evaluate(quantity)[self.left]
        except ns.RestrictionError:
            return quantity > 0
        threshold = float(f"{np.quantile(values, self.rng.uniform(0.35, 0.65)):.3g}")
        return quantity > threshold if self.rng.random() < 0.5 else quantity <= threshold

    def floor(self, shock, variable, length):
        """It gives 1 / omega a variance, without which rejection's errors mean nothing."""
        return shock.variance_share(variable, length - 1) > round(0.3 / self.setting.n, 3)

    def ceiling(self, shock, variable, length):
        return shock.variance_share(variable, length - 1) < 0.8

    def rank(self, name, length, guard):
        shock, variable = self.shock(), self.variable()
        event = getattr(shock, name)(variable, *self.window(length))
        return [event, guard(self, shock, variable, length)]

    def contribution(self, length):
        shock, variable = self.shock(), self.variable()
        event = self.bound(shock.contribution(variable, *self.window(length)))
        return [event, self.floor(shock, variable, length)]


def _bounded(quantity):
    return lambda mix: [mix.bound(quantity(mix))]


_QUANTITIES = {
    "response": Mix.response,
    "cumulative": lambda m: m.shock().response(m.variable(), m.pick(range(1, 8)), cumulative=True),
    "long run": lambda m: m.shock().long_run(m.variable()),
    "coefficient": lambda m: m.shock().coefficient(m.variable()),
    "lag": lambda m: m.shock().coefficient(m.variable(), m.pick(range(1, m.setting.lags + 1))),
    "share": lambda m: m.shock().variance_share(m.variable(), m.pick(range(6))),
    "shock": lambda m: m.shock().at(m.window(1)[0]),
    "total": lambda m: m.shock().total(*m.window(3)),
    "correlation": lambda m: m.shock().correlation(m.outside),
    "abs": lambda m: abs(m.response()),
    "sum": lambda m: m.response() - 2 * m.response() + 0.1,
    "product": lambda m: -m.response() * m.shock().coefficient(m.variable()),
    # Only a shock's impact on its variable has a fixed sign, so most denominators take both.
    "ratio": lambda m: m.response() / m.response(),
    "negative ratio": lambda m: m.response() / -m.shocks[0].response("y0"),
    "ratios": lambda m: abs(m.response() / m.response()) - 1 / (m.response() + 0.2),
}
KINDS = {
    **{name: _bounded(quantity) for name, quantity in _QUANTITIES.items()},
    "signs": lambda m: [m.shock().response(m.variable(), range(3)) > 0],
    "sign of a correlation": lambda m: [m.shock().correlation(m.outside) < 0],
    "two shocks": lambda m: [m.response() > m.response()],
    "either": lambda m: [
        (m.bound(m.response()) & m.bound(m.response())) | m.bound(_QUANTITIES["shock"](m))
    ],
    "contribution": lambda m: m.contribution(1),
    "contribution over a window": lambda m: m.contribution(3),
    "most important": lambda m: m.rank("most_important", 1, Mix.floor),
    "most important over a window": lambda m: m.rank("most_important", 3, Mix.floor),
    "overwhelming": lambda m: m.rank("overwhelming", m.pick([1, 2]), Mix.floor),
    "least important": lambda m: m.rank("least_important", m.pick([1, 2]), Mix.ceiling),
    "negligible": lambda m: m.rank("negligible", m.pick([1, 2]), Mix.ceiling),
}


def features(mix, posterior):
    coefficients, impact = arrays(posterior)
    sigma = impact @ impact.transpose(0, 2, 1)
    # What zeros hold is rounding noise, whose law differs between searches.
    deviations = np.sqrt(np.diagonal(sigma, axis1=1, axis2=2))
    impact = np.where(np.abs(impact) < 1e-9 * deviations[..., None], 0, impact)
    sigma = np.where(np.abs(sigma) < 1e-9 * deviations[..., None] * deviations[:, None], 0, sigma)
    rows, columns = np.tril_indices(mix.setting.n)
    parts = [impact, coefficients, sigma[:, rows, columns], np.linalg.slogdet(sigma)[1]]
    parts += [posterior.evaluate(quantity) for quantity in mix.quantities]
    return np.hstack([part.reshape(len(impact), -1) for part in parts])


def p_of_draws(mix, particles, plain):
    """Kolmogorov-Smirnov at the effective sizes: the least p-value, times their number."""
    tables = features(mix, particles), features(mix, plain)
    distances = stats.ks_2samp(*tables, method="asymp").statistic
    # The ESS of rejection is that of its weights, and resampling them adds noise.
    variance = 1 / particles.diagnostics.ess + 1 / plain.diagnostics.ess + 1 / len(tables[1])
    return len(distances) * stats.kstwobign.sf(distances.max() / variance**0.5)


def p_of_probability(particles, plain):
    first, second = particles.diagnostics, plain.diagnostics
    error = np.hypot(first.log_probability_error, second.log_probability_error)
    gap = abs(first.log_probability - second.log_probability)
    # The particles' error is itself estimated, from 16 islands or more.
    return 2 * stats.t.sf(gap / (error + 1e-12), 15)
