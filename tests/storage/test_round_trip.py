import datetime
import enum
from decimal import Decimal

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal, assert_equal
from pandas.testing import assert_frame_equal

import narrative_svar as ns
from narrative_svar.storage import load
from tests.models import SIGNS, VOLCKER, simulated

s = ns.Shock("oil $ supply é")
ROWS = 40
DATA, SHOCKS = simulated(ROWS, np.array([[1, 0.5], [0.5, 1]]))


@pytest.fixture
def reloaded(tmp_path):
    def through_a_file(result):
        first, second = tmp_path / "résultat 結果.nc", tmp_path / "again.nc"
        result.save(first)
        loaded = load(first)
        loaded.save(str(second))
        assert type(loaded) is type(result)
        assert first.read_bytes() == second.read_bytes()
        return loaded

    return through_a_file


def assert_alike(loaded, result, **future):
    assert loaded.summary() == result.summary()
    assert loaded.restrictions == result.restrictions
    assert_equal(vars(loaded.diagnostics), vars(result.diagnostics))
    xr.testing.assert_identical(loaded.draws, result.draws)
    for call in [
        lambda r: r.irf(3),
        lambda r: r.shocks(),
        lambda r: r.decomposition(split_baseline=True),
        lambda r: r.forecast(2, **future),
    ]:
        xr.testing.assert_identical(call(loaded).draws, call(result).draws)
    assert_frame_equal(
        loaded.violations(loaded.restrictions), result.violations(result.restrictions)
    )


def test_a_posterior_does_all_that_it_did(posterior, reloaded):
    loaded = reloaded(posterior)
    assert_alike(loaded, posterior)
    large = [
        ns.Shock("monetary").at(d) > 1 for d in ["Q4 1979", "1979-11", datetime.date(1980, 1, 5)]
    ]
    assert_frame_equal(loaded.violations(large), posterior.violations(large), check_exact=True)
    figures = [
        r.counterfactual("monetary", "1979Q4").plot(variables="m1") for r in (loaded, posterior)
    ]
    assert_array_equal(*(figure.axes[0].lines[0].get_xydata() for figure in figures))
    plt.close("all")


def stamps(**options):
    return pd.date_range("2000", periods=ROWS, **options)


MONTHS = pd.period_range("2000", periods=ROWS, freq="M")
INDEXES = {
    "months": MONTHS.rename("période"),
    "fiscal quarters": pd.period_range("2000Q1", periods=ROWS, freq="Q-MAR"),
    "weeks": pd.period_range("2000", periods=ROWS, freq="W-WED"),
    "month ends": stamps(freq="ME", unit="s"),
    "business days": stamps(freq="B", unit="ns"),
    "holidays": pd.bdate_range("2000", periods=ROWS, freq="C", holidays=["2000-01-17"]),
    "zone": stamps(freq="MS", tz="Europe/Berlin"),
    "dateutil zone": stamps(freq="MS", tz="dateutil/America/New_York"),
    "offset": stamps(freq="h", tz="+05:30"),
    "utc": stamps(freq="250ms", tz="UTC"),
    "dates": pd.Index(stamps(freq="QS").date),
    "datetimes": pd.Index(stamps(freq="D").to_pydatetime(), dtype=object),
    "period objects": MONTHS.astype(object),
    "dates as text": pd.Index([f"{p.year}m{p.month}" for p in MONTHS]),
    "categories": pd.CategoricalIndex(MONTHS.astype(str), ordered=True),
    "words": pd.Index([f"λ {row}\0" for row in range(ROWS)], dtype=object),
    "range": pd.RangeIndex(5, 5 + 2 * ROWS, 2, name=7),
    "small integers": pd.Index(np.arange(ROWS, dtype=np.int16) + 1950),
    "nullable integers": pd.Index(range(ROWS), dtype="Int64"),
    "decimal years": pd.Index(1979 + np.arange(ROWS) / 12),
    "durations": pd.timedelta_range("1D", periods=ROWS),
    "intervals": pd.interval_range(0, ROWS),
    "mixed": pd.Index([*range(ROWS - 2), "a", Decimal("0.1")]),
}


@pytest.mark.parametrize("kind", INDEXES)
def test_every_kind_of_index_comes_back(kind, reloaded):
    index = INDEXES[kind]
    outside = SHOCKS[0].set_axis(index)
    restrictions = [
        s.response("x") > 0,
        s.total(index[9], index[10]) > -9,
        s.correlation(outside) > 0,
    ]
    found = ns.VAR(DATA.set_axis(index), 2).identified_set(restrictions, rotations=20, seed=1)
    loaded = reloaded(found)
    assert_alike(loaded, found)
    labels = loaded._design.calendar.labels
    assert (type(labels), labels.dtype, labels.name) == (type(index), index.dtype, index.name)
    assert repr(list(labels)) == repr(list(index))


@pytest.mark.parametrize(
    "columns",
    [
        [1, 0],
        [1, "1"],
        ["BIP in €", "物価\n"],
        ["", "a 00:00:00"],
        ["\ud800", None],
        [np.inf, True],
        [pd.Timestamp("2000-01-01"), b"x"],
        [0.5, ("a", 1)],
    ],
    ids=ascii,
)
def test_every_kind_of_column_name_comes_back(columns, reloaded):
    data = DATA.set_axis(pd.Index(columns, dtype=object), axis=1)
    with pd.option_context("mode.string_storage", "python"):  # Arrow takes no lone surrogate
        result = ns.VAR(data, 1).sample(s.response(columns[0]) > 0, draws=3, seed=1)
        loaded = reloaded(result)
        assert_alike(loaded, result)
    assert repr(list(loaded.draws.indexes["variable"])) == repr(columns)


def test_a_label_that_cannot_come_back_is_refused(tmp_path):
    data = DATA.set_axis(list(enum.Enum("Kind", "x y")), axis=1)
    with pytest.raises(ns.DataError, match="is a Kind, which cannot be saved"):
        ns.VAR(data, 1).sample([], draws=1, seed=1).save(tmp_path / "a.nc")
    assert not list(tmp_path.iterdir())


def test_a_date_keeps_its_row_where_its_text_would_name_another(reloaded):
    model = ns.VAR(DATA.set_axis(INDEXES["fiscal quarters"]), 1)
    found = model.identified_set(s.at(pd.Period("2003Q1")) > 0.1, rotations=50, seed=1)
    loaded = reloaded(found)
    assert loaded.probability(loaded.restrictions) == 1 > loaded.probability(s.at("2003Q1") > 0.1)


@pytest.mark.filterwarnings("ignore::narrative_svar.DegreesOfFreedomWarning")
@pytest.mark.parametrize("constant", [True, False])
def test_a_trend_and_exogenous_terms_go_on_into_a_forecast(constant, reloaded):
    exog = pd.DataFrame({"é": SHOCKS[0] ** 2, 3: SHOCKS[1] > 0}).iloc[2:]
    model = ns.VAR(DATA.astype("float32"), 2, constant=constant, trend=True, exog=exog)
    result = model.sample(s.response("x") > 0, draws=1, seed=2**64 - 1)
    future = pd.DataFrame({3: [0, 1], "é": [1, 2]}, pd.period_range("2010Q1", "2010Q2", freq="Q"))
    assert_alike(reloaded(result), result, exog=future)


@pytest.mark.parametrize(
    ("prior", "expected"),
    [
        (None, {}),
        (ns.priors.Minnesota(0.3, None, 2, own_lag={"y": 0}), {"own_lag": {"x": 1, "y": 0}}),
        (
            ns.priors.NormalInverseWishart(0, np.eye(3), pd.Series({"y": 2, "x": 1}), 4),
            {"mean": 0, "covariance": np.eye(3), "scale": [1, 2]},
        ),
    ],
)
def test_a_file_holds_enough_to_draw_the_posterior_again(prior, expected, reloaded):
    options = {"draws": 9, "stable": True, "likelihood": "unconditional", "search": "rejection"}
    result = ns.VAR(DATA, 1, prior=prior).sample(s.at("2003Q1") > 0, **options)
    loaded = reloaded(result)
    saved, options = loaded._origin
    assert_equal({name: getattr(saved, name) for name in expected}, expected)
    model = ns.VAR(DATA, 1, prior=saved)
    assert_alike(model.sample(loaded.restrictions, seed=loaded.diagnostics.seed, **options), result)


def test_the_draws_of_a_search_that_fell_short_are_saved(model, reloaded):
    with pytest.raises(ns.NoDrawsError) as caught:
        model.sample(SIGNS + VOLCKER, draws=10_000, max_proposals=3000, seed=1)
    assert_alike(reloaded(caught.value.posterior), caught.value.posterior)


def test_a_result_with_no_restrictions_is_saved(model, reloaded):
    result = model.sample([], draws=2, seed=1)
    xr.testing.assert_identical(reloaded(result).draws, result.draws)


def test_a_scheme_is_still_refused_by_a_larger_model(reloaded):
    found = ns.VAR(DATA, 1).identified_set(ns.recursive(["x", "y"]), seed=1)
    with pytest.raises(ns.RestrictionError, match="triangular scheme was given 2"):
        ns.VAR(simulated(ROWS, np.eye(3))[0], 1).identified_set(reloaded(found).restrictions)


def test_a_restriction_beyond_the_limits_on_typed_text_is_saved(reloaded):
    name = "x" * 30_000
    result = ns.VAR(DATA.rename(columns={"x": name}), 1).sample(
        s.response(name) > 0, draws=2, seed=1
    )
    assert reloaded(result).restrictions == result.restrictions


def test_a_set_bootstraps_as_it_did_and_its_bootstrap_is_saved(reloaded):
    # Two series with one name, and with gaps, other types and other spellings of their dates.
    first = SHOCKS[0].rename(None).mask(SHOCKS[1] > 1).iloc[:4:-1]
    second = (10 * SHOCKS[0] + SHOCKS[1]).astype(int).rename(None).to_timestamp()
    restrictions = [
        (s.correlation(first) > 0.2) & (s.correlation(second) > 0.3),
        s.at(pd.Timestamp("2004-02-03")) > -3,
    ]
    found = ns.VAR(DATA, 1).identified_set(restrictions, rotations=200, seed=1)
    loaded = reloaded(found)
    assert_alike(loaded, found)
    expected, again = (r.bootstrap(6, horizon=3, cumulative="y", seed=2) for r in (found, loaded))
    for bootstrap in [again, reloaded(expected)]:
        xr.testing.assert_identical(bootstrap.lower, expected.lower)
        xr.testing.assert_identical(bootstrap.upper, expected.upper)
        assert_array_equal(bootstrap.solutions, expected.solutions, strict=True)
        assert bootstrap.seed == 2
        drawn = [
            [line.get_xydata() for line in b.plot().axes[1].lines] for b in (bootstrap, expected)
        ]
        assert_equal(*drawn)
    plt.close("all")
