"""The applications of Antolín-Díaz and Rubio-Ramírez (2018).

The expected values come from a separate NumPy calculation on the same data, whose shares have a
Monte Carlo error of about 0.005. A share may therefore be off by three times that.
"""

import numpy as np
import pytest
from scipy import stats

import narrative_svar as ns
from tests.models import SIGNS, VOLCKER, arrays, monetary, twin
from tests.reference import sampler
from tests.reference import var as algebra
from tests.reference.language import World

SHARE = 0.015

UHLIG = [
    monetary.response("fed_funds", range(6)) > 0,
    monetary.response(
        ["log_gdp_deflator", "log_commodity_prices", "log_nonborrowed_reserves"], range(6)
    )
    < 0,
]
OCTOBER_1979 = [monetary.at("1979-10") > 0, monetary.overwhelming("fed_funds", "1979-10")]
# The shock's sign, and the shares that violate it and "most important".
EVENTS = {
    "1974-04": (1, 0.029, 0.520),
    "1979-10": (1, 0.120, 0.784),
    "1988-12": (1, 0.653, 0.858),
    "1990-12": (-1, 0.014, 0.468),
    "1994-02": (1, 0.796, 0.827),
    "1998-10": (-1, 0.528, 0.869),
    "2001-04": (-1, 0.585, 0.908),
    "2002-11": (-1, 0.431, 0.856),
}
CHRONOLOGY = [
    *(sign * monetary.at(date) > 0 for date, (sign, *_) in EVENTS.items()),
    monetary.most_important("fed_funds", list(EVENTS)),
]


class TestMonetary:
    @pytest.fixture(scope="class")
    @staticmethod
    def data(research_data):
        return research_data("adrr2018_monetary")

    @pytest.fixture(scope="class")
    @staticmethod
    def var(data):
        return ns.VAR(data, lags=12, constant=False)

    @pytest.fixture(scope="class")
    @staticmethod
    def signs_alone(var):
        return var.sample(UHLIG, draws=100_000, seed=1)

    @pytest.mark.parametrize("date", EVENTS)
    def test_violations(self, signs_alone, date):
        sign, *expected = EVENTS[date]
        event = [sign * monetary.at(date) > 0, monetary.most_important("fed_funds", date)]
        assert list(signs_alone.violations(event)["share"])[:2] == pytest.approx(
            expected, abs=SHARE
        )

    def test_shares_kept(self, signs_alone):
        assert 1 - signs_alone.probability(OCTOBER_1979[1]) == pytest.approx(0.905, abs=0.009)
        assert signs_alone.probability(OCTOBER_1979) == pytest.approx(0.0945, abs=0.009)
        assert signs_alone.probability(OCTOBER_1979 + CHRONOLOGY) == pytest.approx(
            0.0009, abs=0.0005
        )

    def test_the_volcker_posterior(self, var, signs_alone):
        options = {"draws": 20_000, "seed": 1}
        weighted = var.sample(UHLIG + OCTOBER_1979, **options)
        unweighted = var.sample(UHLIG + OCTOBER_1979, likelihood="unconditional", **options)
        assert weighted.diagnostics.ess / 20_000 == pytest.approx(0.86, abs=SHARE)
        medians = [
            r.irf(0).bands().loc[("monetary", "fed_funds", 0), "median"]
            for r in (weighted, unweighted)
        ]
        assert medians == pytest.approx([0.350, 0.361], abs=0.004)
        lower = monetary.response("log_real_gdp", 24) < 0
        assert weighted.probability(lower) == pytest.approx(0.92, abs=SHARE)
        assert signs_alone.probability(lower) == pytest.approx(0.33, abs=SHARE)

    def test_the_twin_accepts_every_draw_of_the_chronology(self, var, data):
        restrictions = UHLIG + OCTOBER_1979 + CHRONOLOGY
        found = var.sample(restrictions, draws=200, seed=1, likelihood="unconditional")
        assert World.of_draws(*arrays(found), data, 12, ["monetary"]).holds(restrictions).all()


supply, demand, specific = ns.Shock("supply"), ns.Shock("demand"), ns.Shock("specific")
OUTPUT, ACTIVITY, PRICE = "oil_production_growth", "real_activity", "real_oil_price"
TABLE_1 = [
    supply.response([OUTPUT, ACTIVITY]) < 0,
    supply.response(PRICE) > 0,
    demand.response([OUTPUT, ACTIVITY, PRICE]) > 0,
    specific.response([OUTPUT, PRICE]) > 0,
    specific.response(ACTIVITY) < 0,
    *(shock.response(OUTPUT) / shock.response(PRICE) < 0.0258 for shock in (demand, specific)),
]
# The dates, and the shares that violate Restrictions 1, 2 and (where it applies) 3.
EPISODES = {
    "Iran": (["1978-12", "1979-01"], [0.20, 0.055]),
    "Iran-Iraq": (["1980-09", "1980-10"], [0, 0, 0.72]),
    "Gulf War": (["1990-08"], [0, 0, 0.916]),
    "Venezuela": (["2002-12"], [0, 0]),
    "Iraq": (["2003-03"], [0.42, 0.205]),
    "Libya": (["2011-02"], [0.011, 0.008]),
}


def episode(name):
    dates, shares = EPISODES[name]
    three = [
        supply.at(dates) > 0,
        supply.most_important(OUTPUT, dates),
        demand.least_important(PRICE, dates),
    ]
    return three[: len(shares)]


NINETEEN = [restriction for name in EPISODES for restriction in episode(name)]


class TestOil:
    @pytest.fixture(scope="class")
    @staticmethod
    def data(research_data):
        return research_data("adrr2018_oil")

    @pytest.fixture(scope="class")
    @staticmethod
    def signs_alone(data):
        return ns.VAR(data, lags=24).sample(TABLE_1, draws=20_000, seed=1)

    def test_acceptance_is_that_of_plain_rejection_times_the_eight_sign_flips(self, signs_alone):
        assert 20_000 / signs_alone.diagnostics.proposals / 8 == pytest.approx(2.1e-5, rel=0.05)

    @pytest.mark.parametrize("name", EPISODES)
    def test_violations(self, signs_alone, name):
        shares = list(signs_alone.violations(episode(name))["share"])[:-1]
        assert shares == pytest.approx(EPISODES[name][1], abs=SHARE)

    def test_shares_kept(self, signs_alone):
        assert 1 - signs_alone.probability(NINETEEN) == pytest.approx(0.980, abs=0.005)
        assert signs_alone.probability(demand.least_important(PRICE, "1990-08")) == pytest.approx(
            0.084, abs=0.009
        )
        assert signs_alone.probability(demand.negligible(PRICE, "1990-08")) == pytest.approx(
            0.497, abs=SHARE
        )

    @pytest.mark.parametrize("search", ["assignment", "sequential"])
    def test_the_weighted_searches_give_the_same_medians(self, data, search):
        found = ns.VAR(data, lags=24).sample(TABLE_1, draws=20_000, seed=1, search=search)
        medians = np.median(arrays(found)[1][:, 2, 1:], axis=0)
        assert medians == pytest.approx([4.64, 4.54], abs=0.08)

    def test_the_gulf_war_moves_the_price_between_the_demand_shocks(self, data, signs_alone):
        gulf_war = [*TABLE_1, demand.least_important(PRICE, "1990-08")]
        found = ns.VAR(data, lags=24).sample(gulf_war, draws=3000, seed=1)
        for result, expected in [(signs_alone, [4.64, 4.54]), (found, [1.88, 6.18])]:
            medians = np.median(arrays(result)[1][:, 2, 1:], axis=0)
            assert medians == pytest.approx(expected, abs=0.08)

    @pytest.mark.filterwarnings("ignore::narrative_svar.DegenerateWeightsWarning")
    def test_all_nineteen_restrictions_have_an_exact_omega(self, data):
        found = ns.VAR(data, lags=24).sample(TABLE_1 + NINETEEN, draws=300, seed=1)
        assert twin(found, data, 24).holds(TABLE_1 + NINETEEN).all()
        assert found.diagnostics.omega_error == 0
        assert 4e-5 < np.median(np.exp(-found.diagnostics.log_weights)) < 9e-5


def test_the_embedded_example(model, macro):
    signs_alone = model.sample(SIGNS, draws=100_000, seed=1)
    narrative = model.sample(SIGNS + VOLCKER, draws=20_000, seed=1, likelihood="unconditional")
    lower = monetary.response("realgdp", 8) < 0
    assert signs_alone.probability(VOLCKER) == pytest.approx(0.017, abs=0.003)
    assert signs_alone.probability(lower) == pytest.approx(0.37, abs=SHARE)

    # The separate calculation gives 0.80 for this one, from the 1.7% of its draws that are left.
    # The twin's plain rejection is the sharper yardstick.
    rng, outcomes = np.random.default_rng(0), []
    y, x = algebra.regression(macro, 4, np.ones((len(macro), 1)))
    for _ in range(12):
        coefficients, factor = sampler.reduced_forms(rng, y, x, 10_000)
        coefficients, factor = (part.repeat(10, axis=0) for part in (coefficients, factor))
        impact = factor @ sampler.haar(rng, 4, len(factor))
        keep = (impact[:, 1:, 0] * [-1, -1, 1] > 0).all(axis=1)
        ones = np.ones((len(macro), 1))
        world = World.of_draws(coefficients[keep], impact[keep], macro, 4, ["monetary"], ones)
        outcomes.extend(world.holds([lower])[world.holds(SIGNS + VOLCKER)])
    assert abs(narrative.probability(lower) - np.mean(outcomes)) < 3 * stats.sem(outcomes)
