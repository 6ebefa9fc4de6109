"""An output that cannot fit in memory is refused, with its size."""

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


@pytest.mark.parametrize(
    ("line", "file"),
    [("0::/jobs/7", "jobs/memory.max"), ("4:memory:/jobs/7", "memory/jobs/memory.limit_in_bytes")],
)
def test_a_containers_limit_counts(line, file, tmp_path, monkeypatch):
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text("1000\n")
    (tmp_path / "memory.max").write_text("max\n")
    (tmp_path / "own").write_text(f"3:cpu:/\n{line}\n")
    monkeypatch.setattr(_memory, "_GROUPS", tmp_path)
    monkeypatch.setattr(_memory, "_OWN_GROUPS", tmp_path / "own")
    assert _memory.free_bytes() == 0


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
