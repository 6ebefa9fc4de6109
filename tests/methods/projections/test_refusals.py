import numpy as np
import pandas as pd
import pytest

import narrative_svar as ns

BOTH = [
    (lambda d, z: {"instrument": z.shift(400, "Q")}, '"news": it runs from 2060Q1.*1960Q3'),
    (lambda d, z: {"instrument": z * np.nan}, "no overlap.*has no values"),
    (lambda d, z: {"instrument": 0 * z + 1}, 'horizon 0, the instrument "news" has no variation'),
    (lambda d, z: {"instrument": z.iloc[:4]}, "horizon 0, .* too few dates: 2 of the 198"),
    (lambda d, z: {"instrument": z.asfreq("M")}, "frequencies differ"),
    (lambda d, z: {"instrument": z.to_numpy()}, "must be one pandas Series"),
    (lambda d, z: {"instrument": d}, "must be one pandas Series"),
    (lambda d, z: {"instrument": z.where(z < 2, np.inf)}, "an infinite value at"),
    (lambda d, z: {"instrument": d["rate"].shift()}, '"rate" is collinear with the controls'),
    (lambda d, z: {"outcome": "ouput"}, 'Did you mean "output"'),
    (lambda d, z: {"horizons": 10**12}, "Horizon 198 is beyond the data"),
    (lambda d, z: {"horizons": [0, 192]}, "horizon 192, there are too few dates: 6"),
    (lambda d, z: {"horizons": []}, "horizons is empty"),
    (lambda d, z: {"horizons": [-1]}, "at least 0"),
    (lambda d, z: {"bandwidth": 196}, "horizon 2, a bandwidth of 196 is too long"),
    (lambda d, z: {"bandwidth": "long"}, '"auto", "horizon"'),
    (lambda d, z: {"level": 95}, "between 0 and 1"),
    (lambda d, z: {"exog": d["rate"].rename("x")}, 'policy "rate" is an exact linear function'),
    (lambda d, z: {"exog": d["rate"].shift().rename("x")}, '"rate.L1" is an exact linear.*"x"'),
    (lambda d, z: {"exog": np.eye(200)[198] + 1e-7 * np.eye(200)[9]}, "horizon 2, .* nearly coll"),
]
POWERED = [
    (lambda d, z: {"instrument": 0 * z + d["rate"].shift()}, "instrument .* is collinear with"),
    (lambda d, z: {"instrument": 0 * z + d["rate"].diff().shift()}, "instrument .* is collinear"),
    (lambda d, z: {"instrument": 0 * z + d["rate"].shift(), "lags": 40}, "instrument .* collinear"),
    (lambda d, z: {"innovations": ["rate", 2 * d["rate"]]}, 'collinear.*controls and of "rate"'),
    (lambda d, z: {"innovations": d["rate"].shift()}, 'innovation "rate" is collinear'),
    (lambda d, z: {"innovations": z}, '"news" has no value at 19'),
    (lambda d, z: {"innovations": ("rate", -1)}, 'lead of "rate" must be an integer of at least 0'),
    (lambda d, z: {"innovations": ("rate", 500)}, "lead of 500 is beyond the data"),
    (lambda d, z: {"innovations": []}, "innovations is empty"),
    (lambda d, z: {"selection": "probit"}, '"constant", "linear", "quadratic"'),
    (lambda d, z: {"max_iterations": 1}, "horizon 0, the optimiser failed.*max_iterations"),
]


@pytest.mark.parametrize("estimator", [ns.local_projection, ns.innovation_powered])
@pytest.mark.parametrize(("change", "message"), BOTH)
def test_bad_input_is_named(estimator, change, message, economy, roles):
    data, z, _ = economy(1)
    with pytest.raises(ns.DataError, match=message):
        estimator(data, **roles | {"instrument": z} | change(data, z))


@pytest.mark.parametrize(("change", "message"), POWERED)
def test_bad_powering_is_named(change, message, economy, roles):
    data, _, z = economy(1)
    with pytest.raises(ns.DataError, match=message):
        ns.innovation_powered(data, **roles | {"instrument": z} | change(data, z))


def test_a_sparse_instrument_points_to_the_alternatives(economy, roles):
    data, _, z = economy(1, share=0.03)
    with pytest.raises(ns.DataError, match=r'too few dates.*innovation_powered, or missing="zero"'):
        ns.local_projection(data, instrument=z, **roles | {"lags": 4})


@pytest.mark.filterwarnings("ignore::narrative_svar.WeakInstrumentWarning")
def test_separation_is_refused_at_its_horizon_and_near_separation_is_not(economy, roles):
    data, z, _ = economy(2)
    model, later = roles | {"lags": 0}, data["output"].shift(-2)
    with pytest.raises(ns.DataError, match=r"horizon 2, the linear selection model separates"):
        ns.innovation_powered(data, instrument=z[later > 0.5], **model)
    with pytest.raises(ns.DataError, match=r'horizon 2, the quadratic .* selection="linear"'):
        ns.innovation_powered(data, instrument=z[abs(later) > 1], selection="quadratic", **model)
    # Both kinds of date occur at 0, so only the others are told with certainty.
    steps = data.assign(rate=data["rate"].round())
    is_seen = (steps["rate"] > 0) | ((steps["rate"] == 0) & (np.arange(200) % 2 == 0))
    with pytest.raises(ns.DataError, match=r"horizon 0, the linear selection model separates"):
        ns.innovation_powered(steps, instrument=z[is_seen], **model)
    blurred = later + 0.2 * np.cos(np.arange(200)) > 0.5
    assert np.isfinite(
        ns.innovation_powered(data, instrument=z[blurred], **model).table["estimate"]
    ).all()


def test_an_irrelevant_instrument_has_no_estimate():
    data = pd.DataFrame({"p": [1, 1, -1, -1] * 5, "z": [1, -1] * 10, "y": range(20)})
    with pytest.raises(ns.DataError, match='"z" is exactly uncorrelated with the policy "p"'):
        ns.local_projection(data, outcome="y", policy="p", instrument="z", horizons=0, lags=0)


@pytest.mark.parametrize("estimator", [ns.local_projection, ns.innovation_powered])
def test_only_a_weak_instrument_warns(estimator, economy, roles):
    data, _, z = economy(3, periods=400, share=0.5)
    estimator(data, instrument=z, **roles)
    data, _, z = economy(3, noise=20)
    message = r'"news" is weak: .*F is below 10 at horizons 0 to 3.*unbounded.*confidence_set'
    with pytest.warns(ns.WeakInstrumentWarning, match=message) as caught:
        estimator(data, instrument=z, **roles)
    assert [warning.filename for warning in caught] == [__file__]
