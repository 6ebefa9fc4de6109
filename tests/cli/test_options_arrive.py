"""Options of a model file, and facts of its result, reach the place that they are meant for."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import narrative_svar as ns

pytestmark = pytest.mark.usefixtures("no_figures")

OUT = Path("results")


def test_the_report_gives_the_effective_size_of_the_weights(write_model, command):
    path = write_model("""
        restrictions = ['monetary.response("rate") > 0', 'monetary.overwhelming("rate", "1980Q2")']
        method = { draws = 300, seed = 3 }
    """)
    assert command("run", path).status == 0
    found = ns.load(OUT / "result.nc").diagnostics
    weights = np.exp(found.log_weights)
    size = weights.sum() ** 2 / (weights**2).sum()
    assert size < 299
    page = (OUT / "report.html").read_text(encoding="utf-8")
    facts = dict(re.findall(r'<th scope="row">(.*?)</th><td>(.*?)</td>', page))
    assert facts["Effective sample size"] == f"{size:.0f} ({size / 300:.0%} of draws)"
    assert facts["Proposals that passed"].startswith(f"300 of {found.proposals:,} ")
    in_logs = f"(log {found.log_probability:.2f}, standard error {found.log_probability_error:.2f})"
    assert facts["Passing without flips or retries"].endswith(in_logs)
    assert facts["Pareto k"].startswith(f"{found.pareto_k:.2f} ")


def test_a_step_takes_its_own_seed_before_the_method_s(write_model, command):
    path = write_model("""
        restrictions = []
        model.lags = 2
        series.surprise.data.file = "surprises.csv"
        [method]
        name = "proxy"
        seed = 3
        instruments.monetary = { series = "surprise", variable = "rate" }
        bootstrap = { replications = 5, seed = 4 }
        sample = { draws = 8, warmup = 0 }
    """)
    assert command("run", path).status == 0
    seeds = [ns.load(OUT / name).diagnostics.seed for name in ("result.nc", "bootstrap.nc")]
    assert seeds == [3, 4]


def test_the_bootstrap_of_a_set_sums_the_responses_that_the_report_sums(write_model, command):
    path = write_model("""
        method = { name = "identified_set", rotations = 300, seed = 3, bootstrap.replications = 9 }
        report = { horizon = 3, cumulative = "prices", compare = false }
    """)
    assert command("run", path).status == 0
    expected = ns.load(OUT / "result.nc").bootstrap(9, horizon=3, cumulative="prices", seed=3)
    table = pd.read_csv(OUT / "tables" / "bootstrap.csv")
    assert_allclose(table[["lower", "upper"]], expected.bands(0.9))
