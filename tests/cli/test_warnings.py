"""The library's refusals and warnings reach the command and its report, in the file's words."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

from tests.models import simulated

pytestmark = pytest.mark.usefixtures("no_figures")
THREE = '[variables]\nprices = "cpi"\nrate = "tbilrate"\nmoney = "m1"\n'
SIGN = "'monetary.response(\"rate\") > 0'"


def test_init_chooses_jeffreys_and_standardized_weights(folder, command):
    assert command("init", "us_macro.csv", "--out", "new.toml").status == 0
    written = tomllib.loads(Path("new.toml").read_text(encoding="utf-8"))
    assert written["prior"] == {"name": "jeffreys"}
    assert written["method"]["zero_weights"] == "standardized"
    assert command("run", "new.toml", "--out", "out").status == 0
    assert "Jeffreys, with T - k" in Path("out/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ('[model]\nlags = 20\nshocks = ["monetary"]', "under [prior]. Jeffreys"),
        (
            THREE + f"[restrictions]\nall = [{SIGN}, 'monetary.response(\"prices\") == 0']",
            "depend on the variables",
        ),
        ('[report]\nscale = { monetary = { variable = "prices", size = 1 } }', "has no one sign"),
    ],
)
def test_a_warning_is_printed_and_stands_in_the_report(write_model, command, changes, words):
    ending = command("run", write_model(changes), "--out", "out")
    assert ending.status == 0
    assert words in ending.err
    assert words in Path("out/report.html").read_text(encoding="utf-8")
    assert "ns." not in ending.err


def implied(sign):
    rules = [
        SIGN,
        *(
            f"'monetary.response(\"prices\", {x}'"
            for x in ("[0, 1]) == 0", f"1, cumulative=True) {sign} 0")
        ),
    ]
    return THREE + f"[restrictions]\nall = [{', '.join(rules)}]\n"


@pytest.mark.parametrize("method", ["sample", "identified_set", "robust"])
def test_a_sign_on_an_implied_zero_is_refused_under_restrictions(write_model, refusal, method):
    path = write_model(implied(">") + f'[method]\nname = "{method}"')
    for line in (refusal("check", path), refusal("run", path, "--out", "out")):
        assert "restrictions: monetary.response" in line
        assert "is exactly zero" in line


def test_a_weak_inequality_on_it_always_passes(write_model, command):
    lines = command("check", write_model(implied(">="))).out.splitlines()
    assert next(line for line in lines if "cumulative" in line).split()[:2] == ["100.0%", "100.0%"]


def test_a_model_with_no_stable_draw_does_not_blame_its_restrictions(write_model, command):
    simulated(60, np.eye(2), persistence=1.2)[0].to_csv("boom.csv", index_label="date")
    tables = '[data]\nfile = "boom.csv"\n[variables]\nrate = "x"\nprices = "y"\n'
    path = write_model(f"{tables}[restrictions]\nall = [{SIGN}]\n[method]\nstable = true")
    ending = command("run", path, "--out", "out")
    assert ending.status == 1
    assert "model.toml: method: Only 0 of" in ending.err
