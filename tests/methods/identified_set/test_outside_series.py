"""The process that stands for an outside series in the bootstrap. No result shows its weights."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from narrative_svar.methods.identified_set.bootstrap import _outside_process


@pytest.mark.parametrize("persistence", [-0.6, 0, 0.6])
def test_it_recovers_a_known_process(persistence):
    # The weights on two shocks, on the lag and on the noise give the series a variance of one.
    truth = [0.5, -0.3, persistence, np.sqrt(0.66 - persistence**2)]
    errors = np.random.default_rng(0).standard_normal((40_000, 3))
    series = lfilter([1], [1, -persistence], errors @ np.delete(truth, 2))
    shocks = errors[:, :2]
    weights, noise = _outside_process((series - series.mean()) / series.std(), shocks, shocks[None])
    assert_allclose(weights[0], truth, atol=4 / np.sqrt(len(series)))
    assert np.corrcoef(noise[1:], errors[1:, 2])[0, 1] > 0.999
