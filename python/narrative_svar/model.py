from collections.abc import Hashable, Iterable
from concurrent.futures import Executor
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.linalg import solve_triangular

from ._arguments import choose_seed, flag, whole, whole_or_none
from ._errors import DataError, RestrictionError
from ._executor import Remote
from ._memory import methods_within_memory
from ._native import Floats, Job, NormalInverseWishart
from .data.design import build_design
from .inference.absorbed import require_unabsorbed
from .inference.finish import Finishing
from .methods.explicit.posterior import StructuralPosterior
from .methods.explicit.prior import Structural
from .methods.explicit.sampling import sample_structural
from .methods.identified_set.result import IdentifiedSet
from .methods.identified_set.run import find_set
from .methods.proxy.estimate import ProxyEstimate, estimate_proxy
from .methods.proxy.instrument import Instrument
from .methods.proxy.specification import specify
from .methods.robust.result import RobustPosterior
from .methods.robust.run import RobustSettings, find_robust
from .methods.sample.run import sample_posterior
from .methods.sample.settings import checked_settings
from .reduced_form.fit import Prior
from .reduced_form.improper import Flat
from .reduced_form.least_squares import least_squares
from .restrictions.expressions import Restrictions
from .restrictions.prepare import prepare
from .restrictions.shock import Labels
from .results.posterior import Posterior
from .results.structural import summed_variables
from .results.summary import Outline


@methods_within_memory
class VAR:
    """A vector autoregression y' = x'B + u'.

    Args:
        data: A column for each variable, and dates as the index, oldest first.
        lags: The number of lags. The first `lags` rows serve as initial conditions.
        constant: Whether each equation has an intercept.
        trend: Whether each equation has a linear trend, which counts the data's rows from 1.
        exog: More regressors. A DataFrame or Series is aligned by date, and an array by row.
        prior: One of `ns.priors`, for B and Sigma. Flat by default.
    """

    def __init__(
        self,
        data: pd.DataFrame,
        lags: int,
        *,
        constant: bool = True,
        trend: bool = False,
        exog: pd.DataFrame | pd.Series | ArrayLike | None = None,
        prior: Prior | None = None,
    ) -> None:
        terms = flag("constant", constant), flag("trend", trend)
        self._design = build_design(data, whole("lags", lags, 1), *terms, exog)
        if isinstance(prior, Structural):
            raise DataError("A Structural prior goes to var.sample_structural(prior), not to VAR.")
        if not isinstance(prior, Prior | None):
            raise DataError(f"prior must be like ns.priors.Minnesota(), not {prior!r}.")
        self._fit = (prior or Flat())._fit(self._design)
        self._design.warn_if_names_clash()

    @cached_property
    def _least_squares(self) -> NormalInverseWishart:
        """Found on demand, because a proper prior can do with too few rows for it."""
        if self._fit.is_least_squares:
            return self._fit.posterior
        return least_squares(self._design).distribution()

    @property
    def _estimate(self) -> tuple[Floats, Floats]:
        """B, and the Cholesky factor of U'U / T."""
        fit = self._least_squares
        return fit.mean, fit.scale_factor / fit.degrees**0.5

    def __repr__(self) -> str:
        return f"<VAR: {self._design.describe()}>"

    def _repr_html_(self) -> str:
        facts = {
            "Model": self._design.describe(),
            "Variables": ", ".join(map(str, self.variables)),
            "Prior": self._fit.describe(),
        }
        return Outline(facts).html("VAR")

    @property
    def variables(self) -> list[Hashable]:
        return list(self._design.variables)

    @property
    def lags(self) -> int:
        return self._design.lags

    @property
    def prior(self) -> Prior:
        """The prior, with the chosen number in place of each "auto"."""
        return self._fit.prior

    @property
    def log_marginal_likelihood(self) -> float:
        """The log density of the usable dates under the prior, given the first lags."""
        if self._fit.log_evidence is None:
            kind = self.prior._kind
            raise DataError(f"The {kind} prior is improper, so it has no marginal likelihood.")
        return self._fit.log_evidence

    @property
    def coefficients(self) -> pd.DataFrame:
        """The least-squares estimate of B: a row for each regressor."""
        regressors = list(self._design.regressors)
        return pd.DataFrame(self._least_squares.mean.copy(), regressors, self.variables)

    @property
    def residuals(self) -> pd.DataFrame:
        """The least-squares residuals U: a row for each usable date."""
        y, x, _ = self._design.arrays
        return pd.DataFrame(y - x @ self._least_squares.mean, self._design.dates, self.variables)

    @property
    def covariance(self) -> pd.DataFrame:
        """The estimate U'U / T of Sigma."""
        residuals = self.residuals
        return residuals.T @ residuals / len(residuals)

    def largest_shocks(self, count: int | None = None) -> pd.Series:
        """The largest shock that any rotation allows at each date, for the `count` largest dates.

        It is the length of the date's residual once that is whitened, so it takes no search.
        """
        fit = self._least_squares
        whitened = solve_triangular(fit.scale_factor, self.residuals.to_numpy().T, lower=True)
        lengths = np.linalg.norm(whitened, axis=0) * fit.degrees**0.5
        ranked = pd.Series(lengths, self._design.dates, name="size").sort_values(ascending=False)
        return ranked if count is None else ranked.head(whole("count", count, 1))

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
        zero_weights: Literal["auto", "raw", "standardized"] = "auto",
        stable: bool = False,
        search: Literal["auto", "rejection", "assignment", "sequential", "smc"] = "auto",
        max_proposals: int | None = None,
        max_rotations: int = 100_000,
        threads: int | None = None,
        executor: Executor | None = None,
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
            zero_weights: Those of Arias, Rubio-Ramírez and Waggoner (2018), under the uniform
                prior. "raw" ones depend on the variables' units, and "standardized" ones do not.
                "auto" is "raw". Zeros that identify exactly get none, unless "raw" is asked for.
            stable: Whether to reject draws with a root on or outside the unit circle.
            search: How to meet the restrictions. All give the same posterior. "smc", which is
                sequential Monte Carlo, reaches sets of any probability. "auto" leaves "rejection"
                where another is far quicker, or its weights are degenerate.
            max_proposals: The budget. By default 20 million, and 2 million for each draw found.
                "smc" counts every move of a particle, and by default limits its own work.
            max_rotations: The retries after which the conditional prior drops a (B, Sigma).
            threads: All cores by default; on an executor, one for each task.
            executor: Runs the search elsewhere, with the same draws. For Dask, pass
                `client.get_executor()`.
            progress: Whether to show a bar. By default, in a terminal or notebook.

        Raises:
            RestrictionError: The restrictions do not fit the model, or cannot hold.
            NoDrawsError: The budget ended. It carries the pass rates and the draws found.
            TooLargeError: The draws cannot fit in memory.
        """
        settings = checked_settings(
            draws=draws,
            seed=seed,
            omega=omega,
            simulations=simulations,
            omega_error=omega_error,
            likelihood=likelihood,
            rotation_prior=rotation_prior,
            zero_weights=zero_weights,
            stable=stable,
            search=search,
            max_proposals=max_proposals,
            max_rotations=max_rotations,
            threads=threads,
            executor=executor,
            progress=progress,
        )
        return sample_posterior(self._fit, prepare(restrictions, self._design), settings)

    def sample_structural(
        self,
        prior: Structural,
        *,
        draws: int = 4000,
        seed: int | None = None,
        chains: int = 4,
        warmup: int | None = None,
        thin: int | None = None,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> StructuralPosterior:
        """Draw from the posterior of Baumeister and Hamilton (2015), under a prior on A.

        Args:
            prior: An `ns.priors.Structural`. It covers the lags and the variances too.
            draws: Of all chains together.
            seed: Fixes the draws, on any number of threads. If None, one is chosen and recorded.
            chains: How many Metropolis chains to run, each from its own start.
            warmup: The steps in which each chain adapts. By default 25,000 for each parameter.
            thin: The steps for each draw. By default, the autocorrelation time seen in warm-up.
            threads: All cores by default. Four chains share one, in its vector registers.
            progress: Whether to show a bar. By default, in a terminal or notebook.

        Raises:
            DataError: The prior does not fit the model, is empty, or makes A singular.
            TooLargeError: The draws cannot fit in memory.

        Warns:
            MixingWarning: The chains disagree, or have few effective draws.
        """
        if self.prior != Flat():
            raise DataError(
                f"This VAR has a {type(self.prior).__name__} prior, but a Structural prior covers "
                "the lags and the variances itself.",
                remedy="Build the VAR without prior=.",
            )
        if whole("draws", draws, 1) < whole("chains", chains, 1):
            raise DataError(f"draws ({draws}) must be at least the number of chains ({chains}).")
        steps = whole_or_none("warmup", warmup), whole_or_none("thin", thin, 1)
        lengths = int(draws), int(chains), *steps
        where = Job.on(threads), progress
        return sample_structural(self._design, prior, lengths, choose_seed(seed), *where)

    def identified_set(
        self,
        restrictions: Restrictions,
        *,
        rotations: int = 1_000_000,
        seed: int | None = None,
        threads: int | None = None,
        executor: Executor | None = None,
        progress: bool | None = None,
    ) -> IdentifiedSet:
        """All solutions at the least-squares estimate, whatever the prior (Ludvigson, Ma and Ng).

        Args:
            restrictions: A restriction, or lists or a dict of them. All must hold.
            rotations: How many uniform rotations of the Cholesky factor of U'U / T to try.
                Particles search a set that they miss.

        Raises:
            RestrictionError: The restrictions do not fit the model, or cannot hold.
            NoDrawsError: No solution was found. It shows the pass rates and each threshold's reach.
        """
        search = whole("rotations", rotations, 1), choose_seed(seed)
        estimate, scheme = self._estimate, prepare(restrictions, self._design)
        where = Job.on(threads), Remote.on(executor, threads)
        require_unabsorbed(self._design, self._least_squares, scheme, where[0])
        return find_set(self._design, estimate, scheme, search, where, progress)

    def robust(
        self,
        restrictions: Restrictions,
        *,
        horizon: int = 20,
        draws: int = 1000,
        seed: int | None = None,
        cumulative: Labels = (),
        stable: bool = False,
        max_proposals: int | None = None,
        max_rotations: int = 100_000,
        threads: int | None = None,
        executor: Executor | None = None,
        progress: bool | None = None,
    ) -> RobustPosterior:
        """Bands that hold under every prior on rotations (Giacomini and Kitagawa 2021).

        Args:
            restrictions: A restriction, or lists or a dict of them. Some may be narrative.
            horizon: The last horizon of the responses.
            draws: The reduced forms to find whose identified sets are not empty.
            cumulative: The variables whose responses are summed over the horizons.
            stable: Whether to reject reduced forms with a root on or outside the unit circle.
            max_proposals: The budget of reduced forms. By default 2,000, and 200 for each draw.
            max_rotations: Where there is no exact test, particles search a set that so many miss.

        Raises:
            RestrictionError: The restrictions do not fit the model, or cannot hold.
            NoDrawsError: Too few reduced forms have a set. It carries the pass rates.
        """
        is_stable = flag("stable", stable)
        settings = RobustSettings(
            draws=whole("draws", draws, 1),
            max_rotations=whole("max_rotations", max_rotations, 1),
            max_proposals=whole_or_none("max_proposals", max_proposals, 1),
            horizon=whole("horizon", horizon),
            cumulative=summed_variables(self._design, cumulative),
            finishing=Finishing(choose_seed(seed), Job.on(threads), progress, stable=is_stable),
            remote=Remote.on(executor, threads),
        )
        scheme = prepare(restrictions, self._design)
        if not scheme.shocks:
            raise RestrictionError("Only named shocks have bands, and no restriction names one.")
        return find_robust(self._fit, scheme, settings)

    def proxy(
        self,
        instruments: Instrument | Iterable[Instrument],
        *,
        method: Literal["external", "regressor"] = "external",
        factorization: Literal["cholesky", "variance_share"] = "cholesky",
        horizons: int | Iterable[int] | None = None,
        target: Hashable = None,
    ) -> ProxyEstimate:
        """The shocks that instruments identify, at least squares (Mertens and Ravn).

        Args:
            instruments: One `ns.Instrument` for each shock. Each may have its own span and gaps.
            method: "external" relates them to the VAR's residuals. "regressor" adds them to each
                equation (equation 2 of Baumeister and Hamilton).
            factorization: Tells several shocks apart, in the order given. Under "cholesky", each
                one's rule leaves out the later instruments' variables. Under "variance_share",
                each explains as much as it can of a forecast error variance.
            horizons: Those at which that variance is summed. By default, `range(20)`.
            target: The variable whose variance it is. By default, each instrument's own.

        Raises:
            DataError: An instrument has no overlap, no variation or too few dates, or is collinear.
        """
        # The narrative VAR has an improper prior of its own, which is Jeffreys's.
        prior = self.prior, self._fit.describe() if self.prior._is_proper else ""
        rule = factorization, horizons, target
        specification = specify(self._design, instruments, method, rule, prior)
        return estimate_proxy(specification, self._least_squares.mean)
