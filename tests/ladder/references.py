"""What the tight models should give.

The values come from a separate prototype of sequential Monte Carlo, and from rejection where that
finishes: for chronology, two_modes and oil12. The probability of ordered20 is exact. The inflation
model has no values.
"""

import math
from typing import NamedTuple

import narrative_svar as ns
from tests.models import monetary

LEVELS = (0.16, 0.5, 0.84)
# Of the draws of two_modes, those in which output rises on impact.
POSITIVE_MODE = 0.906


class Reference(NamedTuple):
    log_probability: float
    error: float
    quantiles: list  # pairs of a quantity and its posterior's points at LEVELS


REFERENCES = {
    "chronology": Reference(
        -10.4763,
        0.0086,
        [
            (monetary.response("fed_funds", 0), (0.3318, 0.3589, 0.3915)),
            (monetary.response("log_real_gdp", 24), (-0.2168, -0.1365, -0.0522)),
            (monetary.at("1979-10"), (2.968, 3.3371, 3.7581)),
        ],
    ),
    "two_modes": Reference(
        -6.7681,
        0.0196,
        [
            (monetary.response("log_real_gdp", 0), (0.3202, 0.3566, 0.3871)),
            (monetary.response("fed_funds", 0), (0.0286, 0.0955, 0.1937)),
        ],
    ),
    "oil12": Reference(
        -20.0054,
        0.0305,
        [
            (ns.Shock("demand").response("real_oil_price", 0), (1.2517, 1.6881, 2.2063)),
            (ns.Shock("supply").response("real_oil_price", 12), (0.2817, 0.8414, 1.6725)),
            (ns.Shock("specific").response("real_activity", 18), (-2.6662, -1.5648, -0.474)),
        ],
    ),
    "overwhelming8": Reference(
        -26.4362,
        0.0336,
        [
            (monetary.response("fed_funds", 0), (0.3223, 0.3469, 0.3759)),
            (monetary.response("log_real_gdp", 24), (-0.2613, -0.1745, -0.0844)),
            (monetary.at("1979-10"), (3.0744, 3.4314, 3.8197)),
        ],
    ),
    "large": Reference(
        -46.8294,
        0.066,
        [
            (ns.Shock("s0").response("y8", 0), (0.4545, 0.9272, 1.4348)),
            (ns.Shock("s7").response("y5", 2), (-0.4695, -0.2266, 0.0122)),
            (ns.Shock("s3").response("y29", 0), (0.591, 1.1263, 1.6821)),
        ],
    ),
    "ordered20": Reference(
        -math.log(2**20 * math.factorial(20)),
        0.0,
        [
            (ns.Shock("s").response("y0", 0), (0.0028, 0.0106, 0.0263)),
            (ns.Shock("s").response("y10", 0), (0.1384, 0.1699, 0.2022)),
            (ns.Shock("s").response("y19", 0), (0.4321, 0.4991, 0.5833)),
        ],
    ),
    "monetary_all": Reference(
        -68.6642,
        0.0678,
        [
            (monetary.response("fed_funds", 0), (0.4124, 0.4298, 0.4473)),
            (monetary.response("log_real_gdp", 24), (-0.2532, -0.1716, -0.0871)),
            (monetary.at("1979-10"), (3.0574, 3.4739, 3.8747)),
        ],
    ),
}
