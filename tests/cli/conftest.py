import functools
import tomllib
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import narrative_svar as ns
from narrative_svar.cli import main
from narrative_svar.cli.methods import METHODS
from narrative_svar.cli.modelfile.syntax import assign
from narrative_svar.data.reading import read_data

MODEL = """\
[data]
file = "us_macro.csv"

[variables]
prices = { column = "cpi", transform = "100*log" }
rate = "tbilrate"

[model]
lags = 2
shocks = ["monetary"]

[restrictions]
signs = ['monetary.response("rate") > 0']
volcker = ['monetary.at("1979Q4") > 1']

[method]
draws = 50
seed = 3
threads = 1
"""


class Ending(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(scope="session")
def levels():
    with files("narrative_svar.data").joinpath("us_macro.csv").open() as file:
        return pd.read_csv(file, index_col="date", comment="#")


@pytest.fixture(scope="session")
def surprises():
    """Made-up instruments from 1970 on: residuals with noise."""
    residuals = ns.VAR(ns.datasets.us_macro(), 4).residuals[["tbilrate", "cpi"]]
    noisy = residuals + np.random.default_rng(1).normal(0, 0.3, residuals.shape)
    return noisy["1970Q1":].set_axis(["surprise", "news"], axis=1).round(4)


@pytest.fixture(scope="session")
def data_files(levels, surprises):
    months = pd.date_range("1959-01-01", periods=3 * len(levels), freq="MS")
    rate = levels["tbilrate"].to_numpy().repeat(3) + [-0.2, 0.1, 0.1] * len(levels)
    monthly = pd.DataFrame({"FEDFUNDS": rate}, months.rename("observation_date"))
    frames = {"us_macro.csv": levels, "FEDFUNDS.csv": monthly, "surprises.csv": surprises}
    return {name: frame.to_csv().encode() for name, frame in frames.items()}


@pytest.fixture(scope="session")
def read_once():
    """Most tests read the same files, and working out a file's layout is slow."""
    frames = {}

    @functools.wraps(read_data)
    def read(path, **options):
        key = path.read_bytes(), repr(options)
        if key not in frames:
            frames[key] = read_data(path, **options)
        return frames[key].copy()

    return read


@pytest.fixture
def folder(tmp_path, monkeypatch, data_files, read_once):
    """The working folder, with quarterly data, a monthly file as FRED gives it, and a model."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("narrative_svar.cli.modelfile.columns.read_data", read_once)
    for name, content in data_files.items():
        Path(name).write_bytes(content)
    Path("model.toml").write_text(MODEL)
    return tmp_path


@pytest.fixture
def write_model(folder):
    """Writes the usual model, or `base`, with the tables of `changes` in place of its own."""

    def write(changes="", base=MODEL):
        tables = tomllib.loads(base) | tomllib.loads(changes)
        method = METHODS[tables.get("method", {}).get("name", "sample")]
        if "restrictions" not in [*method.tables, *tomllib.loads(changes)]:
            tables.pop("restrictions", None)
        path = Path("model.toml")
        path.write_text("\n".join(assign(*pair) for pair in tables.items()), encoding="utf-8")
        return path

    return write


@pytest.fixture
def command(capsys):
    def call(*arguments):
        try:
            status = main(list(map(str, arguments)))
        except SystemExit as stop:
            status = stop.code
        return Ending(status, *capsys.readouterr())

    return call


@pytest.fixture
def refusal(command):
    """The one line with which a command refuses bad input."""

    def call(*arguments):
        ending = command(*arguments)
        assert (ending.status, ending.err.count("\n")) == (2, 1), ending
        return ending.err

    return call


@pytest.fixture(autouse=True)
def coarse_figures(monkeypatch):
    for module in ("cli.report.files", "cli.demo"):
        monkeypatch.setattr(f"narrative_svar.{module}.DOTS_PER_INCH", 40)


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr("narrative_svar.cli.report.sections.Report.figure", lambda *_: None)


@pytest.fixture
def quick_figures(monkeypatch):
    """Figures are built but not rendered, which is the slow part."""
    monkeypatch.setattr(
        "matplotlib.figure.Figure.savefig", lambda _, path, **__: Path(path).write_bytes(b"figure")
    )
