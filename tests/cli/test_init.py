import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from narrative_svar.cli.methods import METHODS
from narrative_svar.cli.read import read_model

AWKWARD = ['GDP "real", $bn', "l'indice {prix}", r"M1\ # 100%", "=taux é"]


def test_the_starting_file_runs_and_so_do_its_comments(folder, levels, command, no_figures):
    levels.head(100).set_axis(AWKWARD, axis=1).to_csv("it's #1.csv")
    Path("models").mkdir()
    path = Path("models/new.toml")
    assert command("init", "it's #1.csv", "--out", path).status == 0
    assert read_model(path).var.variables == AWKWARD
    assert command("run", path)[::2] == (0, "")

    example = r"(?m)^( *)# (?=['\"]main|start =|end =|probabilities =|decomposition =)"
    path.write_text(re.sub(example, r"\1", path.read_text("utf-8")), "utf-8")
    model = read_model(path)
    assert [name for name in METHODS if f'"{name}"' not in model.text] == []
    assert (len(model.scheme.restrictions), len(model.report_options.probabilities)) == (4, 1)
    assert model.pass_rates()["given_earlier"].min() > 0


def test_columns_that_would_fail_are_comments(folder, levels, command):
    data = levels.assign(one=1.0, twice=2 * levels["cpi"], late=np.nan)
    data.loc["2005Q1":, "late"], data.loc["1962Q1", "m1"] = np.arange(12.0) ** 0.5, np.nan
    data.to_csv("messy.csv")
    assert command("init", "messy.csv", "--out", "new.toml").status == 0
    model = read_model(Path("new.toml"))
    assert model.var.variables == list(levels)
    assert str(model.data.variables.index[0]) == "1962Q2"
    assert re.findall(r"(?m)^# (\w+) = \{ transform", model.text) == ["one", "twice", "late"]


def test_a_short_file_gets_few_lags(folder, levels, command):
    levels.head(14).to_csv("short.csv")
    command("init", "short.csv", "--out", "new.toml")
    assert command("check", "new.toml").status == 0
    assert read_model(Path("new.toml")).var.lags == 1


def test_downloads_of_two_frequencies_are_joined(folder, levels, command):
    levels[["realgdp"]].to_csv("GDP.csv")
    command("init", "FEDFUNDS.csv", "GDP.csv", "--out", "new.toml")
    found = read_model(Path("new.toml")).data.variables
    np.testing.assert_allclose(found, levels[["realgdp", "tbilrate"]])


def test_an_option_reaches_the_reader_and_the_file(folder, levels, command, refusal):
    with pd.ExcelWriter("book.xlsx") as book:
        levels[["m1"]].head(30).to_excel(book, sheet_name="Old data")
        levels[["cpi"]].head(30).to_excel(book, sheet_name="New data")
    start = ["init", "book.xlsx", "--out", "new.toml", "--option"]
    assert 'Did you mean "sheet"' in refusal(*start, "shet=1")
    assert "name=value" in refusal(*start, "sheet")
    assert command(*start, "sheet=New data").status == 0
    assert read_model(Path("new.toml")).var.variables == ["cpi"]


@pytest.mark.parametrize("content", [None, "", "date,x\n2000Q1,1\n2000Q2,2\n"])
def test_data_that_makes_no_model_writes_nothing(content, folder, refusal):
    if content is not None:
        Path("bad.csv").write_text(content)
    assert "bad.csv" in refusal("init", "bad.csv", "--out", "new.toml")
    assert not Path("new.toml").exists()


def test_a_model_file_is_never_replaced(folder, refusal):
    before = Path("model.toml").read_bytes()
    assert "never replaces" in refusal("init", "us_macro.csv")
    assert Path("model.toml").read_bytes() == before


def test_the_module_is_the_command_on_a_console_that_lacks_a_letter(folder, monkeypatch):
    path = Path("model.toml")
    path.write_text(path.read_text().replace("prices =", '"物価" ='), "utf-8")
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    arguments = [sys.executable, "-m", "narrative_svar", "check", path]
    assert rb"\u7269\u4fa1: 100*log" in subprocess.run(arguments, capture_output=True).stdout
