"""Each model twice: as restrictions for the package, and as plain functions for the simulator.

There are three variables, one lag, a constant and three periods. With so little data the posterior
stays wide, and every weight varies much within it.
"""

from typing import NamedTuple

import numpy as np

import narrative_svar as ns
from tests.reference import var
from tests.reference.prior import Prior, coefficient_zero, impact_zero, long_run_zero
from tests.reference.simulator import Beliefs, Narrative

VARIABLES = ["x", "y", "z"]
X, Y, Z = A, B, C = range(3)
START = [0.5, -0.3, 0.2]
# The scales differ, because the weights of zeros depend on the units.
PRIOR = Prior(0.5 * np.eye(4, 3), np.array([0.2, 0.1, 0.3, 1]), np.array([1, 2, 0.5]), 4)
# A floor on the shock's share of x bounds 1 / omega, so that the simulator can draw by rejection.
SHARE = 0.1

a, b = ns.Shock("a"), ns.Shock("b")


class Model(NamedTuple):
    name: str
    restrictions: list
    beliefs: Beliefs


def _next_period(coefficients, impact):
    return coefficients[:, :3].transpose(0, 2, 1) @ impact


def _variances(coefficients, impact):
    """What each shock adds to the variance of x, over one period and over two."""
    first = impact[:, X] ** 2
    return first, first + _next_period(coefficients, impact)[:, X] ** 2


def _chance_of_largest(variances):
    """That the first of three normal variables is the largest in size: a pyramid's solid angle."""
    sines = np.sqrt(variances[:, :1] / (variances[:, :1] + variances[:, 1:]))
    return 2 / np.pi * np.arcsin(sines.prod(axis=1))


def omega(coefficients, impact):
    one, two = map(_chance_of_largest, _variances(coefficients, impact))
    return one * two / 2


def _events_hold(coefficients, impact, shocks):
    first = impact[:, X] * shocks[:, 0]
    window = impact[:, X] * shocks[:, 2] + _next_period(coefficients, impact)[:, X] * shocks[:, 1]
    is_largest = [np.abs(parts).argmax(axis=1) == A for parts in (first, window)]
    return (shocks[:, 0, A] > 0) & is_largest[0] & is_largest[1]


def _shares_hold(coefficients, impact):
    one, two = (v[:, A] > SHARE * v.sum(axis=1) for v in _variances(coefficients, impact))
    return one & two


def _with_narrative(model):
    # Omega is least when the two other shocks share the rest equally.
    least = _chance_of_largest(np.array([[2 * SHARE, 1 - SHARE, 1 - SHARE]])).item() ** 2 / 2
    events = [a.at(1) > 0, a.most_important("x", 1), a.most_important("x", 2, 3)]
    shares = [a.variance_share("x", horizon) > SHARE for horizon in (0, 1)]
    beliefs = model.beliefs._replace(
        signs=lambda *parameters: model.beliefs.signs(*parameters) & _shares_hold(*parameters),
        narrative=Narrative(_events_hold, omega, least),
    )
    return Model(f"{model.name}, narrative", [*model.restrictions, *shares, *events], beliefs)


def _on_impact(_, impact):
    return impact[:, [X, Y], [A, B]]


def _signs(coefficients, impact):
    later = _next_period(coefficients, impact)[:, Y, B]
    return (impact[:, :, [A, B]] > 0).all(axis=(1, 2)) & (later > 0)


def _few_signs(_, impact):
    return (impact[:, Y, A] > 0) & (impact[:, X, B] < 0)


_ORIENTATION = [a.response("x") > 0, b.response("y") > 0]
_FEW_SIGNS = [*_ORIENTATION, a.response("y") > 0, b.response("x") < 0]

# Two shocks with the same signs leave a set whose size varies much with Sigma, and a column that
# fits one fits the other. So the prior on rotations matters, and so do the searches' weights.
SIGNS = Model(
    "signs",
    [*_ORIENTATION, a.response(["y", "z"]) > 0, b.response(["x", "z"]) > 0, b.response("y", 1) > 0],
    Beliefs(_on_impact, _signs),
)
NARRATIVE = _with_narrative(Model("signs", _FEW_SIGNS, Beliefs(_on_impact, _few_signs)))
ZERO_AND_NARRATIVE = _with_narrative(
    Model(
        "impact zero, signs",
        [*_FEW_SIGNS, a.response("z") == 0],
        Beliefs(_on_impact, _few_signs, zeros=(impact_zero(Z, A),)),
    )
)
IMPACT_ZERO = Model(
    "impact zero",
    [*_ORIENTATION, a.response("z") == 0],
    Beliefs(_on_impact, zeros=(impact_zero(Z, A),)),
)
# A shock moves y alone if, and only if, y is absent from the two other equations.
TWO_IMPACT_ZEROS = Model(
    "two impact zeros",
    [*_ORIENTATION, b.response(["x", "z"]) == 0],
    Beliefs(_on_impact, zeros=(coefficient_zero(Y, A), coefficient_zero(Y, C))),
)
LONG_RUN_ZERO = Model(
    "long-run zero",
    [*_ORIENTATION, a.long_run("y") == 0],
    Beliefs(_on_impact, zeros=(long_run_zero(Y, A),)),
)
COEFFICIENT_ZEROS = Model(
    "two zeros in A0, signs",
    [*_FEW_SIGNS, a.coefficient("z") == 0, b.coefficient("x") == 0],
    Beliefs(_on_impact, _few_signs, zeros=(coefficient_zero(Z, A), coefficient_zero(X, B))),
)
RECURSIVE = Model(
    "recursive",
    ns.recursive(VARIABLES, ["a", "b", "c"]),
    Beliefs(
        lambda _, impact: np.diagonal(impact, axis1=1, axis2=2),
        zeros=(coefficient_zero(Y, A), coefficient_zero(Z, A), coefficient_zero(Z, B)),
    ),
)
BLANCHARD_QUAH = Model(
    "Blanchard-Quah",
    ns.blanchard_quah(VARIABLES, ["a", "b", "c"]),
    Beliefs(
        lambda *parameters: np.diagonal(var.long_run(*parameters, 1), axis1=1, axis2=2),
        zeros=(long_run_zero(X, B), long_run_zero(X, C), long_run_zero(Y, C)),
    ),
)
