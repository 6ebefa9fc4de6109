"""What `sample` promises when it runs sequential Monte Carlo, by request or by itself."""

import multiprocessing
import re
import signal
import subprocess
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import asdict

import numpy as np
import pytest
from tqdm import tqdm

import narrative_svar as ns
from narrative_svar import _memory
from tests.models import SIGNS, VOLCKER, monetary, twin

RISES, CUTS = ["1979Q4", "1980Q1", "1980Q3", "1980Q4", "1982Q1"], ["1980Q2", "1981Q4", "1982Q3"]
# About one proposal in ten million meets it.
TIGHT = [
    monetary.response("tbilrate", range(2)) > 0,
    monetary.response("m1", range(2)) < 0,
    monetary.response(["realgdp", "cpi"], range(8)) < 0,
    monetary.at(RISES) > 0,
    monetary.at(CUTS) < 0,
    monetary.overwhelming("tbilrate", RISES + CUTS),
]
# Easy to meet, but omega falls steeply with the impact.
UNEVEN = [monetary.response("tbilrate") > 0, monetary.contribution("tbilrate", "1980Q2") < -2]


@pytest.fixture(scope="module")
def var():
    return ns.VAR(ns.datasets.us_macro(), lags=2)


def sample(var, restrictions=TIGHT, **options):
    return var.sample(
        restrictions, **{"draws": 300, "seed": 1, "search": "smc", "threads": 1} | options
    )


@pytest.fixture(scope="module")
def tight(var):
    return sample(var)


def assert_same(one, other):
    assert one.draws.identical(other.draws)
    assert one.summary() == other.summary()
    np.testing.assert_equal(asdict(one.diagnostics), asdict(other.diagnostics))


@pytest.mark.parametrize("threads", [2, 3])
def test_threads_do_not_change_the_result(var, tight, threads):
    assert_same(sample(var, threads=threads), tight)


def test_executors_do_not_change_the_result(var, tight):
    with ThreadPoolExecutor(3) as executor:
        assert_same(sample(var, executor=executor), tight)
        assert_same(sample(var, executor=executor, search="auto"), sample(var, search="auto"))
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        assert_same(sample(var, executor=executor), tight)


def test_another_seed_gives_other_draws(var, tight):
    assert not sample(var, seed=2).draws.equals(tight.draws)


@pytest.mark.parametrize("draws", [1, 7, 5000])
def test_the_draws_are_as_many_as_asked_and_worth_half(var, macro, draws):
    posterior = sample(var, draws=draws)
    counts = posterior.diagnostics
    assert posterior.draws.sizes["draw"] == counts.accepted == len(counts.islands) == draws
    assert draws / 2 <= counts.ess <= draws
    assert twin(posterior, macro, 2).holds(TIGHT).all()


def test_draws_that_are_worth_less_come_with_a_warning(var):
    with pytest.raises(ns.NoDrawsError, match="It needs") as caught:
        sample(var, draws=30_000, max_proposals=500_000)
    budget = int(re.search(r"It needs (\S+) or more", str(caught.value))[1]) // 3
    with pytest.warns(ns.MixingWarning, match="max_proposals ran out.*Raise max_proposals"):
        counts = sample(var, draws=30_000, max_proposals=budget).diagnostics
    assert counts.accepted == 30_000
    assert counts.ess < 15_000
    assert counts.proposals <= budget


@pytest.mark.parametrize("search", ["smc", "auto"])
@pytest.mark.parametrize("budget", [1, 100, 5000, 300_000, 1_000_000, 2_500_000])
@pytest.mark.filterwarnings("ignore::narrative_svar.MixingWarning")
def test_the_budget_binds(var, search, budget):
    try:
        spent = sample(var, search=search, max_proposals=budget).diagnostics.proposals
    except ns.NoDrawsError as error:
        spent = error.proposals
    assert spent <= budget


@pytest.mark.parametrize("search", ["smc", "auto"])
def test_the_count_of_proposals_is_budget_enough(var, search):
    free = sample(var, draws=2000, search=search)
    bound = sample(var, draws=2000, search=search, max_proposals=free.diagnostics.proposals)
    assert bound.draws.identical(free.draws)


@pytest.mark.parametrize(("search", "budget"), [("smc", 100), ("auto", 2_500_000)])
def test_a_budget_too_small_for_particles_is_blamed(var, search, budget):
    with pytest.raises(ns.NoDrawsError, match="too few for sequential Monte Carlo"):
        sample(var, draws=5000, search=search, max_proposals=budget)


def test_auto_turns_to_particles_when_rejection_is_slow(var, tight):
    posterior = sample(var, search="auto")
    assert posterior.draws.identical(tight.draws)
    assert posterior.diagnostics.proposals > tight.diagnostics.proposals
    assert "sequential Monte Carlo" in posterior.summary()


def test_auto_turns_to_particles_when_the_weights_are_degenerate(var):
    with pytest.warns(ns.DegenerateWeightsWarning, match="are degenerate"):
        plain = sample(var, UNEVEN, search="rejection").diagnostics
    counts = sample(var, UNEVEN, search="auto").diagnostics
    assert counts.islands is not None
    assert counts.ess >= 150 > plain.ess


@pytest.mark.parametrize("restrictions", [SIGNS, SIGNS + VOLCKER])
def test_auto_leaves_easy_models_to_rejection(model, restrictions):
    auto, plain = (sample(model, restrictions, search=search) for search in ["auto", "rejection"])
    assert_same(auto, plain)
    assert auto.diagnostics.islands is None


@pytest.mark.parametrize("search", ["smc", "auto"])
def test_an_empty_set_names_the_restrictions_that_still_fail(var, search):
    shocks = [ns.Shock("s"), ns.Shock("t")]
    signs = [shock.response("m1") > 0 for shock in shocks]
    shares = [shock.variance_share("cpi", 0) > 0.6 for shock in shocks]
    with pytest.raises(ns.NoDrawsError, match="Only 0 of 300 draws") as caught:
        sample(var, signs + shares, search=search)
    assert f"These still fail: {shares[0]}; {shares[1]}.\n" in str(caught.value)
    assert caught.value.posterior is None


def test_the_conditional_prior_refuses_particles_and_never_turns_to_them(var):
    with pytest.raises(ns.DataError, match='search="smc" needs rotation_prior="uniform"'):
        sample(var, rotation_prior="conditional")
    with warnings.catch_warnings(action="ignore"):
        posterior = sample(var, UNEVEN, search="auto", rotation_prior="conditional")
    assert posterior.diagnostics.islands is None


def test_progress_is_reported_and_changes_nothing(var, tight, monkeypatch, capfd):
    reports, update = [], tqdm.update

    def record(bar, step):
        update(bar, step)
        reports.append((bar.desc, bar.n, bar.total))

    sample(var)
    assert capfd.readouterr() == ("", "")
    monkeypatch.setattr(tqdm, "update", record)
    with ThreadPoolExecutor(1) as executor:
        assert_same(sample(var, progress=True, executor=executor), tight)
    assert "exploring" in capfd.readouterr().err
    assert any(label == "sampling" and done == total > 0 for label, done, total in reports)
    assert all(done <= total for _, done, total in reports if total)


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_stops_the_particles():
    # Left alone, the long horizon would keep the islands busy for many minutes.
    code = """
import signal, narrative_svar as ns
signal.signal(signal.SIGINT, signal.default_int_handler)
var, s = ns.VAR(ns.datasets.us_macro(), 2), ns.Shock("s")
options = {"search": "smc", "seed": 1, "threads": 1}
try:
    var.sample(s.response("cpi", range(1000)) > 0, draws=300_000, progress=True, **options)
except KeyboardInterrupt:
    print(var.sample(s.at("1980Q1") > 0, draws=7, **options))
"""
    command, pipe = [sys.executable, "-c", code], subprocess.PIPE
    with subprocess.Popen(command, stdout=pipe, stderr=pipe) as process:
        try:
            shown = b""
            # The bar has a share to show only once the islands are at work.
            while b"%|" not in shown.partition(b"sampling")[2] and (more := process.stderr.read1()):
                shown += more
            process.send_signal(signal.SIGINT)
            assert b"7 draws" in process.communicate(timeout=120)[0]
        finally:
            process.kill()


def test_too_large_a_request_is_refused(var, monkeypatch):
    with pytest.raises(ns.TooLargeError, match="1,000,000,000,000 draws would take"):
        sample(var, draws=10**12)
    # The draws alone would fit.
    monkeypatch.setattr(_memory, "free_bytes", lambda: 8 * 10**7)
    with pytest.raises(
        ns.TooLargeError, match=r"particles behind the draws would take .* Ask for fewer draws"
    ):
        sample(var, draws=100_000)


def test_auto_keeps_its_uneven_draws_if_particles_do_not_fit(var, monkeypatch):
    monkeypatch.setattr(_memory, "free_bytes", lambda: 8 * 10**7)
    with pytest.warns(ns.DegenerateWeightsWarning):
        assert sample(var, UNEVEN, draws=100_000, search="auto").diagnostics.islands is None


def test_the_result_saves_and_loads(tight, tmp_path):
    tight.save(tmp_path / "tight.nc")
    loaded = ns.load(tmp_path / "tight.nc")
    assert_same(loaded, tight)
    assert loaded.diagnostics.islands.dtype == tight.diagnostics.islands.dtype
    assert len(set(loaded.diagnostics.islands)) > 1
    assert f"by {loaded.diagnostics.distance:.1f} posterior standard" in " ".join(
        loaded.summary().split()
    )
    assert "Islands" in loaded.summary()
