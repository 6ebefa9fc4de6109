"""Uhlig's signs, and events at which the shock had a sign and drove the rate."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from benches import numpy_kernels
from benches.numpy_kernels import Floats, completed, dot, kept, unit
from benches.numpy_samplers import Batch, ReducedForm, collect, solved

LAGS, HORIZONS = 12, 6


class Batched:
    """The published shortcuts on batches of proposals, with NumPy's batched linear algebra.

    It tests impact before B is drawn, with one column of Q and a flip of its sign. It then builds
    what the next test needs, and integrates omega. `signs` begins with the rate. The first event is
    overwhelming, and the others most important.
    """

    def __init__(self, data: pd.DataFrame, signs: Mapping[str, int], events: Mapping[str, int]):
        self.form = ReducedForm(data, LAGS, False, list(events))
        self.restricted = [data.columns.get_loc(name) for name in signs]
        self.signs, self.events = np.array([*signs.values()]), np.array([*events.values()])
        self.size = 8192

    def _signed(self, rng: np.random.Generator, equation: Floats) -> tuple[Floats, Floats]:
        """Which proposals have the events' signs, and the entries of Z that this took."""
        noise = rng.standard_normal((len(self.events), equation.shape[1]))
        return (self.events[:, None] * self.form.shocks(equation, noise) > 0).all(axis=0), noise

    def _drives(self, parts: Floats) -> np.ndarray:
        """From the contributions `(date, shock, proposal)` to the rate."""
        parts = np.abs(parts)
        overwhelms = (parts[:1, 0] > parts[:1, 1:].sum(axis=1)).all(axis=0)
        return overwhelms & (parts[1:, 0] > parts[1:, 1:].max(axis=1)).all(axis=0)

    def _survivors(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Impact matrices and the first rows of Z, with the draws on the first axis."""
        form, n = self.form, self.form.n
        bartlett, q = form.bartlett(rng, self.size), rng.standard_normal((n, self.size))
        signed = self.signs[:, None] * form.scale[self.restricted] @ solved(bartlett, q)
        flip = np.sign(signed[0])
        bartlett, q = kept((signed * flip > 0).all(axis=0), bartlett, q * flip)
        keep, own = self._signed(rng, dot(bartlett, (q := unit(q))[:, None]))
        bartlett, q, own = (np.moveaxis(x, -1, 0) for x in kept(keep, bartlett, q, own))

        others = rng.standard_normal((len(q), n, n - 1))
        rotation = np.linalg.qr(np.concatenate([q[:, :, None], others], axis=2)).Q
        rotation[:, :, 0] = q
        impact = form.scale @ np.linalg.solve(bartlett, rotation)
        noise = rng.standard_normal((len(q), len(self.events), n))
        noise[:, :, 0] = own
        shocks = form.whitened @ bartlett.transpose(0, 2, 1) @ rotation - form.date_rows @ noise
        keep = self._drives((shocks * impact[:, self.restricted[:1]]).transpose(1, 2, 0))
        return impact[keep], noise[keep]

    def _batch(self, rng: np.random.Generator) -> Batch:
        form, n = self.form, self.form.n
        impact, noise = self._survivors(rng)
        path = impact[:, :, 0]  # the responses so far, latest first
        for horizon in range(1, HORIZONS):
            noise = np.concatenate([noise, rng.standard_normal((len(impact), n, n))], axis=1)
            mixed = (path @ form.rows[: horizon * n, : noise.shape[1]])[:, None] @ noise
            response = path @ form.mean[: horizon * n] + (impact @ mixed.transpose(0, 2, 1))[..., 0]
            keep = (response[:, self.restricted] * self.signs > 0).all(axis=1)
            path, impact, noise = np.hstack([response, path])[keep], impact[keep], noise[keep]
        return form.coefficients(rng, impact, noise), impact, np.ones(len(impact))

    def _omega(self, impact: Floats) -> Floats | float:
        scales, count = impact[:, self.restricted[0]], len(self.events)
        first = numpy_kernels.overwhelming(scales) if count else 1.0
        return first * numpy_kernels.most_important(scales) ** (count - 1) if count > 1 else first

    def sample(self, draws: int, seed: int) -> tuple[Floats, Floats]:
        return collect(self._batch, self._omega, draws, seed)


class Ported(Batched):
    """The library's own method: the first impact column before Sigma, and no batched solver."""

    def __init__(self, data: pd.DataFrame, signs: Mapping[str, int], events: Mapping[str, int]):
        super().__init__(data, signs, events)
        form = self.form
        # Turn C so that the restricted entries take only as many normals as there are of them.
        turn = np.linalg.qr(form.scale[self.restricted].T, "complete").Q
        form.scale, form.whitened = form.scale @ turn, form.whitened @ turn
        self.size = 32768 if events else 8192

    def _survivors(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        form, n, tested = self.form, self.form.n, len(self.signs)
        normals = rng.standard_normal((tested, self.size))
        signed = self.signs[:, None] * form.scale[self.restricted, :tested] @ normals > 0
        normals, is_up = kept((signed[1:] == signed[0]).all(axis=0), normals, signed[0])
        rest = rng.standard_normal((n - tested, len(is_up)))
        first = unit(np.vstack([normals * (2.0 * is_up - 1), rest]))
        chi, shared = form.chi(rng, 0, len(is_up)), rng.standard_normal(first.shape)
        keep, own = self._signed(rng, first * (chi - dot(first, shared)) + shared)
        first, chi, shared, own = kept(keep, first, chi, shared, own)

        q, bartlett = completed(rng, first), form.bartlett(rng, len(chi))
        bartlett[:, 0] = dot(q, shared[:, None])
        bartlett[0, 0] = chi
        noise = rng.standard_normal((len(self.events), n, len(chi)))
        noise[:, 0] = own
        along = np.tensordot(form.whitened, q, 1)
        shocks = np.einsum("djp,jkp->dkp", along, bartlett) - np.tensordot(form.date_rows, noise, 1)
        on_rate = solved(bartlett, np.tensordot(form.scale[self.restricted[0]], q, 1))
        q, bartlett, noise = kept(self._drives(shocks * on_rate), q, bartlett, noise)
        impact = solved(bartlett, np.tensordot(form.scale, q, 1).transpose(1, 0, 2))
        return np.ascontiguousarray(impact.T), noise.transpose(2, 0, 1)


def bands(coefficients: Floats, impact: Floats, horizon: int) -> Floats:
    """The median and 68% band `(level, horizon, variable)` of the responses to the first shock."""
    (draws, _, n), parts = coefficients.shape, []
    for start in range(0, draws, 128):  # blocks that stay in the cache
        some = coefficients[start : start + 128]
        path = np.zeros((len(some), 1, (horizon + LAGS) * n))  # latest first
        path[:, 0, horizon * n : (horizon + 1) * n] = impact[start : start + 128, :, 0]
        for now in range((horizon - 1) * n, -1, -n):
            np.matmul(path[..., now + n : now + n + LAGS * n], some, out=path[..., now : now + n])
        parts.append(path[:, 0, : (horizon + 1) * n].T)
    # A full sort with vector instructions is quicker than np.quantile.
    ranked = np.sort(np.hstack(parts), axis=1)[:, (np.array([0.16, 0.5, 0.84]) * draws).astype(int)]
    return ranked.T.reshape(3, -1, n)[:, ::-1]
