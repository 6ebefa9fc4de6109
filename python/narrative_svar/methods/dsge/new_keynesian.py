"""The three-equation New Keynesian model. docs/dsge-models.md has its equations."""

import numpy as np

from ..._distributions import Beta, Gamma, InverseGamma, Normal
from .matrices import Equations
from .model import Model


def equations(
    *,
    discount: float,
    risk_aversion: float,
    slope: float,
    rate_smoothing: float,
    rate_on_inflation: float,
    rate_on_output: float,
    demand_persistence: float,
    cost_persistence: float,
    monetary_sd: float,
    demand_sd: float,
    cost_sd: float,
) -> Equations:
    lead, current, lag, shock = np.zeros((5, 5)), np.eye(5), np.zeros((5, 5)), np.zeros((5, 3))
    rate, output, inflation, demand, cost = range(5)
    lag[rate, rate] = -rate_smoothing
    current[rate, inflation] = -(1 - rate_smoothing) * rate_on_inflation
    current[rate, output] = -(1 - rate_smoothing) * rate_on_output

    lead[output, output], lead[output, inflation] = -1, -1 / risk_aversion
    current[output, rate], current[output, demand] = 1 / risk_aversion, -1

    lead[inflation, inflation] = -discount
    current[inflation, output], current[inflation, cost] = -slope, -1

    lag[demand, demand], lag[cost, cost] = -demand_persistence, -cost_persistence
    shock[rate, 0], shock[demand, 1], shock[cost, 2] = -monetary_sd, -demand_sd, -cost_sd
    return Equations(lead, current, lag, shock)


def new_keynesian_model() -> Model:
    """An Euler equation, a Phillips curve and a Taylor rule, in percent a quarter."""
    return Model(
        equations,
        {
            "discount": 0.99,
            "risk_aversion": Gamma(2, 0.5),
            "slope": Gamma(0.1, 0.05),
            "rate_smoothing": Beta(0.7, 0.15),
            "rate_on_inflation": Normal(1.5, 0.25),
            "rate_on_output": Gamma(0.25, 0.1),
            "demand_persistence": Beta(0.7, 0.15),
            "cost_persistence": Beta(0.5, 0.2),
            "monetary_sd": InverseGamma(0.25, 0.25),
            "demand_sd": InverseGamma(0.25, 0.25),
            "cost_sd": InverseGamma(0.15, 0.25),
        },
        variables=["rate", "output", "inflation", "demand", "cost"],
        shocks=["monetary", "demand", "cost"],
        observables=["rate", "output", "inflation"],
    )
