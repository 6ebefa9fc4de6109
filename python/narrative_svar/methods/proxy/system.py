"""The regressions of the narrative VAR, checked and made ready for its Gibbs sampler."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.linalg import orth, solve_triangular

from ..._arguments import quote, quote_all
from ..._errors import DataError, WeakInstrumentWarning, warn
from ..._native import Floats, NormalInverseWishart
from ...data.design import Design
from ...data.tables import as_table, on_calendar
from ._records import System
from .instrument import COLLINEAR, Instruments, first_dependent
from .specification import Specification

Controls = pd.DataFrame | pd.Series | str | None

_LARGEST_STEP = 0.2


class Units(NamedTuple):
    """Takes the instruments' equations from the sampler's coordinates back to the user's."""

    controls: list[Hashable]
    triangle: Floats  # R in W = QR
    fitted: Floats  # (control, instrument): the least-squares coefficients on Q
    scales: Floats  # of the instruments

    def restore(self, equations: Floats) -> None:
        """In place, on `(draw, instrument, control + 2 instruments)`."""
        equations *= self.scales[:, None]
        weights = equations[:, :, : len(self.controls)]
        weights[:] = (weights + self.fitted.T) @ solve_triangular(
            self.triangle, np.eye(len(self.controls))
        ).T


def _controls(
    given: Controls, design: Design, used: NDArray[np.intp]
) -> tuple[list[Hashable], Floats]:
    """The names and the values of W, on the `used` periods."""
    names: list[Hashable] = []
    values = np.empty((len(used), 0))
    if isinstance(given, str):
        if given != "regressors":
            raise DataError(
                f'controls must be a DataFrame, a Series or "regressors", not {given!r}.'
            )
        names, values = list(design.regressors), design.arrays.x[used]
    elif given is not None:
        table = as_table(given, "controls")
        if "constant" in table.columns:
            raise DataError(
                'The instruments\' equations already have a "constant".', remedy="Drop it."
            )
        names = list(table.columns)
        values = on_calendar(table, "controls", design.calendar)[design.lags + used]
        for row, column in np.argwhere(np.isnan(values))[:1]:
            date = design.calendar.name(design.lags + used[row])
            raise DataError(
                f"The control {quote(names[column])} has no value at {date}, where the "
                "instruments need it.",
                remedy='Fill it in, or leave the instruments out there and pass missing="impute".',
                toml='Fill it in, or leave the instruments out there and set missing="impute".',
            )
    if not isinstance(given, str) or not design.constant:
        names, values = ["constant", *names], np.column_stack([np.ones(len(used)), values])
    return names, values


def _require_noise(
    names: list[str], columns: Floats, distinct: int, z: Floats, has_gaps: bool
) -> None:
    """The posterior is improper if some coefficients can fit the instruments exactly.

    `distinct` counts the `columns` that are not known to repeat others.
    """
    whole, advice = ~np.isnan(z).any(axis=1), ', or pass missing="zero"' if has_gaps else ""
    if whole.sum() < (needed := distinct + len(names) + 1):
        subject = "The instrument is" if len(names) == 1 else "All the instruments at once are"
        raise DataError(
            f"There are too few observed dates for a proper posterior. {subject} observed on "
            f"{whole.sum()}, and the sampler needs {needed}: more than there are regressors, "
            "variables, controls and instruments.",
            remedy=f"Use fewer lags or controls{advice}.",
        )
    lengths = np.linalg.norm(columns, axis=0)
    basis = orth(columns[whole] / np.where(lengths > 0, lengths, 1), 1e-9)
    if fault := first_dependent(np.hstack([basis, z[whole]]), COLLINEAR):
        raise DataError(
            f"On the {whole.sum()} dates that have every instrument, "
            f"{quote(names[fault[0] - basis.shape[1]])} never varies, or is a linear function of "
            "the data, the controls and the other instruments. With no noise it has no proper "
            "posterior.",
            remedy=f"Drop it or a control{advice}.",
        )


def _warn_if_zeros_stand_out(instruments: Instruments) -> None:
    """The step from zero to a series' mean is noise that the point estimate does not have."""
    for name, values in zip(instruments.names, instruments.values, strict=True):
        unit, gaps = np.nanmax(np.abs(values)), np.isnan(values)
        mean, variance = np.nanmean(values / unit), np.nanvar(values / unit)
        step = mean**2 * gaps.mean()
        if (share := step / (step + variance)) > _LARGEST_STEP:
            warn(
                f"The instrument {quote(name)} has a mean of {mean * unit:.3g}, so the zeros on "
                f"its {gaps.sum()} missing dates make {share:.0%} of its variance, and move the "
                "posterior away from the estimate.",
                WeakInstrumentWarning,
                remedy="Subtract the mean or, if those dates had no event, write 0 there.",
            )


def _var_posterior(specification: Specification) -> NormalInverseWishart:
    design, prior = specification.design, specification.prior
    posterior = prior._fit(design).posterior
    if prior._is_proper:
        return posterior._replace(degrees=posterior.degrees + len(design.regressors))
    # Jeffreys's prior on V (equation A.11) leaves Sigma this many degrees of freedom.
    return posterior._replace(degrees=len(design.dates) - len(specification.instruments.shocks))


def build_system(
    specification: Specification, controls: Controls, missing: str
) -> tuple[System, Units]:
    design, given = specification.design, specification.instruments.values.T
    if missing == "zero":
        _warn_if_zeros_stand_out(specification.instruments)
        given = np.nan_to_num(given)
    used, var = np.flatnonzero(~np.isnan(given).all(axis=1)), _var_posterior(specification)
    (names, w), z = _controls(controls, design, used), given[used]
    x = design.arrays.x[used]
    x, y = x @ var.row_factor, design.arrays.y[used] - x @ var.mean
    if len(w) > len(names) and (fault := first_dependent(w, 1e-8)):
        others = quote_all(names[i] for i in fault[1])
        what = f"a linear function of {others}" if others else "zero"
        raise DataError(
            "The controls are collinear: on the dates with an instrument, "
            f"{quote(names[fault[0]])} is {what}.",
            remedy="Drop it.",
        )
    w, triangle = np.linalg.qr(w)
    distinct, has_gaps = len({*design.regressors, *names}) + y.shape[1], bool(np.isnan(given).any())
    _require_noise(specification.instruments.names, np.hstack([x, w, y]), distinct, z, has_gaps)
    fitted = w.T @ np.where(np.isnan(z), np.nanmean(z, axis=0), z)
    z = z - w @ fitted
    scales = np.nanmax(np.abs(z), axis=0)
    has_other_rows = len(used) < len(design.dates) or specification.prior._is_proper
    rows = np.hstack([x, w, y, z / scales])
    system = System(design.arrays, var, rows, has_other_rows, specification.factorization)
    return system, Units(names, triangle, fitted, scales)
