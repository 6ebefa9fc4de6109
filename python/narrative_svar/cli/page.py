"""The whole output of a run, and the page that holds it together."""

import datetime
from importlib.metadata import version
from pathlib import Path

import pandas as pd

from .methods.base import ModelFile
from .modelfile.messages import noting
from .report.folder import replacing_a_run
from .report.sections import RESULT, Report
from .report.swap import digest

PAGE = "report.html"


def _render(**context: object) -> str:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("template.html").render(context)


def write_report(model: ModelFile, folder: Path) -> Report:
    inputs = [model.path, *model.data.files]
    digests = [(path.name, digest(path)) for path in dict.fromkeys(model.data.files)]
    data = model.data.variables.rename_axis(index="date", columns="variable")
    with replacing_a_run(folder, [PAGE, RESULT, "tables/data.csv"], inputs) as new:
        report = Report(new, model.warnings, model.options.get("progress"))
        with report, noting(report.warnings), model.document.at("report"):
            model.run(report)
            report.table(pd.Series(data.stack()).to_frame("value"), "data")
        page = _render(
            model=model,
            report=report,
            digests=digests,
            version=version("narrative-svar"),
            time=datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%d %H:%M UTC"),
        )
        (new / PAGE).write_text(page, encoding="utf-8", errors="backslashreplace")
    return report
