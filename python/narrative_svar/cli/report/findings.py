"""The sections that several methods share: restrictions, diagnostics, violations and statements."""

import math
from collections.abc import Hashable, Mapping, Sequence

import pandas as pd

from ...restrictions.expressions import Restriction
from ...results.chains import LEAST_ESS
from ...results.diagnostics import describe_probability
from ...results.parameters import ParameterPosterior
from ...results.posterior import Posterior
from ...results.structural import StructuralResult
from ...results.summary import Summary
from .sections import Column, Report, labels, numbers, percent, shares, words


def facts_in(summary: Summary, *without: str) -> dict[str, str]:
    """The facts that open a result's summary, less those that the page has elsewhere."""
    known = ("Model", "Prior", "Seed", *without)
    return {name: fact for name, fact in summary._outline.facts.items() if name not in known}


def _grouped(groups: pd.Series) -> list[Column]:
    """A plain list of restrictions has the name "", and no column."""
    return [] if groups.iloc[0] == "" else [labels("Group", groups.replace("any", ""))]


def show_pass_rates(report: Report, rates: pd.DataFrame, has_zeros: bool) -> None:
    report.begin(
        "restrictions",
        "Restrictions",
        "The share of proposals that meet each restriction, with no shock's sign flipped: "
        "alone, and among those that meet the restrictions above it."
        + (" A zero is imposed, so it always holds." if has_zeros else ""),
    )
    report.table(rates, "pass_rates")
    rows = rates.reset_index()
    report.grid(
        *_grouped(rows["group"]),
        words("Restriction", rows["restriction"], "code"),
        shares("Alone", rows["alone"]),
        shares("Given earlier", rows["given_earlier"]),
    )


def show_weights(report: Report, posterior: Posterior) -> None:
    run = posterior.diagnostics
    rate = percent(run.accepted / run.proposals)
    tail = f"{run.pareto_k:.2f} (of the weights' tail, which should be below 0.7)"
    doubt = f", under the {LEAST_ESS} that steady bands need" if run.ess < LEAST_ESS else ""
    facts = {
        **{name: fact for name, fact in posterior._facts.items() if name != "Prior"},
        "Proposals that passed": f"{run.accepted:,} of {run.proposals:,} ({rate})"
        if run.islands is None
        else "",
        "Moves of the particles": "" if run.islands is None else f"{run.proposals:,}",
        "Passing without flips or retries": describe_probability(run),
        "Effective sample size": f"{run.ess:,.0f} ({run.ess / run.accepted:.0%} of draws){doubt}",
        "Pareto k": tail if math.isfinite(run.pareto_k) else "",
        "Reduced forms dropped": f"{run.dropped:,}" if run.dropped else "",
        "Explosive draws rejected": f"{run.explosive:,}" if run.explosive else "",
    }
    report.diagnostics(facts)


def show_chains(report: Report, posterior: Posterior) -> None:
    report.diagnostics(facts_in(posterior.summary(), "Proxies"))
    report.say(
        "The chains have mixed if each R-hat is at most 1.01, and each effective sample size (ESS) "
        f"at least 100 for each chain and {LEAST_ESS} in all."
    )
    table = posterior._chains.table
    report.table(table, "chains")
    report.grid(
        words("Parameter", table.index),
        numbers("R-hat", table["r_hat"], "{:.3f}".format),
        numbers("ESS", table["ess"], "{:,.0f}".format),
        source="chains",
    )


def show_parameters(report: Report, posterior: ParameterPosterior, prob: float) -> None:
    table = posterior.parameter_table(prob).rename_axis("parameter")
    if table.empty:
        return
    table.columns = pd.Index(["_".join(pair) for pair in table.columns])
    report.begin(
        "parameters",
        "Parameters",
        f"The median and the {100 * prob:g}% band, before and after the data. Where the two "
        "agree, the data has said little.",
    )
    report.listing(table)
    report.figure(posterior.plot_parameters)


def _violations(
    groups: Mapping[str, list[Restriction]], baseline: StructuralResult
) -> pd.DataFrame:
    """The share that breaks each restriction, any of a group, and any at all."""
    broken: dict[tuple[str, Hashable], float] = {}
    for name, group in groups.items():
        part = baseline.violations(group)["share"]
        has_total = len(group) > 1 and len(groups) > 1
        broken |= {(name, text): x for text, x in part.items() if text != "any" or has_total}
    if len(groups) > 1:
        part = baseline.violations(groups)["share"]
    broken["any", "any"] = part.iloc[-1]
    index = pd.MultiIndex.from_tuples(broken, names=["group", "restriction"])
    return pd.DataFrame({"share": list(broken.values())}, index)


def show_violations(
    report: Report,
    narrative: Mapping[str, list[Restriction]],
    baseline: StructuralResult | str,
    unit: str,
) -> None:
    """`baseline` is the result without the narrative restrictions, or why there is none."""
    report.begin("violations", "Violations of the narrative restrictions", link="Violations")
    if isinstance(baseline, str):
        report.say(f"There is no comparison without the narrative restrictions. {baseline}")
        return
    report.say(
        f"Among {baseline.diagnostics.accepted:,} {unit} that meet all the other restrictions, the "
        "share that break each narrative one. The higher it is, the more that event rules out."
    )
    table = _violations(narrative, baseline)
    report.table(table)
    rows = table.reset_index()
    texts = [*rows["restriction"].replace("any", "Any of this group")[:-1]]
    report.grid(
        *_grouped(rows["group"]),
        words("Restriction", [*texts, "Any narrative restriction"], "code"),
        shares("Violated", rows["share"]),
        totals=list(rows.index[rows["restriction"] == "any"]),
    )
    share = percent(rows["share"].iloc[-1])
    report.printed.append(f"The narrative rules out {share} of the {unit} that meet the rest.")


def show_statements(
    report: Report,
    statements: Sequence[Restriction],
    meaning: str,
    columns: Mapping[tuple[str, str], Sequence[float] | Sequence[str]],
) -> None:
    """Each column has a name for the file, and a heading for the page."""
    index = pd.Index(list(map(repr, statements)), name="statement")
    table = pd.DataFrame({name: cells for (name, _), cells in columns.items()}, index)
    report.begin("probabilities", "Statements", meaning)
    report.table(table)
    shown = (
        shares(heading, table[name])
        if pd.api.types.is_numeric_dtype(table[name])
        else words(heading, table[name], "number")
        for name, heading in columns
    )
    report.grid(words("Statement", index, "code"), *shown)
