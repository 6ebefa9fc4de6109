from collections.abc import Hashable
from typing import Literal

import pandas as pd
from numpy.typing import ArrayLike

from .._arguments import choose_seed, flag, fraction, option, whole
from .._native import Job
from ..data.design import build_design
from ..identification.omega import omega_method
from ..identification.sampling import Settings, sample_posterior
from ..restrictions.expressions import Restrictions
from ..results.posterior import Posterior
from .least_squares import flat_posterior


class VAR:
    """A vector autoregression y' = x'B + u', under a flat prior.

    Args:
        data: A column for each variable, and dates as the index, oldest first.
        lags: The number of lags. The first `lags` rows serve as initial conditions.
        constant: Whether each equation has an intercept.
        trend: Whether each equation has a linear trend, which counts the data's rows from 1.
        exog: More regressors. A DataFrame or Series is aligned by date, and an array by row.
    """

    def __init__(
        self,
        data: pd.DataFrame,
        lags: int,
        *,
        constant: bool = True,
        trend: bool = False,
        exog: pd.DataFrame | pd.Series | ArrayLike | None = None,
    ) -> None:
        terms = flag("constant", constant), flag("trend", trend)
        self._design = build_design(data, whole("lags", lags, 1), *terms, exog)
        self._posterior = flat_posterior(self._design)

    def __repr__(self) -> str:
        return f"<VAR: {self._design.describe()}>"

    @property
    def variables(self) -> list[Hashable]:
        return list(self._design.variables)

    @property
    def lags(self) -> int:
        return self._design.lags

    @property
    def coefficients(self) -> pd.DataFrame:
        """The least-squares estimate of B: a row for each regressor."""
        regressors = list(self._design.regressors)
        return pd.DataFrame(self._posterior.mean.copy(), regressors, self.variables)

    @property
    def residuals(self) -> pd.DataFrame:
        """The least-squares residuals U: a row for each usable date."""
        y, x, _ = self._design.arrays
        return pd.DataFrame(y - x @ self._posterior.mean, self._design.dates, self.variables)

    @property
    def covariance(self) -> pd.DataFrame:
        """The estimate U'U / T of Sigma."""
        residuals = self.residuals
        return residuals.T @ residuals / len(residuals)

    def sample(
        self,
        restrictions: Restrictions,
        *,
        draws: int = 1000,
        seed: int | None = None,
        omega: Literal["auto", "monte_carlo"] = "auto",
        simulations: int | None = None,
        omega_error: float = 0.01,
        likelihood: Literal["conditional", "unconditional"] = "conditional",
        rotation_prior: Literal["uniform", "conditional"] = "uniform",
        max_proposals: int | None = None,
        max_rotations: int = 100_000,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> Posterior:
        """Draw from the posterior of Antolín-Díaz and Rubio-Ramírez (2018).

        Args:
            restrictions: A restriction, or lists or a dict of them. All must hold.
            draws: How many proposals must pass. They are resampled to as many of equal weight.
            seed: Fixes the draws, on any number of threads. If None, one is chosen and recorded.
            omega: "auto" integrates omega where it can. "monte_carlo" is the paper's Algorithm 2.
            simulations: Those of Algorithm 2 (a million), or the first round of "auto" (32,768).
            omega_error: The relative standard error to which "auto" simulates omega.
            likelihood: "conditional" weights each draw by 1 / omega; "unconditional" does not.
            rotation_prior: "uniform" proposes a fresh (B, Sigma, Q) each time. "conditional"
                retries Q for each (B, Sigma), so that a narrow identified set costs it no weight.
            max_proposals: The budget. By default 20 million, and 2 million for each draw found.
            max_rotations: The retries after which the conditional prior drops a (B, Sigma).
            threads: All cores by default.
            progress: Whether to show a bar. By default, in a terminal or notebook.

        Raises:
            RestrictionError: The restrictions do not fit the model, or cannot hold.
            NoDrawsError: The budget ended. It carries the pass rates and the draws found.
        """
        seed = choose_seed(seed)
        if simulations is None:
            simulations = 2**15 if omega == "auto" else 1_000_000
        error = fraction("omega_error", omega_error)
        method = omega_method("omega", omega, simulations, error, seed)
        likelihood_name = option("likelihood", likelihood, ["conditional", "unconditional"])
        prior_name = option("rotation_prior", rotation_prior, ["uniform", "conditional"])
        retries = whole("max_rotations", max_rotations, 1)
        budget = None if max_proposals is None else whole("max_proposals", max_proposals, 1)
        settings = Settings(
            draws=whole("draws", draws, 1),
            seed=seed,
            omega=method if likelihood_name == "conditional" else None,
            max_proposals=budget,
            max_rotations=retries if prior_name == "conditional" else None,
            job=Job.on(threads),
            progress=None if progress is None else flag("progress", progress),
        )
        return sample_posterior(self._design, self._posterior, restrictions, settings)
