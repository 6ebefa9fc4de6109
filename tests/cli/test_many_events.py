"""A story that only particles can meet, from `check` to the report."""

import re
from pathlib import Path

import pytest

import narrative_svar as ns
from narrative_svar.cli.methods import timing

pytestmark = pytest.mark.usefixtures("no_figures")
STORY = """
[restrictions]
signs = ['monetary.response("rate") > 0']
events = ['monetary.at(["1970Q1", "1974Q4", "1982Q3"]) > 1', 'monetary.at("1990Q1") > -9']
"""
ESTIMATE = re.compile(r"The full search should take (under a second|about \d+ seconds?)")


def test_check_estimates_the_time_of_an_easy_model(write_model, command):
    assert ESTIMATE.search(command("check", write_model()).out)


@pytest.mark.parametrize("search", ["auto", "smc"])
def test_a_tight_model_is_checked_and_run(write_model, command, search):
    path = write_model(STORY + f'[method]\ndraws = 300\nseed = 1\nsearch = "{search}"')
    checked = command("check", path)
    assert "Sequential Monte Carlo meets the restrictions in" in checked.out
    assert ESTIMATE.search(checked.out)
    assert "too few" not in checked.err
    last = next(line for line in checked.out.splitlines() if "1990Q1" in line)
    assert last.split()[:2] == ["100.0%", "100.0%"]
    ran = command("run", path, "--out", "out")
    assert ran.status == 0
    distance = ns.load("out/result.nc").diagnostics.distance
    page = Path("out/report.html").read_text(encoding="utf-8")
    for text in (page, ran.out):
        assert f"moved by {distance:.1f} posterior standard deviations" in text
    for text in (page, ran.err):
        assert "The data reject this story" in text


def test_check_says_if_the_budget_is_too_small_for_particles(write_model, command):
    path = write_model(STORY + '[method]\nsearch = "smc"\nmax_proposals = 500_000')
    assert "too few for sequential Monte Carlo" in command("check", path).err


def test_the_time_is_extrapolated_beside_that_of_setting_up(monkeypatch):
    clock, sizes = [0.0], []

    def attempt(size):
        clock[0] += 2 + size / 100
        sizes.append(size)

    monkeypatch.setattr(timing.time, "perf_counter", lambda: clock[0])
    assert timing.seconds_for(10**6, 20, attempt) == pytest.approx(10_002)
    assert sizes == [20, 100]


@pytest.mark.parametrize(
    ("seconds", "words"),
    [
        (0.4, "under a second"),
        (1.2, "1 second"),
        (47, "50 seconds"),
        (200, "3 minutes"),
        (9e4, "20 hours"),
    ],
)
def test_a_time_has_one_digit(seconds, words):
    assert f"{words} on this computer" in timing.describe_time(seconds)
