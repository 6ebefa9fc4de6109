"""How much of a band is the prior on rotations (Baumeister and Hamilton)."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._arguments import fraction, quote, whole
from ..._errors import DataError
from ...plots.panels import Line, Marks
from ...restrictions.shock import Labels, Shock
from ...results.html import SHOWN_ROWS, block, number_table
from ...results.paths import Responses

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PRIOR = "rotation prior"


class Diagnosis:
    """The responses with the reduced form held at its estimate.

    Every solution fits the data equally well, so any shape within the set comes from the prior.
    """

    def __init__(self, responses: Responses, prob: float) -> None:
        self._responses, self._prob = responses, fraction("prob", prob)

    def __repr__(self) -> str:
        share = self.table["share_of_set"].mean()
        if np.isnan(share):
            return "<Diagnosis: each response is a single point, so the prior plays no part>"
        band = f"the {100 * self._prob:g}% band of the {_PRIOR}"
        return f"<Diagnosis: {band} spans {share:.0%} of the identified set, on average>"

    def _repr_html_(self) -> str:
        caption = f"With {self._responses.bounds_kind} bounds"
        return block(repr(self)[1:-1], number_table(caption, self.table, SHOWN_ROWS))

    @property
    def table(self) -> pd.DataFrame:
        """The set from `lower` to `upper`, and where the prior puts its mass inside it.

        That is the `median`, the band from `band_lower` to `band_upper`, the band's `share_of_set`
        (NaN where the set is a point), and the share of the solutions that are `positive`.
        """
        bounds, band = self._responses.bounds(), self._responses.bands(self._prob)
        width = bounds["upper"] - bounds["lower"]
        is_wide = width > 1e-10 * bounds.abs().max(axis=1)
        shares = (self._responses.draws.to_numpy() > 0).mean(axis=0)[..., None]
        positive = self._responses._frame(shares, ["positive"])["positive"]
        columns = {
            "lower": bounds["lower"],
            "band_lower": band["lower"],
            "median": band["median"],
            "band_upper": band["upper"],
            "upper": bounds["upper"],
            "share_of_set": (band["upper"] - band["lower"]) / width.where(is_wide),
            # Rounding leaves an imposed zero with either sign.
            "positive": positive.where(bounds["upper"] > 0, 0.0),
        }
        table = pd.DataFrame(columns)
        table.attrs["kind"] = self._responses.bounds_kind
        return table

    def plot_medians(
        self,
        *,
        variables: Labels = None,
        shocks: Shock | Labels = None,
        titles: Mapping[Any, str] | None = None,
    ) -> Figure:
        """The median responses, with the band that the prior alone gives (Figure 1)."""
        shown: dict[str, Any] = {"variables": variables, "shocks": shocks, "titles": titles}
        return self._responses.plot(prob=self._prob, labels=(_PRIOR, ""), **shown)

    def plot_distribution(
        self,
        variable: Hashable,
        horizon: int = 0,
        *,
        shock: Shock | str | None = None,
        titles: Mapping[Any, str] | None = None,
    ) -> Figure:
        """The distribution that the prior alone gives one response (Figure 2).

        Args:
            shock: By default the first.
        """
        from ...plots.figures import distribution

        responses, title = self._responses, self._responses._titler(titles)
        names = responses._chosen("variable", [variable], [])
        names += responses._chosen("shock", shock, responses._labels("shock")[:1])
        if whole("horizon", horizon) > (last := responses.draws.sizes["horizon"] - 1):
            raise DataError(f"The diagnosis ends at horizon {last}. Make one that is longer.")
        if len(names) > 2:
            raise DataError("This figure shows one response, so give one shock.")
        name, source = names
        row = self.table.to_dict("index")[source, name, horizon]
        if np.isnan(row["share_of_set"]):
            raise DataError(
                f"The response of {quote(name)} at horizon {horizon} is {row['upper']:.4g} in "
                "every solution, so it has no distribution. Choose another."
            )
        marks = Marks(
            row["median"],
            (row["band_lower"], row["band_upper"]),
            f"{100 * self._prob:g}% band",
            (row["lower"], row["upper"]),
            f"identified set ({responses.bounds_kind} bounds)",
        )
        values = responses._cell(responses.draws.to_numpy(), source, name)[:, horizon]
        heading = f"{title(name)} at horizon {horizon}: {title(source)} shock"
        return distribution(values, heading, marks)

    def plot_set(
        self,
        *,
        variables: Labels = None,
        shocks: Shock | Labels = None,
        titles: Mapping[Any, str] | None = None,
    ) -> Figure:
        """The identified set (Figure 3), with the prior's median and band inside it."""
        lines = self._responses._lines(None), self._responses._lines(self._prob)

        def content(shock: Hashable, name: Hashable) -> tuple[list[Line | None], dict[str, Line]]:
            return [line(shock, name) for line in lines], {}

        labels = "identified set", _PRIOR
        return self._responses._figure(content, labels, variables, shocks, titles)
