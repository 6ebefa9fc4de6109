"""An executor gives the draws of a local run."""

import multiprocessing
import os
import pickle
import threading
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster

import narrative_svar as ns
from narrative_svar import _executor
from tests.models import SIGNS, VOLCKER, monetary, signed_model


@pytest.fixture(scope="module")
def pool():
    with ThreadPoolExecutor(3) as executor:
        yield executor


@pytest.fixture(scope="module")
def client():
    options = {"processes": True, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


def assert_same(one, other):
    assert one.draws.identical(other.draws)
    assert one.summary() == other.summary()
    assert np.array_equal(one.diagnostics.log_weights, other.diagnostics.log_weights)


@pytest.mark.parametrize(
    "options",
    [
        {"draws": 1},
        {"draws": 3000},
        {"draws": 3000, "threads": 2},
        {"draws": 300, "stable": True},
        {"draws": 700, "rotation_prior": "conditional", "max_rotations": 50},
    ],
)
@pytest.mark.filterwarnings("ignore::narrative_svar.DroppedDrawsWarning")
@pytest.mark.filterwarnings("ignore::narrative_svar.DegenerateWeightsWarning")
def test_sampling(model, pool, options):
    runs = [model.sample(SIGNS + VOLCKER, seed=1, executor=e, **options) for e in (None, pool)]
    assert_same(*runs)


@pytest.mark.parametrize("search", ["assignment", "sequential"])
def test_weighted_searches(pool, search):
    var, signs = signed_model(7, 4, 14)
    options = {"draws": 5000, "seed": 1, "search": search}
    assert_same(var.sample(signs, **options), var.sample(signs, executor=pool, **options))


def test_a_budget_ends_at_the_same_proposal(model, pool):
    errors = []
    for executor in (None, pool):
        with pytest.raises(ns.NoDrawsError) as caught:
            model.sample(
                SIGNS + VOLCKER, draws=10**5, seed=1, max_proposals=777_777, executor=executor
            )
        errors.append(caught.value)
    assert str(errors[0]) == str(errors[1])
    assert errors[0].draws.identical(errors[1].draws)


def assert_same_bands(model, executor, restrictions, draws):
    options = {"horizon": 2, "draws": draws, "seed": 1, "stable": True}
    local, remote = (model.robust(restrictions, executor=e, **options) for e in (None, executor))
    assert_same(local.posterior, remote.posterior)
    assert local.summary() == remote.summary()
    assert local.lower.identical(remote.lower)
    assert local.upper.identical(remote.upper)


@pytest.mark.parametrize(("restrictions", "draws"), [(SIGNS, 500), (SIGNS + VOLCKER, 50)])
def test_robust_bands(model, pool, restrictions, draws):
    assert_same_bands(model, pool, restrictions, draws)


def sets_and_bootstraps(model, executor):
    restrictions = [*SIGNS, monetary.at("1980Q4") > 2.5]
    found = model.identified_set(restrictions, rotations=2_000_001, seed=1, executor=executor)
    samples = found.bootstrap(37, horizon=3, rotations=3000, seed=2, executor=executor)
    return found.draws, samples.bands()


def assert_same_sets(model, executor):
    local, remote = sets_and_bootstraps(model, None), sets_and_bootstraps(model, executor)
    assert local[0].identical(remote[0])
    assert local[1].equals(remote[1])


@pytest.mark.filterwarnings("ignore::narrative_svar.DroppedDrawsWarning")
def test_a_pool_of_processes(model, posterior):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        assert_same(model.sample(SIGNS + VOLCKER, draws=301, seed=1, executor=executor), posterior)
        assert_same_sets(model, executor)


class Killing(Executor):
    """Kills a Dask worker that is in the middle of a task."""

    def __init__(self, client):
        self.client, self.executor = client, client.get_executor()
        self.submitted, self.victim = 0, None
        self.pids = client.run(os.getpid)

    def submit(self, fn, /, *args):
        future = self.executor.submit(fn, *args)
        self.submitted += 1
        if self.submitted > 5 and self.victim is None:
            busy = [worker for worker, tasks in self.client.processing().items() if tasks]
            if busy:
                self.victim = self.pids[busy[0]]
                psutil.Process(self.victim).kill()
        return future


@pytest.mark.filterwarnings("ignore::narrative_svar.DroppedDrawsWarning")
def test_dask_survives_a_killed_worker(model, client):
    options = {"draws": 40_000, "seed": 1}
    local = model.sample(SIGNS + VOLCKER, **options)
    assert_same(model.sample(SIGNS + VOLCKER, executor=client.get_executor(), **options), local)
    assert_same_sets(model, client.get_executor())

    killing = Killing(client)
    assert len({os.getpid(), *killing.pids.values()}) == 3
    assert_same(model.sample(SIGNS + VOLCKER, executor=killing, **options), local)
    assert killing.victim is not None
    assert killing.victim not in client.run(os.getpid).values()

    client.wait_for_workers(2)
    killing = Killing(client)
    assert_same_bands(model, killing, SIGNS + VOLCKER, 300)
    assert killing.victim is not None


def test_arrays_that_arrive_misaligned_still_work(model, posterior):
    def sent(value):
        buffers = []
        head = pickle.dumps(value, protocol=5, buffer_callback=buffers.append)
        return pickle.loads(head, buffers=[memoryview(b"?" + b.raw())[1:] for b in buffers])

    assert not sent(posterior).draws["impact"].to_numpy().flags.aligned
    assert sent(posterior).irf(4).bands().equals(posterior.irf(4).bands())
    assert_same(sent(model).sample(SIGNS + VOLCKER, draws=301, seed=1), posterior)


def test_a_dask_client_is_shown_the_right_spelling(model, client):
    with pytest.raises(ns.DataError, match=r"pass client.get_executor\(\)"):
        model.sample(SIGNS, executor=client)


def test_a_worker_with_another_release_is_refused(model, pool, monkeypatch):
    def release():
        return "1.0" if threading.current_thread() is threading.main_thread() else "0.9"

    monkeypatch.setattr(_executor, "_release", release)
    with pytest.raises(
        ns.DataError, match=r"worker has narrative-svar 0\.9 and this process has 1"
    ):
        model.sample(SIGNS, executor=pool)


def test_tasks_that_have_not_started_are_cancelled():
    started, release = [], threading.Event()

    def task(start, _):
        def run():
            started.append(start)
            assert start == 0 or release.wait(60)
            return (start,)

        return run

    with ThreadPoolExecutor(1) as executor:
        results = _executor.in_order(executor, task)
        assert next(results) == (0,)
        results.close()
        release.set()
    assert started in ([0], [0, 1])
