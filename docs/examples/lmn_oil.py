"""The oil market of Ludvigson, Ma and Ng: Figures 2 to 6."""

from functools import cache

import pandas as pd
from common import Example
from lmn_common import (
    BLUE,
    GREY,
    RED,
    ROTATIONS,
    bars,
    instrumented,
    outline,
    panels,
    shade,
    with_legend,
)

import narrative_svar as ns

example = Example("lmn_oil", __doc__, "kilian2009_oil")
data = example.data[:"2004-09"]
production, activity, price = variables = [
    "oil_production_growth",
    "real_activity",
    "real_oil_price",
]
var, shortfall = ns.VAR(data[variables], lags=24), data["opec_shortfall"]
names = ["oil supply", "aggregate demand", "oil-specific demand"]
supply, demand, specific = map(ns.Shock, names)

# What the covariances alone say: which dates can hold the largest shocks, and how large they are.
print(f"The largest shocks that any rotation allows\n{var.largest_shocks(3).to_string()}\n")
free = var.identified_set(ns.positive_diagonal(variables, names), rotations=300_000, seed=1)

# The supply shock raises production, so Kuwait is a negative one. The shortfall series is negative
# in a disruption, so its correlation with this shock is positive.
k09 = [
    supply.response([production, activity]) > 0,
    supply.response(price) < 0,
    demand.response(variables) > 0,
    specific.response([production, price]) > 0,
    specific.response(activity) < 0,
]
elasticities = [s.response(production) / s.response(price) < 0.258 for s in (demand, specific)]


@cache
def threshold(shock: ns.Shock, quantile: float) -> float:
    return round(free.quantile(shock.at("1990-08"), quantile), 1)


def see(supply_quantile: float = 0.5, specific_quantile: float = 0.5) -> list[ns.Restriction]:
    return [
        *k09,
        supply.at("1990-08") <= threshold(supply, supply_quantile),
        specific.at("1990-08") >= threshold(specific, specific_quantile),
        supply.total("1985-12", "1986-06") >= 0,
        specific.total("1985-12", "1986-06") <= 0,
        supply.correlation(shortfall) >= 0,
    ]


schemes = {
    "K09": k09,
    "KKM": k09 + elasticities,
    "SEE": see(),
    "SEE(a)": see(supply_quantile=0.25),
    "SEE(b)": see(supply_quantile=0.75),
    "SEE(d)": see(specific_quantile=0.25),
}
sets = {name: var.identified_set(r, rotations=ROTATIONS, seed=1) for name, r in schemes.items()}
# This threshold is at the very edge of what the signs allow, so few rotations meet it.
sets["SEE(c)"] = var.identified_set(see(specific_quantile=0.75), rotations=100 * ROTATIONS, seed=1)
print(*(f"{name}: {found}" for name, found in sets.items()), sep="\n", end="\n\n")
print(sets["SEE"].summary(), sets["SEE"].shock_moments().round(2), sep="\n\n", end="\n\n")
bounds = {name: found.irf(20).bounds() for name, found in sets.items()}
bounds["band"] = sets["SEE"].bootstrap(example.replications, horizon=20, seed=1).bands(0.9)


def of_price(scheme: str, shock: str) -> pd.DataFrame:
    """The figures show each shock in the direction that raises the price."""
    return bounds[scheme].loc[shock, price] * (-1 if shock == supply.name else 1)


figure, grid = panels(1, 1, width=8)
change = data[price].diff()["1975-01":]
grid[0, 0].plot(change.index.to_timestamp(), (change - change.mean()) / change.std(), color=RED)
grid[0, 0].set_title("Change in the real oil price, standardised")
example.figure("2", figure)

figure, grid = panels(3, 2)
for (left, right), shock in zip(grid, names, strict=True):
    shade(left, of_price("KKM", shock), "KKM: signs and elasticities", GREY)
    outline(left, of_price("K09", shock), "K09: signs", dashes=":")
    shade(right, of_price("SEE", shock), "SEE: signs, events and shortfall")
    outline(right, of_price("band", shock), "90% bootstrap band", RED)
    for axes in (left, right):
        axes.set(title=f"{shock} shock", ylim=(-6, 12), xticks=range(0, 21, 4))
for axes in grid[0]:
    axes.plot(
        instrumented(var, shortfall, price, 20)[price],
        color=BLUE,
        label="shortfall as an instrument",
    )
figure.suptitle("Responses of the real oil price, by month")
example.figure("3", with_legend(figure))

figure, grid = panels(3, 2)
for row, shock in zip(grid, names, strict=True):
    for axes, (tighter, weaker), what in zip(row, ["ab", "cd"], ["supply", "demand"], strict=True):
        shade(axes, of_price("SEE", shock), "SEE")
        outline(axes, of_price(f"SEE({tighter})", shock), "tighter: SEE(a), SEE(c)", BLUE, "-")
        outline(axes, of_price(f"SEE({weaker})", shock), "weaker: SEE(b), SEE(d)")
        axes.set(title=f"{shock} shock; {what} threshold", ylim=(-6, 12), xticks=range(0, 21, 4))
figure.suptitle("Responses of the real oil price under other thresholds for 1990-08")
example.figure("4", with_legend(figure))

figure, grid = panels(3, 1, width=9)
for axes, shock in zip(grid.flat, names, strict=True):
    axes.axvspan(
        *pd.to_datetime(["1985-12", "1986-06"]), color="gold", alpha=0.3, label="OPEC collapse"
    )
    axes.axvline(pd.Timestamp("1990-08"), color="gold", lw=5, alpha=0.6, label="Kuwait")
    bars(axes, sets["KKM"].large_shocks().loc[shock], "KKM", GREY, width=2.6)
    bars(axes, sets["SEE"].large_shocks().loc[shock], "SEE", RED, width=1)
    axes.set(title=f"Large {shock} shocks", ylim=(-6.5, 6.5), xlim=pd.to_datetime(["1975", "2005"]))
example.figure("5", with_legend(figure, 4))

figure, grid = panels(2, 1, width=6)
for axes, shock in zip(grid.flat, (demand, specific), strict=True):
    axes.hist(sets["SEE"].evaluate(shock.correlation(shortfall)), bins=30, color=RED, alpha=0.6)
    axes.set(title=f"Correlation of the shortfall with the {shock.name} shock", ylabel="solutions")
example.figure("6", figure)
