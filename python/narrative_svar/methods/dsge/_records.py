"""The records that the Rust samplers read."""

from typing import Any, NamedTuple

import numpy as np

from ... import _core
from ..._distributions import Marginal
from ..._native import Floats, Job
from .function import Function


class Sample(NamedTuple):
    products: Floats  # [X Y Z]'[X Y Z]
    lags: int
    variables: int
    places: list[tuple[int, int]]  # each instrument's shock in the model, and its variable
    dummies: tuple[float, float]  # the observations on dynamics, and on the covariance
    scatter: Floats  # [U Z]'[U Z] at least squares
    measurement: list[float | None]  # each loading and then each noise; None if it is free

    @property
    def latent(self) -> Floats:
        """Where the standardised precision of [u, z] starts: near its mean."""
        constant = self.variables * self.lags
        degrees = self.products[constant, constant] + self.dummies[1]
        return np.asarray(degrees * np.eye(len(self.scatter)).ravel())

    @property
    def widths(self) -> list[int]:
        """Of what a draw keeps: B, V and the impact matrix."""
        m, n = len(self.scatter), self.variables
        return [(len(self.products) - m) * n, m * m, n * n]

    @property
    def fixed(self) -> list[Any]:
        """With `settings` and `numbers`, what tells its checkpoint from another run's."""
        return self.measurement

    @property
    def settings(self) -> dict[str, Any]:
        return {"lags": self.lags, "dummy observations": list(self.dummies)}

    @property
    def numbers(self) -> Floats:
        return self.products.ravel()


class Validity(NamedTuple):
    data: Floats  # (row, variable)
    instruments: Floats  # (instrument, row), NaN where not observed
    places: list[tuple[int, int]]
    spread: float
    noise: list[tuple[float, float]]  # values, and their log probabilities
    mixture: list[float]  # the log weight of each hypothesis, or none

    @property
    def latent(self) -> Floats:
        return np.empty(0)

    @property
    def widths(self) -> list[int]:
        return [3 * len(self.places)]

    @property
    def fixed(self) -> list[Any]:
        return [self.spread, *map(list, self.noise)]

    @property
    def settings(self) -> dict[str, Any]:
        return {"weights from its pilot": self.mixture}

    @property
    def numbers(self) -> Floats:
        parts = self.data, np.nan_to_num(self.instruments), np.isnan(self.instruments)
        return np.concatenate(parts, axis=None)


class Problem(NamedTuple):
    function: Function
    priors: list[Marginal]  # the model's, and then any of the instruments'
    likelihood: Sample | Validity

    @property
    def marginals(self) -> list[tuple[str, list[float]]]:
        return [prior._numbers for prior in self.priors]

    def log_kernel(self, points: Floats, job: Job, inner: tuple[int, int] = (0, 0)) -> Floats:
        """At each `[free, latent]`. `inner` is the draws and seed that integrate out the latter."""
        out = np.empty(points.shape[:-1])
        rows = np.ascontiguousarray(points.reshape(out.size, -1))
        _core.dsge_evaluate(self, rows, inner, out, job)
        return out


class Segment(NamedTuple):
    seed: int
    first: int
    sweeps: int
    thin: int
    precision: Floats
    fit: tuple[list[float], Floats, Floats] | None  # the mean, the directions and the whitening
    adapting: int | None
