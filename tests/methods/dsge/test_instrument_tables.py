"""What a DSGE-VAR's posterior says of its instrument."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import narrative_svar as ns
from tests.methods.dsge.cases import KNOWN, keynes_sample

DATA, MEASURED = keynes_sample(120)
# Mostly zeros, as a narrative is, and with a late start.
SERIES = MEASURED.series.where(MEASURED.series.index % 3 == 0, 0).iloc[20:]
LEVELS = [0.1, 0.5, 0.9]


@pytest.fixture(scope="module")
def posterior():
    dsge_var = ns.dsge.DSGEVAR(DATA, KNOWN, [ns.Instrument("monetary", SERIES, "rate")], 2)
    with pytest.warns(ns.MixingWarning):
        return dsge_var.sample(1, draws=40, chains=1, warmup=20, thin=1, seed=1)


def test_the_signal_to_noise_is_the_loading_over_the_noise(posterior):
    draws = posterior.parameters
    ratios = draws["loading of monetary"] / draws["noise of monetary"]
    assert_allclose(posterior.signal_to_noise(0.8).loc["monetary"], ratios.quantile(LEVELS))


def test_correlations_with_the_instrument_leave_out_its_zeros_and_gaps(posterior):
    own, pure = (
        paths.draws.sel(shock="monetary").to_pandas().T
        for paths in (posterior.shocks(), posterior.model_shocks())
    )
    events = SERIES[SERIES != 0]
    expected = [own.corrwith(pure), own.corrwith(events), pure.corrwith(events)]
    assert_allclose(posterior.shock_correlations(0.8), np.quantile(expected, LEVELS, axis=1).T)
