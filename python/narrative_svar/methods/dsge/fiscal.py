"""The medium-scale model of Drautzburg (2016). docs/dsge-models.md has its equations."""

from functools import cache
from itertools import chain
from types import SimpleNamespace

import numpy as np
from numpy.typing import NDArray

from ..._distributions import Beta, Gamma, InverseGamma, Marginal, Normal
from .matrices import Equations
from .model import Model

# By their symbols in the equations, where a leading "f" marks the frictionless economy.
_REAL = {
    "y": "output",
    "c": "consumption",
    "x": "investment",
    "k": "capital",
    "n": "hours",
    "w": "wage",
    "rk": "rental_rate",
    "q": "capital_price",
    "mu": "marginal_utility",
}
_SHOCKS = {
    "g": "spending",
    "tau": "tax",
    "r": "monetary",
    "a": "technology",
    "x": "investment",
    "p": "markup",
    "s": "transfers",
}
_VARIABLES = {
    **_REAL,
    "pi": "inflation",
    "r": "rate",
    "g": "spending",
    "s": "transfers",
    "tau": "tax_rate",
    "b": "debt",
    "by": "debt_to_output",
    "gap": "output_gap",
    **{f"f{symbol}": f"flexible_{name}" for symbol, name in _REAL.items()},
    "fr": "flexible_real_rate",
    **{f"z{symbol}": f"{name}_disturbance" for symbol, name in _SHOCKS.items()},
}
_OBSERVABLES = "spending tax_rate rate output debt_to_output investment inflation"

# An equation maps each term to its weight, and sums to zero. "c+" is E c(t+1), "c-" is c(t-1),
# and "e_g" is a shock.
_Equation = dict[str, float]


def _terms(p: SimpleNamespace) -> list[_Equation]:
    alpha, delta, sigma, gamma = p.capital_share, p.depreciation, p.risk_aversion, 1 + p.growth
    tax_c, tax_k, tax_n = p.steady_consumption_tax, p.steady_capital_tax, p.steady_labor_tax
    # The steady state. `beta` discounts goods, and `bg` detrended goods. Shares are of output.
    beta = gamma**-sigma / (1 + p.discount_rate)
    bg = beta * gamma
    rental = delta + (1 / beta - 1) / (1 - tax_k)
    k_share, renewal = alpha / rental, 1 - (1 - delta) / gamma
    x_share, g_share, n_share = renewal * gamma * k_share, p.spending_share, (1 - alpha) * beta
    c_share, b_share = 1 - x_share - g_share, 4 * p.debt_ratio
    debt = b_share / gamma

    habit, fixed = p.habit / gamma, p.fixed_cost
    now, before = 1 / (1 - habit), habit / (1 - habit)
    leisure = (sigma - 1) * now * (1 - tax_n) / (1 + tax_c) * n_share / c_share / p.wage_markup
    use = (1 - p.utilization_cost) / p.utilization_cost
    adjustment = (1 + bg) * gamma**2 * p.adjustment_cost
    back, ahead = 1 / (1 + bg), bg / (1 + bg)
    payoff, resale = beta * rental * (1 - tax_k), beta * (1 - delta)

    def real_economy(
        y: str, c: str, x: str, k: str, n: str, w: str, rk: str, q: str, mu: str, rate: _Equation
    ) -> list[_Equation]:
        return [
            {mu: 1, c: sigma * now, c + "-": -sigma * before, n: -leisure},
            {mu + "+": 1, mu: -1, **rate},
            {q: 1, rk + "+": -payoff, q + "+": -resale, **rate},
            {x: -1, x + "-": back, x + "+": ahead, q: 1 / adjustment, "zx": 1},
            {k: -1, k + "-": 1 - renewal, x: renewal, "zx": renewal * adjustment},
            {y: -1 / fixed, "za": 1, k + "-": alpha, rk: alpha * use, n: 1 - alpha},
            {k + "-": -1, rk: -1 - use, n: 1, w: 1},
            {y: -1, c: c_share, x: x_share, "g": g_share, rk: alpha * use},
        ]

    def slope(calvo: float, markup: float) -> float:
        return float((1 - calvo * bg) * (1 - calvo) / calvo / (1 + (markup - 1) * p.kimball))

    wages, index_w = slope(p.wage_calvo, p.wage_markup) * back, p.wage_indexation
    prices, index_p = slope(p.price_calvo, fixed), p.price_indexation
    rho_r, rho_g, rho_s = p.rate_smoothing, p.spending_smoothing, p.transfers_smoothing
    rho_t, growth_weight = p.tax_smoothing, (1 - rho_r) * p.rate_on_gap_growth
    return [
        *real_economy("y", "c", "x", "k", "n", "w", "rk", "q", "mu", {"r": 1, "pi+": -1}),
        {
            "w": -1 - wages,
            "w-": back,
            "w+": ahead,
            "c": wages * now,
            "c-": -wages * before,
            "n": wages * p.labor_curvature,
            "tau": wages / (1 - tax_n),
            "pi": -(1 + bg * index_w) * back,
            "pi-": index_w * back,
            "pi+": ahead,
        },
        {
            "pi": -(1 + bg * index_p),
            "pi-": index_p,
            "pi+": bg,
            "rk": prices * alpha,
            "w": prices * (1 - alpha),
            "r": prices * (1 - alpha) * p.cost_channel,
            "za": -prices,
            "zp": 1 + bg * index_p,
        },
        {
            "r": -1,
            "r-": rho_r,
            "pi": (1 - rho_r) * p.rate_on_inflation,
            "gap": (1 - rho_r) * p.rate_on_gap + growth_weight,
            "gap-": -growth_weight,
            "zr": 1,
        },
        {
            "g": -1,
            "g-": rho_g,
            "y": -(1 - rho_g) * p.spending_on_output,
            "b": -(1 - rho_g) * p.spending_on_debt * debt,
            "zg": 1,
        },
        {
            "s": -1,
            "s-": rho_s,
            "y": -(1 - rho_s) * p.transfers_on_output,
            "b": -(1 - rho_s) * p.transfers_on_debt * debt,
            "zs": 1,
        },
        {
            "tau": -n_share,
            "tau-": rho_t * n_share,
            "y": (1 - rho_t) * p.tax_on_output,
            "b": (1 - rho_t) * p.tax_on_debt * debt,
            "ztau": 1,
        },
        {
            "b": b_share * beta,
            "r": -b_share * beta,
            "tau": n_share,
            "w": n_share * tax_n,
            "n": n_share * tax_n,
            "c": c_share * tax_c,
            "rk": alpha * tax_k,
            "k-": (rental - delta) * k_share * tax_k,
            "g": -g_share,
            "s": -1,
            "b-": -debt,
            "pi": debt,
        },
        {"by": -1, "b": p.debt_ratio, "y": -p.debt_ratio},
        {"gap": -1, "y": 1, "fy": -1},
        *real_economy("fy", "fc", "fx", "fk", "fn", "fw", "frk", "fq", "fmu", {"fr": 1}),
        {"fw": -1, "fc": now, "fc-": -before, "fn": p.labor_curvature, "tau": 1 / (1 - tax_n)},
        {"frk": alpha, "fw": 1 - alpha, "za": -1},
        {"zg": -1, "zg-": p.spending_persistence, "e_g": p.spending_sd},
        {"ztau": -1, "ztau-": p.tax_persistence, "e_tau": p.tax_sd},
        {"zr": -1, "zr-": p.monetary_persistence, "e_r": p.monetary_sd},
        {"za": -1, "za-": p.technology_persistence, "e_a": p.technology_sd},
        {"zx": -1, "zx-": p.investment_persistence, "e_x": p.investment_sd},
        {"zp": -1, "zp-": p.markup_persistence, "e_p": p.markup_sd},
        {"zs": -1, "zs-": p.transfers_persistence, "e_s": p.transfers_sd},
    ]


def _parameters() -> dict[str, float | Marginal]:
    size, persistence = InverseGamma(1, 2), Beta(0.5, 0.2)
    return {
        # Table 1.
        "risk_aversion": 1.5,
        "discount_rate": 0.005,
        "capital_share": 0.3,
        "depreciation": 0.02,
        "growth": 0.004,
        "wage_markup": 1.15,
        "kimball": 10,
        "spending_share": 0.2,
        "steady_consumption_tax": 0.073,
        "steady_capital_tax": 0.293,
        "steady_labor_tax": 0.165,
        # Neither table has these.
        "debt_ratio": 0.4,
        "cost_channel": 1,
        "rate_on_gap_growth": 0,
        "transfers_persistence": 0,
        # Table C.2.
        "technology_sd": size,
        "technology_persistence": persistence,
        "transfers_sd": size,
        "spending_sd": size,
        "spending_persistence": persistence,
        "tax_sd": InverseGamma(0.5, 0.1),
        "tax_persistence": persistence,
        "investment_sd": size,
        "investment_persistence": persistence,
        "monetary_sd": size,
        "monetary_persistence": persistence,
        "markup_sd": size,
        "markup_persistence": persistence,
        "adjustment_cost": Normal(4, 1.5, lower=0),
        "utilization_cost": Beta(0.5, 0.15),
        "fixed_cost": Normal(1.25, 0.125, lower=1),
        "habit": Beta(0.7, 0.1),
        "labor_curvature": Gamma(2, 0.75),
        "price_calvo": Beta(0.5, 0.1),
        "price_indexation": Beta(0.5, 0.15),
        "wage_calvo": Beta(0.5, 0.1),
        "wage_indexation": Beta(0.5, 0.15),
        "rate_on_inflation": Normal(1.5, 0.25, lower=1),
        "rate_on_gap": Normal(0.125, 0.05),
        "rate_smoothing": Beta(0.75, 0.1),
        "spending_on_output": Normal(0.5, 0.5),
        "spending_on_debt": Normal(1, 0.5),
        "spending_smoothing": persistence,
        "tax_on_output": Normal(1, 0.5),
        "tax_on_debt": Normal(1, 0.5),
        "tax_smoothing": persistence,
        "transfers_on_output": Normal(0, 0.5),
        "transfers_on_debt": Normal(1, 0.5),
        "transfers_smoothing": persistence,
    }


@cache
def _places() -> NDArray[np.intp]:
    """Where each term goes in the four matrices, laid end to end. The sampler builds them often."""
    n, k = len(_VARIABLES), len(_SHOCKS)
    first = {f"e_{symbol}": 3 * n * n + j for j, symbol in enumerate(_SHOCKS)}
    for part, timing in enumerate(["+", "", "-"]):
        first |= {symbol + timing: part * n * n + j for j, symbol in enumerate(_VARIABLES)}
    rows = enumerate(_terms(SimpleNamespace(**dict.fromkeys(_parameters(), 0.25))))
    return np.array([first[x] + i * (k if x[:2] == "e_" else n) for i, row in rows for x in row])


def equations(**parameters: float) -> Equations:
    n, places = len(_VARIABLES), _places()
    weights = chain.from_iterable(map(dict.values, _terms(SimpleNamespace(**parameters))))
    entries = np.zeros(n * (3 * n + len(_SHOCKS)))
    entries[places] = np.fromiter(weights, float, len(places))
    rows = entries[: 3 * n * n].reshape(-1, n)
    return Equations(rows[:n], rows[n : 2 * n], rows[2 * n :], entries[3 * n * n :].reshape(n, -1))


def fiscal_model() -> Model:
    """Smets and Wouters' model with taxes, debt, fiscal rules and a cost channel.

    It has the calibration of Drautzburg's Table 1 and the priors of his Table C.2. Its seven
    observables are detrended, and in percent; `rate` and `inflation` are quarterly.
    """
    return Model(
        equations,
        _parameters(),
        variables=list(_VARIABLES.values()),
        shocks=list(_SHOCKS.values()),
        observables=_OBSERVABLES.split(),
    )
