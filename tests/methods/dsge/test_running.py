"""Seeds, threads, executors, checkpoints, files and messages."""

import _thread
import os
import pickle
import runpy
import shutil
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

import narrative_svar as ns
from narrative_svar.dsge import DSGEVAR, Model, ModelError, StateSpace
from narrative_svar.methods.dsge import chains
from narrative_svar.priors import Normal, Uniform
from tests.methods.dsge.cases import KEYNES, TRUTH, keynes_sample, white_model

pytestmark = pytest.mark.filterwarnings("ignore::narrative_svar.MixingWarning")
DATA, INSTRUMENT = keynes_sample(80)
MODEL = KEYNES.replace(**TRUTH.parameters | {"slope": ns.priors.StudentT(0.1, 0.05, lower=0)})
NAMES = {name: getattr(KEYNES, name) for name in ("variables", "shocks", "observables")}
ONE_HUGE = DATA["rate"].mask(DATA["rate"].diff().rank(ascending=False) == 1, 1000)
SHORT = {"draws": 39, "chains": 2, "warmup": 40, "thin": 2}


def dsge_var(model=MODEL, data=DATA, instruments=INSTRUMENT, **options):
    return DSGEVAR(data, model, instruments, 1, **options)


def watched(action):
    """The same model, which tells `action` how often it has been called."""
    calls = count()

    def function(**parameters):
        action(next(calls))
        return MODEL.function(**parameters)

    return Model(function, MODEL.parameters, **NAMES)


def assert_same(one, other):
    xr.testing.assert_identical(one.draws, other.draws)
    assert one.summary() == other.summary()
    assert one.parameters.equals(other.parameters)
    assert one.marginal_likelihood == other.marginal_likelihood


@pytest.fixture(scope="module")
def result():
    with pytest.warns(ns.MixingWarning, match="have not mixed.*Raise `thin`"):
        return dsge_var().sample(1, 0.5, seed=1, threads=1, **SHORT)


class Pickling(ThreadPoolExecutor):
    """Sends tasks and results as bytes, like a pool of processes."""

    def submit(self, *task):
        def run():
            function, *arguments = pickle.loads(pickle.dumps(task))
            return pickle.loads(pickle.dumps(function(*arguments)))

        return super().submit(run)


def test_threads_and_executors_give_the_same_draws(result, tmp_path):
    assert_same(dsge_var().sample(1, 0.5, seed=1, threads=3, **SHORT), result)
    with Pickling(2) as pool, pytest.warns(ns.MixingWarning, match="3 of 3 pairs of weights"):
        grid = dsge_var().compare(
            [(1, 0.5), 0.5, 1, 1], seed=1, executor=pool, checkpoint=tmp_path, **SHORT
        )
    assert_same(grid.posteriors[1, 0.5], result)
    assert len(list(tmp_path.iterdir())) == 3
    again = dsge_var().compare([(1, 0.5)], checkpoint=tmp_path, **SHORT)
    assert_same(again.posteriors[1, 0.5], result)

    grid.save(tmp_path / "grid.nc")
    loaded = ns.load(tmp_path / "grid.nc")
    assert loaded.table.equals(grid.table)
    assert (loaded.summary(), loaded._repr_html_()) == (grid.summary(), grid._repr_html_())
    assert loaded.table.loc[loaded.best, "log_bayes_factor"] == 0
    figure = loaded.plot()
    assert [len(axes.containers) for axes in figure.axes] == [2, 2, 2]
    plt.close(figure)
    with pytest.raises(ns.DataError, match="no line to draw"):
        again.plot()


def test_a_function_that_cannot_reach_the_workers_is_named():
    with Pickling(1) as pool, pytest.raises(ns.DataError, match="top level of a module"):
        dsge_var(watched(print)).compare([1], executor=pool)


def test_a_killed_run_goes_on_with_the_same_draws(result, tmp_path, monkeypatch):
    monkeypatch.setattr(chains, "_CHECKPOINT_SECONDS", 0)
    monkeypatch.setattr(chains, "_SEGMENT_SECONDS", 0.002)
    path, left = tmp_path / "run.nc", []

    # A kill leaves whichever file was there at that moment.
    def keep(call):
        if call in (70, 150, 270):
            left.append(shutil.copy(path, tmp_path / f"{call}.nc"))

    whole = dsge_var(watched(keep)).sample(1, 0.5, seed=1, threads=1, checkpoint=path, **SHORT)
    assert_same(whole, result)
    monkeypatch.undo()
    sweeps = [xr.load_dataset(file)["metadata"].item() for file in left]
    assert len(set(sweeps)) == 3
    for file in left:
        assert_same(dsge_var().sample(1, 0.5, checkpoint=file, **SHORT), result)


def test_a_run_that_is_interrupted_or_fails_keeps_its_progress(result, tmp_path):
    def fail(call):
        if call == 100:
            raise OverflowError("too big")

    run = {"seed": 1, "threads": 1, "checkpoint": tmp_path / "run.nc", **SHORT}
    with pytest.raises(ModelError, match=r"OverflowError: too big\nThe parameters were slope=0"):
        dsge_var(watched(fail)).sample(1, 0.5, **run)
    with pytest.raises(KeyboardInterrupt):
        dsge_var(watched(lambda call: call == 80 and _thread.interrupt_main())).sample(
            1, 0.5, **run
        )
    assert_same(dsge_var().sample(1, 0.5, **run), result)

    for other, weight, changes, message in [
        (dsge_var(), 1, {"seed": 2}, "seed 1, not 2"),
        (dsge_var(), 1, {"thin": 3}, "thin 2, not 3"),
        (dsge_var(), 2, {}, "other dummy observations"),
        (dsge_var(noise=1), 1, {}, "other priors"),
        (dsge_var(data=DATA + 1e-3), 1, {}, "other data"),
        (dsge_var(MODEL.replace(discount=0.98)), 1, {}, "another model"),
    ]:
        with pytest.raises(ns.DataError, match=f"checkpoint of a run with {message}"):
            other.sample(weight, 0.5, **run | changes)
    with pytest.raises(ns.DataError, match="is a checkpoint"):
        ns.load(run["checkpoint"])


def test_an_interrupted_test_of_validity_goes_on_with_the_same_draws(tmp_path):
    def interrupt(call):
        if (tmp_path / "validity.nc").exists() and next(later) == 60:
            raise KeyboardInterrupt

    gappy, later = ns.Instrument("monetary", INSTRUMENT.series[10:], "rate"), count()
    run = {"threads": 1, "checkpoint": tmp_path, **SHORT}
    with pytest.raises(KeyboardInterrupt):
        dsge_var(watched(interrupt), instruments=gappy).instrument_validity(seed=1, **run)
    assert '"sweep": 0' not in xr.load_dataset(tmp_path / "validity.nc")["metadata"].item()
    own = dsge_var(instruments=gappy)
    assert own.instrument_validity(**run).equals(own.instrument_validity(seed=1, **SHORT))
    for other, changes, message in [(own, {"spread": 1}, "priors"), (dsge_var(), {}, "")]:
        with pytest.raises(ns.DataError, match=f"checkpoint of a run with other {message}"):
            other.instrument_validity(**run, **changes)


def test_a_mean_that_the_model_lacks_is_warned_of():
    raw = DATA + np.array([0, 50, 0])
    with pytest.warns(ns.dsge.MeanWarning, match=r'"output" has a mean of (49|50).* of 0 in the'):
        dsge_var(data=raw)
    with pytest.warns(ns.dsge.MeanWarning, match=r"instrument .* has a mean of (2\.9|3)"):
        dsge_var(instruments=ns.Instrument("monetary", INSTRUMENT.series + 3, "rate"))

    def levels(mean, **parameters):
        return MODEL.function(**parameters)._replace(mean=[0, mean, 0])

    # Any other warning fails the test.
    for mean in (50, Normal(0, 100)):
        dsge_var(Model(levels, MODEL.parameters | {"mean": mean}, **NAMES), raw)


def test_a_saved_posterior_needs_only_its_model_back(result, tmp_path):
    result.save(path := tmp_path / "result.nc")
    assert_same(loaded := ns.load(path), result)
    assert loaded.parameter_table().equals(result.parameter_table())
    assert loaded.policy_rules().equals(result.policy_rules())
    assert loaded.signal_to_noise().equals(result.signal_to_noise())
    for model, message in [(None, "result.model = model"), (white_model(), "not the result's")]:
        loaded.model = model
        with pytest.raises(ns.DataError, match=message):
            loaded.model_irf(2)
    loaded.model = MODEL
    assert loaded.shock_correlations().equals(result.shock_correlations())
    with pytest.raises(ns.DataError, match="not a checkpoint"):
        dsge_var().sample(1, checkpoint=path)


def test_the_pure_model_is_solved_at_each_draw(result):
    assert isinstance(result, ns.Posterior)
    solution = MODEL.solve(slope=result.parameters["slope"].iloc[-1])
    expected = solution.irf(3).draws[0, :, :, 0].to_numpy()
    assert_allclose(result.model_irf(3).draws[-1, :, :, 0], expected)
    scaled = result.model_irf(3, cumulative=True, scale=("rate", 0.25)).draws[-1, :, :, 0]
    assert_allclose(scaled, expected.cumsum(axis=0) * 0.25 / expected[0, 0])
    assert_allclose(result.model_shocks().draws[-1, :, 0], solution.shocks(DATA)["monetary"][1:])
    assert result.proposals.sum() >= 2 * 40
    assert "loading of monetary" in result._repr_html_()


def test_a_parameter_is_drawn_over_its_prior(result):
    figure = result.plot_parameters("slope")
    x, density = figure.axes[0].lines[0].get_data()
    plt.close(figure)
    assert_allclose(density, stats.t(3, 0.1, 0.05).pdf(x) / stats.t(3).cdf(2), rtol=1e-3)


def test_a_shock_that_lowers_its_variable_is_turned_like_the_vars(result):
    def easing(**parameters):
        equations = MODEL.function(**parameters)
        return equations._replace(shock=equations.shock * [-1, 1, 1])

    turned = dsge_var(Model(easing, MODEL.parameters, **NAMES)).sample(1, 0.5, seed=1, **SHORT)
    assert_allclose(turned.model_irf(2).draws, result.model_irf(2).draws)
    assert_allclose(turned.shock_correlations(), result.shock_correlations())


def moving_average():
    transition = np.eye(6, k=3) * 2
    names = NAMES | {"variables": [*KEYNES.observables, 1, 2, 3]}
    return Model(lambda: StateSpace(transition, np.vstack([np.eye(3)] * 2)), {}, **names)


def reusing():
    shared = np.empty((5, 5))

    def function(**parameters):
        equations = MODEL.function(**parameters)
        shared[:] = equations.current
        return equations._replace(current=shared)

    return Model(function, MODEL.parameters, **NAMES)


def drifting():
    slopes = count(0.1, 0.01)
    return Model(
        lambda **p: MODEL.function(**p | {"slope": next(slopes)}), MODEL.parameters, **NAMES
    )


def trending():
    return Model(
        lambda **p: MODEL.function(**p)._replace(trend=[0, 1, 0]), MODEL.parameters, **NAMES
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: dsge_var().sample(1, 0.03), "2.37 dummy observations, too few.*at least 0.0507"),
        (lambda: dsge_var().sample(0), "dynamics must be above 0"),
        (lambda: dsge_var().sample(1, np.inf), "covariance must be.*at most 1e6"),
        (lambda: dsge_var().sample(1, thin=0), "thin must be"),
        (lambda: dsge_var().sample(1, draws=10**12), "would take"),
        (lambda: dsge_var().sample(1, checkpoint="nowhere/run.nc"), "there is no folder .*nowhere"),
        (lambda: dsge_var().sample(1, draws=4, warmup=0, seed=1).marginal_likelihood, "too few"),
        (lambda: dsge_var().compare([1], draws=4), "too few for a marginal likelihood"),
        (lambda: dsge_var().compare(1), "weights must be a list"),
        (lambda: dsge_var().compare([(1, 2, 3)]), "a number or a pair"),
        (lambda: dsge_var().instrument_validity(spread=0), "spread must be"),
        (lambda: dsge_var(noise=Normal(1, 1)), "noise must be positive"),
        (lambda: dsge_var(loading={}), 'loading has no entry for the shock "monetary"'),
        (lambda: dsge_var(model=KEYNES.function), "model must be an ns.dsge.Model"),
        (lambda: dsge_var(data=DATA.drop(columns="rate")), 'no column "rate"'),
        (lambda: dsge_var(instruments=[]), "instruments must be a list"),
        (
            lambda: dsge_var(instruments=ns.Instrument("money", INSTRUMENT.series, "rate")),
            'Did you mean "monetary"',
        ),
        (
            lambda: dsge_var(instruments=ns.Instrument("monetary", -DATA["rate"], "rate")),
            "Change its sign",
        ),
        (
            lambda: dsge_var(instruments=ns.Instrument("monetary", -ONE_HUGE, "rate")),
            "Change its sign",
        ),
        (lambda: dsge_var(trending()), "needs trend=True"),
        (lambda: dsge_var(reusing()), "writes over the matrices"),
        (lambda: dsge_var(drifting()), "other matrices for the same parameters"),
        (
            lambda: dsge_var(
                MODEL.replace(slope=0),
                instruments=ns.Instrument("monetary", DATA["inflation"], "inflation"),
            ),
            'shock "monetary" does not move "inflation" on impact',
        ),
        (
            lambda: dsge_var(
                Model(MODEL.function, MODEL.parameters, **NAMES | {"observables": ["rate"]})
            ),
            "3 shocks.*and 1 observable .*Observe more variables",
        ),
        (
            lambda: dsge_var(MODEL.replace(rate_on_inflation=Uniform(0, 0.1), slope=1)).sample(
                1, seed=1
            ),
            "cannot start.*2,000 have no unique stable solution",
        ),
        (lambda: dsge_var(moving_average()).sample(1, seed=1), "2,000 are not invertible.*reveal"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ns.DataError, match=message):
        call()


@pytest.mark.usefixtures("research_data")
def test_the_example_writes_the_papers_tables(tmp_path, monkeypatch):
    examples = Path(__file__).parents[3] / "docs" / "examples"
    options = "--weights 0.2 --draws 160 --chains 1 --warmup 0 --thin 1 --no-figures --out"
    monkeypatch.setattr("sys.argv", ["example", *options.split(), os.fspath(tmp_path)])
    monkeypatch.syspath_prepend(examples)
    runpy.run_path(os.fspath(examples / "drautzburg_dsge.py"), run_name="__main__")
    rows = {path.stem[6:]: len(pd.read_csv(path)) for path in tmp_path.glob("*.csv")}
    assert rows == {"A.1": 1, "2": 11, "3": 20, "signal": 5, "C.2": 41, "C.3": 3}
