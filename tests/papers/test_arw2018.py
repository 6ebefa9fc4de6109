"""The optimism shock of Arias, Rubio-Ramírez and Waggoner (2018), against measured values."""

import pytest

import narrative_svar as ns


@pytest.mark.filterwarnings("ignore::narrative_svar.UnitsWarning")
def test_the_optimism_shock(research_data):
    var, optimism = ns.VAR(research_data("arw2018_optimism"), 4), ns.Shock("optimism")
    restrictions = [optimism.response("productivity") == 0, optimism.response("stock_prices") > 0]
    weighted, plain = (
        var.sample(restrictions, draws=50_000, seed=1, rotation_prior=prior)
        for prior in ("uniform", "conditional")
    )
    assert weighted.diagnostics.ess / 50_000 == pytest.approx(0.78, abs=0.015)
    shares = weighted.fevd(40).bands()["median"].xs(40, level="horizon")
    assert list(shares) == pytest.approx([0.099, 0.271, 0.162, 0.189, 0.183], abs=0.012)
    assert plain.quantile(optimism.variance_share("stock_prices", 40), 0.5) == pytest.approx(
        0.161, abs=0.012
    )
