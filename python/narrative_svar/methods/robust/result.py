"""What holds under every prior on the rotation (Giacomini and Kitagawa 2021)."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from ..._arguments import flag, fraction
from ..._native import Floats, _core
from ...plots.panels import Line
from ...restrictions.expressions import Restrictions, flatten
from ...restrictions.shock import Labels, Shock
from ...results.base import Result
from ...results.joint import count_for
from ...results.paths import BoundsKind, Responses
from ...results.posterior import Posterior
from ...results.summary import Outline, impact_table
from .probability_bounds import Probabilities, Sets, probability_bounds

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class RobustPosterior(Result):
    """The identified set of the responses, at each draw of the reduced form that has one.

    Attributes:
        lower, upper: Its bounds, over `draw`, `horizon`, `variable` and `shock`.
        posterior: The usual posterior of the same draws, with a uniform rotation from each set.
    """

    def __init__(
        self, posterior: Posterior, bounds: Floats, starts: Floats, summed: list[bool]
    ) -> None:
        """`starts` counts the solutions that each draw's bounds were optimised from."""
        self.posterior, self._starts, self._summed = posterior, starts, summed
        self.restrictions, self.diagnostics = posterior.restrictions, posterior.diagnostics
        bounds.flags.writeable = False
        self.lower, self.upper = (posterior._label(bounds[:, i], posterior._shocks) for i in (0, 1))

    def _title(self) -> str:
        draws, shocks = self.diagnostics.accepted, ", ".join(self.posterior._shocks)
        return f"RobustPosterior: {self.bounds_kind} bounds for {shocks} at {draws:,} draws"

    @property
    def bounds_kind(self) -> BoundsKind:
        """Whether all bounds are "exact", or some are "optimised" and so may be too narrow."""
        return "exact" if np.isinf(self._starts).all() else "optimised"

    @property
    def plausibility(self) -> float:
        """The posterior probability that the identified set is not empty.

        Unless `bounds_kind` is "exact" it is a lower bound, because a search can miss a set.
        """
        counts = self.diagnostics
        return counts.accepted / (counts.accepted + counts.dropped)

    @property
    def _may_miss_sets(self) -> bool:
        return self.bounds_kind != "exact" and self.diagnostics.dropped > 0

    @cached_property
    def _usual(self) -> Responses:
        cumulative = list(compress(self.posterior._design.variables, self._summed))
        return self.posterior.irf(self.lower.sizes["horizon"] - 1, cumulative)

    def _table(self, ends: Floats) -> pd.DataFrame:
        table = self._usual._frame(np.moveaxis(ends, 0, -1), ["lower", "upper"])
        table.attrs["kind"] = self.bounds_kind
        return table

    def _means(self) -> Floats:
        return np.stack([self.lower.to_numpy().mean(axis=0), self.upper.to_numpy().mean(axis=0)])

    def _band(self, ends: tuple[xr.DataArray, xr.DataArray], prob: float, shortest: bool) -> Floats:
        """`(lower or upper, ...)`: an interval that holds those of a share of the draws."""
        if not flag("shortest", shortest):
            lower, upper = (self._usual._band(end, prob) for end in ends)
            return np.stack([lower[..., 0], upper[..., 2]])
        draws, *cells = ends[0].shape
        count, out = count_for(fraction("prob", prob), draws), np.empty((*cells, 2))
        lower, upper = map(np.ascontiguousarray, ends)
        _core.shortest_covers((lower, upper), count, out, self.posterior._job)
        return np.moveaxis(out, -1, 0)

    def means(self) -> pd.DataFrame:
        """The range of the posterior mean over all priors on rotations: `lower` to `upper`."""
        return self._table(self._means())

    def bands(self, prob: float = 0.68, *, shortest: bool = False) -> pd.DataFrame:
        """The band from `lower` to `upper` that has at least `prob` under every such prior.

        Args:
            shortest: Whether to give the shortest such band, as Giacomini and Kitagawa do. By
                default each tail has at most half of the rest, as in the usual band.
        """
        return self._table(self._band((self.lower, self.upper), prob, shortest))

    def informativeness(self, prob: float = 0.68, *, shortest: bool = False) -> pd.Series:
        """The share of the robust band's width that the uniform prior on rotations takes away.

        It is NaN for a response that is held at zero.
        """
        robust = self.bands(prob, shortest=shortest)
        usual = self._table(self._band((self._usual.draws,) * 2, prob, shortest))
        wide, narrow = (band["upper"] - band["lower"] for band in (robust, usual))
        return (1 - narrow / wide.where(wide > 0)).clip(lower=0).rename("informativeness")

    def probability(
        self, statement: Restrictions, *, progress: bool | None = None
    ) -> Probabilities:
        """The `lower` and the `upper` probability of a restriction, or of all of a list.

        They are the shares of the draws in which it holds in all of the set, and in some of it.
        """
        sets = Sets(self.lower.to_numpy(), self.upper.to_numpy(), self._summed, self.bounds_kind)
        return probability_bounds(flatten(statement), self.posterior, sets, progress)

    def _outline(self) -> Outline:
        counts, is_exact = self.diagnostics, self.bounds_kind == "exact"
        error = (self.plausibility**2 * (1 - self.plausibility) / counts.accepted) ** 0.5
        facts = {
            "Prior": self.posterior._facts["Prior"],
            "Target": "every prior on rotations",
            "Draws": f"{counts.accepted:,} of {counts.accepted + counts.dropped:,} reduced forms "
            f"have a set: plausibility {self.plausibility:.3f} (standard error {error:.3f})",
            "Empty": "no exact test, so the plausibility is a lower bound"
            if self._may_miss_sets
            else "",
            "Dropped": f"{counts.explosive:,} explosive draws" if counts.explosive else "",
            "Bounds": "exact" if is_exact else "optimised, so the true ones may be wider",
        }
        means, band = self.means().add_prefix("mean_"), self.bands()
        table = band.join(means)[["lower", "mean_lower", "mean_upper", "upper"]]
        impact = table[table.index.get_level_values("horizon") == 0]
        caption = "set of means and robust 68% band"
        return self.posterior._outline_with(facts, impact_table(caption, impact))

    def plot(
        self,
        *,
        prob: float = 0.68,
        shortest: bool = False,
        variables: Labels = None,
        shocks: Shock | Labels = None,
        titles: Mapping[Any, str] | None = None,
    ) -> Figure:
        """The robust band and the set of means, over the usual median and band."""
        band, means = self._band((self.lower, self.upper), prob, shortest), self._means()
        usual = self._usual
        line, note = usual._lines(prob), f" ({100 * prob:g}% band, {self.bounds_kind} bounds)"

        def content(shock: Hashable, name: Hashable) -> tuple[list[Line | None], dict[str, Line]]:
            (low, high), times = usual._cell(band, shock, name), usual._times()
            inner = {"set of means": Line(times, usual._cell(means, shock, name).T)}
            return [Line(times, None, (low, high), note), line(shock, name)], inner

        return usual._figure(content, ("robust", "uniform prior"), variables, shocks, titles)
