"""The two estimators that users call."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._arguments import (
    flag,
    fraction,
    is_list,
    listed,
    option,
    position,
    quote,
    whole,
    whole_or_none,
)
from ..._errors import DataError
from ..._memory import within_memory
from ..._native import Job
from ...data.design import build_design
from ...data.tables import as_table
from .model import SELECTIONS, ProjectionModel, has_lead, horizons_of, innovation_of, on_dates
from .result import LocalProjection, PoweredProjection

Exog = pd.DataFrame | pd.Series | ArrayLike | None
Innovation = Hashable | tuple[Hashable, int] | pd.Series


def _split(data: pd.DataFrame, instrument: Any, roles: list[Any]) -> tuple[pd.DataFrame, pd.Series]:
    """The variables, and the instrument, which may be one of the data's columns."""
    data = as_table(data, "the data")
    if isinstance(instrument, pd.DataFrame) and instrument.shape[1] == 1:
        instrument = instrument.iloc[:, 0]
    if isinstance(instrument, pd.Series):
        return data, instrument
    if not isinstance(instrument, Hashable):
        raise DataError(
            "instrument must be one pandas Series with dates as its index, or the name of one "
            f"column of the data, not a {type(instrument).__name__}."
        )
    series = data.iloc[:, position("column", instrument, list(data.columns))]
    is_variable = any(isinstance(role, Hashable) and role == instrument for role in roles)
    return data if is_variable else data.drop(columns=[instrument]), series


def _model(
    data: pd.DataFrame,
    names: tuple[Hashable, Hashable, Hashable | pd.Series],
    horizons: int | Iterable[int],
    controls: tuple[int, bool, Exog],
    bandwidth: int | str,
    missing: str,
) -> ProjectionModel:
    (*roles, instrument), (lags, trend, exog) = names, controls
    data, series = _split(data, instrument, roles)
    variables = list(data.columns)
    outcome, policy = (variables[position("variable", name, variables)] for name in roles)
    design = build_design(data, whole("lags", lags), True, flag("trend", trend), exog)
    name = "instrument" if series.name is None else str(series.name)
    what = f"the instrument {quote(name)}"
    values = on_dates(series, what, design.calendar)[design.lags :]
    if np.isnan(values).all():
        dates = series.dropna().index
        has = f"runs from {dates[0]} to {dates[-1]}" if len(dates) else "has no values"
        raise DataError(
            f"There is no overlap with {what}: it {has.replace(' 00:00:00', '')}, and the usable "
            f"dates are {design.span}."
        )
    if isinstance(bandwidth, str):
        option("bandwidth, if it is not a number,", bandwidth, ["auto", "horizon"])
    else:
        bandwidth = whole("bandwidth", bandwidth)
    every = horizons_of(horizons, design)
    return ProjectionModel(design, outcome, policy, name, values, every, bandwidth, missing)


@within_memory
def local_projection(
    data: pd.DataFrame,
    *,
    outcome: Hashable,
    policy: Hashable,
    instrument: Hashable | pd.Series,
    horizons: int | Iterable[int],
    lags: int,
    missing: str = "drop",
    trend: bool = False,
    exog: Exog = None,
    bandwidth: int | str = "auto",
    level: float = 0.95,
    threads: int | None = None,
    progress: bool | None = None,
) -> LocalProjection:
    """The effect of one unit of the policy on the outcome h periods on, by instrumental variables.

    Args:
        data: The controls are a constant, and the lags of all its columns.
        outcome, policy: Columns of the data.
        instrument: A series, aligned by date, or a column, which is then not a control. NaN means
            "not observed", and 0 is an observation.
        horizons: The last horizon, or a list of horizons.
        lags: Of the controls; may be 0.
        missing: "drop" leaves out the dates that have no instrument; "zero" sets it to 0 there.
        trend, exog: Further controls, as in `VAR`.
        bandwidth: The lags of the Newey-West covariance. "auto" is 4 (T / 100)^(2/9) rounded
            down, and "horizon" is h + 1.
        level: Of the Anderson-Rubin sets in the table.
        threads: By default, all cores.
        progress: Whether to show a bar; by default, in a terminal or notebook.

    Warns:
        WeakInstrumentWarning: The first stage's F is below 10, or a set is unbounded.
    """
    missing = option("missing", missing, ["drop", "zero"])
    names, controls = (outcome, policy, instrument), (lags, trend, exog)
    model = _model(data, names, horizons, controls, bandwidth, missing)
    return LocalProjection(model, fraction("level", level), Job.on(threads), progress)._checked()


@within_memory
def innovation_powered(
    data: pd.DataFrame,
    *,
    outcome: Hashable,
    policy: Hashable,
    instrument: Hashable | pd.Series,
    horizons: int | Iterable[int],
    lags: int,
    innovations: Innovation | Iterable[Innovation] | None = None,
    selection: str = "linear",
    trend: bool = False,
    exog: Exog = None,
    bandwidth: int | str = "auto",
    level: float = 0.95,
    restarts: int | None = None,
    max_iterations: int = 2000,
    threads: int | None = None,
    progress: bool | None = None,
) -> PoweredProjection:
    """A local projection whose missing instrument values are predicted (Barnichon and Mesters).

    The other arguments are those of `local_projection`.

    Args:
        innovations: What predicts the instrument, once the controls are projected out of it: a
            column, a pair `(column, lead)`, a series, or a list of these. By default, the policy.
        selection: The logit for the dates on which the instrument is observed: "constant", or
            "linear" or "quadratic" in the outcome, the policy and the innovations.
        restarts: The scattered starts of each minimisation over the nuisance parameters. By
            default, two for each of them.
        max_iterations: Of one minimisation.

    Raises:
        DataError: Among other causes, the logit separates the dates, or a minimisation fails.

    Warns:
        WeakInstrumentWarning: The first stage's F is below 10, or a set is unbounded.
    """
    names, controls = (outcome, policy, instrument), (lags, trend, exog)
    model = _model(data, names, horizons, controls, bandwidth, "predict")
    given: Any = [model.policy] if innovations is None else innovations
    if isinstance(given, pd.DataFrame):
        given = [column for _, column in given.items()]
    elif isinstance(given, pd.Series) or not is_list(given) or has_lead(given, model.design):
        given = [given]
    labelled = [innovation_of(one, model.design) for one in listed(given, "innovations")]
    if not labelled:
        raise DataError(
            "innovations is empty.", remedy="Name at least one, or leave it out for the policy."
        )
    periods = min(len(values) for _, values in labelled)
    model = replace(
        model,
        labels=tuple(label for label, _ in labelled),
        innovations=np.array([values[:periods] - values.mean() for _, values in labelled]),
        selection=option("selection", selection, SELECTIONS),
        restarts=whole_or_none("restarts", restarts),
        max_iterations=whole("max_iterations", max_iterations, 1),
    )
    return PoweredProjection(model, fraction("level", level), Job.on(threads), progress)._checked()
