"""What follows from draws of (B, impact), whichever method made them."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from .._arguments import choose_seed, flag, is_number, listed, nonzero, position, quote, whole
from .._errors import DataError, RestrictionError, ScaleWarning, warn
from .._memory import allocate, require_room
from .._native import Draws, Floats, Job, _core
from ..data.design import Design
from ..data.future import future_dates, future_regressors
from ..data.tables import as_table
from ..restrictions.expressions import Quantity, Restriction, Restrictions, flatten, term_of
from ..restrictions.prepare import Scheme
from ..restrictions.resolve import BASELINE, OTHER, Names, elements, resolve
from ..restrictions.shock import Labels, Shock, name_of
from . import shock_tables
from .base import Result
from .dated_paths import Counterfactual, Decomposition, Forecast, Shocks
from .diagnostics import Diagnostics, diagnose
from .joint import nearest_to_median
from .overflow import warn_if_unreadable
from .paths import Responses, Setting, VarianceShares
from .statements import margins_of, values_of
from .summary import Outline, Table, impact_table
from .ties import Ties

INITIAL = "initial conditions"
Scale = tuple[Hashable, float]


def _axis(labels: Iterable[Hashable]) -> pd.Index:
    return pd.Index(list(labels), dtype=object, tupleize_cols=False)


def label_paths(
    values: Floats, dates: pd.Index | None = None, **names: Iterable[Hashable]
) -> xr.DataArray:
    """Over `draw`, then `dates` or else horizons, and then an axis for each list of `names`."""
    time = pd.RangeIndex(values.shape[1], name="horizon") if dates is None else dates.rename("date")
    coords = {time.name: time} | {axis: _axis(labels) for axis, labels in names.items()}
    return xr.DataArray(values, coords, ("draw", *coords))


def label_draws(design: Design, draws: Draws, shocks: Sequence[str]) -> xr.Dataset:
    n = len(design.variables)
    spare = (f"unnamed_{i}" for i in range(1, 2 * n + 1) if f"unnamed_{i}" not in shocks)
    coefficients = np.broadcast_to(
        draws.coefficients, (len(draws.impact), len(design.regressors), n)
    )
    return xr.Dataset(
        {
            "coefficients": (("draw", "regressor", "variable"), coefficients),
            "impact": (("draw", "variable", "shock"), draws.impact),
        },
        {
            "regressor": _axis(design.regressors),
            "variable": _axis(design.variables),
            "shock": _axis([*shocks, *spare][:n]),
        },
    )


def summed_variables(design: Design, cumulative: Labels) -> list[bool]:
    """For each variable, whether the argument `cumulative` asks to sum its responses."""
    if cumulative is None or isinstance(cumulative, bool):
        return [bool(cumulative)] * len(design.variables)
    chosen = {position("variable", name, design.variables) for name in listed(cumulative)}
    return [index in chosen for index in range(len(design.variables))]


class Parts(NamedTuple):
    """What every `StructuralResult` is made of."""

    design: Design
    draws: Draws
    scheme: Scheme
    job: Job
    diagnostics: Diagnostics


class StructuralResult(Result):
    """Equally weighted draws of a structural VAR, with the named shocks first."""

    _is_set = False
    _is_point = False  # whether the draws are all the models that there are
    _is_partial = False  # whether the unnamed shocks' columns merely complete the impact matrix

    def __init__(self, parts: Parts) -> None:
        design, draws, scheme, job, diagnostics = parts
        self.restrictions, self.diagnostics = tuple(scheme.restrictions), diagnostics
        self._scheme, self._setting = scheme, Setting(design, job, self._is_set, self._is_point)
        self._design, self._draws, self._shocks, self._job = design, draws, scheme.shocks, job
        draws.coefficients.flags.writeable = draws.impact.flags.writeable = False

    @cached_property
    def draws(self) -> xr.Dataset:
        """`coefficients(draw, regressor, variable)` and `impact(draw, variable, shock)`."""
        return label_draws(self._design, self._draws, self._shocks)

    def irf(
        self,
        horizon: int,
        cumulative: Labels = (),
        scale: Scale | Mapping[Shock | str, Scale] | None = None,
    ) -> Responses:
        """Impulse responses to shocks of one standard deviation, from impact to `horizon`.

        Args:
            cumulative: The variables whose responses are summed over the horizons. True is all.
            scale: A variable and a size. Each shock of each draw is rescaled to have that impact.
                A dict gives one for each of some shocks, and leaves the others as they are.
        """
        summed = np.flatnonzero(self._summed(cumulative))
        impact = np.ascontiguousarray(self._draws.impact[:, :, : self._named()])
        if scale is not None:
            impact = self._rescaled(impact, scale)
        out = self._by_horizon(horizon)
        _core.impulse_responses(self._draws._replace(impact=impact), out, self._job)
        with np.errstate(over="ignore", invalid="ignore"):  # which `Responses` reports
            for index in summed:
                out[:, :, index] = out[:, :, index].cumsum(axis=1)
        return Responses(self._label(out, self._shocks), self._setting)

    def fevd(self, horizon: int) -> VarianceShares:
        """Each shock's share of the forecast error variance, over horizons 0 to each horizon."""
        out = self._by_horizon(horizon)
        _core.variance_shares(self._draws, out, self._job)
        return VarianceShares(self._label(out, self._shocks), self._setting)

    def shocks(self) -> Shocks:
        """The named shocks at each usable date, in standard deviations."""
        dates = self._design.dates
        out = allocate(
            "The shocks", draws=len(self._draws.impact), dates=len(dates), shocks=self._named()
        )
        _core.shock_history(self._design.arrays, self._draws, out, self._job)
        return Shocks(label_paths(out, dates, shock=self._shocks), self._setting)

    def decomposition(
        self, start: Hashable = None, end: Hashable = None, *, split_baseline: bool = False
    ) -> Decomposition:
        """The data from `start` to `end` (by default, all usable dates) as a sum of parts.

        The parts are the effect of each named shock from `start` on, that of all `other` shocks,
        and the `baseline`: the path with no shocks from `start` on. `split_baseline` replaces that
        by the effects of the `initial conditions` and of each deterministic or exogenous regressor.
        """
        parts, window = self._decompose(start, end)
        labels: list[Hashable] = [*self._shocks, OTHER, BASELINE]
        if flag("split_baseline", split_baseline):
            sources = self._baseline_parts(window)
            if taken := [name for name in sources if name in labels[:-1]]:
                raise DataError(
                    f"A shock and a regressor are both {quote(taken[0])}.", remedy="Rename one."
                )
            labels[-1:] = sources
            numbers = parts[..., 0].size * (len(labels) + len(sources))
            require_room("The split decomposition", numbers, "Ask for fewer dates.")
            parts = np.concatenate([parts[..., :-1], np.stack(list(sources.values()), -1)], -1)
        return Decomposition(self._label(parts, labels, window), self._setting)

    def counterfactual(
        self,
        shocks: Shock | str | Iterable[Shock | str],
        start: Hashable = None,
        end: Hashable = None,
    ) -> Counterfactual:
        """The path of the variables had only `shocks` occurred from `start` on.

        "other" stands for all unnamed shocks. To remove a shock, list all the rest.
        """
        known = [*self._shocks, OTHER]
        kept = sorted({position("shock", name_of(shock), known) for shock in listed(shocks)})
        parts, window = self._decompose(start, end)
        path = parts[..., -1:].copy()
        for index in kept:
            path[..., 0] += parts[..., index]
        label = " + ".join(known[index] for index in kept) or BASELINE
        no_shocks = np.median(parts[..., -1], axis=0)
        return Counterfactual(self._label(path, [label], window), self._setting, no_shocks)

    def forecast(
        self,
        horizon: int,
        *,
        exog: pd.DataFrame | pd.Series | ArrayLike | None = None,
        shocks: bool | None = None,
        seed: int | None = None,
    ) -> Forecast:
        """A path for each draw, over the `horizon` periods after the sample.

        Args:
            exog: The future values of the model's exogenous regressors.
            shocks: Whether to draw future shocks. If not, each path is its draw's expectation.
                By default they are drawn for a posterior alone.
            seed: Of those shocks. By default, the result's own.
        """
        (count, n, _), length = self._draws.impact.shape, whole("horizon", horizon, 1)
        numbers = length * (2 * count * n + len(self._design.regressors))
        require_room(f"Forecasts of {length:,} periods", numbers, "Ask for fewer.")
        dates = future_dates(self._design.calendar, length).rename("date")
        rng = np.random.default_rng(
            [1, self.diagnostics.seed if seed is None else choose_seed(seed)]
        )
        is_posterior = not (self._is_set or self._is_point)
        is_random = is_posterior if shocks is None else flag("shocks", shocks)
        future = rng.standard_normal((count * is_random, len(dates), n))
        paths = self._project(future_regressors(self._design, dates, exog), future)
        return Forecast(label_paths(paths, dates, variable=self._design.variables), self._setting)

    def select(self, draw: int) -> "SingleDraw":
        """One of the draws, counted from 0, as a result of its own."""
        return self._single(draw, "")

    def median_target(self, horizon: int = 20, cumulative: Labels = ()) -> "SingleDraw":
        """The draw whose responses lie nearest the pointwise medians (Fry and Pagan).

        Each gap is divided by that response's standard deviation over the draws, and the squares
        are summed over the named shocks, the variables and the horizons up to `horizon`.
        """
        nearest = nearest_to_median(self.irf(horizon, cumulative).draws.to_numpy())
        return self._single(nearest, f", nearest the median responses to horizon {horizon}")

    def shock_moments(self) -> pd.DataFrame:
        """Each shock's skewness and kurtosis over time: `lower`, `mean` and `upper` over draws."""
        self._named()
        return shock_tables.moments(self._design, self._draws, self._shocks, self._job)

    def large_shocks(self, threshold: float = 2) -> pd.DataFrame:
        """The dates at which a shock reaches `threshold`, up or down, in some draw.

        `lower` and `upper` bound the shock there. `share_smallest` and `share_largest` are the
        shares of the draws in which that date has the shock's smallest and largest value.
        """
        self._named()
        if not is_number(threshold) or not threshold >= 0:
            raise DataError(f"threshold must be a number of at least 0, not {threshold!r}.")
        return shock_tables.episodes(self._design, self._draws, self._shocks, self._job, threshold)

    def correlations(self, outside: pd.DataFrame | pd.Series) -> pd.DataFrame:
        """Each shock's correlation with each series: `lower`, `mean` and `upper` over draws."""
        table, named = as_table(outside, "outside"), self._named()
        pairs = [Shock(s).correlation(table[name]) for s in self._shocks for name in table.columns]
        values = self._values(pairs).reshape(len(self._draws.impact), named, -1)
        return shock_tables.spread(values, self._shocks, "series", list(table.columns))

    def evaluate(self, quantity: Quantity) -> Floats:
        """The value of a quantity in each draw."""
        if not isinstance(quantity, Quantity) or term_of(quantity).shape != (1, 1):
            raise RestrictionError(
                f"{quantity!r} is not a single quantity: one variable, and one horizon or date."
            )
        return self._values([quantity])[:, 0]

    def quantile(self, quantity: Quantity, prob: float) -> float:
        """A quantile of a quantity over the draws, such as a threshold for a later restriction."""
        if not is_number(prob) or not 0 <= prob <= 1:
            raise DataError(f"prob must be a number from 0 to 1, not {prob!r}.")
        return float(np.quantile(self.evaluate(quantity), prob))

    def violations(self, restrictions: Restrictions) -> pd.DataFrame:
        """The `share` of the draws that break each restriction, and in the last row, `any`.

        Given a dict, each entry is a group, which a draw breaks if it breaks one of its members.
        """
        groups: list[tuple[Any, list[Restriction]]]
        if isinstance(restrictions, Mapping):
            groups = [(name, flatten(group)) for name, group in restrictions.items()]
        else:
            groups = [(repr(restriction), [restriction]) for restriction in flatten(restrictions)]
        labels = [label for label, _ in groups]
        if "any" in labels:
            raise RestrictionError(
                'The last row is called "any".', remedy="Give the group another name."
            )
        broken = ~self._holds([member for _, group in groups for member in group])
        ends = np.cumsum([len(group) for _, group in groups], dtype=int)
        columns = [*np.split(broken, ends, axis=1)[:-1], broken]
        index = pd.Index([*labels, "any"], name="restriction", tupleize_cols=False)
        return pd.DataFrame({"share": [group.any(axis=1).mean() for group in columns]}, index)

    def probability(self, restriction: Restrictions) -> float:
        """The share of the draws that meet a restriction, or all of a list."""
        return float(self._holds(flatten(restriction)).all(axis=1).mean())

    def _single(self, draw: int, reason: str) -> "SingleDraw":
        (coefficients, impact, lags), number = self._draws, whole("draw", draw)
        if number >= len(impact):
            raise DataError(f"There is no draw {number:,}. They run from 0 to {len(impact) - 1:,}.")
        chosen = coefficients[number if len(coefficients) > 1 else 0]
        draws = Draws(chosen[None].copy(), impact[number][None].copy(), lags)
        diagnostics = diagnose(1, 1, self.diagnostics.seed)
        parts = Parts(self._design, draws, self._scheme, self._job, diagnostics)
        choice = f"number {number:,} of {len(impact):,}{reason}"
        return SingleDraw(parts, number, choice, self._is_partial)

    def _outline_with(self, facts: Mapping[str, str], impact: Table | None) -> Outline:
        """`facts` are the method's own."""
        facts = {"Model": self._design.describe(), **facts, "Seed": str(self.diagnostics.seed)}
        return Outline(facts, [impact] if impact else [], self.restrictions)

    def _impact_bands(self) -> Table | None:
        return impact_table("median and 68% band", self.irf(0).bands()) if self._shocks else None

    def _impact_values(self, caption: str) -> Table:
        return impact_table(caption, self.irf(0).bands()["median"].to_frame("impact"))

    def _holds(self, restrictions: list[Restriction]) -> NDArray[np.bool_]:
        conditions = resolve(restrictions, Names(self._design, self._shocks, self._is_partial))
        where = self._design, self._draws, self._job
        warn_if_unreadable(conditions, *where)
        return margins_of(list(map(Ties.of(conditions, *where).settle, conditions)), *where) > 0

    def _values(self, quantities: list[Quantity]) -> Floats:
        names = Names(self._design, self._shocks, self._is_partial)
        nodes = [node for quantity in quantities for node in elements(term_of(quantity), names)]
        where = self._design, self._draws, self._job
        warn_if_unreadable(nodes, *where)
        return values_of(map(Ties.among(nodes, *where).settle, nodes), *where)

    def _summed(self, cumulative: Labels) -> list[bool]:
        return summed_variables(self._design, cumulative)

    def _project(self, x: Floats, shocks: Floats) -> Floats:
        count, n, _ = self._draws.impact.shape
        out = allocate("The paths", draws=count, dates=len(x), variables=n)
        _core.project(self._draws, x, shocks, out, self._job)
        return out

    def _baseline_parts(self, window: slice) -> dict[Hashable, Floats]:
        x, names = self._design.arrays.x[window], self._design.regressors
        columns, lagged = np.arange(len(names)), len(self._design.variables) * self._design.lags
        masks = {INITIAL: columns < lagged} | {names[j]: columns == j for j in columns[lagged:]}
        return {name: self._project(x * mask, np.empty(0)) for name, mask in masks.items()}

    def _named(self) -> int:
        if not self._shocks:
            raise RestrictionError("Only named shocks are reported, and no restriction names one.")
        return len(self._shocks)

    def _by_horizon(self, horizon: int) -> Floats:
        count, n, _ = self._draws.impact.shape
        horizons, named = whole("horizon", horizon) + 1, self._named()
        return allocate("The paths", draws=count, horizons=horizons, variables=n, shocks=named)

    def _rescaled(self, impact: Floats, scale: Scale | Mapping[Shock | str, Scale]) -> Floats:
        scales: Mapping[Any, Scale]
        scales = scale if isinstance(scale, Mapping) else dict.fromkeys(self._shocks, scale)
        scaled = impact.copy()
        for shock, pair in scales.items():
            if len(listed(pair)) != 2:
                raise DataError(
                    f'scale is a variable and a size, like ("rate", 0.25), not {pair!r}.'
                )
            name, (variable, size) = name_of(shock), pair
            column = position("shock", name, self._shocks)
            row = self._draws.impact[:, position("variable", variable, self._design.variables)]
            if (np.abs(row[:, column]) <= 1e-12 * np.abs(row).max(axis=1)).any():
                raise DataError(
                    f"The shock {quote(name)} has no impact on {quote(variable)}, so that cannot "
                    "set its scale.",
                    remedy="Rescale chosen shocks with scale={shock: (variable, size)}.",
                )
            factors = nonzero("The size in scale", size) / row[:, [column]]
            if 0 < (turned := int((factors < 0).sum())) < len(factors):
                warn(
                    f"The impact of the shock {quote(name)} on {quote(variable)} has no one sign. "
                    f"Scaling turns {turned:,} of {len(factors):,} draws over, and magnifies "
                    "those in which it is near zero: the result mixes the shock with its negative.",
                    ScaleWarning,
                    remedy="Scale by a variable whose impact has a firm sign.",
                )
            scaled[:, :, column] *= factors
        return scaled

    def _decompose(self, start: Hashable, end: Hashable) -> tuple[Floats, slice]:
        design = self._design
        first = 0 if start is None else design.period(start)
        last = len(design.dates) - 1 if end is None else design.period(end)
        if last < first:
            raise DataError(f"The window ends at {quote(end)}, before its start {quote(start)}.")
        count, n, _ = self._draws.impact.shape
        axes = {"dates": last - first + 1, "variables": n, "parts": len(self._shocks) + 2}
        parts = allocate("The decomposition", draws=count, **axes)
        _core.decompose(design.arrays, self._draws, first, parts, self._job)
        return parts, slice(first, last + 1)

    def _label(
        self, values: Floats, shocks: Sequence[Hashable], window: slice | None = None
    ) -> xr.DataArray:
        dates = None if window is None else self._design.dates[window]
        return label_paths(values, dates, variable=self._design.variables, shock=shocks)


class SingleDraw(StructuralResult):
    """One structural VAR. Its responses, shares and decompositions all fit together.

    Attributes:
        draw: Its number among the draws that it was taken from.
    """

    _is_point = True

    def __init__(self, parts: Parts, draw: int, choice: str, is_partial: bool) -> None:
        super().__init__(parts)
        self.draw, self._choice, self._is_partial = draw, choice, is_partial

    def _title(self) -> str:
        return f"SingleDraw: {self._choice}"

    def _outline(self) -> Outline:
        impact = self._impact_values("in this draw") if self._shocks else None
        return self._outline_with({"Draw": self._choice}, impact)
