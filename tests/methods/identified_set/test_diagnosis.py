import numpy as np
import pytest
from numpy.testing import assert_allclose

import narrative_svar as ns
from tests.models import simulated

a = ns.Shock("a")
MODEL = ns.VAR(simulated(200, np.array([[1.0, 0.6], [-0.5, 0.9]]))[0], 1)


def test_the_prior_alone_gives_the_cosine_of_a_uniform_angle():
    """The impact on x is its standard deviation times that cosine, whatever the data."""
    diagnosis = MODEL.identified_set(a.response("x") > 0, rotations=100_000, seed=1).diagnosis(1)
    row, deviation = diagnosis.table.loc["a", "x", 0], MODEL.covariance.iloc[0, 0] ** 0.5
    expected = np.sin(np.pi / 2 * np.array([0, 0.16, 0.5, 0.84, 1]))
    assert_allclose(row.iloc[:5] / deviation, expected, atol=0.006)
    assert_allclose(row.iloc[5:], [expected[3] - expected[1], 1], atol=0.006)
    (xx, xy), (_, yy) = MODEL.covariance.to_numpy()
    agree = 1 - np.arccos(xy / np.sqrt(xx * yy)) / np.pi
    assert diagnosis.table.loc[("a", "y", 0), "positive"] == pytest.approx(agree, abs=0.006)
    assert f"spans {diagnosis.table['share_of_set'].mean():.0%}" in repr(diagnosis)


def test_a_point_has_no_distribution():
    diagnosis = MODEL.identified_set([a.response("x") == 0, a.response("y") > 0]).diagnosis(2)
    assert "the prior plays no part" in repr(diagnosis)
    assert diagnosis.table.loc[("a", "x", 0), "positive"] == 0
    for arguments, message in [
        (("x", 0), '"x" at horizon 0 is 0 in every solution'),
        (("x", 3), "ends at horizon 2"),
        (("q", 0), 'no variable "q"'),
    ]:
        with pytest.raises(ns.DataError, match=message):
            diagnosis.plot_distribution(*arguments)
