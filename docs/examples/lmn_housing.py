"""Housing wealth and consumption in Ludvigson, Ma and Ng: Figures 10 and 11."""

import numpy as np
from common import Example
from lmn_common import BLUE, GREY, RED, outline, panels, shade, with_legend

import narrative_svar as ns

NEEDS = (
    "real_pce and real_housing_wealth in levels (FRED-QD), ebp (the excess bond premium) and nfci "
    "(the Chicago Fed's financial conditions), for 1973Q1 to 2016Q4"
)
example = Example("lmn_housing", __doc__, "housing_ingredients", NEEDS)
spending, wealth = variables = ["real_pce", "real_housing_wealth"]
growth = 100 * np.log(example.data[variables]).diff()[1:]
var, names, housing = ns.VAR(growth, lags=4), ["consumption", "housing"], ns.Shock("housing")

diagonal = ns.positive_diagonal(variables, names)
panic = ("2007Q3", "2007Q4")
schemes = {
    "unrestricted": diagonal,
    "ebp": [*diagonal, housing.correlation(example.data["ebp"]) < 0],
    "nfci": [*diagonal, housing.correlation(example.data["nfci"]) < 0],
    "ADRR": [*diagonal, housing.total(*panic) < 0, housing.most_important(spending, *panic)],
    "consumption first": ns.recursive(variables, names),
    "housing first": ns.recursive(variables[::-1], names[::-1]),
}
# With two variables a rotation is one angle, so few are needed.
sets = {name: var.identified_set(r, rotations=10_000, seed=1) for name, r in schemes.items()}
print(sets["ebp"].summary(), sets["ebp"].correlations(example.data[["ebp", "nfci"]]), sep="\n\n")
bounds = {n: s.irf(20, cumulative=True).bounds().loc["housing", spending] for n, s in sets.items()}

figure, grid = panels(2, 1, width=7)
titles = {"ebp": "SEE(a): the excess bond premium", "nfci": "SEE(b): financial conditions"}
for axes, (name, title) in zip(grid.flat, titles.items(), strict=True):
    shade(axes, bounds[name], "identified set")
    outline(axes, bounds["unrestricted"], "unrestricted", dashes=":")
    outline(axes, bounds["ADRR"], "the panic of 2007 (ADRR)", "black")
    for order, dashes in [("consumption first", "-"), ("housing first", "-.")]:
        axes.plot(bounds[order]["lower"], color=BLUE, ls=dashes, label=f"recursive, {order}")
    axes.set(title=title, ylabel="percent", xticks=range(0, 21, 4))
figure.suptitle("Response of consumption to a housing shock, by quarter")
example.figure("10", with_legend(figure, 2))

# The mean contribution to consumption growth in each period, at an annual rate.
periods = {"2002-2006": slice("2002Q1", "2006Q4"), "2007-2011": slice("2007Q1", "2011Q4")}
actual = [
    4 * (growth[spending][span].mean() - growth[spending].mean()) for span in periods.values()
]
figure, grid = panels(2, 1, width=6)
for axes, extreme, title in zip(grid.flat, [np.min, np.max], ["Smallest", "Largest"], strict=True):
    axes.bar(np.arange(2) - 0.25, actual, 0.24, color=GREY, label="actual, less its mean")
    for offset, name, label, color in [(0, "ebp", "SEE(a)", RED), (0.25, "ADRR", "ADRR", BLUE)]:
        parts = sets[name].decomposition().draws.sel(shock="housing", variable=spending)
        means = [4 * float(extreme(parts.sel(date=span).mean("date"))) for span in periods.values()]
        axes.bar(np.arange(2) + offset, means, 0.24, color=color, label=label)
    axes.set_xticks(range(2), periods)
    axes.set(
        title=f"{title} contribution of housing to consumption growth", ylabel="percent a year"
    )
    axes.set_ylim(-2.8, 0.8)
example.figure("11", with_legend(figure))
