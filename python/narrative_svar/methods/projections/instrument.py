"""The instrument as the kernel takes it: in standard units, and less what the controls predict."""

import numpy as np

from ..._native import Floats

# Ridge penalties, as multiples of a control's sum of squares on the observed dates.
_PENALTIES = np.geomspace(1e-8, 100, 21)
_COLLINEAR = 1e-8


def standardized(values: Floats) -> Floats:
    """Centred and of order 1, which changes no result: the controls hold a constant."""
    values = np.ldexp(values, -np.frexp(np.nanmax(abs(values)))[1])  # exact, and cannot overflow
    values = values - np.nanmean(values)
    scaled: Floats = values / (np.nanmax(abs(values)) or 1.0)
    return scaled


def _repeats_a_control(z: Floats, x: Floats) -> bool:
    """Whether the observed dates show it to be a linear function of one control, or of all."""
    z, x = z - z.mean(), x - x.mean(axis=0)
    lengths = np.hypot.reduce(x, axis=0)
    x = x[:, lengths > 0] / lengths[lengths > 0]
    left = np.linalg.norm(z[:, None] - x * (z @ x), axis=0)
    if len(z) > x.shape[1] + 1:  # on fewer dates, the controls fit anything
        basis, sizes, _ = np.linalg.svd(x, full_matrices=False)
        basis = basis[:, sizes > _COLLINEAR]
        left = np.append(left, np.linalg.norm(z - basis @ (z @ basis)))
    return bool((left <= _COLLINEAR * np.linalg.norm(z)).any())


def orthogonalized(instrument: Floats, x: Floats, innovations: Floats) -> Floats | None:
    """The z-perp of equation 17, or None if the controls leave nothing of the instrument.

    The paper takes the projection on the controls as known. Least squares on the observed dates
    would fit each date's own error, and so undo much of the correction of the innovations' bias.
    This is a ridge regression that leaves each date out of its own prediction. It is used only if
    it predicts better than no controls do, by two standard errors.

    Args:
        instrument: `(period)`, NaN where it is not observed.
        x: `(period, control)`, which holds the constant.
        innovations: `(innovation, period)`.
    """
    seen = ~np.isnan(instrument)
    z, dates = instrument[seen], int(seen.sum())
    if seen.all() or x.shape[1] == 1:
        return instrument
    if _repeats_a_control(z, x[seen]):
        return None
    is_varying = (x != x[0]).any(axis=0)
    basis = np.linalg.qr(np.column_stack([np.ones(len(x)), x[:, is_varying]])).Q
    free = innovations.T - basis @ (basis.T @ innovations.T)
    unpenalized = np.linalg.qr(np.column_stack([np.ones(dates), free[seen]])).Q
    controls = basis[seen, 1:]
    left, sizes, right = np.linalg.svd(
        controls - unpenalized @ (unpenalized.T @ controls), full_matrices=False
    )
    rest, room = z - unpenalized @ (z @ unpenalized), 1 - (unpenalized**2).sum(axis=1)

    # A row for each penalty, after an infinite one.
    gains = sizes / (sizes**2 + np.append(np.inf, _PENALTIES * seen.mean())[:, None])
    errors = rest - (gains * sizes * (rest @ left)) @ left.T
    errors /= np.maximum(room - (gains * sizes) @ left.T**2, 1e-12)
    best = int(np.argmin((errors**2).sum(axis=1)))
    saved = errors[0] ** 2 - errors[best] ** 2
    if saved.mean() <= 2 * saved.std() / np.sqrt(dates) + _COLLINEAR**2:
        return instrument
    turned = controls @ right.T
    own = (turned * left) @ gains[best] * errors[best]
    # Ordinary IV fits a date's own error too, with the share that is observed. That much stays.
    result = instrument.copy()
    result[seen] -= turned @ (gains[best] * (rest @ left)) - (1 - seen.mean()) * own
    return result
