"""The optimism shock of Arias, Rubio-Ramírez and Waggoner (2018): a zero and a sign."""

from common import Example

import narrative_svar as ns

NEEDS = (
    "productivity, stock_prices, consumption, real_interest_rate and hours_worked: the paper's "
    "quarterly series for 1955Q1 to 2010Q4, not multiplied by 100"
)
example = Example("arw2018_optimism", __doc__, needs=NEEDS)
var = ns.VAR(100 * example.data, lags=4)
titles = {name: name.replace("_", " ").capitalize() for name in var.variables}

optimism = ns.Shock("optimism")
sign, zero = optimism.response("stock_prices") > 0, optimism.response("productivity") == 0
# These are the paper's weights. They depend on the variables' units, as a warning says.
posterior = var.sample([sign, zero], draws=4 * example.draws, seed=1, zero_weights="raw")
baseline = var.sample(sign, draws=4 * example.draws, seed=1)

print(posterior.summary(), end="\n\nShares of the forecast error variance at 40 quarters\n")
print(posterior.fevd(40).bands().xs(40, level="horizon").round(3), end="\n\n")
options = {"labels": ("zero and sign", "sign alone"), "titles": titles}
example.figure("responses", posterior.irf(40).plot(baseline.irf(40), **options))
example.figure("shares", posterior.fevd(40).plot(baseline.fevd(40), **options))
