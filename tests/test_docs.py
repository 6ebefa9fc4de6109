import ast
import inspect
import os
import re
import runpy
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pytest
import requests

import narrative_svar as ns
from tests.methods.proxy.economy import economy, instruments_of, proxy
from tests.models import SIGNS

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "docs" / "examples"
ONLY_TYPES = [ns.Posterior, ns.IdentifiedSet, ns.RobustPosterior, ns.Quantity, ns.Restriction]
ONLY_TYPES += [ns.ConfidenceSet]
QUICK = ["--draws", "100", "--replications", "8", "--horizon", "1"]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    """An empty cache, and no way to download: the manual's code must never reach the network."""

    def offline(*arguments, **options):
        raise requests.ConnectionError("The tests are offline.")

    monkeypatch.setattr("pooch.HTTPDownloader.__call__", offline)
    monkeypatch.setenv("NARRATIVE_SVAR_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def run_example(tmp_path, monkeypatch):
    """Run a script in this process, which saves the imports and keeps it offline."""

    def run(name, *arguments):
        script = str(EXAMPLES / f"{name}.py")
        monkeypatch.setattr("sys.argv", [script, *QUICK, "--out", "out", *arguments])
        runpy.run_path(script, run_name="__main__")

    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(EXAMPLES)
    return run


def anchors(page):
    """Where a link can point: the top of a page, or a heading as GitHub spells it."""
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {"", *(re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings)}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.filterwarnings("ignore::narrative_svar.DroppedDrawsWarning")
def test_a_page_has_working_code_and_links(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page.read_text(encoding="utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), {})
    plt.close("all")
    links = re.findall(r"\]\(([\w/-]+\.md)#?([\w-]*)", text)
    assert [(to, anchor) for to, anchor in links if anchor not in anchors(page.parent / to)] == []


def spelling(name, value):
    """A name as the reference gives it: with its parameters, if users call it."""
    if value in ONLY_TYPES or (inspect.isclass(value) and issubclass(value, Exception)):
        return name
    parameters = inspect.signature(value).parameters.values()
    return name + str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters]))


def exports(prefix, module):
    for name in module.__all__:
        value, path = getattr(module, name), f"{prefix}.{name}"
        yield from exports(path, value) if inspect.ismodule(value) else [spelling(path, value)]


def members(prefix, value):
    for name in dir(value):
        if not name.startswith("_"):
            is_method = inspect.isfunction(getattr(type(value), name, None))
            path = f"{prefix}.{name}"
            yield spelling(path, getattr(value, name)) if is_method else path


def canonical(text):
    """The same text for the same signature, whatever its quotes and digit separators."""
    name, bracket, rest = text.partition("(")
    return (
        f"{name}({ast.unparse(ast.parse(f'def f({rest}: ...').body[0].args)})" if bracket else name
    )


def instrument_names(posterior):
    data, z, _ = economy(60)
    estimate = proxy(data, z)
    yield from members("instrument", instruments_of(data, z)[0])
    yield from members("weak_sets", estimate.weak_iv_sets(0))
    yield from set(members("estimate", estimate)) - set(members("estimate", posterior))
    drawn = {"resamples": estimate.bootstrap(2, seed=1), "proxy_posterior": estimate.sample(seed=1)}
    for name, result in drawn.items():
        yield from set(members(name, result)) - set(members(name, estimate))


def test_the_reference_has_every_public_name_and_no_other(model, posterior, macro):
    effect = {"outcome": "cpi", "policy": "m1", "instrument": "m1", "horizons": 0, "lags": 1}
    powered = ns.innovation_powered(macro, **effect)
    found = model.identified_set(SIGNS, rotations=200, seed=1)
    window = ("1980Q1", "1980Q2")
    public = {
        *exports("ns", ns),
        *members("var", model),
        *members("shock", ns.Shock("monetary")),
        *members("result", posterior),
        *set(members("identified_set", found)) - set(members("identified_set", posterior)),
        *members("diagnostics", posterior.diagnostics),
        *members("paths", posterior.irf(1)),
        *members("paths", posterior.fevd(1)),
        *members("paths", posterior.forecast(1)),
        *members("paths", posterior.decomposition(*window)),
        *members("paths", posterior.counterfactual("monetary", *window)),
        *set(members("shocks", posterior.shocks())) - set(members("shocks", posterior.irf(1))),
        *members("projection", powered),
        *members("confidence_set", powered.confidence_set(0)),
        *members("bootstrap", found.bootstrap(2, horizon=1, seed=1)),
        *instrument_names(posterior),
        *members("diagnosis", found.diagnosis(1)),
        *members("robust", model.robust(SIGNS, horizon=0, draws=2, seed=1)),
        *members("joint", posterior.irf(1).joint_set()),
        *set(members("single", posterior.select(0))) - set(members("single", posterior)),
    }
    text = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (`.*?) \| (.*) \|$", text, re.MULTILINE)
    listed = [name for names, _ in rows for name in re.findall("`(.*?)`", names)]
    assert sorted(map(canonical, listed)) == sorted(map(canonical, public))
    assert [names for names, meaning in rows if ".md" not in meaning] == []


@pytest.mark.parametrize(
    ("name", "source", "figures", "table"),
    [
        ("adrr2018_oil", "fetch", "2 3 4a 4b 4c 5 6", ("2", 6)),
        ("adrr2018_monetary", "fetch", "7a 7b 8 9a 9b 10 11a 11b A.2", ("A.1", 8)),
        ("bh2020_monetary", "fetch", "1 2 3 robust_signs robust_volcker joint", None),
        ("lmn_oil", "fetch", "2 3 4 5 6", None),
        ("lmn_monetary", "option", "7 8 9", None),
        ("lmn_housing", "option", "10 11", None),
        ("arw2018_optimism", "variable", "responses shares", None),
        ("bh2015_labor", "variable", "elasticities responses", None),
    ],
)
@pytest.mark.usefixtures("research_data")
@pytest.mark.filterwarnings("ignore::narrative_svar.DroppedDrawsWarning")
@pytest.mark.filterwarnings("ignore::narrative_svar.UnitsWarning")
def test_an_example_writes_its_table_and_figures(
    name, source, figures, table, run_example, cache, monkeypatch
):
    folder = Path(os.environ["NARRATIVE_SVAR_DATA"])
    if source != "variable":
        monkeypatch.delenv("NARRATIVE_SVAR_DATA")
    if source == "fetch":
        cache.mkdir()
        for file in (folder / "original").iterdir():
            shutil.copyfile(file, cache / file.name)
    run_example(name, *(["--data", str(folder)] if source == "option" else []))
    assert {path.stem for path in Path("out").glob("*.png")} == {
        f"figure_{f}" for f in figures.split()
    }
    if table:
        shares = pd.read_csv(f"out/table_{table[0]}.csv", index_col=0)
        assert shares.shape == (table[1] + 1, 4)
        assert shares.loc["any", "any"] == shares.max(axis=None) > 0.9


@pytest.mark.usefixtures("research_data")
def test_the_examples_of_innovation_powering_write_their_tables_and_figures(run_example):
    run_example("bm_romer")
    run_example("bm_simulation", "--replications", "2")
    assert {path.stem for path in Path("out").glob("*.png")} == {f"figure_{n}" for n in "123"}
    assert pd.read_csv("out/table_sets.csv").shape == (16, 7)
    for design in ("quarterly", "monthly"):
        table = pd.read_csv(f"out/table_2_{design}.csv", header=[0, 1], index_col=[0, 1, 2])
        assert table.count().sum() == 36 * 8


@pytest.mark.parametrize(
    ("name", "figures"),
    [
        ("gk2015_instrument", "bootstraps sets"),
        ("drautzburg_fiscal", "4"),
        ("drautzburg_coverage", "B.3"),
    ],
)
@pytest.mark.usefixtures("research_data")
@pytest.mark.filterwarnings("ignore::narrative_svar.MixingWarning")
@pytest.mark.filterwarnings("ignore::narrative_svar.WeakInstrumentWarning")
def test_an_example_on_instruments_writes_its_figures(name, figures, run_example):
    run_example(name, "--replications", "2")
    found = {path.stem for path in Path("out").glob("*.png")}
    assert found == {f"figure_{f}" for f in figures.split()}


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("adrr2018_oil", r"Download https://\S+ and save it.*Kilian_Data_Updated.csv"),
        ("adrr2018_monetary", r"Download https://\S+ and save it.*Uhlig_Data_Updated.mat"),
        ("lmn_oil", "kilian2009_data.txt.*kilian2008_shortfall.txt"),
        ("lmn_monetary", "GK2015_Data.csv"),
        ("lmn_oil --data empty", "kilian2009_oil.csv does not exist.*leave out --data"),
        ("lmn_housing", "housing_ingredients.csv does not exist.*real_housing_wealth"),
        ("arw2018_optimism", "arw2018_optimism.csv does not exist.*stock_prices"),
    ],
)
def test_an_example_without_its_data_says_what_it_needs(
    command, message, run_example, monkeypatch, capsys
):
    monkeypatch.delenv("NARRATIVE_SVAR_DATA", raising=False)
    with pytest.raises(SystemExit, match="2"):
        run_example(*command.split())
    assert re.search(message, capsys.readouterr().err.splitlines()[-1])
    assert not Path("out").exists()
