"""How strong the instruments are."""

import numpy as np
import pandas as pd

from ..._arguments import quote
from ..._errors import WeakInstrumentWarning, warn
from ..._native import Floats
from ...data.design import Design
from .instrument import Instruments

# The rule of thumb of Staiger and Stock.
_WEAK = 10
_STATISTICS = {"f": "F", "robust_f": "robust F", "conditional_f": "conditional F"}


def _regression(u: Floats, z: Floats) -> dict[str, float]:
    """Of u on a constant and z. The robust F is White's, with the factor T / (T - 2)."""
    length = np.hypot.reduce(z - z.mean())
    u, z = u - u.mean(), (z - z.mean()) / length
    errors, scale = u - (z @ u) * z, (z @ u) ** 2 * (len(z) - 2)
    with np.errstate(divide="ignore"):
        return {
            "coefficient": float(z @ u / length),
            "f": float(scale / (errors @ errors)),
            "robust_f": float(scale / (len(z) * z**2 @ errors**2)),
        }


def _conditional_f(own: Floats, others: Floats, z: Floats) -> float:
    """Sanderson and Windmeijer's: is anything of a residual explained beyond the other ones?"""
    basis = np.linalg.qr(z).Q
    left = own - others @ np.linalg.lstsq(basis.T @ others, basis.T @ own)[0]
    explained = basis @ (basis.T @ left)
    with np.errstate(divide="ignore"):
        return float(
            explained @ explained / ((left - explained) ** 2).sum() * (len(z) - z.shape[1] - 1)
        )


def first_stage(design: Design, instruments: Instruments, residuals: Floats) -> pd.DataFrame:
    rows, centred, whitened = [], instruments.centred, np.linalg.qr(residuals).Q
    some = ~np.isnan(instruments.values).all(axis=0)
    policies = residuals[some][:, instruments.variables]
    policies = policies - policies.mean(axis=0)
    for j, (z, variable) in enumerate(zip(instruments.values, instruments.variables, strict=True)):
        seen = ~np.isnan(z)
        events = seen & (z != 0)
        row: dict[str, object] = {
            "instrument": instruments.names[j],
            "variable": design.variables[variable],
            "observed": int(seen.sum()),
            "nonzero": int(events.sum()),
            **_regression(residuals[seen, variable], z[seen]),
        }
        if len(centred) > 1:
            others = np.delete(policies, j, axis=1)
            row["conditional_f"] = _conditional_f(policies[:, j], others, centred.T[some])
        # The combination of instrumented shocks that this instrument measures.
        shock = whitened @ (centred[j] @ whitened)
        shock, own = shock[events] - shock[seen].mean(), centred[j, events]
        rows.append(row | {"reliability": (shock @ own) ** 2 / ((shock @ shock) * (own @ own))})
    return pd.DataFrame(rows, pd.Index(instruments.shocks, name="shock"))


def warn_if_weak(table: pd.DataFrame) -> None:
    faults = []
    for row in table.to_dict("records"):
        figures = {label: row[name] for name, label in _STATISTICS.items() if name in row}
        if min(figures.values()) < _WEAK:
            spelled = ", ".join(f"{label} {value:.2f}" for label, value in figures.items())
            faults.append(f"{quote(row['instrument'])} for {quote(row['variable'])} ({spelled})")
    if faults:
        which = ", with one instrument at a time" * (len(table) > 1)
        warn(
            f"The first stage is weak, with a statistic under {_WEAK}: {'; '.join(faults)}. The "
            "estimate may be biased, and bootstrap bands too narrow. The sets of "
            f".weak_iv_sets() are robust to this{which}.",
            WeakInstrumentWarning,
        )
