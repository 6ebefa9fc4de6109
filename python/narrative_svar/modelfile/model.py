"""A model file, read and checked."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from .. import _core, priors
from .._native import Job
from ..data.design import Design
from ..restrictions.expressions import Restriction
from ..restrictions.nodes import NARRATIVE, encode
from ..restrictions.prepare import Scheme, prepare
from ..var.model import VAR
from .beliefs import read_groups, read_prior
from .dataset import Dataset, read_dataset
from .methods import Method, read_method
from .syntax import parse_text, read_text
from .tables import REQUIRED, Table
from .wishes import Wishes, read_wishes

TABLES = [
    "data",
    "variables",
    "exogenous",
    "series",
    "model",
    "prior",
    "restrictions",
    "method",
    "report",
]
MODEL_KEYS = ["lags", "constant", "trend", "start", "end", "shocks"]


@dataclass(frozen=True)
class Model:
    path: Path
    text: str
    data: Dataset
    var: VAR
    groups: dict[str, list[Restriction]]
    scheme: Scheme
    method: Method
    wishes: Wishes

    @property
    def design(self) -> Design:
        return self.var._design

    @property
    def narrative(self) -> list[Restriction]:
        """The restrictions that read the shocks at some date."""
        pairs = zip(self.scheme.restrictions, self.scheme.conditions, strict=True)
        return [restriction for restriction, node in pairs if node.reads(NARRATIVE)]

    def pass_rates(self) -> pd.DataFrame:
        """The share of proposals that meet each restriction, in a short run of plain rejection."""
        job, conditions = Job.on(self.method.options.get("threads")), self.scheme.conditions
        source = self.method.reduced_form(self.var)
        rates = _core.pass_rates(self.design.arrays, source, encode(conditions), job)
        labels = [(name, repr(r)) for name, group in self.groups.items() for r in group]
        index = pd.MultiIndex.from_tuples(labels, names=["group", "restriction"])
        return pd.DataFrame(rates, index, ["alone", "given_earlier"], dtype=float)


def _fit_var(document: Table, lags: int, data: Dataset, method: Method) -> VAR:
    model, prior = document.table("model"), read_prior(document.table("prior"))
    is_flat = isinstance(prior, priors.Flat)
    if method.is_set and not is_flat:
        raise document.error(
            "prior", f'the method "{method.name}" uses least squares, and no prior. Remove it.'
        )
    constant, trend = model.get("constant", bool, True), model.get("trend", bool, False)
    with document.at("model" if is_flat or len(data.variables) < lags + 3 else "prior"):
        return VAR(
            data.variables, lags, constant=constant, trend=trend, exog=data.exogenous, prior=prior
        )


def read_model(path: Path) -> Model:
    """Raises `ModelError` for every fault that shows before a search."""
    text = read_text(path)
    document = Table(parse_text(text, path), path)
    document.allow(TABLES)
    model = document.table("model")
    model.allow(MODEL_KEYS)
    method, lags = read_method(document.table("method")), model.count("lags", REQUIRED)
    data = read_dataset(document, lags)
    var = _fit_var(document, lags, data, method)
    groups = read_groups(document, var._design, data.series)
    with document.at("restrictions"):
        scheme = prepare(groups, var._design)
    wishes = read_wishes(document.table("report"), var._design, scheme, data)
    if wishes.scale and method.has_bootstrap:
        raise wishes.table.error(
            "scale", "the bootstrap is for shocks of one standard deviation. Remove one of the two."
        )
    return Model(path, text, data, var, groups, scheme, method, wishes)
