"""Seeds, threads, budgets and interrupts."""

import os
import pickle
import signal
import subprocess
import sys

import numpy as np
import pytest

import narrative_svar as ns
from narrative_svar import _core
from tests.models import SIGNS, VOLCKER, monetary

WINDOWS = [monetary.most_important("m1", "1980Q1", "1980Q2"), monetary.negligible("cpi", "1980Q2")]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"omega": "monte_carlo", "simulations": 70_000},
        {"likelihood": "unconditional"},
        {"rotation_prior": "conditional", "max_rotations": 2000},
    ],
)
@pytest.mark.filterwarnings("ignore::narrative_svar.DegenerateWeightsWarning")
@pytest.mark.filterwarnings("ignore::narrative_svar.DroppedDrawsWarning")
def test_threads_do_not_change_the_draws(model, options):
    one, two, five = (
        model.sample(SIGNS + WINDOWS, draws=2000, seed=3, threads=threads, **options)
        for threads in (1, 2, 5)
    )
    for other in (two, five):
        assert one.draws.identical(other.draws)
        assert one.summary() == other.summary()
        assert np.array_equal(one.diagnostics.log_weights, other.diagnostics.log_weights)


def run_python(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)


def test_vector_instructions_do_not_change_the_draws():
    code = """
import hashlib, narrative_svar as ns
s = ns.Shock("s")
events = [s.at("1980Q1") > 0, s.most_important("m1", "1980Q1"), s.negligible("cpi", "1980Q1")]
found = ns.VAR(ns.datasets.us_macro(), 2).sample(events, draws=50, seed=1, omega_error=0.05)
parts = [found.irf(9).draws.values, found.shocks().draws.values, found.diagnostics.log_weights]
parts += [found.irf(9).bands().to_numpy(), ns.kernels.haar(3, 70, seed=1)]
signs = [s.response(["cpi", "m1"]) > 0, ns.Shock("t").response(["cpi", "realgdp"]) > 0]
for search in ["assignment", "sequential"]:
    found = ns.VAR(ns.datasets.us_macro(), 1).sample(signs, draws=50, seed=1, search=search)
    parts += [found.draws["coefficients"].values, found.diagnostics.log_weights]
print(hashlib.sha256(b"".join(part.tobytes() for part in parts)).hexdigest())
"""
    paths = ["avx512", "avx2", "baseline"]
    runs = [run_python(code, NARRATIVE_SVAR_SIMD=p) for p in paths[paths.index(_core.SIMD) :]]
    assert len({run.stdout for run in runs}) == 1
    assert len(runs[0].stdout.strip()) == 64
    assert "this processor offers" in run_python(code, NARRATIVE_SVAR_SIMD="mmx").stderr


def test_a_chosen_seed_is_recorded(model):
    first, second = (model.sample(SIGNS + VOLCKER, draws=20) for _ in range(2))
    again = model.sample(SIGNS + VOLCKER, draws=20, seed=first.diagnostics.seed)
    assert first.draws.identical(again.draws)
    assert not first.draws.identical(second.draws)


def test_the_count_of_proposals_is_just_the_budget_needed(model, baseline):
    needed = baseline.diagnostics.proposals
    assert model.sample(SIGNS, draws=301, seed=1, max_proposals=needed).draws.equals(baseline.draws)
    with pytest.raises(ns.NoDrawsError, match="Only 300 of 301 draws") as caught:
        model.sample(SIGNS, draws=301, seed=1, max_proposals=needed - 1)
    assert caught.value.draws.equals(baseline.draws.isel(draw=slice(300)))


def test_a_short_budget_shows_what_binds_and_keeps_the_draws(model):
    with pytest.raises(ns.NoDrawsError, match="max_proposals=1_") as caught:
        model.sample(SIGNS + VOLCKER, draws=5000, seed=1, max_proposals=100_000)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.proposals, error.seed) == (100_000, 1)
    assert 0 < error.accepted == error.draws.sizes["draw"] < 5000
    assert error.posterior.probability(SIGNS + VOLCKER) == 1
    assert list(error.pass_rates.index) == [repr(r) for r in SIGNS + VOLCKER]
    assert all(repr(restriction) in str(error) for restriction in SIGNS + VOLCKER)
    # The search flips a column's sign, which doubles the rate of plain rejection.
    rates = error.pass_rates["given_earlier"]
    assert 2 * rates.prod() == pytest.approx(error.accepted / 1e5, rel=0.15)
    assert f"The tightest is {VOLCKER[1]}." in str(error)
    assert error.pass_rates["alone"].iloc[2] == pytest.approx(1 / 2, abs=0.01)
    # Before any restriction, each of the four shocks is as likely as the next to be the largest.
    assert error.pass_rates["alone"].iloc[-1] == pytest.approx(1 / 4, abs=0.01)


@pytest.mark.parametrize("prior", ["uniform", "conditional"])
def test_the_default_budget_ends_a_hopeless_search(model, prior):
    with pytest.raises(
        ns.NoDrawsError, match=r'tightest is monetary.at\("1979Q4"\) > 50'
    ) as caught:
        model.sample([*SIGNS, monetary.at("1979Q4") > 50], seed=1, rotation_prior=prior)
    assert caught.value.posterior is None
    assert caught.value.draws.sizes["draw"] == 0


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize(
    "call",
    [
        "var.sample(s.at('1980Q1') > 50, max_proposals=10**15, progress=True)",
        "var.sample(s.at('1980Q1') > 0, omega='monte_carlo', simulations=10**15, progress=True)",
    ],
)
def test_ctrl_c_stops_an_endless_job(call):
    code = f"""
import signal, narrative_svar as ns
signal.signal(signal.SIGINT, signal.default_int_handler)
var, s = ns.VAR(ns.datasets.us_macro(), 2), ns.Shock("s")
try:
    {call}
except KeyboardInterrupt:
    print(var.sample(s.at('1980Q1') > 0, draws=7))
"""
    command, pipe = [sys.executable, "-c", code], subprocess.PIPE
    with subprocess.Popen(command, stdout=pipe, stderr=pipe) as process:
        try:
            shown = b""
            while b"[00:01" not in shown and (more := process.stderr.read1()):
                shown += more
            process.send_signal(signal.SIGINT)
            assert b"7 draws" in process.communicate(timeout=120)[0]
        finally:
            process.kill()


def test_nothing_is_printed_when_nobody_watches(model, capfd):
    model.sample(SIGNS + VOLCKER, draws=10, seed=1)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"draws": 0}, "draws must be an integer of at least 1"),
        ({"draws": 1e3}, "draws must be an integer"),
        ({"seed": "one"}, "seed must be"),
        ({"omega": "exact"}, 'omega must be one of "auto", "monte_carlo"'),
        ({"simulations": 0}, "simulations must be"),
        ({"omega_error": 2}, "omega_error must be a number between 0 and 1"),
        ({"likelihood": "full"}, "likelihood must be one of"),
        ({"rotation_prior": "haar"}, "rotation_prior must be one of"),
        ({"search": "gibbs"}, "search must be one of"),
        (
            {"search": "sequential", "rotation_prior": "conditional"},
            'needs rotation_prior="uniform"',
        ),
        ({"executor": 4}, "executor must be a concurrent.futures.Executor, not int"),
        ({"max_proposals": -1}, "max_proposals must be"),
        ({"threads": 0}, "threads must be"),
    ],
)
def test_bad_options_are_named(model, options, message):
    with pytest.raises(ns.DataError, match=message):
        model.sample(SIGNS, **options)
