import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import narrative_svar as ns

pytestmark = pytest.mark.filterwarnings("ignore::narrative_svar.WeakInstrumentWarning")


@pytest.fixture(scope="module")
def powered(economy, roles):
    data, _, z = economy(1, noise=2)
    options = {"innovations": ["rate", ("output", 2)], "trend": True, "exog": np.cos(range(200))}
    return ns.innovation_powered(data, instrument=z.rename("<news>"), level=0.9, **roles | options)


def test_the_table_the_sets_and_the_summary_agree(powered):
    table, wider = powered.table, powered.confidence_set(3, 0.99)
    assert list(table.index) == [0, 1, 2, 3]
    assert list(table["periods"]) == [196, 196, 196, 195]
    assert list(table["lower"]) == [powered.confidence_set(h, 0.9).lower for h in range(4)]
    assert powered.sets(0.99).loc[3, "length"] == wider.length
    assert powered.ar_test(1, table.loc[1, "estimate"]) == pytest.approx(1)
    for text in ["rate, output at t+2", "linear logit", "90%", str(powered.confidence_set(2))]:
        assert text in powered.summary()
    assert "set to zero" in powered.conventional.summary()
    assert "&lt;news&gt;" in powered._repr_html_()
    assert repr(powered) == "<PoweredProjection: rate on output, horizons 0 to 3>"


@pytest.mark.parametrize("kind", ["powered", "conventional", "no lags"])
def test_a_loaded_result_does_all_that_the_original_does(kind, powered, economy, roles, tmp_path):
    original = powered if kind == "powered" else powered.conventional
    if kind == "no lags":
        data, _, z = economy(2, noise=9)
        model = roles | {"lags": 0, "outcome": 1, "policy": 0, "bandwidth": np.int64(2)}
        original = ns.local_projection(data.set_axis([0, 1], axis=1), instrument=z, **model)
    original.save(tmp_path / "result.nc")
    loaded = ns.load(tmp_path / "result.nc")
    assert (type(loaded), loaded.summary()) == (type(original), original.summary())
    pd.testing.assert_frame_equal(loaded.table, original.table, check_exact=True)
    pd.testing.assert_frame_equal(loaded.sets(0.5), original.sets(0.5), check_exact=True)
    assert loaded.ar_test(2, 0.1) == original.ar_test(2, 0.1)


def test_the_plot_lays_the_powered_set_over_the_conventional_one(powered):
    figure = powered.plot(level=[0.9, 0.5])
    labels = [text.get_text() for text in figure.legends[0].get_texts()]
    assert labels[:2] == ["innovation-powered, 50% and 90%", "conventional, 90%"]
    front, back = (line for line in figure.axes[0].lines if line.get_linewidth() == 1.6)
    assert list(front.get_ydata()) == list(powered.table["estimate"])
    assert list(back.get_ydata()) == list(powered.conventional.table["estimate"])
    assert front.zorder > back.zorder
    figure, axes = plt.subplots()
    assert powered.plot(None, labels="_mine", axes=axes) is figure
    assert axes.get_legend().get_texts()[0].get_text() == "_mine, 90%"
    plt.close("all")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: x.ar_test(4, 0), "no horizon 4. This result has horizons 0 to 3"),
        (lambda x: x.ar_test(0, np.nan), "value must be a number"),
        (lambda x: x.confidence_set(0, 95), "between 0 and 1"),
        (lambda x: x.plot("other"), "another projection"),
        (lambda x: x.plot(level=[0.5, 0.6, 0.7]), "one level or two"),
        (lambda x: x.plot(labels=("a", "a")), "two different names"),
        (lambda x: x.plot(axes=3), "one matplotlib Axes"),
    ],
)
def test_bad_questions_are_refused(call, message, powered):
    with pytest.raises(ns.DataError, match=message):
        call(powered)
