"""A loaded estimate is the one result that goes on to use the prior in its file."""

import numpy as np
import pytest
import xarray as xr

import narrative_svar as ns
from narrative_svar.priors import Minnesota, NormalInverseWishart
from tests.methods.proxy.economy import economy, proxy


@pytest.mark.filterwarnings("ignore::narrative_svar.MixingWarning")
@pytest.mark.parametrize(
    "prior",
    [
        Minnesota(0.3, 0.7, 1.5, decay=3.5, own_lag={"y": 0.4}),
        NormalInverseWishart(0.1, np.arange(1.0, 8), np.eye(3) + 0.5, 6.5),
    ],
    ids=["minnesota", "conjugate"],
)
def test_every_option_of_a_prior_comes_back(prior, tmp_path):
    estimate = proxy(*economy(100)[:2], lags=2, prior=prior)
    estimate.save(tmp_path / "estimate.nc")
    results = estimate, ns.load(tmp_path / "estimate.nc")
    xr.testing.assert_identical(*(x.sample(draws=8, warmup=2, seed=1).draws for x in results))
