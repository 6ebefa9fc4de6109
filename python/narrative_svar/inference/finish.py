"""What follows any sampler: weights, resampling, diagnostics and warnings."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._errors import DegenerateWeightsWarning, warn
from .._native import Draws, Floats, Job, OmegaMethod
from ..data.design import Design
from ..restrictions.prepare import Scheme
from ..results.chains import LEAST_ESS, Chains
from ..results.diagnostics import NO_ESTIMATE, Diagnostics, diagnose, effective_size
from ..results.structural import Parts
from .long_run import warn_if_explosive
from .omega import describe_omega, log_omega_of_draws, narrative_parts
from .weights import resample_in_place


class RawDraws(NamedTuple):
    """What a sampler hands over. Resampling overwrites its arrays."""

    draws: Draws
    proposals: int
    log_weights: Floats | None = None  # before omega; None if the method never has any
    chains: Chains | None = None
    companions: Sequence[Floats] = ()  # more arrays by draw, which must stay with their draws
    dropped: int = 0
    explosive: int = 0
    log_probability: tuple[float, float] = NO_ESTIMATE  # and its standard error


class Finishing(NamedTuple):
    seed: int
    job: Job
    progress: bool | None = None
    omega: OmegaMethod | None = None  # None if the draws are not weighted by 1 / omega
    stable: bool = False  # whether the sampler has rejected explosive draws


class Remedies(NamedTuple):
    """A method's own advice, for the warnings that all share."""

    weights: str = ""
    mixing: str = ""
    mixing_toml: str | None = None


def are_degenerate(diagnostics: Diagnostics) -> bool:
    ess, count = effective_size(diagnostics.log_weights), diagnostics.accepted
    # The estimate of k is noisy, and does not by itself condemn weights that are nearly even.
    return ess < min(0.1 * count, 1000) or (diagnostics.pareto_k > 0.7 and ess < 0.5 * count)


def warn_of_long_runs(draws: Draws, scheme: Scheme, how: Finishing) -> None:
    if not how.stable:
        remedy = "Pass stable={}, or difference the data."
        warn_if_explosive(draws, scheme, how.job, *map(remedy.format, ["True", "true"]))


def warn_if_degenerate(diagnostics: Diagnostics, remedy: str) -> None:
    ess, count = effective_size(diagnostics.log_weights), diagnostics.accepted
    k, is_halved = diagnostics.pareto_k, ess < 0.5 * count
    if are_degenerate(diagnostics):
        fault = (
            f"The importance weights are degenerate: {count:,} draws count for {ess:,.0f} "
            f"(effective sample size), and Pareto k is {k:.2f}."
        )
    # Whoever asks for few draws knows it, unless the weights take most of them.
    elif diagnostics.ess < LEAST_ESS and ess < count and (is_halved or count > LEAST_ESS):
        fault = (
            f"Under their importance weights, {count:,} draws count for {diagnostics.ess:,.0f} "
            f"(effective sample size). With under {LEAST_ESS}, bands move visibly with the seed."
        )
    else:
        return
    warn(fault, DegenerateWeightsWarning, remedy=remedy)


def finish(
    design: Design, scheme: Scheme, raw: RawDraws, how: Finishing, remedies: Remedies | None
) -> tuple[Parts, dict[str, str]]:
    """Gives the draws equal weights. Returns what a result is made of, and lines for its summary.

    With no `remedies` it leaves the warnings to the caller, as for a run that fell short.
    """
    draws, log_weights, error, facts = raw.draws, raw.log_weights, 0.0, {}
    if how.omega is not None and (parts := narrative_parts(scheme.restrictions, scheme.conditions)):
        with how.job.showing("omega", "simulations", how.progress) as job:
            log_omega, errors = log_omega_of_draws(design, draws, parts, how.omega, job)
        log_weights = -log_omega if log_weights is None else log_weights - log_omega
        error = float(errors.max())
        facts["Omega"] = describe_omega(log_omega, error)
    if log_weights is not None and np.ptp(log_weights) > 0:
        resample_in_place([*draws[:2], *raw.companions], log_weights, how.seed)
    diagnostics = diagnose(
        len(draws.impact),
        raw.proposals,
        how.seed,
        log_weights,
        chains=raw.chains,
        omega_error=error,
        dropped=raw.dropped,
        explosive=raw.explosive,
        log_probability=raw.log_probability,
    )
    if remedies is not None:
        if raw.chains is not None:
            raw.chains._warn_if_unmixed(remedies.mixing, remedies.mixing_toml)
        warn_if_degenerate(diagnostics, remedies.weights)
        warn_of_long_runs(draws, scheme, how)
    return Parts(design, draws, scheme, how.job, diagnostics), facts
