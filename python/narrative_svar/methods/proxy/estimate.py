"""The point estimate of a proxy SVAR, and the ways to say how sure it is."""

import math
from concurrent.futures import Executor
from typing import Literal

import numpy as np
import pandas as pd

from ..._arguments import (
    choose_seed,
    flag,
    fraction,
    listed,
    nonzero,
    option,
    position,
    quote,
    whole,
)
from ..._errors import DataError
from ..._executor import Remote
from ..._native import Draws, Floats, Job, _core
from ...inference.finish import Finishing
from ...inference.omega import omega_options
from ...reduced_form.conjugate import triangle_of
from ...restrictions.expressions import Restrictions
from ...restrictions.shock import Labels
from ...results.diagnostics import diagnose
from ...results.posterior import Options, Origin
from ...results.structural import Parts, Scale
from ...results.summary import Outline, Table
from ._records import Run
from .bootstrap import ProxyBootstrap, plan_resamples, run_bootstrap
from .first_stage import first_stage, warn_if_weak
from .gibbs import BASE_STEPS, STEPS_PER_DRAW, Settings, sample_posterior
from .instrument import COLLINEAR, first_dependent
from .instrumented import Instrumented
from .posterior import ProxyPosterior
from .restrictions import scheme_with_instruments
from .specification import Specification
from .weak_sets import Request, WeakIVSets, ratio_moments


class ProxyEstimate(Instrumented):
    """A structural VAR at least squares, with the shocks that its instruments identify.

    Attributes:
        first_stage: For each shock: its instrument's `observed` and `nonzero` dates; the
            `coefficient`, `f` and `robust_f` of its variable's residual on it; with several
            instruments `conditional_f`; and its `reliability`.
    """

    _is_point = True

    def __init__(
        self, specification: Specification, draws: Draws, job: Job, table: pd.DataFrame
    ) -> None:
        design, scheme = specification.design, specification.scheme
        super().__init__(Parts(design, draws, scheme, job, diagnose(1, 1, 0)))
        self._specification, self._first_stage = specification, table
        self._setting = self._setting._replace(label="estimate")

    def _title(self) -> str:
        return f"ProxyEstimate: {', '.join(self._shocks)}"

    @property
    def first_stage(self) -> pd.DataFrame:
        return self._first_stage.copy()

    def _outline(self) -> Outline:
        facts = {"Model": self._design.describe(), **self._specification.facts()}
        first_stage = Table("First stage", self._first_stage, {"index_names": False})
        return Outline(facts, [self._impact_values("point estimate"), first_stage])

    def bootstrap(
        self,
        replications: int = 1000,
        *,
        method: Literal["block", "wild"] = "block",
        block_length: int | None = None,
        bias_correction: bool | None = None,
        seed: int | None = None,
        threads: int | None = None,
        executor: Executor | None = None,
        progress: bool | None = None,
    ) -> ProxyBootstrap:
        """Estimate again in simulated samples. The result has a draw for each.

        Args:
            method: "block" resamples moving blocks of residuals and instruments (Jentsch and
                Lunsford). "wild" flips the signs of both (Mertens and Ravn), which leaves their
                product as it is: its bands are too narrow, and serve only to replicate a paper.
            block_length: By default 5.03 times the fourth root of the number of periods.
            bias_correction: Whether to remove the bias of least squares (Kilian), without which
                bands cover too seldom in a persistent VAR. By default, for "block" alone.
            seed: Fixes the samples, on any number of threads. If None, one is chosen and recorded.
            executor: Runs the samples elsewhere, with the same results.
        """
        count = whole("replications", replications, 1)
        kind = option("method", method, ["block", "wild"])
        estimate = self._specification, self._draws.coefficients[0]
        plan = plan_resamples(*estimate, kind, block_length, choose_seed(seed))
        corrects = kind == "block" if bias_correction is None else bias_correction
        corrects, remote = flag("bias_correction", corrects), Remote.on(executor, threads)
        with Job.on(threads).showing("bootstrap", "samples", progress) as job:
            return run_bootstrap(self._specification, plan, count, corrects, job, remote)

    def weak_iv_sets(
        self,
        horizon: int = 20,
        *,
        level: float = 0.95,
        cumulative: Labels = (),
        scale: Scale | None = None,
        hac_lags: int = 0,
    ) -> WeakIVSets:
        """Confidence sets for the responses, which hold however weak a single instrument is.

        They are the Anderson-Rubin sets of Montiel Olea, Stock and Watson (2021).

        Args:
            cumulative: The variables whose responses are summed over the horizons.
            scale: A variable, and the shock's impact on it. By default the instrument's, and 1.
            hac_lags: Of the Newey-West covariance. With 0 it allows for heteroskedasticity alone.
        """
        design, instruments = self._design, self._specification.instruments
        if len(instruments.shocks) > 1:
            remedy = (
                "If an instrument is uncorrelated with the other shocks, {}. If not, use the "
                "posterior of {}."
            )
            raise DataError(
                "The weak-instrument sets are for one instrument, and this estimate has "
                f"{len(instruments.shocks)}.",
                remedy=remedy.format("pass it alone to var.proxy", ".sample()"),
                toml=remedy.format("list it alone", "[method.sample]"),
            )
        pair = listed((design.variables[instruments.variables[0]], 1) if scale is None else scale)
        if len(pair) != 2:
            raise DataError(f'scale is a variable and a size, like ("rate", 0.25), not {scale!r}.')
        if whole("hac_lags", hac_lags) >= len(design.dates):
            raise DataError(
                f"hac_lags must be below the {len(design.dates)} periods, not {hac_lags}."
            )
        request = Request(
            fraction("level", level),
            position("variable", pair[0], design.variables),
            nonzero("The size in scale", pair[1]),
            self._summed(cumulative),
            int(hac_lags),
        )
        estimate = self._specification, self._draws.coefficients[0]
        return WeakIVSets(
            self, ratio_moments(*estimate, whole("horizon", horizon), request), request
        )

    def sample(
        self,
        restrictions: Restrictions = (),
        *,
        draws: int = 4000,
        chains: int = 4,
        warmup: int = 500,
        thin: int = 1,
        missing: Literal["zero", "impute"] = "zero",
        controls: pd.DataFrame | pd.Series | Literal["regressors"] | None = None,
        seed: int | None = None,
        omega: Literal["auto", "monte_carlo"] = "auto",
        simulations: int | None = None,
        omega_error: float = 0.01,
        likelihood: Literal["conditional", "unconditional"] = "conditional",
        stable: bool = False,
        max_steps: int | None = None,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> ProxyPosterior:
        """Draw from the narrative Bayesian VAR of Drautzburg, by its Gibbs sampler.

        The arguments that are not listed here are those of `VAR.sample`.

        Args:
            restrictions: Sign and narrative restrictions, on other shocks or on the instrumented.
            draws: From all chains together.
            warmup: The sweeps that each chain discards at its start.
            thin: The sweeps in each step of a chain.
            missing: "zero" sets an instrument's missing values to zero, as the paper does. "impute"
                treats them as unknown, and relies on Sigma being the same on all dates.
            controls: Regressors in the instruments' equations, beside a constant, aligned by date.
                "regressors" stands for those of the VAR.
            max_steps: The budget of all chains together. By default each has 20,000 steps, and
                5,000 for each draw that it has found.

        Raises:
            DataError: The instruments have too few dates, or no noise, for a proper posterior.
            RestrictionError: The restrictions do not fit the model, or cannot hold.
            NoDrawsError: The budget ended. It carries the pass rates and the draws found.
        """
        if self._specification.method == "regressor":
            raise DataError(
                "The narrative VAR gives each instrument an equation, so it needs "
                'method="external". To purge the instruments of the lags,',
                remedy='pass controls="regressors" to sample.',
                toml='set controls="regressors" under [method.sample].',
            )
        seed = choose_seed(seed)
        weight, weighing = omega_options(omega, simulations, omega_error, likelihood, seed)
        count, several = whole("draws", draws, 1), whole("chains", chains, 1)
        if several > count:
            raise DataError(f"{several:,} chains need at least as many draws, not {count:,}.")
        budget = BASE_STEPS, STEPS_PER_DRAW
        if max_steps is not None:
            budget = math.ceil(whole("max_steps", max_steps, 1) / several), 0
        steps = whole("warmup", warmup), whole("thin", thin, 1)
        run = Run(several, *steps, *budget, flag("stable", stable), seed)
        options: Options = {
            "draws": count,
            "chains": several,
            "warmup": run.warmup,
            "thin": run.thin,
            "missing": option("missing", missing, ["zero", "impute"]),
            **weighing,
            "stable": run.stable,
            "max_steps": None if max_steps is None else int(max_steps),
        }
        finishing = Finishing(seed, Job.on(threads), progress, weight, run.stable)
        origin = Origin(self._specification.prior, options)
        design, instruments = self._design, self._specification.instruments
        raised = {
            x: design.variables[i]
            for x, i in zip(instruments.shocks, instruments.variables, strict=True)
        }
        scheme = scheme_with_instruments(raised, design, restrictions)
        settings = Settings(self._specification, scheme, count, run, missing, origin, finishing)
        return sample_posterior(settings, controls)


def _require_relevant(specification: Specification, z: Floats, residuals: Floats) -> None:
    names, projections = specification.instruments.names, np.linalg.qr(residuals).Q.T @ z
    for j in np.flatnonzero(np.linalg.norm(projections, axis=0) < 1e-7)[:1]:
        raise DataError(
            f"The instrument {quote(names[j])} is exactly uncorrelated with the residuals, so it "
            "identifies nothing. It is probably one of the VAR's regressors, or a sum of some."
        )
    if fault := first_dependent(projections, COLLINEAR):
        raise DataError(
            f"The instruments are collinear given the VAR's regressors: {quote(names[fault[0]])} "
            "says nothing about the residuals that those before it do not.",
            remedy="Drop one of them.",
        )


def estimate_proxy(specification: Specification, coefficients: Floats) -> ProxyEstimate:
    """`coefficients` is the VAR's least-squares estimate."""
    y, x, lags = specification.design.arrays
    instruments = specification.instruments
    job = Job.on(None)
    residuals, z = y - x @ coefficients, instruments.centred.T
    _require_relevant(specification, z, residuals)
    table, covariances = first_stage(specification.design, instruments, residuals), z.T @ residuals
    if specification.method == "regressor":
        basis, triangle = np.linalg.qr(np.hstack([x, z]))
        coefficients, covariances = np.split(np.linalg.solve(triangle, basis.T @ y), [x.shape[1]])
        residuals = y - x @ coefficients
    root = triangle_of(residuals).T / math.sqrt(len(y))
    reduced = Draws(coefficients[None].copy(), root[None], lags)
    impact = _core.instrumented_impact(reduced, covariances, specification.factorization, job)
    if impact is None:
        raise DataError(
            "The instrumented shocks have no rules for these variables, so they have no "
            "conditional Cholesky form.",
            remedy='Choose others, or factorization="variance_share".',
        )
    warn_if_weak(table)
    draws = reduced._replace(impact=np.reshape(impact, reduced.impact.shape))
    return ProxyEstimate(specification, draws, job, table)
