"""The effects by horizon, with their tests and confidence sets."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
import pandas as pd
from scipy.special import chdtrc, chdtri

from ..._arguments import counted, fraction, is_integer, is_number, listed, plural, quote
from ..._confidence_set import ConfidenceSet
from ..._errors import DataError, WeakInstrumentWarning, warn
from ..._native import Floats, Job
from ...results.base import Result
from ...results.summary import Outline, Table
from .model import ProjectionModel

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FIGURES = ("estimate", "std_error", "first_stage_f")
_WEAK = 10


def _critical(level: float) -> float:
    return float(chdtri(1, 1 - level))


def _spell(horizons: Sequence[int]) -> str:
    first, last, count = horizons[0], horizons[-1], len(horizons)
    if count > 2 and last - first == count - 1:
        return f"horizons {first} to {last}"
    more = f" and {count - 6} more" if count > 6 else ""
    return f"{plural(count, 'horizon')} {', '.join(map(str, horizons[:6]))}{more}"


class LocalProjection(Result):
    """The effect of the policy on the outcome at each horizon.

    Attributes:
        level: That of the sets in `table`, and the default elsewhere.
    """

    _label = "conventional"

    def __init__(
        self,
        model: ProjectionModel,
        level: float,
        job: Job,
        progress: bool | None = None,
        saved: tuple[Floats, list[ConfidenceSet]] | None = None,
    ) -> None:
        self._model, self.level, self._job, self._progress = model, level, job, progress
        self._figures, sets = saved or self._solve(level)
        self._sets = {level: sets}

    def _solve(self, level: float) -> tuple[Floats, list[ConfidenceSet]]:
        with self._job.showing("Projecting", "horizons", self._progress) as job:
            rows = self._model.solve(job, criticals=[_critical(level)])
        return np.array([row[0] for row in rows]), [ConfidenceSet(row[1][0]) for row in rows]

    def _checked(self) -> Self:
        strengths, sets = self._figures[:, 2], self._sets[self.level]
        rows = list(zip(self._model.horizons, strengths, sets, strict=True))
        signs = []
        if weak := [horizon for horizon, f, _ in rows if f < _WEAK]:
            least = f"as low as {strengths.min():.3g}"
            signs.append(f"the first stage's F is below {_WEAK} at {_spell(weak)} ({least})")
        if endless := [horizon for horizon, _, one in rows if one.length == math.inf]:
            signs.append(f"the {100 * self.level:g}% set is unbounded at {_spell(endless)}")
        if signs:
            remedy = "Do not rely on std_error. The Anderson-Rubin sets are robust to this"
            warn(
                f"The instrument {quote(self._model.name)} is weak: {', and '.join(signs)}.",
                WeakInstrumentWarning,
                remedy=f"{remedy}: see .confidence_set(horizon), .ar_test(horizon, value) and "
                ".plot().",
                toml=f"{remedy}.",
            )
        return self

    def _level(self, level: float | None) -> float:
        return self.level if level is None else fraction("level", level)

    def _all_sets(self, level: float) -> list[ConfidenceSet]:
        if level not in self._sets:
            self._sets[level] = self._solve(level)[1]
        return self._sets[level]

    def _place(self, horizon: int) -> slice:
        horizons = self._model.horizons
        if not is_integer(horizon) or horizon not in horizons:
            raise DataError(f"There is no horizon {horizon!r}. This result has {_spell(horizons)}.")
        return slice(horizons.index(horizon), horizons.index(horizon) + 1)

    def sets(self, level: float | None = None) -> pd.DataFrame:
        """By horizon, the Anderson-Rubin set's `lower` and `upper` limit, `kind` and `length`.

        Only where `kind` is "interval" is the set all that lies between finite limits.
        """
        sets, names = self._all_sets(self._level(level)), ("lower", "upper", "kind", "length")
        columns = {name: [getattr(one, name) for one in sets] for name in names}
        return pd.DataFrame(columns, pd.Index(self._model.horizons, name="horizon"))

    @property
    def table(self) -> pd.DataFrame:
        """By horizon: the `estimate`, its HAC `std_error`, the set's `lower`, `upper` and `kind`,
        the HAC `first_stage_f`, the `periods` used, and those with the instrument `observed`."""
        model, table = self._model, self.sets().drop(columns="length")
        for place, name, column in zip((0, 1, 5), FIGURES, self._figures.T, strict=True):
            table.insert(place, name, column.copy())
        table["periods"] = [model.used(horizon) for horizon in model.horizons]
        table["observed"] = [model.observed(horizon) for horizon in model.horizons]
        return table

    def confidence_set(self, horizon: int, level: float | None = None) -> ConfidenceSet:
        """The effects that the Anderson-Rubin test does not reject, which may be unbounded."""
        at, level = self._place(horizon), self._level(level)
        if level in self._sets:
            return self._sets[level][at][0]
        ((_, (pieces,), _),) = self._model.solve(self._job, at, criticals=[_critical(level)])
        return ConfidenceSet(pieces)

    def ar_test(self, horizon: int, value: float = 0.0) -> float:
        """The Anderson-Rubin p-value of the hypothesis that the effect is `value`.

        An infinite value tests that the instrument is irrelevant.
        """
        if not is_number(value) or math.isnan(value):
            raise DataError(f"value must be a number, not {value!r}.")
        ((*_, (statistic,)),) = self._model.solve(self._job, self._place(horizon), values=[value])
        return float(chdtrc(1, statistic))

    def _facts(self) -> dict[str, str]:
        model = self._model
        design, first = model.design, model.horizons[0]
        terms = design.regressors[len(design.variables) * design.lags :]
        lagged = f"{counted(design.lags, 'lag')} of "
        lagged = f"{lagged}{', '.join(map(str, design.variables))}; " if design.lags else ""
        rest = {"drop": "left out", "zero": "set to zero", "predict": "predicted"}[model.missing]
        observed, periods = model.observed(first), model.periods(first)
        lags = sorted({model.lags_of_kernel(horizon) for horizon in model.horizons})
        left_out = "; ".join(f"{name} at {_spell(at)}" for name, at in model.left_out.items())
        why = "(zero, or collinear with the other controls, on the dates used there)"
        return {
            "Effect": f"of one unit of {model.policy} on {model.outcome}",
            "Controls": lagged + ", ".join(map(str, terms)),
            "Left out": f"{left_out} {why}" if left_out else "",
            "Sample": f"{model.span(first)} ({model.used(first)} periods) at horizon {first}",
            "Instrument": f"{model.name}, observed on {observed} of {periods} dates"
            + (f"; the others are {rest}" if observed < periods else ""),
            "Innovations": ", ".join(model.labels),
            "Selection": f"{model.selection} logit" if model.labels else "",
            "Covariance": f"Newey-West, bandwidth {lags[0]}"
            + (f" to {lags[-1]}" if len(lags) > 1 else ""),
        }

    def _outline(self) -> Outline:
        facts, table = self._facts(), self.table[list(FIGURES)]
        table[f"{100 * self.level:g}% Anderson-Rubin set"] = list(map(str, self._sets[self.level]))
        return Outline(facts, [Table("", table, {"index": False})], width=13)

    def _title(self) -> str:
        model = self._model
        effect = f"{model.policy} on {model.outcome}, {_spell(model.horizons)}"
        return f"{type(self).__name__}: {effect}"

    def _behind(self) -> LocalProjection | None:
        return None

    def plot(
        self,
        against: LocalProjection | Literal["auto"] | None = "auto",
        *,
        level: float | Sequence[float] | None = None,
        labels: tuple[str, str] | None = None,
        axes: Axes | None = None,
    ) -> Figure:
        """The estimates and their sets. A triangle at the edge marks a set that runs past it.

        Args:
            against: Another projection to draw behind, or None. "auto" is the conventional one
                if this one is powered.
            level: One level, or two for a darker set within the other.
            labels: For this result and the other, in the legend.
            axes: To draw in a figure of your own.
        """
        from ...plots.sets import SetLayer
        from .plot import effects  # matplotlib is slow to import

        other: Any = self._behind() if isinstance(against, str) and against == "auto" else against
        if other is not None and not isinstance(other, LocalProjection):
            raise DataError(f"against must be another projection, or None, not {other!r}.")
        levels = sorted({self._level(one) for one in listed(level)})
        if len(levels) not in (1, 2):
            raise DataError(f"level must be one level or two, not {level!r}.")
        results = [self] if other is None else [self, other]
        names = [result._label for result in results] if labels is None else listed(labels)
        if labels is None and len(set(names)) < len(names):
            names = ["this result", "the other"]
        if len(set(names)) < len(results):
            raise DataError(f"labels must be two different names, not {labels!r}.")
        layers = []
        for result, name in zip(results, names, strict=False):
            shown = levels if result is self else levels[-1:]
            *inner, outer = map(result._all_sets, shown)
            label = f"{name}, {' and '.join(f'{100 * x:g}%' for x in shown)}"
            estimates = result._figures[:, 0]
            layers.append(SetLayer(label, result._model.horizons, estimates, outer, *inner))
        return effects(layers, f"Effect of {self._model.policy} on {self._model.outcome}", axes)


class PoweredProjection(LocalProjection):
    """A local projection whose missing instrument values are predicted from innovations."""

    _label = "innovation-powered"

    @cached_property
    def conventional(self) -> LocalProjection:
        """The same projection with zeros for the missing values."""
        return LocalProjection(self._model.conventional(), self.level, self._job, self._progress)

    def _behind(self) -> LocalProjection:
        return self.conventional
