import pickle
from xml.etree import ElementTree

import numpy as np
import pytest

import narrative_svar as ns
from tests.models import simulated

NAME, SHOCK, ROW = "<b>$x$ & y", "</table><i>", "<u>"


def cells(shown):
    """Reading it as XML also shows that no name has broken the markup."""
    root = ElementTree.fromstring(shown._repr_html_())
    assert "mathjax_ignore" in root.get("class")
    assert not {element.tag for element in root.iter()} & {"b", "i", "u"}
    return [cell.text for cell in root.iter() if cell.tag in ("td", "th")]


@pytest.fixture(scope="module")
def odd():
    data = simulated(40, np.eye(2))[0].set_axis([NAME, "y"], axis=1)
    model = ns.VAR(data.set_axis([f"{ROW}{row}" for row in range(40)]), 1)
    return model, ns.Shock(SHOCK).response(NAME) > 0


def test_a_model_shows_its_variables(odd):
    assert f"{NAME}, y" in cells(odd[0])


@pytest.mark.parametrize(("method", "size"), [("sample", "draws"), ("identified_set", "rotations")])
def test_a_result_and_its_paths_show_their_numbers_and_names(odd, method, size):
    model, restriction = odd
    result = getattr(model, method)(restriction, seed=1, **{size: 30})
    assert {NAME, SHOCK, repr(restriction)} <= set(cells(result))
    assert cells(pickle.loads(pickle.dumps(result.summary()))) == cells(result)
    for paths in [result.irf(2), result.shocks(), result.decomposition(), result.forecast(2)]:
        frame = paths.bands() if method == "sample" else paths.bounds()
        shown = cells(paths)
        assert {*frame.columns, *map(str, frame.index[0]), f"{frame.iloc[0, 0]:.4g}"} <= set(shown)
        assert len(shown) < 150


def test_a_bootstrap_shows_its_band(odd):
    bootstrap = odd[0].identified_set(odd[1], rotations=30, seed=1).bootstrap(5, horizon=2, seed=1)
    assert {NAME, SHOCK, f"{bootstrap.bands().iloc[0, 1]:.4g}"} <= set(cells(bootstrap))
