"""The Gibbs sampler's draws, once narrative restrictions have given them weights."""

import numpy as np
import pytest
import xarray as xr

import narrative_svar as ns
from tests.methods.proxy.economy import economy, proxy

pytestmark = pytest.mark.filterwarnings("ignore::narrative_svar.MixingWarning")

DATA, Z, _ = economy(200)
ESTIMATE = proxy(DATA, Z)
OPTIONS = {"draws": 400, "chains": 2, "warmup": 50, "seed": 1}
other = ns.Shock("supply")
STORY = [other.response("y") > 0, other.most_important("y", DATA["y"].idxmax())]


@pytest.fixture(scope="module")
def weighted():
    return ESTIMATE.sample(STORY, **OPTIONS)


def test_each_resampled_draw_keeps_its_own_instrument_equations(weighted):
    chain = ESTIMATE.sample(STORY, likelihood="unconditional", **OPTIONS)
    before, after = (x.draws["impact"].to_numpy() for x in (chain, weighted))
    is_copy = (after[:, None] == before).all(axis=(2, 3))
    assert (is_copy.sum(axis=1) == 1).all()
    sources = is_copy.argmax(axis=1)
    assert (sources != np.arange(400)).sum() > 10
    xr.testing.assert_identical(weighted.draws, chain.draws.isel(draw=sources))
    expected = chain.instrument_equations.isel(draw=sources)
    xr.testing.assert_identical(weighted.instrument_equations, expected)


def test_uneven_weights_lower_the_effective_size_of_the_chains(weighted):
    found = weighted.diagnostics
    weights = np.exp(found.log_weights)
    share = weights.mean() ** 2 / (weights**2).mean()
    assert share < 0.99
    assert found.ess == pytest.approx(share * found.chains.table["ess"].min())


def test_a_few_dominant_draws_get_the_warning():
    # Omega is the chance of a shock beyond the threshold, which is far out in some draws.
    data = DATA.copy()
    data.iloc[-1, 1] += 30
    impact = other.response("y")
    story = [impact > 0, other.at(data.index[-1]) > 4 * impact]
    with pytest.warns(ns.DegenerateWeightsWarning) as caught:
        found = proxy(data, Z).sample(story, **OPTIONS).diagnostics
    weights = np.exp(found.log_weights)
    size = weights.sum() ** 2 / (weights**2).sum()
    assert size < 40
    assert f"400 draws count for {size:.0f} " in str(
        caught.pop(ns.DegenerateWeightsWarning).message
    )
