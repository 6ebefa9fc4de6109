"""Tight models against their reference values. The slowest are left to benches/ladder_errors.py."""

import warnings
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest

import narrative_svar as ns
from tests.ladder.models import GDP, MODELS, Model, is_available
from tests.ladder.references import LEVELS, POSITIVE_MODE, REFERENCES
from tests.models import arrays, monetary
from tests.reference.language import World

DRAWS = 400
# In standard errors. Some sixty numbers are compared, and each error is itself an estimate.
LIMIT = 4
KNOWN = ["chronology", "two_modes", "oil12", "overwhelming8", "ordered20"]


class Run(NamedTuple):
    model: Model
    posterior: ns.Posterior
    warned: list


@cache
def run(name):
    if not is_available(name):
        pytest.skip("NARRATIVE_SVAR_DATA does not name the folder of research data")
    model = MODELS[name]()
    options = {"draws": DRAWS, "search": "smc"} if name in KNOWN else {"draws": 100}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        posterior = model.sample(seed=1, **options)
    return Run(model, posterior, [warning.category for warning in caught])


def assert_share(posterior, statement, expected):
    error = np.sqrt(expected * (1 - expected) / posterior.diagnostics.ess)
    assert posterior.probability(statement) == pytest.approx(expected, abs=LIMIT * error)


@pytest.mark.parametrize("name", KNOWN)
def test_log_probability(name):
    counts, reference = run(name).posterior.diagnostics, REFERENCES[name]
    # The aim is 0.15 from 1,000 draws on. A far wider error would let any estimate pass.
    assert counts.log_probability_error < 0.15 * (1000 / DRAWS) ** 0.5
    error = np.hypot(counts.log_probability_error, reference.error)
    assert counts.log_probability == pytest.approx(reference.log_probability, abs=LIMIT * error)


def test_the_reference_of_ordered20_is_exact():
    assert REFERENCES["ordered20"][:2] == (pytest.approx(-56.199, abs=5e-4), 0)
    covariance = MODELS["ordered20"]().var().covariance
    assert covariance.to_numpy() == pytest.approx(np.eye(20), abs=1e-10)


@pytest.mark.parametrize("name", KNOWN)
def test_quantiles(name):
    posterior = run(name).posterior
    assert posterior.diagnostics.ess >= DRAWS / 2
    for quantity, points in REFERENCES[name].quantiles:
        for level, point in zip(LEVELS, points, strict=True):
            assert_share(posterior, quantity < point, level)


def test_each_of_two_modes_gets_its_share():
    assert_share(run("two_modes").posterior, monetary.response(GDP) > 0, POSITIVE_MODE)


@pytest.mark.parametrize("name", [*KNOWN, "inflation"])
def test_every_draw_passes_the_twin(name):
    model, posterior, _ = run(name)
    constant = np.ones((len(model.data), 1)) if model.constant else None
    names = posterior.draws["shock"].to_numpy()
    world = World.of_draws(*arrays(posterior), model.data, model.lags, names, constant, horizon=12)
    assert world.holds(model.restrictions).all()


def test_inflation_samples_by_default_and_meets_its_zeros():
    posterior = run("inflation").posterior
    assert posterior.diagnostics.islands is not None
    assert posterior.diagnostics.ess >= posterior.diagnostics.accepted / 2
    for shock, variable in [("oil", "gscpi"), ("labour", "oil"), ("chain", "wage")]:
        assert np.abs(posterior.evaluate(ns.Shock(shock).response(variable))).max() < 1e-10


def test_a_story_that_the_data_reject_is_warned_of():
    _, posterior, warned = run("overwhelming8")
    assert warned == [ns.ConflictWarning]
    assert posterior.diagnostics.distance == pytest.approx(4.7, abs=0.3)


def test_a_story_that_is_only_tight_is_not():
    assert run("oil12").warned == []
