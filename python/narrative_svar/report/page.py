"""The whole output of a run, and the page that holds it together."""

import datetime
import math
from importlib.metadata import version
from pathlib import Path

import pandas as pd

from .. import priors
from .._errors import DataError
from ..modelfile.model import Model
from ..modelfile.syntax import assign
from .exhibits import Exhibits
from .files import write_table
from .findings import Findings, noting, probabilities, search, violations
from .folder import digest, replacing_a_run

PAGE, RESULT = "report.html", "result.nc"


def percent(share: float) -> str:
    """A share, which rounds to 0% or 100% only if that is what it is."""
    if math.isnan(share):
        return "-"
    if 0.9995 <= share < 1:
        return ">99.9%"
    return f"{100 * share:.2g}%" if 0 < share < 0.01 else f"{share:.1%}"


def _model_facts(model: Model) -> dict[str, str]:
    var, method = model.var, model.method
    prior = "flat" if isinstance(var.prior, priors.Flat) else var._describe_prior()
    options = ", ".join(assign(*pair) for pair in method.options.items())
    return {
        "VAR": model.design.describe(),
        "Frequency": model.design.calendar.frequency.removesuffix(" (Q-DEC)").removesuffix(
            " (Y-DEC)"
        ),
        "Prior": "none: least squares" if method.is_set else prior,
        "Method": f"{method.name}, with {options}",
        "Named shocks": ", ".join(model.scheme.shocks),
    }


def _diagnostics(model: Model, findings: Findings) -> dict[str, str]:
    found, facts = findings.result.diagnostics, getattr(findings.result, "_facts", {})
    rate = (
        f"{found.accepted:,} of {found.proposals:,} ({percent(found.accepted / found.proposals)})"
    )
    if model.method.is_set:
        return {"Rotations that passed": rate}
    tail = f"{found.pareto_k:.2f} (of the weights' tail, which should be below 0.7)"
    rows = {
        **{name: fact for name, fact in facts.items() if name != "Prior"},
        "Proposals that passed": rate,
        "Effective sample size": f"{found.ess:,.0f} ({found.ess / found.accepted:.0%} of draws)",
        "Pareto k": tail if math.isfinite(found.pareto_k) else "",
        "Reduced forms dropped": f"{found.dropped:,}" if found.dropped else "",
        "Explosive draws rejected": f"{found.explosive:,}" if found.explosive else "",
    }
    return {name: fact for name, fact in rows.items() if fact}


def _tables(model: Model, found: Findings) -> dict[str, pd.DataFrame]:
    data = model.data.variables.rename_axis(index="date", columns="variable")
    tables = {"data": pd.Series(data.stack()).to_frame("value"), "pass_rates": model.pass_rates()}
    if found.baseline is not None:
        tables["violations"] = violations(model, found.baseline)
    if model.wishes.probabilities:
        tables["probabilities"] = probabilities(model, found)
    return tables


def _save(found: Findings, folder: Path) -> None:
    try:
        found.result.save(folder / RESULT)
        if found.bootstrap is not None:
            found.bootstrap.save(folder / "bootstrap.nc")
    except DataError as error:
        # That message names a path that the user never sees, and a full disk is no bad input.
        raise error.__context__ if isinstance(error.__context__, OSError) else error from None


def _render(**context: object) -> str:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["percent"] = percent
    return environment.get_template("template.html").render(context)


def write_report(model: Model, folder: Path) -> Findings:
    inputs = [model.path, *model.data.files]
    digests = [(path.name, digest(path)) for path in dict.fromkeys(model.data.files)]
    with replacing_a_run(folder, [PAGE, RESULT], inputs) as new:
        found = search(model)
        with noting(found.warnings), model.method.table.at():
            _save(found, new)
            tables = _tables(model, found)
            for name, table in tables.items():
                write_table(table, new / "tables" / f"{name}.csv")
            exhibits = Exhibits(model, found, new).write()
        page = _render(
            model=model,
            found=found,
            facts=_model_facts(model),
            diagnostics=_diagnostics(model, found),
            tables={name: table.reset_index().to_dict("records") for name, table in tables.items()},
            exhibits=exhibits,
            digests=digests,
            version=version("narrative-svar"),
            time=datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%d %H:%M UTC"),
        )
        (new / PAGE).write_text(page, encoding="utf-8", errors="backslashreplace")
    return found
