"""The options of the prior on the lags, against the normal equations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import narrative_svar as ns
from tests.methods.explicit.models import DATA, EQUATIONS, PARAMETERS
from tests.reference.explicit import Conjugate


@pytest.mark.filterwarnings("ignore::narrative_svar.MixingWarning")
@pytest.mark.parametrize(("decay", "deterministic"), [(0, 100), (4, 0.5)])
def test_decay_and_deterministic_set_the_variances_of_b(decay, deterministic):
    twin = Conjugate(DATA, 3)  # with a decay of 2, and 100 on the constant
    factors = np.append(np.repeat(np.arange(1.0, 4) ** (decay - 2), 2), (100 / deterministic) ** 2)
    twin.precisions = [precision * factors for precision in twin.precisions]
    prior = ns.priors.Structural(EQUATIONS, PARAMETERS, decay=decay, deterministic=deterministic)
    found = ns.VAR(DATA, 3).sample_structural(prior, draws=10_000, warmup=100, thin=1, seed=1)
    a, b, d = (found.structure[name].to_numpy() for name in "ABD")
    for i in range(2):
        means, covariance, _ = twin.equation(i)
        # Given A and D, these are independent standard normals, however the chains have mixed.
        scores = (b[:, i] - a[:, i] @ means.T) / np.sqrt(d[:, [i]] * np.diag(covariance))
        assert_allclose(scores.mean(axis=0), 0, atol=4 / np.sqrt(10_000))
        assert_allclose(scores.var(axis=0), 1, atol=4 * np.sqrt(2 / 10_000))
