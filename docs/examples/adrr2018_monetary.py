"""Monetary policy in Antolín-Díaz and Rubio-Ramírez (2018): Table A.1, Figures 7-11 and A.2."""

from common import LABELS, Example

import narrative_svar as ns

example = Example("adrr2018_monetary", __doc__)
titles = {
    "log_real_gdp": "Real GDP",
    "log_gdp_deflator": "GDP deflator",
    "log_commodity_prices": "Commodity prices",
    "log_total_reserves": "Total reserves",
    "log_nonborrowed_reserves": "Nonborrowed reserves",
    "fed_funds": "Federal funds rate",
}
data = example.data
data[data.columns.drop("fed_funds")] *= 100  # so that the responses are in percent
var = ns.VAR(data, lags=12, constant=False)

# Uhlig's (2005) signs, for six months.
monetary = ns.Shock("monetary")
falling = ["log_gdp_deflator", "log_commodity_prices", "log_nonborrowed_reserves"]
signs = [monetary.response("fed_funds", range(6)) > 0, monetary.response(falling, range(6)) < 0]

tightenings = ["1974-04", "1979-10", "1988-12", "1994-02"]
dates = sorted([*tightenings, "1990-12", "1998-10", "2001-04", "2002-11"])
chronology = {
    "Restriction 5": {"1979-10": monetary.overwhelming("fed_funds", "1979-10")},
    "Restriction 6": {
        date: monetary.at(date) > 0 if date in tightenings else monetary.at(date) < 0
        for date in dates
    },
    "Restriction 7": {date: monetary.most_important("fed_funds", date) for date in dates},
}

baseline = var.sample(signs, draws=4 * example.draws, seed=1)
example.violations("A.1", baseline, chronology)
baseline_irf = baseline.irf(60, scale=("fed_funds", 0.25))


def plot_responses(name: str, result: ns.Posterior) -> None:
    responses = result.irf(60, scale=("fed_funds", 0.25))
    example.figure(name, responses.plot(baseline_irf, labels=LABELS, titles=titles))


def plot_october_1979(name: str, result: ns.Posterior) -> None:
    behind, labels = (None, LABELS[::-1]) if result is baseline else (baseline.shocks(), LABELS)
    example.figure(f"{name}a", result.shocks().histogram("1979-10", behind, labels=labels))
    path = result.counterfactual(monetary, "1979-09", "1980-12")
    example.figure(f"{name}b", path.plot(variables="fed_funds", labels=labels, titles=titles))


plot_october_1979("7", baseline)

# Restrictions 4 and 5.
positive = monetary.at("1979-10") > 0
overwhelming = monetary.overwhelming("fed_funds", "1979-10")
posterior = var.sample([signs, positive, overwhelming], draws=example.draws, seed=1)
print(f"\n{posterior.summary()}\n")
plot_responses("8", posterior)
plot_october_1979("9", posterior)

# Restriction 5 as Type A.
most_important = monetary.most_important("fed_funds", "1979-10")
posterior = var.sample([signs, positive, most_important], draws=example.draws, seed=1)
plot_responses("10", posterior)
plot_october_1979("11", posterior)

plot_responses("A.2", var.sample([signs, chronology], draws=example.draws // 2, seed=1))
