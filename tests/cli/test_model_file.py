import re
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import narrative_svar as ns
from narrative_svar.cli.methods import METHODS, dsge, explicit, projections, proxy
from narrative_svar.cli.modelfile import beliefs, columns, marginals, report_options, syntax
from narrative_svar.cli.modelfile.tables import Table, keywords_of
from narrative_svar.cli.read import read_model
from narrative_svar.data.reading import read_data

PAGE = (Path(__file__).parents[2] / "docs" / "model-files.md").read_text(encoding="utf-8")
EXAMPLES = re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)


@pytest.mark.parametrize("example", EXAMPLES, ids=range(len(EXAMPLES)))
def test_each_example_of_the_manual_is_valid(example, write_model, command):
    status, out, err = command("check", write_model(example, base=EXAMPLES[0]))
    assert (status, err) == (0, "")
    assert "is valid" in out


def test_the_manual_has_every_key():
    keys = [
        *columns.ENTRY_KEYS,
        *columns.TRANSFORMS,
        *report_options.JOINT_SET,
        *projections.EVENT_KEYS,
    ]
    keys += [*explicit.PRIOR, *marginals.UNNAMED, *keywords_of(ns.taylor_residuals)]
    keys += [*dsge.MODELS, *dsge.TRENDS, *dsge.MEASUREMENT, *marginals.FAMILIES]
    for name, own in [*beliefs.PRIORS.items(), *proxy.PARTS.items()]:
        keys += [name, *own]
    for name, method in METHODS.items():
        tables, *others = method.keys().values()
        keys += [name, *(key for own in others for key in own)]
        assert [name for name in tables if f"[{name}]" not in PAGE] == []
    assert [key for key in keys if not re.search(f'`"?{re.escape(key)}"?`', PAGE)] == []


def test_a_model_gives_the_draws_that_python_gives(write_model, macro):
    model = read_model(
        write_model("""
        exogenous.money = { column = "m1", transform = "100*log_diff" }
        series.output = { column = "realgdp", transform = "100*log_diff" }
        model = { lags = 3, trend = true, start = "Q1 1965", end = 1999-10-01, shocks = "mp" }
        prior = { name = "minnesota", tightness = 0.3, sum_of_coefficients = false }
        method = { draws = 40, seed = 5, search = "rejection", likelihood = "unconditional" }
        restrictions = ['mp.response("rate") > 0', 'mp.correlation(output) > 0.1']
        """)
    )
    data = macro[["cpi", "tbilrate"]].set_axis(["prices", "rate"], axis=1)["1965Q1":"1999Q4"]
    prior = ns.priors.Minnesota(tightness=0.3, sum_of_coefficients=None)
    var = ns.VAR(data, 3, trend=True, exog=macro["m1"].diff(), prior=prior)
    mp = ns.Shock("mp")
    restrictions = [mp.response("rate") > 0, mp.correlation(macro["realgdp"].diff()) > 0.1]
    options = {"search": "rejection", "likelihood": "unconditional"}
    expected = var.sample(restrictions, draws=40, seed=5, **options)
    found = model.fit(model.scheme.restrictions)
    assert_allclose(found.draws["impact"], expected.draws["impact"], rtol=1e-4)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ('transform = "level", multiply = -2', lambda x: -2 * x),
        ('transform = "log"', np.log),
        ('transform = "100*log"', lambda x: 100 * np.log(x)),
        ('transform = "diff"', lambda x: x.diff()),
        ('transform = "log_diff", multiply = 400', lambda x: 400 * np.log(x).diff()),
        ('transform = "100*log_diff", periods = 4', lambda x: 100 * np.log(x).diff(4)),
        ('transform = "growth", periods = 2', lambda x: 100 * x.pct_change(2)),
    ],
)
def test_transformations(keys, expected, write_model, levels):
    path = write_model(f'[variables]\nm1 = {{ {keys} }}\nrate = "tbilrate"')
    found = read_model(path).data.variables["m1"]
    assert_allclose(found, expected(levels["m1"]).dropna(), atol=1e-11)
    assert str(found.index[-1]) == "2007Q4"


@pytest.mark.parametrize(
    ("how", "factor", "shift"), [("mean", 1, 0), ("sum", 3, 0), ("last", 1, 0.1)]
)
def test_months_become_whole_quarters_only(how, factor, shift, write_model, levels):
    lines = Path("FEDFUNDS.csv").read_text().splitlines()
    Path("FEDFUNDS.csv").write_text("\n".join(lines[:-1]))
    entry = f'column = "FEDFUNDS", data.file = "FEDFUNDS.csv", aggregate = "{how}"'
    data = read_model(write_model(f'[variables]\nm1 = "m1"\nrate = {{ {entry} }}')).data
    assert_allclose(data.variables["rate"], factor * levels["tbilrate"].iloc[:-1] + shift)
    assert data.notes == ['The data ends at 2007Q3, because "rate" has no value at 2007Q4.']


def test_a_difference_never_spans_a_missing_row(write_model, levels, refusal):
    levels.drop("1964Q4").to_csv("us_macro.csv")
    changes = """
        variables.rate = { column = "tbilrate", transform = "diff" }
        model = { lags = 2, start = "1965Q1", shocks = "monetary" }
    """
    assert "between 1964Q3 and 1965Q1" in refusal("check", write_model(changes))


def test_faults_outside_the_sample_do_not_matter(write_model, levels):
    spoiled = levels.copy()
    spoiled.loc["1961Q1", "cpi"], spoiled.loc["1962Q1", "tbilrate"] = -1, np.nan
    spoiled.to_csv("us_macro.csv")
    path = write_model('model = { lags = 2, start = "1965Q1", shocks = "monetary" }')
    assert_array_equal(read_model(path).data.variables["rate"], levels.loc["1965Q1":, "tbilrate"])


def test_without_variables_every_other_column_is_one(folder):
    text = re.sub(
        r"(?s)\[variables\].*?\n\n", '[series]\nz = "m1"\n', Path("model.toml").read_text()
    )
    Path("model.toml").write_text(text.replace('"rate"', '"tbilrate"'))
    assert read_model(Path("model.toml")).var.variables == ["realgdp", "cpi", "tbilrate"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_windows_finds_its_data_from_its_own_folder(encoding, folder, levels):
    text = Path("model.toml").read_text().replace('"us_macro.csv"', r"'..\us_macro.csv'")
    (path := Path("models/é.toml")).parent.mkdir()
    path.write_text(f"# café\n{text}", encoding=encoding, newline="\r\n")
    assert_array_equal(read_model(path).data.variables["rate"], levels["tbilrate"])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            '"us_macro.csv"',
            r'"C:\Users\me\us_macro.csv"',
            "line 2: .*Windows path in single quotes",
        ),
        ('"us_macro.csv"', r'"data\new.csv"', "data.file: .*single quotes"),
        ('"us_macro.csv"', "us_macro.csv", "line 2: .*in quotes"),
        ('"us_macro.csv"', "\u201cus_macro.csv\u201d", "line 2: .*curly"),
        ('"us_macro.csv"', '"absent.csv"', "data.file: absent.csv: there is no such file"),
        ("lags = 2", "lags = 2\nlags = 3", "line 10: .*given twice"),
        ("lags = 2", "lags = 2\ntrend = True", "line 10: .*lower case"),
        ("lags = 2", "lags = 2\nstart = 1979Q4", "line 10: .*dates in quotes"),
        ("lags = 2", "lags =\u00a02", "line 9: .*no-break"),
        ("lags = 2", "lags = 2;", "line 9: .*semicolon"),
        ("lags = 2", "lag = 2", 'model.lag: unknown key. Did you mean "lags"'),
        ("lags = 2", "", "model.lags: missing"),
        ("lags = 2", "lags = true", "model.lags: must be a whole number, not true"),
        ("lags = 2", "lags = 0", "model.lags: must be from 1"),
        ("lags = 2", "lags = 100", "model: .*at most lags=64"),
        ("lags = 2", "lags = " + "[" * 5000, "nested"),
        ("lags = 2", 'lags = 2\nend = "2050Q1"', "model.end: .*from 1959Q1 to 2007Q4"),
        ("lags = 2", 'lags = 2\nstart = "1990Q1"\nend = "1980Q1"', "model.start: .*before its"),
        ("[model]", "[modle]", 'modle: unknown key. Did you mean "model"'),
        ("draws = 50", "draws = 10,000", "without commas"),
        ("draws = 50", "horizon = 8", r"method.horizon: .*belongs under \[report\]"),
        ("draws = 50", "rotations = 8", 'method.rotations: .*name = "identified_set"'),
        ("draws = 50", 'search = "rejecton"', 'method.search: .*Did you mean "rejection"'),
        ("draws = 50", "omega_error = 2", "method: omega_error must be"),
        ("draws = 50", 'name = "identified_set"\nbootstrap.replication = 5', "bootstrap.replicat"),
        ("rate = ", "policy rate = ", "line 6: .*name in quotes"),
        ('"tbilrate"', '"tbillrate"', 'variables.rate: .*Did you mean "tbilrate"'),
        ('"100*log"', '"logs"', 'variables.prices.transform: .*Did you mean "log"'),
        ('"100*log"', '"log", periods = 4', "variables.prices.periods: .*differences only"),
        ('"cpi"', '"FEDFUNDS", data.file = "FEDFUNDS.csv"', "variables.prices: .*Add aggregate"),
        ('"cpi"', '"cpi", aggregate = "sum"', "variables.prices.aggregate: .*Remove"),
        ("""'monetary.at("1979Q4") > 1'""", '"monetary.at("1979Q4") > 1"', "line 14: .*in one way"),
        ("monetary.at", "monetry.at", 'restrictions.volcker, item 1: .*Did you mean "monetary"'),
        ("1979Q4", "1959Q1", "restrictions.volcker, item 1: .*serve as lags"),
        ("monetary.at", '__import__("os").system', "restrictions.volcker, item 1: "),
        ('at("1979Q4") > 1', 'response("rate") < 0', "restrictions: "),
        ('["monetary"]', '["monetary", "fiscal"]', 'model.shocks: .*"fiscal"'),
    ],
    ids=lambda text: text[:24],
)
def test_a_slip_is_one_line_with_its_place_and_fix(old, new, message, folder, refusal):
    path = Path("model.toml")
    path.write_text(path.read_text().replace(old, new), encoding="utf-8")
    assert re.match(f"narrative-svar: model.toml: .*{message}", refusal("run", path))
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ("restrictions = []", "restrictions: there is none"),
        ("prior.tightness = 0.2", "prior.name: missing"),
        ('prior = { name = "minnesota", tightness = -1 }', "prior: tightness must be"),
        ('prior = { name = "normal_inverse_wishart", mean = 0 }', "prior.covariance: missing"),
        ('prior.name = "minnesota"\nmethod.name = "identified_set"', "prior: .*least squares"),
        ("report.prob = 68", "report.prob: .*between 0 and 1"),
        ("report.horizon = 20_000", "report.horizon: .*at most 10,000"),
        ('report.cumulative = ["price"]', 'report.cumulative: .*Did you mean "prices"'),
        ('report.titles.rat = "Rate"', 'report.titles.rat: .*Did you mean "rate"'),
        ('report.decomposition.start = "1900Q1"', "report.decomposition.start: .*usable dates"),
        ("""report.probabilities = ['monetary.at("1979Q4")']""", "report.probabilities, item 1"),
        ('exogenous.z = "m1"\nreport.forecast.horizon = 2', "exogenous.z: .*no value at 2008Q1"),
        (
            """restrictions = 'recursive(var.variables)'\nmodel.lags = 1
            report.scale.rate = { variable = "prices", size = 1 }""",
            "report.scale.rate.variable: .*is zero",
        ),
    ],
    ids=lambda text: text[:24],
)
def test_what_would_fail_after_the_search_fails_before_it(changes, message, write_model, refusal):
    assert re.search(f"model.toml: {message}", refusal("check", write_model(changes)))


@pytest.mark.parametrize(("value", "message"), [(np.nan, "has no value at"), (0, "is 0 at")])
def test_a_bad_cell_is_named_by_file_column_and_date(value, message, folder, levels, refusal):
    levels.assign(cpi=levels["cpi"].mask(levels.index == "1980Q2", value)).to_csv("us_macro.csv")
    assert f'column "cpi" of us_macro.csv {message} 1980Q2' in refusal("check", "model.toml")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"#" * (syntax.MOST_BYTES + 1), "at most 1,000,000 bytes"),
        ("\n# café".encode("cp1252"), "line 2: this is not UTF-8"),
        (b"\x89HDF\0\0", "not a model file"),
        (b"", "model.lags: missing"),
    ],
    ids=["large", "code page", "binary", "empty"],
)
def test_a_file_that_is_no_model(content, message, folder, refusal):
    Path("model.toml").write_bytes(content)
    assert message in refusal("check", "model.toml")


def test_the_data_table_takes_every_option_of_the_reader(write_model, refusal):
    for key, kind in keywords_of(read_data).items():
        with pytest.raises(ns.DataError, match=f'{key}: must be [a-z"]'):
            Table({key: pd.NaT.date}, Path("model.toml")).get(key, kind)
    assert "data.sheeet: unknown key" in refusal("check", write_model("data.sheeet = 1"))


@given(st.text(), st.text())
def test_any_name_is_written_so_that_it_reads_back(key, text):
    assert tomllib.loads(syntax.assign(key, {key: [text]})) == {key: {key: [text]}}
