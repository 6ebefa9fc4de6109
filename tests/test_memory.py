"""An output that cannot fit in memory is refused, with its size."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import narrative_svar as ns
from narrative_svar import _memory
from tests.models import SIGNS


def test_a_refusal_gives_the_size(model):
    # 17 x 4 coefficients, 4 x 4 impact responses and 10 more numbers, of 8 bytes each.
    with pytest.raises(ns.TooLargeError, match=r"1,000,000,000,000 draws would take 752\.0 TB"):
        model.sample(SIGNS, draws=10**12)
    with pytest.raises(MemoryError, match=r"draws by 6 rows by 6 columns, would take 288\.0 TB"):
        ns.kernels.haar(6, 10**12)


@pytest.mark.parametrize(
    "call",
    [
        lambda result: result.irf(10**12),
        lambda result: result.fevd(2**62),
        lambda result: result.forecast(10**12),
        lambda _: ns.kernels.haar(10**7, 1),
        lambda _: ns.kernels.omega(np.ones((1, 1, 1, 1)), ns.Shock(0).total(0, 10**15) > 0),
        lambda _: ns.kernels.impulse_responses(np.ones((1, 1, 1)), np.ones((1, 1, 1)), 1, 10**15),
    ],
)
def test_absurd_requests(baseline, call):
    with pytest.raises(ns.TooLargeError, match=r"[TP]B of memory, but .* is free"):
        call(baseline)


@pytest.mark.parametrize("method", ["shocks", "decomposition"])
def test_results_that_a_small_machine_cannot_hold(model, method, monkeypatch):
    result = model.sample(SIGNS, draws=50_000, seed=1)
    monkeypatch.setattr(_memory, "free_bytes", lambda: 7 * 10**7)
    with pytest.raises(ns.TooLargeError, match=r"50,000 draws by 192 dates .* 70\.0 MB is free"):
        getattr(result, method)()


def test_a_set_is_refused_once_its_size_can_be_foreseen(model):
    with ThreadPoolExecutor(1) as pool:
        for executor in (None, pool):
            with pytest.raises(ns.TooLargeError, match="among 10,000,000,000,000 rotations, about"):
                model.identified_set(SIGNS, rotations=10**13, seed=1, executor=executor)
    with pytest.raises(ns.TooLargeError, match="1,000,000,000,000 replications"):
        model.identified_set(SIGNS, rotations=1000, seed=1).bootstrap(10**12)


def test_many_small_requests_are_not_waved_through(monkeypatch):
    def fill():
        for _ in range(20):
            _memory.allocate("A part", numbers=2**17)

    monkeypatch.setattr(_memory, "free_bytes", lambda: 0)
    with pytest.raises(ns.TooLargeError):
        fill()


@pytest.mark.parametrize(
    "call",
    [
        lambda model, _: model.sample(SIGNS, draws=5, seed=1),
        lambda _, result: result.irf(3),
        lambda *_: ns.kernels.haar(3, 5),
    ],
)
def test_an_allocation_that_fails_all_the_same(call, model, baseline, monkeypatch):
    def fail(*_, **__):
        raise MemoryError("Unable to allocate 3 GiB")

    monkeypatch.setattr(np, "empty", fail)
    with pytest.raises(ns.TooLargeError, match=r"out of memory\. Unable to allocate 3 GiB\. Ask"):
        call(model, baseline)


@pytest.mark.parametrize(("horizons", "cumulative"), [(10**6, False), (range(3000), True)])
def test_rust_asks_before_its_graph_grows(horizons, cumulative, baseline, monkeypatch):
    monkeypatch.setattr(_memory, "free_bytes", lambda: 2 * 10**7)
    shock = ns.Shock(baseline._shocks[0])
    with pytest.raises(ns.TooLargeError, match=r"next step .* 20\.0 MB is free.*shorter horizons"):
        baseline.probability(shock.response("cpi", horizons, cumulative) > 0)


def test_threads_are_as_many_as_have_room(monkeypatch):
    monkeypatch.setattr(_memory, "address_room", lambda: 2**30)
    assert [_memory.threads_that_fit(wanted) for wanted in (1, 3, 100)] == [1, 3, 3]
    with pytest.raises(ns.DataError, match="threads can be at most 4,096"):
        ns.kernels.haar(3, 5, threads=10**6)


@pytest.mark.skipif(sys.platform != "linux", reason="the limits are those of Linux")
@pytest.mark.parametrize(("kind", "size"), [("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")])
def test_under_ulimit_nothing_ends_the_interpreter(kind, size):
    code = f"""
import resource, psutil, pytest, narrative_svar as ns
var, s = ns.VAR(ns.datasets.us_macro(), 4), ns.Shock("s")
sign = s.response("cpi") > 0
result, few = var.sample(sign, draws=9, seed=1), var.identified_set(sign, rotations=9, seed=1)
for spare in (300, 140, 10):
    limit = psutil.Process().memory_info().{size} + spare * 2**20
    resource.setrlimit(resource.{kind}, (limit, resource.getrlimit(resource.{kind})[1]))
    for call in [
        lambda: result.evaluate(s.response("cpi", 10**6)),
        lambda: result.probability(s.response("cpi", range(7000), cumulative=True) > 0),
        lambda: var.sample([sign, s.variance_share("cpi", 10**6) > 0.1], seed=1),
        lambda: var.identified_set(sign, rotations=10**7, seed=1),
        lambda: var.robust(sign, horizon=10**4, seed=1),
        lambda: few.bootstrap(2, horizon=10**6),
        lambda: result.fevd(10**6),
    ]:
        with pytest.raises(ns.TooLargeError):
            call()
    if spare > 100:
        assert var.sample(sign, draws=9, seed=1, threads=500).draws.equals(result.draws)
"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="no stack of this size can be mapped there")
def test_a_thread_that_cannot_start():
    code = "import pytest, narrative_svar as ns\n"
    code += "pytest.raises(ns.TooLargeError, ns.kernels.haar, 3, 5).match('another thread')"
    environment = os.environ | {"RUST_MIN_STACK": str(2**60)}
    subprocess.run([sys.executable, "-c", code], env=environment, check=True)


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
def test_memory_follows_the_output():
    code = """
import re, narrative_svar as ns
def peak():
    return 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
var, s = ns.VAR(ns.datasets.us_macro(), 12), ns.Shock("s")
restrictions = [s.at("1980Q1") > 0, s.overwhelming("m1", "1980Q1")]
var.sample(restrictions, draws=1000, seed=1, threads=2, likelihood="unconditional")
before = peak()
found = var.sample(restrictions, draws=100_000, seed=1, threads=2)
print((peak() - before) / found.draws.nbytes)
"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True)
    assert 0.9 < float(run.stdout) < 1.25


def test_an_executor_that_cannot_start_a_thread(model, monkeypatch):
    def fail(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr("threading.Thread.start", fail)
    with ThreadPoolExecutor(1) as pool, pytest.raises(ns.TooLargeError, match="fewer workers"):
        model.sample(SIGNS, seed=1, executor=pool)


@pytest.mark.skipif(sys.platform != "linux", reason="the limits are those of Linux")
def test_a_limit_with_no_room_for_blas():
    code = """
import resource, psutil, pytest, narrative_svar as ns
data = ns.datasets.us_macro()
limit = psutil.Process().memory_info().vms + 20 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
pytest.raises(ns.TooLargeError, ns.VAR, data, 4).match("to start.*ulimit")
"""
    # Without the check, OpenBLAS may try for ever.
    subprocess.run([sys.executable, "-c", code], check=True, timeout=300)
