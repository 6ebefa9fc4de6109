"""The oil market of Antolín-Díaz and Rubio-Ramírez (2018): Table 2 and Figures 2 to 6."""

from common import LABELS, Example

import narrative_svar as ns

example = Example("adrr2018_oil", __doc__)
var = ns.VAR(example.data, lags=24)
production, activity, price = "oil_production_growth", "real_activity", "real_oil_price"
titles = {production: "Oil production", activity: "Economic activity", price: "Real oil price"}

# Table 1, and the bound on the elasticity of supply. The supply shock is a disruption.
supply = ns.Shock("oil supply")
demand = ns.Shock("aggregate demand")
specific = ns.Shock("oil-specific demand")
signs = [
    supply.response([production, activity]) < 0,
    supply.response(price) > 0,
    demand.response([production, activity, price]) > 0,
    specific.response([production, price]) > 0,
    specific.response(activity) < 0,
    demand.response(production) / demand.response(price) < 0.0258,
    specific.response(production) / specific.response(price) < 0.0258,
]

episodes = {
    "Iranian Revolution": ["1978-12", "1979-01"],
    "Iran-Iraq War": ["1980-09", "1980-10"],
    "Gulf War": ["1990-08"],
    "Venezuela unrest": ["2002-12"],
    "Iraq War": ["2003-03"],
    "Libyan Civil War": ["2011-02"],
}
narrative = {
    "Restriction 1": {name: supply.at(dates) > 0 for name, dates in episodes.items()},
    "Restriction 2": {
        name: supply.most_important(production, dates) for name, dates in episodes.items()
    },
    "Restriction 3": {
        name: demand.least_important(price, episodes[name])
        for name in ["Iran-Iraq War", "Gulf War"]
    },
}

baseline = var.sample(signs, draws=2 * example.draws, seed=1)
example.violations("2", baseline, narrative)
baseline_irf = baseline.irf(18, cumulative=production)


def plot_responses(name: str, result: ns.Posterior) -> None:
    responses = result.irf(18, cumulative=production)
    example.figure(name, responses.plot(baseline_irf, labels=LABELS, titles=titles))


posterior = var.sample([signs, narrative], draws=example.draws // 2, seed=1)
print(posterior.summary(), end="\n\n")
plot_responses("2", posterior)
example.figure("3", posterior.fevd(120).plot(baseline.fevd(120), labels=LABELS, titles=titles))

windows = {"4a": ("1990-06", "1990-12"), "4b": ("2004-01", "2008-07"), "4c": ("2014-06", "2015-12")}
for name, window in windows.items():
    parts, behind = posterior.decomposition(*window), baseline.decomposition(*window)
    example.figure(name, parts.plot(behind, variables=price, labels=LABELS, titles=titles))

# August 1990 alone, as Type A and as Type B.
gulf_war = {"5": demand.least_important(price, "1990-08"), "6": demand.negligible(price, "1990-08")}
for name, restriction in gulf_war.items():
    plot_responses(name, var.sample([signs, restriction], draws=example.draws, seed=1))
