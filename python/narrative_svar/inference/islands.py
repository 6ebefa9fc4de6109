"""Independent populations of particles, and what their spread says of the Monte Carlo error."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular
from scipy.special import chdtri

from .._native import Draws, Floats, NormalInverseWishart
from ..results.diagnostics import effective_size, normalized
from .weights import copies

# Of B's entries, and of the impact responses, on which mixing is judged.
_MOST_FEATURES = 256


def log_shares_kept(
    log_weights: Floats, kept: NDArray[np.bool_], counts: NDArray[np.intp]
) -> Floats:
    """By island, for weights that lead from its draws to the restricted law with no other weight.

    To the particles a margin that underflows is met, so far responses can lose many draws here.
    """
    ends = np.cumsum(counts)[:-1]
    pairs = zip(np.split(log_weights, ends), np.split(kept, ends), strict=True)
    shares = [float(normalized(logs) @ keep) if len(logs) else 1.0 for logs, keep in pairs]
    with np.errstate(divide="ignore"):
        return np.log(shares)


class Pool(NamedTuple):
    """Weighted draws, island after island."""

    draws: Draws
    log_weights: Floats  # an island's sum to its estimate of the posterior's constant
    log_omega: Floats
    labels: NDArray[np.intp]  # each draw's island
    log_probabilities: Floats  # by island, with those that died
    omega_error: float

    def joined(self, later: "Pool") -> "Pool":
        arrays = zip([*self.draws[:2], *self[1:5]], [*later.draws[:2], *later[1:5]], strict=True)
        coefficients, impact, *rest = (np.concatenate(pair) for pair in arrays)
        error = max(self.omega_error, later.omega_error)
        return Pool._make([Draws(coefficients, impact, self.draws.lags), *rest, error])

    @property
    def islands(self) -> int:
        return len(self.log_probabilities)

    def _by_island(self, values: Floats) -> Floats:
        """The weighted sums of `(draw, feature)`."""
        sums = np.zeros((self.islands, values.shape[1]))
        present, starts = np.unique(self.labels, return_index=True)
        sums[present] = np.add.reduceat(normalized(self.log_weights)[:, None] * values, starts)
        return sums

    @property
    def _shares(self) -> Floats:
        return self._by_island(np.ones((len(self.labels), 1)))[:, 0]

    def last_weights(self) -> Floats:
        """The logs of the draws' weights within their islands."""
        sizes = np.bincount(self.labels, minlength=self.islands)[self.labels]
        shares = np.maximum(self._shares[self.labels], 1e-300)
        logs: Floats = self.log_weights - np.log(shares / sizes)
        return logs

    def has_degenerate_weights(self) -> bool:
        return effective_size(self.last_weights()) < len(self.labels) / 4

    def log_probability(self) -> tuple[float, float]:
        """The log of the islands' mean, and its jackknife error."""
        largest, count = self.log_probabilities.max(), self.islands
        if largest == -math.inf:
            return math.nan, math.nan
        sizes = np.exp(self.log_probabilities - largest)
        others = np.log(np.maximum(sizes.sum() - sizes, np.sort(sizes)[-2] or 1e-300))
        return float(largest + np.log(sizes.mean())), float(others.std() * (count - 1) ** 0.5)

    def spread(self) -> float:
        """The standard deviation of the islands' logs. Particles that move too little raise it."""
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = [self.log_probabilities, np.log(self._shares)] if len(self.labels) else []
            return float(np.nan_to_num([x.std(ddof=1) for x in logs] or np.nan, nan=math.inf).max())

    def _features(self, named: int) -> list[Floats]:
        """Responses look mixed long before the reduced form does, so both are judged."""
        coefficients, impact, _ = self.draws
        columns = impact[:, :, :named].reshape(len(impact), -1)
        families = [columns, np.abs(columns), coefficients.reshape(len(impact), -1)]
        thinned = [x[:, :: math.ceil(x.shape[1] / _MOST_FEATURES)] for x in families if x.size]
        # An impact that is held at zero is rounding noise, and as good a feature as any.
        return [*thinned, np.log(np.einsum("dij,dij->di", impact, impact))]

    def resampled(self, count: int, seed: int) -> "Pool":
        """Neighbours in the pool are alike, so systematic resampling picks draws that are not."""
        chosen = np.repeat(np.arange(len(self.labels)), copies(self.log_weights, seed, count))
        coefficients, impact, lags = self.draws
        return self._replace(
            draws=Draws(coefficients[chosen], impact[chosen], lags),
            log_weights=np.zeros(count),
            log_omega=self.log_omega[chosen],
            labels=self.labels[chosen],
        )

    def effective_size(self, named: int) -> float:
        """The independent draws that these are worth in the worst direction, by the jackknife."""
        weights, shares = normalized(self.log_weights), self._shares
        if shares.max() > 1 - 1e-9:
            return 1.0
        degrees, worst = max(1, 1 / (shares**2).sum() - 1), 1 / len(weights)
        for values in self._features(named):
            centred = values - weights @ values
            variances = weights @ centred**2
            shifts = self._by_island(centred) / (1 - shares)[:, None]
            errors = shifts.var(axis=0) * (self.islands - 1)
            if len(ratios := errors[variances > 0] / variances[variances > 0]):
                # The largest of many noisy estimates is too large by about this factor.
                excess = max(1, chdtri(degrees, 0.25 / len(ratios)) / degrees)
                worst = max(worst, ratios.mean(), ratios.max() / excess)
        return float(max(1, 1 / worst))

    def distance(self, posterior: NormalInverseWishart) -> float:
        """How far the mean of (B, Sigma) lies from the unrestricted one, in standard deviations."""
        (coefficients, impact, _), (mean, row_factor, scale, degrees) = self.draws, posterior
        (_, k, n), shares = coefficients.shape, self._shares
        weights, root = normalized(self.log_weights), scale / degrees**0.5
        squares, sums = 0.0, np.zeros(k * n + n * n)
        for island in np.flatnonzero(shares):
            members = slice(*np.searchsorted(self.labels, [island, island + 1]))
            shift = np.tensordot(weights[members], coefficients[members], 1) - shares[island] * mean
            shift = solve_triangular(root, np.linalg.solve(row_factor, shift).T, lower=True)
            # The precision has a mean for any degrees of freedom, and the covariance does not.
            whitened = np.linalg.solve(impact[members], np.broadcast_to(root, (n, n)))
            precision = np.einsum("d,dji,djk->ik", weights[members], whitened, whitened)
            change = (precision - shares[island] * np.eye(n)) * (degrees / 2) ** 0.5
            part = np.r_[shift.ravel(), change.ravel()]
            squares, sums = squares + part @ part, sums + part
        # Products of different islands have none of the noise that inflates a square.
        return math.sqrt(max(0, sums @ sums - squares) / max(float(1 - shares @ shares), 1e-9))
