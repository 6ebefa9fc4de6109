import pytest
from pandas.testing import assert_frame_equal

import narrative_svar as ns


# 4 (T / 100)^(2/9), rounded down, is 4 from 100 to 272 dates and 6 from 621 to 1,240.
@pytest.mark.parametrize(("missing", "lags"), [("drop", 4), ("zero", 6)])
def test_the_default_bandwidth_follows_the_dates_that_are_used(economy, roles, missing, lags):
    data, _, sparse = economy(1, periods=700, share=0.25)
    default, explicit = (
        ns.local_projection(data, instrument=sparse, missing=missing, bandwidth=x, **roles)
        for x in ("auto", lags)
    )
    assert_frame_equal(default.table, explicit.table, check_exact=True)
