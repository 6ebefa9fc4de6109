import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

import narrative_svar as ns
from tests import models
from tests.methods.proxy.economy import economy, proxy, regression
from tests.models import arrays
from tests.reference import instruments as twin
from tests.reference import sampler
from tests.reference.language import World
from tests.reference.var import largest_root

pytestmark = pytest.mark.filterwarnings("ignore::narrative_svar.WeakInstrumentWarning")
first, demand = ns.Shock("first"), ns.Shock("demand")


def flat(*parts):
    return np.hstack([part.reshape(len(part), -1) for part in parts])


def parameters(posterior):
    """B, D and V."""
    (b, impact), equations = arrays(posterior), posterior.instrument_equations
    loadings, noise = equations["loadings"].to_numpy(), equations["noise"].to_numpy()
    gamma = loadings @ impact[:, :, : noise.shape[1]].mT
    v = np.block([[impact @ impact.mT, gamma.mT], [gamma, loadings @ loadings.mT + noise]])
    return b, equations["coefficients"].to_numpy(), v


def assert_same_law(found, expected, effective, weights=None):
    """In each column's mean and spread, to 4.5 standard errors of `effective` independent draws."""
    mean = np.average(expected, axis=0, weights=weights)
    spread = np.average(np.abs(expected - mean), axis=0, weights=weights)
    limit = 4.5 / effective**0.5
    assert np.abs((found.mean(axis=0) - mean) / expected.std(axis=0)).max() < limit
    assert np.abs(np.abs(found - mean).mean(axis=0) / spread - 1).max() < limit


def test_shared_regressors_give_the_closed_form():
    data, z, _ = economy(41, instruments=2)
    y, x, own = regression(data, z + 1, 2)
    found = proxy(data, z + 1, lags=2).sample(controls="regressors", draws=20_000, seed=1)
    b, d, v = parameters(found)
    both, (periods, k) = np.concatenate([b, d.mT], axis=2), x.shape
    mean = np.linalg.lstsq(x, np.c_[y, own])[0]
    errors = np.c_[y, own] - x @ mean
    expected = errors.T @ errors / (periods - k - 5 - 1)
    scales = np.sqrt(np.diag(expected))
    assert_allclose(
        v.mean(axis=0) / np.outer(scales, scales), expected / np.outer(scales, scales), atol=0.012
    )
    root = np.kron(np.linalg.cholesky(np.linalg.inv(x.T @ x)), np.linalg.cholesky(expected))
    white = np.linalg.solve(root, flat(both - mean).T)
    assert_allclose(white.mean(axis=1), 0, atol=0.03)
    assert_allclose(np.cov(white), np.eye(len(white)), atol=0.05)


@pytest.mark.parametrize("prior", [None, ns.priors.Minnesota(0.3, 1.0, 1.0)])
def test_with_shared_regressors_imputed_instruments_leave_the_var_s_own_posterior(prior):
    data, z, _ = economy(45, instruments=2)
    z.iloc[:8], z.iloc[30:36, 1] = np.nan, np.nan
    found = proxy(data, z, prior=prior).sample(
        missing="impute", controls="regressors", draws=20_000, seed=1
    )
    b, _, v = parameters(found)
    if prior is None:
        # Jeffreys's prior on V costs Sigma a degree of freedom for each instrument.
        y, x, _ = regression(data, z)
        scatter = np.linalg.lstsq(x, y)[1]
        assert_allclose(np.diag(v.mean(axis=0))[:3], scatter / (44 - 4 - 2 - 3 - 1), rtol=0.01)
        assert_allclose(
            b.std(axis=0) ** 2, np.outer(np.diag(np.linalg.inv(x.T @ x)), scatter / 34), rtol=0.05
        )
    else:
        expected, impact = arrays(ns.VAR(data, 1, prior=prior).sample([], draws=20_000, seed=1))
        assert_same_law(flat(b, v[:, :3, :3]), flat(expected, impact @ impact.mT), 8000)


@pytest.mark.parametrize(
    ("missing", "has_controls"), [("zero", False), ("zero", True), ("impute", True)]
)
def test_the_chains_match_the_sampler_of_lemma_2(missing, has_controls):
    data, z, _ = economy(50, instruments=2, noise=0.5)
    news = pd.Series(np.random.default_rng(7).standard_normal(50), data.index, name="news") + 2
    z["z0"] += news * has_controls + 0.5 * data["y"].shift(fill_value=0)
    z.iloc[:7], z.iloc[36:, 0], z.iloc[10:40:4, 1] = np.nan, np.nan, np.nan
    controls = news if has_controls else None
    found = proxy(data, z).sample(missing=missing, controls=controls, draws=12_000, seed=1)
    y, x, own = regression(data, z.fillna(0) if missing == "zero" else z)
    w = np.c_[np.ones(49), news[1:]][:, : 1 + has_controls]
    expected = twin.gibbs(np.random.default_rng(1), y, x, own, w, 3000)
    assert_same_law(flat(*parameters(found)), flat(*expected), 900 if missing == "impute" else 1800)
    for draw, v in enumerate(parameters(found)[2][:3]):
        columns = twin.conditional_cholesky(v[:3, :3], v[3:, :3])
        assert_allclose(arrays(found)[1][draw, :, :2], columns, atol=1e-9)


def test_restrictions_beside_an_instrument_match_plain_rejection_with_weights():
    (data, z, _), rng = economy(26, noise=1.5), np.random.default_rng(1)
    b, v = twin.shared_regressors(rng, *regression(data, z), 60_000)
    b, impact, names = b[:, :, :3], twin.rotated_beside(rng, v), ["first", "demand", "rest"]
    signs = [demand.response(["x", "y"], range(2)) > 0, first.response("z") < 0]
    events = [demand.most_important("x", "2002Q2")]
    world = World.of_draws(b, impact, data, 1, names, np.ones((26, 1)), horizon=1)
    kept = world.holds(signs + events)
    b, impact = b[kept], impact[kept]
    # Omega, by averaging over the size of the demand shock the chance that both others do less.
    sizes, row = special.ndtri(np.linspace(0.5, 1, 101)[1::2]), np.abs(impact[:, 0, :, None])
    weights = 1 / special.erf(sizes * row[:, [1]] / row[:, [0, 2]] / 2**0.5).prod(axis=1).mean(
        axis=1
    )
    expected = flat(b, impact[:, :, :2], np.abs(impact[:, :, 2]))

    def drawn(**options):
        found = proxy(data, z).sample(
            signs + events, controls="regressors", draws=8000, seed=1, **options
        )
        b, impact = arrays(found)
        assert models.twin(found, data, 1).holds(signs + events).all()
        return flat(b, impact[:, :, :2], np.abs(impact[:, :, 2]))

    effective = 1 / (1 / 4000 + (weights**2).sum() / weights.sum() ** 2)
    assert_same_law(drawn(), expected, effective, weights)
    unweighted = drawn(likelihood="unconditional")
    assert_same_law(unweighted, expected, effective)
    with pytest.raises(AssertionError):  # so the test can tell the two apart
        assert_same_law(unweighted, expected, effective, weights)


def test_the_unnamed_shocks_are_uniform():
    data, z, _ = economy(60, variables=4)
    impact = arrays(proxy(data, z).sample(draws=8000, seed=1))[1]
    # Given the rest, a variable's row is uniform on a sphere, as is a row of a rotation.
    rows = impact[:, 2, 1:] / np.linalg.norm(impact[:, 2, 1:], axis=1, keepdims=True)
    assert_same_law(rows, sampler.haar(np.random.default_rng(1), 3, 8000)[:, 0], 4000)


@pytest.mark.parametrize("instruments", [2, 3])
def test_restrictions_select_draws_when_nothing_is_left_to_rotate(instruments):
    estimate = proxy(*economy(60, instruments=instruments)[:2])
    free = estimate.sample(draws=8000, seed=1)
    bound = first.response("z") > free.quantile(first.response("z"), 0.6)
    last = [demand.response("z") < 0] * (instruments == 2)
    found = estimate.sample([bound, last], seed=2)
    assert found.probability([bound, last]) == 1
    expected = arrays(free)[1][
        free.evaluate(first.response("z")) > free.quantile(first.response("z"), 0.6)
    ]
    assert_same_law(flat(arrays(found)[1][:, :, :2]), flat(expected[:, :, :2]), 1200)


def test_draws_seldom_share_a_step_when_the_reduced_form_is_what_binds():
    estimate = proxy(*economy(60)[:2])
    rare = first.response("z") > estimate.sample(seed=1).quantile(first.response("z"), 0.995)
    found = estimate.sample([rare, demand.response("y") > 0], draws=600, chains=1, seed=1)
    assert len(np.unique(found.evaluate(first.response("z")))) == 600


def test_a_seed_fixes_the_draws_on_any_number_of_threads():
    data, z, _ = economy(60)
    estimate, sign = proxy(data, z[5:]), demand.response("y") > 0
    with pytest.warns(ns.MixingWarning, match="effective draws"):
        runs = [
            estimate.sample(sign, draws=41, chains=3, missing="impute", seed=1, threads=t)
            for t in (1, 3)
        ]
    assert_array_equal(*(flat(*parameters(run)) for run in runs))
    chains = runs[0].diagnostics.chains.draws.sel(parameter="impact of demand on y")
    assert_array_equal(chains.to_numpy().ravel()[:41], runs[0].evaluate(demand.response("y")))
    assert len(np.unique(chains[:, 0])) == 3


def test_stable_rejects_explosive_draws():
    data, z, _ = economy(30)
    estimate = proxy(data.cumsum(), z)
    found = estimate.sample(stable=True, seed=1)
    assert largest_root(arrays(found)[0], 1).max() < 1
    share = (largest_root(arrays(estimate.sample(seed=2))[0], 1) >= 1).mean()
    assert found.diagnostics.explosive / (4000 + found.diagnostics.explosive) == pytest.approx(
        share, abs=0.04
    )
    assert share > 0.1


def test_a_budget_that_ends_shows_the_tightest_restriction_and_keeps_the_draws():
    estimate = proxy(*economy(60)[:2])
    restrictions = [first.response("x") > 0.1, demand.at("2005Q1") > 50]
    with pytest.raises(
        ns.NoDrawsError, match=r"Only 0 of 4,000(?s:.*)tightest is demand.at"
    ) as none:
        estimate.sample(restrictions, max_steps=40, seed=1)
    assert none.value.pass_rates.to_numpy().tolist() == [[1, 1], [0, 0]]
    with pytest.raises(ns.NoDrawsError, match="take about max_steps=") as some:
        estimate.sample(demand.response(["x", "y"]) > 0, max_steps=400, seed=1)
    assert 0 < some.value.accepted < 4000
    assert some.value.posterior.probability(demand.response(["x", "y"]) > 0) == 1


DATA, Z, _ = economy(40, instruments=2)
APART = pd.concat([Z["z0"][:20], Z["z1"][20:]], axis=1)


@pytest.mark.parametrize(
    ("z", "options", "message"),
    [
        (APART, {"missing": "impute"}, 'too few observed dates.*observed on 0.*missing="zero"'),
        (Z[["z0"]][:9], {"missing": "impute"}, "observed on 8, and the sampler needs 9"),
        (DATA[["x"]], {}, '"x" never varies, or is a linear function of the data'),
        (Z, {"controls": Z["z1"].rename("same")}, '"z1" never varies, or is a linear function'),
        (Z, {"controls": DATA["x"][5:]}, 'control "x" has no value at 2000Q2'),
        (
            Z,
            {"controls": DATA.assign(w=DATA["x"] + 1)},
            '"w" is a linear function of "constant", "x"',
        ),
        (Z, {"controls": "lags"}, "controls must be"),
        (Z, {"missing": "drop"}, "missing must be one of"),
        (Z, {"draws": 3}, "4 chains need at least as many draws"),
        (Z, {"draws": 10**12}, "draws would take"),
        (Z, {"restrictions": demand.response("x") == 0}, "a zero cannot be combined"),
        (Z, {"restrictions": first.response("x") < 0}, "first.response"),
        (
            Z,
            {"restrictions": abs(demand.response("x")) > 1},
            'fixes the sign of the shock "demand"',
        ),
    ],
)
def test_bad_input_is_named(z, options, message):
    with pytest.raises((ns.DataError, ns.RestrictionError), match=message):
        proxy(DATA, z).sample(**options)


@pytest.mark.filterwarnings("ignore::narrative_svar.MixingWarning")
def test_zeros_that_stand_out_from_an_instrument_are_named():
    data, z, _ = economy(201)
    z.iloc[:101] = np.nan
    z = (z - z.mean()) / z.std(ddof=0)
    # Half the dates at 0, and half with a mean of 2 and a variance of 1.
    with pytest.warns(ns.WeakInstrumentWarning, match='"z0" has a mean of 2, .* 100 .* make 67%'):
        proxy(data, z + 2).sample(draws=8, warmup=2, seed=1)


def test_a_sign_against_an_instrument_s_own_is_explained():
    with pytest.raises(ns.RestrictionError, match='instrumented shock "first" raises "x" on imp'):
        proxy(*economy(60)[:2]).sample(first.response("x") < 0)
