"""The applications of Ludvigson, Ma and Ng, against a separate NumPy calculation on the same data.

That calculation's bounds come from a finite number of rotations, as these do.
"""

import numpy as np
import pytest

import narrative_svar as ns

supply, demand, specific = OIL_SHOCKS = [
    ns.Shock(name) for name in ["supply", "demand", "specific"]
]
OUTPUT, ACTIVITY, PRICE = OIL = ["oil_production_growth", "real_activity", "real_oil_price"]
policy, prices, output, credit = GK_SHOCKS = [
    ns.Shock(n) for n in ["policy", "prices", "output", "credit"]
]
GK = ["gs1", "logcpi", "logip", "ebp"]


@pytest.fixture(scope="module")
def oil(research_data):
    data = research_data("kilian2009_oil")[:"2004-09"]
    return ns.VAR(data[OIL], 24), data["opec_shortfall"]


@pytest.fixture(scope="module")
def monetary(research_data):
    data = research_data("gk2015_monetary")
    return ns.VAR(data[GK], 12), data["ff4_tc"]["1991-01":]


def test_the_largest_oil_shocks(oil):
    largest = oil[0].largest_shocks(2)
    assert dict(largest) == pytest.approx({"1990-08": 5.99, "1986-02": 5.06}, abs=0.005)
    free = oil[0].identified_set(ns.positive_diagonal(OIL, OIL_SHOCKS), rotations=300_000, seed=1)
    for shock, expected in [(supply, [-4.49, -2.41, 0.31]), (specific, [0.69, 2.94, 4.49])]:
        quartiles = [free.quantile(shock.at("1990-08"), q) for q in (0.25, 0.5, 0.75)]
        assert quartiles == pytest.approx(expected, abs=0.04)
    episodes = free.large_shocks().loc["supply"]
    assert episodes["share_smallest"].idxmax() == episodes["lower"].idxmin() == "1990-08"


def test_the_oil_price_under_see(oil):
    var, shortfall = oil
    see = [
        supply.response([OUTPUT, ACTIVITY]) > 0,
        supply.response(PRICE) < 0,
        demand.response(OIL) > 0,
        specific.response([OUTPUT, PRICE]) > 0,
        specific.response(ACTIVITY) < 0,
        supply.at("1990-08") <= -2.4,
        specific.at("1990-08") >= 2.9,
        supply.total("1985-12", "1986-06") >= 0,
        specific.total("1985-12", "1986-06") <= 0,
        supply.correlation(shortfall) >= 0,
    ]
    bounds = np.abs(var.identified_set(see, rotations=20_000_000, seed=1).irf(0).bounds())
    found = np.sort(bounds.xs(PRICE, level="variable"), axis=1)
    assert found == pytest.approx(np.array([[0.58, 2.32], [0.61, 4.07], [3.17, 5.12]]), abs=0.05)


def monetary_see(surprise, k):
    return [
        ns.positive_diagonal(GK, GK_SHOCKS),
        policy.correlation(surprise) >= 0,
        credit.correlation(surprise) >= 0,
        (credit.at("2008-09") >= k[0]) | (credit.at("2008-10") >= k[1]),
        policy.at("1981-05") >= k[2],
        policy.at("1987-05") >= k[3],
        policy.at("1981-10") <= k[4],
        policy.at("2001-11") <= k[5],
    ]


def test_the_monetary_events(monetary):
    lengths = monetary[0].largest_shocks()[
        ["2008-09", "2008-10", "1981-05", "1981-10", "2001-11", "1987-05"]
    ]
    assert list(lengths) == pytest.approx([6.49, 7.34, 3.52, 4.95, 5.11, 2.13], abs=0.005)


def test_the_printed_thresholds_admit_no_solution(monetary):
    var, surprise = monetary
    message = r'policy.at\("1987-05"\) >= 2.3: the largest value in any rotation is 2.13'
    with pytest.raises(ns.NoDrawsError, match=message):
        var.identified_set(monetary_see(surprise, [3.4, 5.4, 2.6, 2.3, -3.5, -2.0]), seed=1)


def test_the_bond_premium_at_the_datas_own_quartiles(monetary):
    var, surprise = monetary
    free = var.identified_set(ns.positive_diagonal(GK, GK_SHOCKS), rotations=500_000, seed=1)
    k = [free.quantile(credit.at(date), 0.75) for date in ["2008-09", "2008-10"]]
    k += [free.quantile(policy.at(date), 0.75) for date in ["1981-05", "1987-05"]]
    k += [free.quantile(policy.at(date), 0.25) for date in ["1981-10", "2001-11"]]
    assert k == pytest.approx([3.28, 4.66, 2.24, 1.23, -3.14, -1.88], abs=0.03)
    found = var.identified_set(monetary_see(surprise, k), rotations=1_500_000, seed=1)
    assert list(found.irf(0).bounds().loc["policy", "ebp", 0]) == pytest.approx(
        [0.079, 0.136], abs=0.005
    )


def test_housing_wealth_and_consumption(research_data):
    data = research_data("housing_ingredients")
    growth = 100 * np.log(data[["real_pce", "real_housing_wealth"]]).diff()[1:]
    diagonal = ns.positive_diagonal(growth.columns, ["consumption", "housing"])
    tighter = ns.Shock("housing").correlation(data["ebp"]) < 0
    for restrictions, expected in [(diagonal, [-1.07, 1.14]), ([*diagonal, tighter], [0.27, 1.14])]:
        found = ns.VAR(growth, 4).identified_set(restrictions, rotations=100_000, seed=1)
        bounds = found.irf(8, cumulative=True).bounds().loc["housing", "real_pce", 8]
        assert list(bounds) == pytest.approx(expected, abs=0.006)
