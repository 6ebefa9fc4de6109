"""Every restriction gets a pass rate, however small, so the one that binds is the one blamed."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import narrative_svar as ns

s = ns.Shock("s")


def whitened(n):
    """Its residuals have the identity as their covariance, so no direction is special."""
    data = pd.DataFrame(np.random.default_rng(7).standard_normal((200, n)))
    root = np.linalg.cholesky(ns.VAR(data, 1).covariance)
    return ns.VAR(pd.DataFrame(np.linalg.solve(root, data.T).T).add_prefix("y"), 1)


def failure(call, *arguments, **options):
    with pytest.raises(ns.NoDrawsError) as caught:
        call(*arguments, seed=1, **options)
    return caught.value


def test_rates_beyond_the_reach_of_rejection_have_their_closed_form():
    """After i positive impacts in order, the next is larger once in 2 (i + 1) times."""
    steps = [s.response(f"y{i + 1}") > s.response(f"y{i}") for i in range(11)]
    error = failure(whitened(12).sample, [s.response("y0") > 0, steps], max_proposals=1000)
    logs = np.log(error.pass_rates["given_earlier"] * 2 * np.arange(1, 13))
    assert np.abs(logs).max() < math.log(2)
    assert abs(logs.sum()) < 1


def test_a_rare_restriction_has_a_rate_alone_too():
    """An impact is a uniform number between -1 and 1, over the root of a chi-square."""
    var, degrees = whitened(3), 199 - 3 + 1
    rules = [s.response("y1") > 0, s.response("y0") > 1.3, s.at(50) > 0]
    error = failure(var.sample, rules, max_proposals=1000)
    squares = 199 / stats.chi2(degrees).ppf((np.arange(10**6) + 0.5) / 10**12)
    tail = np.maximum(0, 1 - 1.3 / np.sqrt(squares)).mean() / 2 / 10**6
    assert tail < 1e-8
    rates = error.pass_rates.iloc[1]
    assert np.abs(np.log(rates / tail)).max() < math.log(2)
    assert f"The tightest is {rules[1]}." in str(error)
    assert error.pass_rates["given_earlier"].between(0, 1, inclusive="right").all()


def test_events_after_many_signs_each_get_a_rate_and_the_hardest_is_blamed():
    var = whitened(10)
    signs = [
        s.response("y0") > 0,
        *(s.response(f"y{i + 1}") > s.response(f"y{i}") for i in range(9)),
    ]
    events = [s.at(20) > -9, s.overwhelming("y0", 30), s.at(40) < 9]
    rates = failure(var.sample, [signs, events], max_proposals=1000).pass_rates["given_earlier"]
    assert list(rates.iloc[[-3, -1]]) == [1, 1]
    assert rates.min() > 0
    assert rates.idxmin() == repr(events[1])


def test_at_an_estimate_the_rate_of_a_thin_cap_is_its_area():
    """On a sphere in three dimensions, an impact is uniform between -1 and 1."""
    rules = [s.response("y0") > 1 - 2e-8, s.response("y1") > 0.5]
    rates = failure(whitened(3).identified_set, rules, rotations=100).pass_rates["given_earlier"]
    assert abs(math.log(rates.iloc[0] / 1e-8)) < math.log(2)
    assert rates.iloc[1] == 0
