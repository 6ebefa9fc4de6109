"""Each method of a model file gives what its Python call gives with the same seed."""

import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import narrative_svar as ns
from narrative_svar.methods.dsge.posterior import DSGEPosterior
from narrative_svar.priors import AsymmetricT, Gamma, Structural, StudentT, Uniform

OUT = Path("results")
MONETARY = ns.Shock("monetary")
SIGN, EVENT = MONETARY.response("rate") > 0, MONETARY.at("1979Q4") > 1
BASE = """
data.file = "us_macro.csv"
variables = { prices = "cpi", rate = "tbilrate" }
model.lags = 2
report = { horizon = 3, variables = "rate" }
series.surprise.data.file = "surprises.csv"
series.news.data.file = "surprises.csv"
"""
RESTRICTED = f"""
model = {{ lags = 2, shocks = "monetary" }}
restrictions = ['{SIGN!r}', '{EVENT!r}']
"""
ROBUST = f"""{RESTRICTED}
[method]
name = "robust"
draws = 8
seed = 3
[report]
horizon = 3
prob = 0.5
shortest = true
cumulative = "prices"
probabilities = 'monetary.response("prices") > 0.1'
"""
SET = f"""{RESTRICTED}
method = {{ name = "identified_set", rotations = 300, seed = 3 }}
[report]
horizon = 3
compare = false
variables = "rate"
diagnosis = {{ variable = "prices", horizon = 2 }}
"""
EXPLICIT = """
[method]
name = "sample_structural"
draws = 40
warmup = 200
thin = 2
seed = 3
[prior]
own_lag = 0.9
long_run.supply.rate = 0.5
equations = { supply = "prices = alpha * rate", policy = "rate = beta * prices" }
parameters.alpha = { location = -0.5, scale = 0.6, upper = 0 }
parameters.beta = { location = 1, scale = 0.5, degrees = 5, lower = 0 }
beliefs."impact(policy, prices)" = { location = -0.3, scale = 0.5, skew = -2 }
beliefs."beta - alpha" = { density = "gamma", mean = 1.5, sd = 1 }
"""
PROXY = """
[report]
horizon = 3
variables = "rate"
scale.monetary = { variable = "rate", size = 0.25 }
[method]
name = "proxy"
seed = 3
instruments.monetary = { series = "surprise", variable = "rate" }
bootstrap = { replications = 20, block_length = 8, bias_correction = false }
weak_iv_sets = { level = 0.9, hac_lags = 2 }
"""
PROJECTION = """
report.titles.rate = "Bill rate"
[method]
name = "local_projection"
outcome = "prices"
policy = "rate"
horizons = [0, 3]
instrument = "surprise"
level = 0.68
"""
DSGE = """
[variables]
output = { column = "realgdp", transform = "100*log" }
inflation = { column = "cpi", transform = "growth" }
rate = "tbilrate"
[prior.parameters]
risk_aversion = 2
slope = { density = "gamma", mean = 0.2, sd = 0.1 }
[method]
name = "dsge_var"
model = "new_keynesian"
detrend = "linear"
weights = [0.5, [1, 0.5]]
draws = 44
chains = 1
warmup = 0
thin = 1
seed = 3
validity.spread = 0.3
[method.instruments.monetary]
series = "surprise"
variable = "rate"
loading = { density = "asymmetric_t", location = 1, scale = 0.5, skew = 2 }
noise = { density = "uniform", lower = 0.1, upper = 2 }
"""


@pytest.fixture(autouse=True)
def _short_chains():
    with warnings.catch_warnings(action="ignore", category=ns.MixingWarning):
        yield


@pytest.fixture
def data(levels):
    return levels[["cpi", "tbilrate"]].set_axis(["prices", "rate"], axis=1)


@pytest.fixture
def run(write_model, command, quick_figures, monkeypatch):
    """Checks and runs a model, and gives its page. Figures that test_run.py draws are left out."""

    def call(changes):
        path = write_model(changes, BASE)
        monkeypatch.setattr(
            "narrative_svar.cli.report.result_sections.ResultSections.others", lambda _: None
        )
        for verb in ("check", "run"):
            ending = command(verb, path)
            assert ending.status == 0, ending.err
        page = (OUT / "report.html").read_text(encoding="utf-8")
        assert all((OUT / name).exists() for name in re.findall(r"\b\w+/\w+\.(?:csv|pdf)", page))
        return page

    return call


def assert_table(name, expected):
    """The same labels and numbers, in the same columns."""
    found = pd.read_csv(OUT / "tables" / f"{name}.csv")
    pd.testing.assert_frame_equal(found, expected.reset_index(), check_dtype=False, rtol=1e-7)


def figures():
    return {path.stem for path in (OUT / "figures").glob("*.pdf")}


def test_robust_bands(run, data):
    page = run(ROBUST)
    robust = ns.VAR(data, 2).robust([SIGN, EVENT], horizon=3, cumulative="prices", draws=8, seed=3)
    table = robust.bands(0.5, shortest=True)
    table.insert(1, "mean_lower", robust.means()["lower"])
    table.insert(2, "mean_upper", robust.means()["upper"])
    assert_table("robust", table.assign(informativeness=robust.informativeness(0.5, shortest=True)))
    assert_table("responses_uniform_prior", robust.posterior.irf(3, "prices").bands(0.5))
    pair = robust.probability(MONETARY.response("prices") > 0.1)
    row = pd.read_csv(OUT / "tables" / "probabilities.csv").iloc[0]
    assert (row["lower"], row["upper"], row["kind"]) == (*pair, pair.kind)
    assert ns.load(OUT / "result.nc").lower.equals(robust.lower)
    assert "The bounds are optimised" in page
    assert figures() == {"robust_monetary"}


def test_the_diagnosis_of_a_set(run, data):
    run(SET)
    found = ns.VAR(data, 2).identified_set([SIGN, EVENT], rotations=300, seed=3)
    assert_table("diagnosis", found.diagnosis(3).table)
    assert len([name for name in figures() if name.startswith("diagnosis")]) == 3


def test_a_thin_set_and_a_plausibility_that_is_a_lower_bound(run, data):
    cap = MONETARY.variance_share("rate", 0) > 0.999999999
    page = run(SET.replace(repr(EVENT), repr(cap)))
    thin = ns.VAR(data, 2).identified_set([SIGN, cap], rotations=300, seed=3)
    assert "solutions come from particles" in page
    assert_table("diagnosis", thin.diagnosis(3).table)
    # About half of the reduced forms allow an impact as large as the estimate's.
    large = MONETARY.response("rate") > float(ns.VAR(data, 2).covariance.loc["rate", "rate"]) ** 0.5
    assert "It is a lower bound" in run(ROBUST.replace(repr(EVENT), repr(large)))


def test_summaries_that_are_one_model(run, data):
    run(f"""{RESTRICTED}
        method = {{ draws = 30, seed = 3 }}
        [report]
        horizon = 3
        compare = false
        variables = "rate"
        median_target = true
        joint_set = {{ prob = 0.5, loss = "quadratic" }}
    """)
    posterior = ns.VAR(data, 2).sample([SIGN, EVENT], draws=30, seed=3)
    nearest = posterior.median_target(3).irf(3).bands()["median"]
    assert_table("median_target", nearest.to_frame("value"))
    assert_table("joint_set", posterior.irf(3).joint_set(0.5, loss="quadratic").table)


def test_an_explicit_prior(run, data):
    run(EXPLICIT)
    prior = Structural(
        {"supply": "prices = alpha * rate", "policy": "rate = beta * prices"},
        {"alpha": StudentT(-0.5, 0.6, upper=0), "beta": StudentT(1, 0.5, 5, lower=0)},
        beliefs={
            "impact(policy, prices)": AsymmetricT(-0.3, 0.5, skew=-2),
            "beta - alpha": Gamma(1.5, 1),
        },
        own_lag=0.9,
        long_run={"supply": {"rate": 0.5}},
    )
    posterior = ns.VAR(data, 2).sample_structural(prior, draws=40, warmup=200, thin=2, seed=3)
    assert_table("responses", posterior.irf(3).bands())
    assert_table("chains", posterior.diagnostics.chains.table)
    table = pd.read_csv(OUT / "tables" / "parameters.csv", index_col="parameter")
    assert_allclose(table, posterior.parameter_table())
    assert_allclose(ns.load(OUT / "result.nc").parameters, posterior.parameters)


def test_an_instrument_with_a_bootstrap_and_robust_sets(run, data, surprises):
    run(PROXY)
    estimate = ns.VAR(data, 2).proxy([ns.Instrument("monetary", surprises["surprise"], "rate")])
    scale = "rate", 0.25
    point = estimate.irf(3, scale=scale).bands()["median"].to_frame("estimate")
    bootstrap = estimate.bootstrap(20, block_length=8, bias_correction=False, seed=3)
    sets = estimate.weak_iv_sets(3, level=0.9, hac_lags=2, scale=scale)
    assert_table("responses", point)
    assert_table("first_stage", estimate.first_stage)
    assert_table("policy_rules", estimate.policy_rules())
    assert_table("bootstrap", point.join(bootstrap.irf(3, scale=scale).bands(0.9)))
    assert_table("weak_iv_sets", sets.table)
    assert_allclose(pd.read_csv(OUT / "tables" / "instruments.csv")["value"], surprises["surprise"])
    assert {path.stem for path in OUT.glob("*.nc")} == {"result", "bootstrap", "weak_iv_sets"}


def test_the_posterior_of_an_instrument_beside_restrictions(run, data, surprises):
    run("""
        model = { lags = 2, shocks = "supply" }
        restrictions = ['supply.response("prices") > 0', 'supply.at("1974Q1") > 0']
        prior = { name = "minnesota", tightness = 0.3 }
        [method]
        name = "proxy"
        seed = 3
        instruments.monetary = { series = "surprise", variable = "rate" }
        sample = { draws = 40, warmup = 20, missing = "impute", controls = "news" }
    """)
    var, supply = ns.VAR(data, 2, prior=ns.priors.Minnesota(tightness=0.3)), ns.Shock("supply")
    estimate = var.proxy([ns.Instrument("monetary", surprises["surprise"], "rate")])
    rules = [supply.response("prices") > 0, supply.at("1974Q1") > 0]
    options = {"draws": 40, "warmup": 20, "missing": "impute", "controls": surprises["news"]}
    for name, own in [("responses", rules), ("responses_without_narrative", rules[:1])]:
        assert_table(name, estimate.sample(own, seed=3, **options).irf(3).bands())
    # The free shock's sign is a coin's toss.
    assert_allclose(pd.read_csv(OUT / "tables" / "pass_rates.csv")["alone"], 0.5, atol=0.03)
    assert ns.load(OUT / "estimate.nc").first_stage.equals(estimate.first_stage)


def test_a_local_projection(run, data, surprises):
    run(PROJECTION)
    model = {"outcome": "prices", "policy": "rate", "horizons": [0, 3], "lags": 2, "level": 0.68}
    found = ns.local_projection(data, instrument=surprises["surprise"], **model)
    assert_table("effects", found.table)
    assert_table("effects_sets", found.table[["lower", "upper"]])
    assert_table("effects", ns.load(OUT / "result.nc").table)
    assert figures() == {"instruments", "effects"}


def test_a_powered_projection_from_dates(run, data):
    events = [f"{year}Q{1 + year % 4}" for year in range(1962, 1992)]
    page = run(f"""
        report = {{}}
        [method]
        name = "innovation_powered"
        outcome = "prices"
        policy = "rate"
        horizons = 1
        innovations = ["rate", ["prices", 2]]
        selection = "constant"
        [method.instrument]
        events = {events}
        quiet = [["1993Q1", "1993Q4"], "1996Q3"]
        sizes.taylor_residuals.smoothing = false
    """)
    sizes = ns.taylor_residuals(data, policy="rate", lags=2, smoothing=False)
    news = ns.event_instrument(data, events, quiet=[("1993Q1", "1993Q4"), "1996Q3"], sizes=sizes)
    model = {"outcome": "prices", "policy": "rate", "horizons": 1, "lags": 2}
    model |= {"innovations": ["rate", ("prices", 2)], "selection": "constant"}
    with pytest.warns(ns.WeakInstrumentWarning):
        found = ns.innovation_powered(data, instrument=news, **model)
    assert "is weak" in page
    pieces = [[h, *piece] for h in (0, 1) for piece in found.confidence_set(h).pieces]
    assert_allclose(pd.read_csv(OUT / "tables" / "effects_sets.csv"), pieces)
    assert_table("effects", found.table)
    assert_table("effects_conventional", found.conventional.table)


def test_a_dsge_var(run, levels, surprises, monkeypatch):
    plot = DSGEPosterior.plot_parameters  # of which one panel is enough here
    monkeypatch.setattr(DSGEPosterior, "plot_parameters", lambda self: plot(self, "slope"))
    run(DSGE.replace("seed = 3", 'seed = 3\ncheckpoint = "saved"'))
    raw = {
        "rate": levels["tbilrate"],
        "output": 100 * np.log(levels["realgdp"]),
        "inflation": 100 * levels["cpi"].pct_change(),
    }
    time = np.arange(len(levels) - 1)
    data = pd.DataFrame(raw).dropna().apply(lambda x: x - np.polyval(np.polyfit(time, x, 1), time))
    # The chains then start from the same bits.
    written = pd.read_csv(OUT / "tables" / "data.csv", converters={"value": float})
    written = written.pivot(index="date", columns="variable", values="value")[list(data)]
    assert_allclose(written, data, atol=1e-9)
    model = ns.dsge.new_keynesian_model().replace(risk_aversion=2, slope=Gamma(0.2, 0.1))
    instrument = ns.Instrument("monetary", surprises["surprise"], "rate")
    dsge_var = ns.dsge.DSGEVAR(
        written, model, [instrument], 2, loading=AsymmetricT(1, 0.5, skew=2), noise=Uniform(0.1, 2)
    )
    short = {"draws": 44, "chains": 1, "warmup": 0, "thin": 1, "seed": 3}
    grid = dsge_var.compare([0.5, (1, 0.5)], **short)
    best = grid.posteriors[grid.best]
    assert_table("weights", grid.table)
    assert_table("responses", best.irf(3).bands())
    assert_table("responses_model", best.model_irf(3).bands())
    assert_table("shock_correlations", best.shock_correlations())
    assert_table("validity", dsge_var.instrument_validity(spread=0.3, **short))
    assert ns.load(OUT / "weights.nc").best == grid.best
    assert len(list(Path("saved").iterdir())) == 2


MODELS = {
    "robust": ROBUST,
    "set": SET,
    "explicit": EXPLICIT,
    "proxy": PROXY,
    "projection": PROJECTION,
    "dsge": DSGE,
}
INSTRUMENT, LAST = 'instrument = "surprise"', "hac_lags = 2 }"
ZERO = """restrictions = 'monetary.response("prices") == 0'\n[method.sample]\n[report]"""


@pytest.mark.parametrize(
    ("model", "old", "new", "message"),
    [
        ("robust", "shortest", "median_target", 'report.median_target: .*for name = "sample"'),
        ("robust", "> 0.1", "== 0", "report.probabilities: .*Write an inequality"),
        ("set", "horizon = 2", "horizon = 9", "report.diagnosis.horizon: .*Raise report.horizon"),
        ("set", '= "prices"', '= "price"', 'report.diagnosis.variable: .*Did you mean "prices"'),
        ("explicit", "alpha * rate", "alpha * rat", 'prior: .*Did you mean "rate"'),
        ("explicit", "scale = 0.6, ", "", "prior.parameters.alpha.scale: missing"),
        ("explicit", "scale = 0.6", "scale = 0", "prior.parameters.alpha: .*positive"),
        ("explicit", '"gamma"', '"gama"', 'prior.beliefs."beta - alpha".density: .*mean "gamma"'),
        ("explicit", "sd = 1", "scale = 1", 'prior.beliefs."beta - alpha".scale: unknown key'),
        ("explicit", 'density = "gamma", ', "", "prior.beliefs.*mean: unknown key.*are density"),
        ("explicit", "[method]", "restrictions = []\n[method]", "restrictions: .*takes none"),
        ("proxy", '"surprise"', '"suprise"', "method.instruments.monetary.series: .*Did you"),
        ("proxy", "instruments.", "# ", "method.instruments: missing"),
        ("proxy", "seed", "draws", r"method.draws: .*under \[method.sample\]"),
        ("proxy", "length = 8", "length = 800", "method.bootstrap: block_length must be at most"),
        ("proxy", "horizon = 3", "joint_set = true", r"report.joint_set: .*Add \[method.sample\]"),
        ("proxy", "[report]", ZERO, "restrictions: .* == 0: a zero cannot"),
        (
            "proxy",
            LAST,
            LAST + '\ninstruments.cost = { series = "news", variable = "prices" }',
            r"method.weak_iv_sets: .*list it alone.*\[method.sample\]",
        ),
        ("projection", "[0, 3]", "[0, 300]", "method: Horizon 300 is beyond the data"),
        ("projection", "level = 0.68", "seed = 1", "method.seed: .*nothing at random"),
        ("projection", INSTRUMENT, "", "method.instrument: missing"),
        ("projection", INSTRUMENT, "instrument.events = [1900]", "method.instrument.events: "),
        ("dsge", 'detrend = "linear"', "", 'method.detrend: missing.*"quadratic"'),
        ("dsge", "output =", "gdp =", 'variables: .*Add "output". Rename or remove "gdp"'),
        ("dsge", "[1, 0.5]", "[1, 0.001]", "method.weights, item 2: .*at least 0.02"),
        ("dsge", "draws = 44", "draws = 9", "method.draws: .*at least 44"),
        ("dsge", "seed = 3", 'checkpoint = "saved"', "method.checkpoint: .*Add seed"),
        ("dsge", "slope =", "slop =", 'prior.parameters.slop: .*Did you mean "slope"'),
        ("dsge", 'density = "gamma", ', "", 'prior.parameters.slope.density: miss.*"asymmetric_t"'),
        ("dsge", ", sd = 0.1", "", "prior.parameters.slope.sd: missing"),
        ("dsge", "aversion = 2", "aversion = 0", "prior.parameters: .*Change the fixed values"),
        ("dsge", "aversion = 2", "aversion = nan", "prior.parameters.risk_aversion: .*number, not"),
        ("dsge", "s.monetary]", "s.tax]", 'method.instruments.tax: .*shocks are "monetary"'),
    ],
    ids=lambda text: text[:24],
)
def test_a_slip_is_one_line_with_its_place_and_fix(model, old, new, message, write_model, refusal):
    line = refusal("check", write_model(MODELS[model].replace(old, new), BASE))
    assert re.match(f"narrative-svar: model.toml: {message}", line)
