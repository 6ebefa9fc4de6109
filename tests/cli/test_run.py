import base64
import errno
import re
from html.parser import HTMLParser
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import narrative_svar as ns
from narrative_svar.cli.read import read_model
from narrative_svar.cli.report.files import file_names
from narrative_svar.storage import load

OUT = Path("results")
MONETARY = ns.Shock("monetary")


class Page(HTMLParser):
    def __init__(self):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed((OUT / "report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def table(name):
    return pd.read_csv(OUT / "tables" / f"{name}.csv")


def contents():
    return {path: path.is_file() and path.read_bytes() for path in OUT.rglob("*")}


def test_a_run_writes_a_whole_report_whose_numbers_are_the_library_s(write_model, command):
    status, out, err = command("run", write_model('report.variables = "rate"'), "--out", OUT)
    assert (status, err) == (0, "")
    assert str(OUT / "report.html") in out

    var, sign = read_model(Path("model.toml")).var, MONETARY.response("rate") > 0
    event = MONETARY.at("1979Q4") > 1
    result, baseline = (var.sample(given, draws=50, seed=3) for given in ([sign, event], sign))
    assert load(OUT / "result.nc").draws.equals(result.draws)
    for name, own in [("responses", result), ("responses_without_narrative", baseline)]:
        pd.testing.assert_frame_equal(
            table(name), own.irf(20).bands().reset_index(), check_dtype=False
        )
    share = baseline.violations(event)["share"].iloc[0]
    assert table("violations").to_numpy().tolist()[0] == ["volcker", repr(event), share]
    assert_allclose(table("pass_rates")["alone"][0], 0.5, atol=0.03)

    page, pictures = Page(), sorted((OUT / "figures").glob("*.png"))
    for text in [repr(event), f"{share:.1%}", "seed 3", ns.__version__, "Effective sample size"]:
        assert text in page.text
    names = ["responses_monetary", "shocks", "shocks_at_1979q4", "variance_shares_monetary"]
    assert [path.stem for path in pictures] == names
    assert all(plt.imread(path).std() > 0.05 for path in pictures)
    assert all(path.with_suffix(".pdf").read_bytes().startswith(b"%PDF") for path in pictures)
    embedded = {
        f"data:image/png;base64,{base64.b64encode(p.read_bytes()).decode()}" for p in pictures
    }
    assert {address for address in page.addresses if address[0] != "#"} == embedded


@pytest.mark.usefixtures("quick_figures")
class TestContents:
    def test_every_wish_of_the_report_table(self, write_model, command):
        path = write_model("""
            model = { lags = 2, end = "2005Q4", shocks = "monetary" }
            exogenous.money = "m1"
            [report]
            horizon = 3
            prob = 0.9
            cumulative = "prices"
            scale.monetary = { variable = "rate", size = 0.25 }
            probabilities = 'monetary.response("prices", 2) < 0'
            decomposition = { start = "1979Q4", end = "1980Q4" }
            counterfactual = { shocks = "other", start = "2005Q1" }
            forecast.horizon = 2
        """)
        assert command("run", path).status == 0
        result, money = load(OUT / "result.nc"), pd.read_csv("us_macro.csv", index_col=0)["m1"]
        expected = {
            "responses": result.irf(3, "prices", ("rate", 0.25)),
            "decomposition": result.decomposition("1979Q4", "1980Q4"),
            "counterfactual": result.counterfactual("other", "2005Q1"),
            "forecast": result.forecast(2, exog=money.rename("money")),
        }
        for name, paths in expected.items():
            assert_allclose(table(name).iloc[:, -3:], paths.bands(0.9))
        lower = MONETARY.response("prices", 2) < 0
        assert table("probabilities")["share"][0] == result.probability(lower)

    def test_an_identified_set_has_bounds_and_a_bootstrap(self, write_model, command):
        # No seed is given, so the restriction is one that every simulated sample can meet.
        path = write_model("""
            restrictions = ['monetary.response("rate") > 0']
            [method]
            name = "identified_set"
            rotations = 500
            bootstrap.replications = 5
        """)
        assert command("run", path).status == 0
        found = load(OUT / "result.nc")
        assert f"seed {found.diagnostics.seed}" in Page().text
        assert_allclose(table("responses").iloc[:, 3:], found.irf(20).bounds())
        assert re.search(
            "(?s)deviation. The bounds are exact.*horizon. The bounds are sim", Page().text
        )
        bands = found.bootstrap(5, seed=found.diagnostics.seed).bands()
        assert_allclose(table("bootstrap").iloc[:, 3:], bands)
        assert_allclose(load(OUT / "bootstrap.nc").bands(), bands)

    def test_the_comparison_may_meet_the_shocks_in_another_order(self, write_model, command):
        path = write_model("""
            model = { lags = 1, shocks = ["a", "b"] }
            restrictions = ['b.at("1980Q4") > 0', 'positive_diagonal(var.variables, [a, b])']
            report = { variables = "rate", counterfactual.start = "2007Q1" }
        """)
        assert command("run", path).status == 0
        assert (OUT / "figures" / "counterfactual.png").exists()

    def test_a_shock_that_only_history_signs_has_no_comparison(self, write_model, command):
        command("run", write_model("""restrictions = 'monetary.at("1979Q4") > 1'"""))
        assert "Only narrative restrictions fix the sign" in Page().text
        assert not (OUT / "tables" / "violations.csv").exists()

    def test_a_warning_reaches_the_console_and_the_report(self, write_model, command):
        path = write_model("""
            restrictions = 'monetary.long_run("prices") > 0'
            model = { lags = 2, end = "1980Q4", shocks = "monetary" }
        """)
        status, _, err = command("run", path)
        assert status == 0
        assert re.fullmatch("warning: The VAR is explosive.*stable=true.*\n", err)
        assert err.removeprefix("warning: ").strip() in Page().text

    def test_names_stay_text(self, write_model, command):
        path = write_model("""
            variables = { "=1+1" = "cpi", "<script>$x_$" = "tbilrate" }
            model = { lags = 1, shocks = ["../<i>"] }
            restrictions."@group" = '-Shock("../<i>").response("=1+1") < 0'
            report.title = "</title><script>{{ 7 * 7 }}"
        """)
        assert command("run", path).status == 0
        page = Page()
        assert not page.tags & {"script", "i"}
        assert "</title><script>{{ 7 * 7 }}" in page.text
        assert set(table("responses")["variable"]) == {"'=1+1", "<script>$x_$"}
        assert [cell[:2] for cell in table("pass_rates").iloc[0, :2]] == ["'@", "'-"]
        assert (OUT / "figures" / "responses_i.pdf").exists()


def test_shocks_never_share_a_file_name():
    names = ["Oil", "oil", "oil 2", "供給", "需要", "x" * 300]
    assert file_names(names) == ["oil", "oil_2", "oil_2_2", "shock", "shock_2", "x" * 40]


@pytest.mark.usefixtures("no_figures", "folder")
class TestEarlierOutput:
    def test_only_the_last_run_s_own_files_are_replaced(self, write_model, command):
        command("run", write_model("""report.probabilities = 'monetary.at("1980Q1") > 0'"""))
        assert (OUT / "tables" / "probabilities.csv").exists()
        for name in ["notes.txt", "tables/mine.csv", "tables/violations.csv"]:
            (OUT / name).write_text("mine")
        assert command("run", write_model("report.compare = false")).status == 0
        kept = {path.name for path, content in contents().items() if content == b"mine"}
        assert kept == {"notes.txt", "mine.csv", "violations.csv"}
        assert not (OUT / "tables" / "probabilities.csv").exists()

    @pytest.mark.parametrize("name", ["report.html", "tables/data.csv"])
    def test_a_file_of_the_user_s_is_in_the_way(self, name, refusal):
        (OUT / "tables").mkdir(parents=True)
        (OUT / name).write_text("mine")
        before = contents()
        assert f"{OUT / name}: the run would replace" in refusal("run", "model.toml")
        assert contents() == before

    def test_no_failure_touches_it(self, write_model, command, monkeypatch):
        command("run", "model.toml")
        before = contents()
        for fault, status, text in [
            (OSError(errno.ENOSPC, "No space left on device"), 1, "Free some space"),
            (KeyboardInterrupt(), 130, "interrupted"),
            (MemoryError(), 1, "out of memory"),
        ]:

            def fail(*_, fault=fault, **__):
                raise fault

            monkeypatch.setattr("os.fsync", fail)
            ending = command("run", "model.toml")
            assert (ending.status, ending.err.count("\n")) == (status, 1)
            assert text in ending.err
            assert contents() == before


def test_too_few_draws_show_the_pass_rates_and_write_nothing(write_model, command):
    status, out, err = command("run", write_model("method = { seed = 1, max_proposals = 200 }"))
    assert (status, err.count("\n")) == (1, 1)
    assert re.search(r"model.toml: restrictions: Only \d+ of 1,000 .*tightest.*max_proposals", err)
    assert ".posterior" not in err
    assert re.search(r'%  +monetary.at\("1979Q4"\) > 1', out)
    assert not OUT.exists()


def test_check_shows_which_restriction_binds(write_model, command):
    rules = """['monetary.response("rate") > 0', 'monetary.at("1979Q4") > 50']"""
    plain = 'method = { seed = 3, search = "rejection" }'
    status, out, err = command("check", write_model(f"restrictions = {rules}\n{plain}"))
    alone = re.findall(r"(?m)^ +([\d.]+)% .*monetary", out)
    assert_allclose(list(map(float, alone)), [50, 0], atol=3)
    assert status == 0
    assert 'The tightest is monetary.at("1979Q4") > 50' in err


@pytest.mark.parametrize(
    "arguments", [[], ["rnu"], ["run"], ["check", "absent.toml"], ["run", "."]]
)
def test_bad_arguments_are_one_line(arguments, folder, refusal):
    assert refusal(*arguments).startswith("narrative-svar: ")
