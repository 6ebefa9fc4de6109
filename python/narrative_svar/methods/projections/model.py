"""What a projection regresses on what, checked and aligned by date."""

import math
from bisect import bisect_right
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._arguments import is_integer, is_list, listed, position, quote, quote_all, whole
from ..._errors import DataError
from ..._memory import allocate
from ..._native import Floats, Job, _core
from ...data.dates import Calendar
from ...data.design import Design
from ...data.tables import on_calendar
from ...reduced_form.least_squares import require_independent
from ._records import Row, Series, Wanted
from .controls import redundant
from .instrument import orthogonalized, standardized

SELECTIONS = ("constant", "linear", "quadratic")
_SIMPLER = {"quadratic": 'selection="linear"', "linear": 'selection="constant"'}


def on_dates(series: pd.Series, what: str, calendar: Calendar) -> Floats:
    """A series at each date of the calendar, with NaN where it has no value."""
    return on_calendar(series.to_frame(series.name or "values"), what, calendar)[:, 0]


def horizons_of(horizons: Any, design: Design) -> tuple[int, ...]:
    if not is_list(horizons):
        horizons = range(whole("horizons", horizons) + 1)
    distinct: set[int] = set()
    # A range stops at the first horizon beyond the data.
    for horizon in horizons if isinstance(horizons, range) else listed(horizons, "horizons"):
        distinct.add(whole("A horizon", horizon))
        if horizon >= len(design.dates):
            raise DataError(
                f"Horizon {horizon} is beyond the data, whose usable dates are {design.span}.",
                remedy="Ask for shorter horizons.",
            )
    if not distinct:
        raise DataError("horizons is empty.", remedy="Give the last horizon, or a list of them.")
    return tuple(sorted(distinct))


def innovation_of(given: Any, design: Design) -> tuple[str, Floats]:
    """An innovation's label, and its values on the usable dates until they end."""
    if isinstance(given, pd.Series):
        label = "series" if given.name is None else str(given.name)
        values = on_dates(given, f"the innovation {quote(label)}", design.calendar)[design.lags :]
        if (absent := np.flatnonzero(np.isnan(values))).size:
            raise DataError(
                f"The innovation {quote(label)} has no value at "
                f"{design.calendar.name(design.lags + int(absent[0]))}. It stands in for the "
                f"instrument, so it must cover {design.span}.",
                remedy="Fill it in, or shorten the data.",
            )
        return label, values
    name, lead = given if has_lead(given, design) else (given, 0)
    lead = whole(f"The lead of {quote(name)}", lead)
    if lead >= len(design.dates):
        raise DataError(f"A lead of {lead} is beyond the data, which spans {design.span}.")
    values = design.arrays.y[lead:, position("variable", name, design.variables)]
    return f"{name} at t+{lead}" if lead else str(name), values


def has_lead(given: object, design: Design) -> bool:
    """Whether this is a pair of a variable and its lead, rather than a name or two of them."""
    is_pair = isinstance(given, tuple) and len(given) == 2 and is_integer(given[1])
    return is_pair and not any(isinstance(v, tuple) and v == given for v in design.variables)


@dataclass(frozen=True)
class ProjectionModel:
    """Arrays run over the usable dates: those after the lags."""

    design: Design
    outcome: Hashable
    policy: Hashable
    name: str  # of the instrument
    instrument: Floats  # NaN where it is not observed
    horizons: tuple[int, ...]
    bandwidth: int | str
    missing: str  # "drop", "zero" or "predict"
    labels: tuple[str, ...] = ()  # of the innovations
    innovations: Floats | None = None  # (innovation, period); a lead shortens the periods
    selection: str = "constant"
    restarts: int | None = None
    max_iterations: int = 1

    def conventional(self) -> Self:
        return replace(self, missing="zero", labels=(), innovations=None)

    def periods(self, horizon: int) -> int:
        """How many of the first dates have the outcome and the innovations."""
        reach = math.inf if self.innovations is None else self.innovations.shape[1]
        return int(min(len(self.instrument) - horizon, reach))

    @cached_property
    def _seen(self) -> NDArray[np.int64]:
        return np.cumsum(~np.isnan(self.instrument))

    def observed(self, horizon: int) -> int:
        return int(self._seen[self.periods(horizon) - 1])

    def used(self, horizon: int) -> int:
        return self.observed(horizon) if self.missing == "drop" else self.periods(horizon)

    def lags_of_kernel(self, horizon: int) -> int:
        if self.bandwidth == "auto":
            return int(4 * (self.used(horizon) / 100) ** (2 / 9))
        return horizon + 1 if self.bandwidth == "horizon" else int(self.bandwidth)

    def span(self, horizon: int) -> str:
        """The first and last date of the policy in a horizon's regression."""
        rows = np.flatnonzero(self._kept[: self.periods(horizon)]) + self.design.lags
        return " to ".join(self.design.calendar.name(row) for row in rows[[0, -1]])

    @cached_property
    def _kept(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.instrument) | (self.missing != "drop")

    def _controls(self, horizon: int) -> Floats:
        rows = self.periods(horizon)
        return self.design.arrays.x[:rows][self._kept[:rows]]

    def _redundant(self, horizon: int) -> tuple[int, ...]:
        return redundant(self.design, self._controls(horizon))

    @cached_property
    def _runs(self) -> list[tuple[range, tuple[int, ...]]]:
        """The positions of successive horizons that leave out the same controls, and those."""
        runs, start, last = [], 0, self._redundant(self.horizons[-1])
        while start < len(self.horizons):
            columns = self._redundant(self.horizons[start]) if last else ()
            end = len(self.horizons)
            if columns != last:
                # A longer horizon has some of the same dates, so no control ever comes back.
                end = bisect_right(
                    self.horizons, len(columns), start + 1, key=lambda h: len(self._redundant(h))
                )
            runs.append((range(start, end), columns))
            start = end
        return runs

    @property
    def left_out(self) -> dict[Hashable, list[int]]:
        """By control, the horizons on whose dates it is zero or a combination of the others."""
        horizons: dict[Hashable, list[int]] = {}
        for places, columns in self._runs:
            for name in (self.design.regressors[column] for column in columns):
                horizons.setdefault(name, []).extend(self.horizons[place] for place in places)
        return horizons

    def _require_useful_controls(self) -> None:
        """The first horizon has the most dates, so what adds nothing there never does."""
        design, first = self.design, self.horizons[0]
        x, span = self._controls(first), self.span(first)
        if len(x) < self.periods(first):
            span += f" (on the {len(x)} dates that have the instrument {quote(self.name)})"
        for name, column, everywhere in zip(design.regressors, x.T, design.arrays.x.T, strict=True):
            if column.any():
                continue
            cause = ""
            if everywhere.any():
                date = design.calendar.name(design.lags + int(np.argmax(everywhere != 0)))
                cause = f" It is first nonzero at {date}, which no horizon uses."
            elif design.lags:
                cause = f" Dates before {design.calendar.name(design.lags)} serve only as lags."
            raise DataError(f"{quote(name)} is zero from {span}.{cause}", remedy="Drop it.")
        require_independent(design, x, span)

    def _check(self, horizon: int) -> None:
        at, what = f"At horizon {horizon},", f"the instrument {quote(self.name)}"
        used, observed = self.used(horizon), self.observed(horizon)
        controls, least = len(self.design.regressors), 3 + len(self.labels)
        if observed < least and self.missing != "zero":
            raise DataError(
                f"{at} {what} is observed on too few dates: {observed} of the "
                f"{self.periods(horizon)} usable ones, where it takes at least {least}. A date "
                "that is known to have no shock counts, with the value 0."
            )
        if used < 3 or (
            used < controls + 3 and used + len(self._redundant(horizon)) < controls + 3
        ):
            remedy = "Use fewer lags, shorter horizons or a longer sample."
            if used < self.periods(horizon):
                remedy = (
                    "Dates on which {} is NaN are left out: if it is a sparse narrative, use {}, "
                    'or missing="zero".'
                )
            raise DataError(
                f"{at} there are too few dates: {used}, where {controls} controls take at least "
                f"{controls + 3}.",
                remedy=remedy.format(what, "ns.innovation_powered"),
                toml=remedy.format(what, 'name = "innovation_powered"'),
            )
        if (lags := self.lags_of_kernel(horizon)) >= used:
            raise DataError(
                f"{at} a bandwidth of {lags} is too long for {used} dates.", remedy="Shorten it."
            )
        values = self._values[: self.periods(horizon)]
        values = values[~np.isnan(values)]
        if np.ptp(values / 2) <= 5e-14 * np.abs(values).max():
            remedy = (
                "Give its events their sizes, or give the value 0 to dates that are known to have "
                "no shock, as"
            )
            raise DataError(
                f"{at} {what} has no variation: it is {values[0]:g} on all {len(values)} usable "
                "dates that have a value.",
                remedy=f"{remedy} ns.event_instrument does.",
                toml=f"{remedy} quiet does under [method.instrument].",
            )

    @cached_property
    def _values(self) -> Floats:
        return np.nan_to_num(self.instrument) if self.missing == "zero" else self.instrument

    def _powering(self, x: Floats, horizon: int) -> tuple[Floats, Floats]:
        """The instrument and the innovations, which are the same whichever horizons are wanted."""
        rows = self.periods(0)
        instrument = standardized(self._values[:rows])
        if self.innovations is None:
            return instrument, np.empty((0, rows))
        innovations = np.array([standardized(one) for one in self.innovations])
        left = orthogonalized(instrument, x[:rows], innovations)
        if left is None:
            raise explain(self, horizon, "instrument", 0)
        return left, innovations

    @cached_property
    def _series(self) -> list[Series]:
        """For each run of horizons."""
        try:
            self._check(self.horizons[-1])  # if the smallest sample will do, so will the others
        except DataError:
            for horizon in self.horizons:
                self._check(horizon)
        if self._runs[0][1]:
            self._require_useful_controls()
        return [self._series_of(places, columns) for places, columns in self._runs]

    def _series_of(self, places: range, left_out: tuple[int, ...]) -> Series:
        (y, x, _), variables = self.design.arrays, self.design.variables
        horizons = self.horizons[places.start : places.stop]
        x = np.ascontiguousarray(np.delete(x, left_out, axis=1)) if left_out else x
        rows = self.periods(horizons[0])
        kept = self._kept[:rows]
        basis = np.linalg.qr(x[:rows] * kept[:, None]).Q
        outcome = y[:, variables.index(self.outcome)]
        outcomes = allocate("The outcomes", horizons=len(horizons), dates=rows)
        outcome = np.append(outcome - outcome.mean(), np.zeros(rows))
        for row, horizon in zip(outcomes, horizons, strict=True):
            np.multiply(outcome[horizon : horizon + rows], kept, out=row)
        policy = y[:rows, variables.index(self.policy)]
        instrument, innovations = self._powering(x, horizons[0])
        return Series(
            np.ascontiguousarray(basis.T),
            kept.astype(float),
            (policy - policy.mean()) * kept,
            np.where(kept, instrument[:rows], 0),
            innovations[:, :rows].copy(),
            outcomes,
            [self.periods(horizon) for horizon in horizons],
            [self.lags_of_kernel(horizon) for horizon in horizons],
            SELECTIONS.index(self.selection),
        )

    def solve(
        self,
        job: Job,
        at: slice = slice(None),
        criticals: Sequence[float] = (),
        values: Sequence[float] = (),
    ) -> list[Row]:
        """The results of the horizons at these positions."""
        wanted = Wanted(list(criticals), list(values), self.restarts, self.max_iterations)
        chosen, rows = range(len(self.horizons))[at], []
        for all_, (places, _) in zip(self._series, self._runs, strict=True):
            start, stop = max(places.start, chosen.start), min(places.stop, chosen.stop)
            if start >= stop:
                continue
            part = slice(start - places.start, stop - places.start)
            series = all_._replace(
                outcomes=all_.outcomes[part],
                periods=all_.periods[part],
                bandwidths=all_.bandwidths[part],
            )
            try:
                rows.extend(_core.local_projections(series, wanted, job))
            except _core.ProjectionFault as fault:
                place, cause, innovation = fault.args
                raise explain(self, self.horizons[start + place], cause, innovation) from None
        return rows


def explain(model: ProjectionModel, horizon: int, cause: str, innovation: int) -> DataError:
    """Why a horizon has no result, in the user's names and dates."""
    policy, instrument, labels = quote(model.policy), quote(model.name), model.labels
    observed, span = model.observed(horizon), model.span(horizon)
    simpler = f"Use {_SIMPLER.get(model.selection, 'more observed dates')}, or fewer innovations."
    earlier = f" and of {quote_all(labels[:innovation])}" if innovation else ""
    messages = {
        "controls": (
            f"the controls are nearly collinear from {span}, as when a regressor is far larger on "
            "later dates. Drop that regressor, or ask for this horizon on its own."
        ),
        "policy": (
            f"the policy {policy} is an exact linear function of the controls from {span}, so it "
            "has no effect of its own. Take it out of exog."
        ),
        "instrument": (
            f"the instrument {instrument} is collinear with the controls from {span}, so nothing "
            "is left of it. Use another instrument, or drop those controls."
        ),
        "irrelevant": (
            f"the instrument {instrument} is exactly uncorrelated with the policy {policy}, given "
            "the controls, so there is no estimate. Use another instrument."
        ),
        "innovation": (
            f"the innovation {quote_all(labels[innovation : innovation + 1])} is collinear: on "
            f"the {observed} dates that have the instrument, it is a linear function of the "
            f"controls{earlier}. Drop it."
        ),
        "separation": (
            f"the {model.selection} selection model separates perfectly: it tells some of the "
            f"{observed} dates on which {instrument} is observed, or of the "
            f"{model.periods(horizon) - observed} others, with certainty, so the logit has no "
            f"estimate and the weights do not exist. {simpler}"
        ),
        "singular": (
            f"the moments have a singular covariance: the {observed} dates on which {instrument} "
            f"is observed are too few or too alike to tell them apart. {simpler if labels else ''}"
        ),
        "optimiser": (
            "the optimiser failed: the Anderson-Rubin statistic did not reach a minimum over the "
            f"nuisance parameters in {model.max_iterations:,} iterations. Raise max_iterations. "
            f"If that does not help, they are poorly identified. {simpler}"
        ),
    }
    return DataError(f"At horizon {horizon}, {messages[cause]}".rstrip())
