"""Which restriction binds: rejection counts the rates that it can, and particles the rest."""

import math

import numpy as np

from .._native import Floats, Job, NormalInverseWishart, Problem, _core
from ..data.design import Design
from ..restrictions.nodes import Node, encode
from ..restrictions.prepare import Scheme
from ..restrictions.zeros import pin_down

# A rate that rests on fewer passes errs by more than the particles would.
_LEAST_PASSES = 10

Source = NormalInverseWishart | Floats  # a posterior, or B above a factor of Sigma


def as_posterior(source: Source) -> NormalInverseWishart:
    """To the particles, a posterior with no row factor is one reduced form."""
    if isinstance(source, NormalInverseWishart):
        return source
    coefficients, factor = np.split(source, [-source.shape[1]])
    return NormalInverseWishart(coefficients, np.empty((0, 0)), factor, 1.0)


def pass_rates(design: Design, source: Source, scheme: Scheme, job: Job) -> list[list[float]]:
    """For each restriction, the share of proposals that meet it: alone, and given those before it.

    The second is NaN after a restriction that nothing meets.
    """
    counted = _core.pass_rates(design.arrays, source, encode(scheme.conditions), job)
    rates = [[alone, given] for alone, _, given, _ in counted]
    posterior = as_posterior(source)
    # Then there are only signs to try, and rejection has tried them all.
    if not posterior.row_factor.size and pin_down(scheme.zeros, len(design.variables)):
        return rates

    def measured(conditions: list[Node]) -> list[float]:
        problem = Problem(design.arrays, posterior, encode(conditions))
        return list(map(math.exp, _core.smc_pass_rates(problem, job)))

    if any(passes < _LEAST_PASSES for *_, passes in counted):
        for row, (*_, passes), rate in zip(
            rates, counted, measured(scheme.conditions), strict=True
        ):
            # A pass that was seen outweighs particles that found none.
            if passes < _LEAST_PASSES and (rate > 0 or not passes):
                row[1] = rate
    for row, (_, passes, *_), condition in zip(rates, counted, scheme.conditions, strict=True):
        if passes < _LEAST_PASSES:
            row[0] = measured([condition, *scheme.zeros])[0] or row[0]
    return rates
