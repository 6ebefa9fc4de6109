"""Innovation powering against its NumPy twin, and against a known truth."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import chi2

import narrative_svar as ns
from tests.reference.projections import Powered

pytestmark = pytest.mark.filterwarnings("ignore::narrative_svar.WeakInstrumentWarning")


@pytest.mark.parametrize(
    ("selection", "innovations", "bandwidth", "lagged"),
    [
        ("constant", [(0, 0)], 0, 0),
        ("linear", [(0, 0)], 4, 0),
        ("linear", [(0, 0)], 4, 0.5),
        ("linear", [(1, 0)], 20, 0),
        ("linear", [(0, 0), (1, 2), (1, 5)], 3, 3),
        ("quadratic", [(0, 0)], 2, 0),
    ],
)
def test_it_solves_the_equations_of_the_paper(
    selection, innovations, bandwidth, lagged, economy, roles
):
    data, z, _ = economy(1, periods=300, noise=0.5)
    is_seen = np.random.default_rng(1).random(300) < 0.4 + 0.2 * np.tanh(z)
    z = (z + 3 + lagged * data["output"].shift()).where(is_seen)
    names = [(data.columns[column], lead) for column, lead in innovations]
    options = {"innovations": names, "selection": selection, "bandwidth": bandwidth}
    found = ns.innovation_powered(data, instrument=z, **roles | options | {"horizons": [2]})
    degree = ["constant", "linear", "quadratic"].index(selection)
    twin = Powered(data.to_numpy(), z.to_numpy(), 1, 0, 2, 2, innovations, degree, bandwidth)
    assert twin.criterion(twin.psi) < 1e-16
    expected = [twin.psi[0], np.sqrt(twin.covariance()[0, 0]), len(twin.y)]
    assert found.table.loc[2, ["estimate", "std_error", "periods"]].to_list() == (
        pytest.approx(expected, rel=1e-7)
    )
    ((lower, upper),) = found.confidence_set(2, 0.8).pieces
    for end in (lower, upper):
        assert twin.statistic(end) == pytest.approx(chi2.ppf(0.8, 1), abs=1e-6)
        assert found.ar_test(2, end) == pytest.approx(0.2, abs=1e-8)


def test_a_set_holds_just_the_values_that_a_long_search_accepts(economy, roles):
    kinds, values = set(), [*np.tan(np.linspace(-1.5, 1.5, 7)), 1e9, -np.inf]
    for seed in range(6):
        data, _, z = economy(seed, periods=150, noise=seed % 3)
        model = roles | {"horizons": [1], "instrument": z, "innovations": data.columns[seed % 2]}
        found = ns.innovation_powered(data, **model)
        thorough = ns.innovation_powered(data, restarts=40, **model)
        tests, edge = [thorough.ar_test(1, x) for x in values], found.ar_test(1, np.inf)
        # Just either side of the level at which the set stops being bounded.
        for size in (0.05, 0.99 * edge, 1.01 * edge):
            one, other = (result.confidence_set(1, 1 - size) for result in (found, thorough))
            np.testing.assert_allclose(one.pieces, other.pieces, rtol=1e-4)
            assert [x in one for x in values] == [p >= size for p in tests]
            kinds.add(one.kind)
    assert kinds >= {"interval", "two rays", "whole line"}


@pytest.mark.parametrize(("seed", "noise", "periods"), [(1, 3, 200), (5, 8, 200), (7, 3, 80)])
def test_with_no_lags_infinity_is_the_limit_and_tests_relevance(seed, noise, periods, economy):
    data, _, z = economy(seed, periods, noise=noise)
    model = {"outcome": "output", "policy": "rate", "horizons": [1], "lags": 0, "bandwidth": 3}
    found = ns.innovation_powered(data, instrument=z, selection="constant", **model)
    twin = Powered(data.to_numpy(), z.to_numpy(), 1, 0, 1, 0, [(0, 0)], 0, 3)
    edge = chi2.sf(twin.irrelevance(), 1)
    assert found.ar_test(1, np.inf) == pytest.approx(edge, abs=1e-6)
    assert found.ar_test(1, -1e6) == pytest.approx(edge, abs=1e-4)
    assert found.confidence_set(1, 1 - 0.99 * edge).length == np.inf
    assert found.confidence_set(1, 1 - 1.01 * edge).length < np.inf


def test_controls_that_predict_the_instrument_do_not_lengthen_the_sets(economy, roles):
    lengths = []
    for seed in range(20):
        data, _, z = economy(seed, share=0.2)
        model = roles | {"horizons": [0], "lags": 6}  # 13 controls for about 39 dates
        given = (z, z + 10 * data["output"].shift() - 5 * data["rate"].shift(2))
        sets = [ns.innovation_powered(data, instrument=x, **model).confidence_set(0) for x in given]
        lengths.append([one.length for one in sets])
    clean, predicted = np.median(lengths, axis=0)
    assert predicted < 1.25 * clean  # least squares on 39 - 13 dates would cost sqrt(39 / 26)


@pytest.mark.parametrize("missing", ["drop", "zero", "predict"])
@pytest.mark.parametrize(("unit", "origin"), [(1e-300, 0), (-1e307, 0), (1, 2.0**36)])
def test_an_instrument_may_have_any_unit_and_origin(missing, unit, origin, economy, roles):
    data, _, z = economy(6)
    z = (256 * (z.fillna(0) if missing == "zero" else z)).round() / 256  # so that sums are exact

    def figures(z):
        if missing == "predict":
            found = ns.innovation_powered(
                data, instrument=z, innovations=unit * data["rate"] / 100, **roles
            )
        else:
            found = ns.local_projection(data, instrument=z, missing=missing, **roles)
        return found.table.drop(columns="kind")

    np.testing.assert_allclose(figures(unit * z + origin), figures(z), rtol=1e-8)


def test_the_weights_undo_selection_on_the_outcome(economy, roles):
    data, z, _ = economy(5, periods=8000)
    surprise = data["output"] - 0.5 * data["output"].shift()
    z = (z + 2).where(np.random.default_rng(5).random(8000) < 1 / (1 + np.exp(1 - surprise)))
    found = ns.innovation_powered(data, instrument=z, **roles | {"horizons": 0})
    assert 0.5 in found.confidence_set(0, 0.99)
    assert found.table.loc[0, "std_error"] < 0.03
    assert found.conventional.ar_test(0, 0.5) < 1e-6


@settings(max_examples=10)
@given(st.tuples(*[st.sampled_from([-1e6, -1.0, 1e-6, 3.0])] * 3), st.integers(-100, 100))
def test_units_and_origins_do_not_matter(economy, roles, units, origin):
    data, _, z = economy(6)
    expected = ns.innovation_powered(data, instrument=z, **roles).confidence_set(3).pieces
    data, z = (data + origin) * list(units[:2]), (z + origin) * units[2]
    found = ns.innovation_powered(data, instrument=z, **roles).confidence_set(3).pieces
    back = np.sort(np.ravel(found) * units[0] / units[1])
    np.testing.assert_allclose(back, np.ravel(expected), rtol=1e-6)


def test_spellings_of_an_innovation_and_threads_change_nothing(economy, roles):
    data, _, z = economy(7)
    expected = ns.innovation_powered(data, instrument=z, **roles).table
    for change in ["rate", ("rate", 0), data["rate"], data[["rate"]], [data["rate"].iloc[2:]]]:
        options = roles | {"innovations": change, "threads": 3}
        found = ns.innovation_powered(data, instrument=z, **options).table
        pd.testing.assert_frame_equal(found, expected, check_exact=True)


def test_an_instrument_that_is_its_innovation_gives_least_squares(economy, roles):
    data, _, z = economy(8)
    model = roles | {"horizons": 0}
    x = np.column_stack([np.ones(198), data[1:-1], data[:-2]])
    residuals = data["rate"][2:] - x @ np.linalg.lstsq(x, data["rate"][2:])[0]
    found = ns.innovation_powered(data, instrument=residuals.where(z.notna()), **model).table
    expected = ns.local_projection(data, instrument="rate", **model).table
    columns = ["estimate", "std_error", "lower", "upper"]
    np.testing.assert_allclose(found[columns], expected[columns], rtol=1e-9)
