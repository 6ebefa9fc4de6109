"""Monetary policy and credit spreads in Ludvigson, Ma and Ng: Figures 7 to 9."""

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

example = Example("lmn_monetary", __doc__, "gk2015_monetary")
variables, names = ["gs1", "logcpi", "logip", "ebp"], ["policy", "prices", "output", "credit"]
var, surprise = ns.VAR(example.data[variables], lags=12), example.data["ff4_tc"]["1991-01":]
policy, prices, output, credit = map(ns.Shock, names)

diagonal = ns.positive_diagonal(variables, names)
free = var.identified_set(diagonal, rotations=200_000, seed=1)
s1 = [*diagonal, policy.correlation(surprise) >= 0, credit.correlation(surprise) >= 0]
# The paper's bound is 0.0001, and it finds the same up to 0.008. This one needs fewer rotations.
s2 = [*s1, *(abs(shock.correlation(surprise)) <= 0.002 for shock in (prices, output))]


@cache
def above(shock: ns.Shock, date: str, quantile: float) -> ns.Restriction:
    return shock.at(date) >= round(free.quantile(shock.at(date), quantile), 2)


@cache
def below(shock: ns.Shock, date: str, quantile: float) -> ns.Restriction:
    return shock.at(date) <= round(free.quantile(shock.at(date), quantile), 2)


tightenings, easings = ["1981-05", "1987-05"], ["1981-10", "2001-11"]


def see(tightening: float = 0.75, easing: float = 0.25) -> list[ns.Restriction]:
    return [
        *s1,
        above(credit, "2008-09", 0.75) | above(credit, "2008-10", 0.75),
        *(above(policy, date, tightening) for date in tightenings),
        *(below(policy, date, easing) for date in easings),
    ]


# On this data, one of the paper's printed thresholds is out of every rotation's reach.
try:
    var.identified_set([*s1, policy.at("1987-05") >= 2.3], seed=1)
except ns.NoDrawsError as error:
    print(error, end="\n\n")

sets = {
    "S1": var.identified_set(s1, rotations=30_000, seed=1),
    "S2": var.identified_set(s2, rotations=ROTATIONS, seed=1),
    "SEE": var.identified_set(see(), rotations=ROTATIONS, seed=1),
    "SEE(a): weaker tightenings": var.identified_set(
        see(tightening=0.5), rotations=ROTATIONS, seed=1
    ),
    "SEE(b): weaker easings": var.identified_set(see(easing=0.5), rotations=ROTATIONS, seed=1),
}
print(sets["SEE"].summary(), end="\n\n")
bounds = {name: found.irf(48).bounds().loc["policy", "ebp"] for name, found in sets.items()}
band = sets["SEE"].bootstrap(example.replications, horizon=48, seed=1).bands(0.9)

figure, ((top,), (bottom,)) = panels(2, 1, width=9)
top.plot(example.data.index.to_timestamp(), example.data["gs1"], color=RED)
top.set_title("One-year Treasury rate")
bottom.sharex(top)
bars(bottom, free.large_shocks().loc["policy"], "in the unrestricted set", GREY)
events = pd.to_datetime(tightenings + easings)
bottom.vlines(events, -7, 7, color=RED, lw=0.8, zorder=0, label="events")
bottom.set_title("Large policy shocks")
example.figure("7", with_legend(figure))

figure, grid = panels(2, 2)
for axes, name in zip(grid.flat, list(sets)[1:], strict=True):
    shade(axes, bounds[name], "identified set")
    axes.plot(instrumented(var, surprise, "gs1", 48)["ebp"], color=BLUE, label="Gertler and Karadi")
    axes.set(title=name, ylim=(-0.26, 0.26), xticks=range(0, 49, 12))
outline(grid[0, 0], bounds["S1"], "S1", dashes=":")
outline(grid[0, 1], band.loc["policy", "ebp"], "90% bootstrap band", RED)
figure.suptitle("Response of the excess bond premium to a policy shock, by month")
example.figure("8", with_legend(figure, 4))

figure, ((axes,),) = panels(1, 1, width=6.5)
for label, series, color, dashes in [
    ("all surprises", surprise, BLUE, "-"),
    ("easings", surprise[surprise < 0], RED, "--"),
    ("tightenings", surprise[surprise > 0], GREY, ":"),
]:
    axes.plot(instrumented(var, series, "gs1", 48)["ebp"], color=color, ls=dashes, label=label)
axes.set(title="Response of the excess bond premium, by instrument", xticks=range(0, 49, 12))
example.figure("9", with_legend(figure))
