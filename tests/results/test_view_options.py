"""Options of a result's views that are easy to lose on the way."""

import numpy as np
from numpy.testing import assert_array_equal

import narrative_svar as ns
from tests.models import arrays, simulated
from tests.reference import var

s = ns.Shock("s")


def test_the_median_target_compares_the_responses_as_they_are_summed():
    model, differs = ns.VAR(simulated(60, np.eye(2))[0], 2), []
    for seed in range(10):
        posterior = model.sample(s.response("x") > 0, draws=101, seed=seed)
        paths = var.impulse_responses(*arrays(posterior), 2, 8)[..., 0]
        paths[:, :, 1] = paths[:, :, 1].cumsum(axis=1)
        distances = (((paths - np.median(paths, axis=0)) / paths.std(axis=0)) ** 2).sum(axis=(1, 2))
        assert posterior.median_target(8, cumulative="y").draw == distances.argmin()
        differs.append(posterior.median_target(8).draw != distances.argmin())
    assert any(differs)


def test_a_forecast_takes_zero_as_a_seed_like_any_other(posterior):
    default, own, zero = (posterior.forecast(2, seed=seed).draws for seed in (None, 1, 0))
    assert_array_equal(default, own)
    assert (zero != own).all()
