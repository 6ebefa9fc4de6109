from pathlib import Path


def test_the_report_names_a_control_that_was_left_out(write_model, command, no_figures, levels):
    levels.assign(late=1.0 * (levels.index == levels.index[-3])).to_csv("us_macro.csv")
    model = write_model("""
        model.lags = 2
        exogenous.strike = "late"
        [method]
        name = "local_projection"
        outcome = "prices"
        policy = "rate"
        horizons = 4
        instrument = "rate"
    """)
    ending = command("run", model)
    assert ending.status == 0, ending
    (page,) = Path().glob("*/*.html")
    assert "strike at horizons 3, 4" in page.read_text(encoding="utf-8")
