import numpy as np
import pytest

import narrative_svar as ns
from tests.models import SIGNS, arrays, simulated
from tests.reference.var import largest_root


@pytest.mark.filterwarnings("ignore::narrative_svar.DegreesOfFreedomWarning")
@pytest.mark.parametrize("lags", [1, 2, 5, 12])
@pytest.mark.parametrize("units", [1, [1e6, 1, 1e-3, 1]])
def test_stable_keeps_just_the_draws_whose_roots_are_inside(macro, lags, units):
    model = ns.VAR(macro * units, lags)
    every = arrays(model.sample(SIGNS, draws=600, seed=1))[0]
    inside = np.flatnonzero(largest_root(every, lags) < 1)
    assert 50 < len(inside) < 590
    found = model.sample(SIGNS, draws=len(inside), seed=1, stable=True)
    assert np.array_equal(arrays(found)[0], every[inside])
    assert found.diagnostics.explosive == inside[-1] + 1 - len(inside)
    assert "explosive draws" in found.summary()


def test_the_conditional_prior_is_stable_too(model):
    found = model.sample(SIGNS, draws=300, seed=1, stable=True, rotation_prior="conditional")
    assert largest_root(arrays(found)[0], 4).max() < 1
    assert found.diagnostics.explosive > 0


@pytest.mark.parametrize("budget", [None, 500])
def test_an_explosive_model_says_so(budget):
    model = ns.VAR(simulated(100, np.eye(2), persistence=1.08)[0], 1)
    with pytest.raises(ns.NoDrawsError, match=r"(?s)rejected [\d,]+ explosive draws.*stable=False"):
        model.sample(ns.Shock("s").response("x") > 0, stable=True, seed=1, max_proposals=budget)
