"""Runs the chains of the narrative VAR, and weighs their draws."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..._errors import NoDrawsError
from ..._memory import require_room
from ..._native import Draws, Floats, Job, OmegaMethod
from ...inference import weights
from ...inference.long_run import warn_if_explosive
from ...inference.no_draws import shortfall
from ...inference.omega import log_omega_of_draws, narrative_parts
from ...restrictions.nodes import Node, encode
from ...restrictions.prepare import Scheme
from ...results.chains import Chains
from ...results.posterior import Origin
from ...results.statements import margins_of
from ...results.structural import label_draws
from ...results.summary import Diagnostics
from ..sample.run import _describe_omega
from ._records import Run, System
from .posterior import Equations, ProxyPosterior
from .specification import Specification
from .system import Controls, build_system

# A chain's default budget grows with the draws found, so that only a hopeless one ends early.
BASE_STEPS, STEPS_PER_DRAW = 20_000, 5_000
# The unrestricted draws that show which restriction binds, if they hold at most this many numbers.
_TRIAL_DRAWS, _TRIAL_NUMBERS = 20_000, 2**24


class Settings(NamedTuple):
    draws: int
    run: Run
    omega: OmegaMethod | None  # None under the unconditional likelihood
    missing: str
    origin: Origin
    job: Job
    progress: bool | None


class _Found(NamedTuple):
    draws: Draws  # chain after chain
    equations: Floats
    counts: NDArray[
        np.int64
    ]  # for each chain: draws, steps, sweeps, rotations in a step, explosive draws

    def only(self, kept: NDArray[np.bool_] | slice) -> "_Found":
        coefficients, impact, lags = self.draws
        return _Found(
            Draws(coefficients[kept], impact[kept], lags), self.equations[kept], self.counts
        )


def _run(system: System, conditions: list[Node], run: Run, length: int, job: Job) -> _Found:
    """`length` is the number of draws that each chain is to find."""
    (k, n), m = system.var.mean.shape, len(system.factorization.variables)
    count, width = run.chains * length, system.rows.shape[1] - k - n + m
    # The chains' diagnostics copy the impact matrices several times.
    require_room(f"{count:,} draws", count * ((k + 6 * n) * n + m * width), "Ask for fewer draws.")
    out = np.empty((count, k, n)), np.empty((count, n, n)), np.empty((count, m, width))
    counts = np.array(_core.narrative_posterior(system, encode(conditions), run, out, job))
    found = _Found(Draws(*out[:2], system.data.lags), out[2], counts)
    is_filled = (np.arange(length) < counts[:, :1]).ravel()
    return found if is_filled.all() else found.only(is_filled)


def _chains(
    specification: Specification, scheme: Scheme, found: _Found, equations: Equations
) -> Chains:
    """The named shocks' impacts, and for each instrument its fit and its variable's own lag."""
    (coefficients, impact, _), own = found.draws, specification.instruments
    variables, (_, loadings, noise) = specification.design.variables, equations.split()
    signal = (loadings**2).sum(axis=2)
    columns = [
        impact[:, :, : len(scheme.shocks)].reshape(len(impact), -1),
        signal / (signal + (noise**2).sum(axis=2)),
        coefficients[:, own.variables, own.variables],
    ]
    names = [
        *(f"impact of {shock} on {variable}" for variable in variables for shock in scheme.shocks),
        *(f"R-squared of {name}" for name in own.names),
        *(f"own lag of {variables[i]}" for i in own.variables),
    ]
    return Chains(np.hstack(columns).reshape(len(found.counts), -1, len(names)), names)


def _facts(
    specification: Specification, scheme: Scheme, found: _Found, settings: Settings
) -> dict[str, str]:
    gaps, (_, steps, _, rotations, _) = (
        np.isnan(specification.instruments.values).sum(),
        found.counts.T,
    )
    treatment = "imputed" if settings.missing == "impute" else "set to zero"
    facts = specification.facts() | {"Missing": f"{gaps:,} values, {treatment}" * bool(gaps)}
    facts["Prior"] = specification.prior_text
    if scheme.restrictions:
        likelihood = "unconditional" if settings.omega is None else "conditional"
        facts["Target"] = f"{likelihood} likelihood, uniform prior on the other shocks' rotations"
        tried = f"{steps @ rotations:,} rotations in {steps.sum():,} steps"
        facts["Search"] = f"{len(found.equations):,} of {tried}"
    if settings.run.stable:
        facts["Dropped"] = f"{found.counts[:, 4].sum():,} explosive draws"
    return facts


def _weigh(
    specification: Specification,
    scheme: Scheme,
    found: _Found,
    equations: Equations,
    chains: Chains | None,
    settings: Settings,
) -> ProxyPosterior:
    design, draws, seed = specification.design, found.draws, settings.run.seed
    facts = _facts(specification, scheme, found, settings)
    facts["Controls"] = ", ".join(map(str, equations.controls)) * (len(equations.controls) > 1)
    count = len(draws.impact)
    log_weights, error = np.zeros(count), 0.0
    parts = narrative_parts(scheme.restrictions, scheme.conditions)
    if parts and settings.omega is not None:
        with settings.job.showing("omega", "simulations", settings.progress) as job:
            log_omega, errors = log_omega_of_draws(design, draws, parts, settings.omega, job)
        log_weights, error = -log_omega, float(errors.max())
        facts["Omega"] = _describe_omega(log_omega, error)
    evenness = weights.effective_size(log_weights) / count
    if np.ptp(log_weights) > 0:
        weights.resample_in_place([*draws[:2], equations.values], log_weights, seed)
        facts["Weights"] = f"they keep {evenness:.0%} of the chains' ESS"
    diagnostics = Diagnostics(
        proposals=int(found.counts[:, 2].sum()),
        accepted=count,
        ess=evenness * (count if chains is None else float(chains.table["ess"].min())),
        pareto_k=weights.pareto_k(log_weights),
        log_weights=log_weights,
        seed=seed,
        omega_error=error,
        explosive=int(found.counts[:, 4].sum()),
        chains=chains,
    )
    usual = design, draws, scheme, settings.job, diagnostics
    return ProxyPosterior(
        *usual, facts, settings.origin, specification=specification, equations=equations
    )


def _too_few(
    specification: Specification,
    system: System,
    scheme: Scheme,
    found: _Found,
    posterior: ProxyPosterior | None,
    settings: Settings,
) -> NoDrawsError:
    design, (accepted, steps, _, _, explosive) = specification.design, found.counts.sum(axis=0)
    rates = []
    if scheme.conditions:
        length = max(1, min(_TRIAL_DRAWS, _TRIAL_NUMBERS // system.var.mean.size))
        free = settings.run._replace(chains=1, thin=1, base_steps=length, stable=False)
        trial = _run(system, [], free, length, settings.job).draws
        holds = margins_of(scheme.conditions, design, trial, settings.job) > 0
        left = np.r_[length, np.logical_and.accumulate(holds, axis=1).sum(axis=0)]
        rates = np.c_[holds.mean(axis=0), left[1:] / np.where(left, left, np.nan)[:-1]].tolist()
    closing = [f"stable=True rejected {explosive:,} explosive draws."] * bool(explosive)
    if accepted:
        closing.append(
            f"At this rate {settings.draws:,} draws take about max_steps="
            f"{steps * settings.draws // accepted:_}. The draws found so far are in this error's "
            ".posterior."
        )
    elif explosive:
        closing.append("Difference the data, use a Minnesota prior, or pass stable=False.")
    else:
        closing.append("Loosen or drop it, or raise max_steps.")
    return shortfall(
        f"Only {accepted:,} of {settings.draws:,} draws passed in {steps:,} steps of the chains.",
        scheme.restrictions,
        rates,
        closing,
        draws=label_draws(design, found.draws, scheme.shocks),
        posterior=posterior,
        proposals=int(found.counts[:, 2].sum()),
        seed=settings.run.seed,
    )


def sample_posterior(
    specification: Specification, scheme: Scheme, controls: Controls, settings: Settings
) -> ProxyPosterior:
    system, units = build_system(specification, controls, settings.missing)
    length = math.ceil(settings.draws / settings.run.chains)
    with settings.job.showing("sampling", "draws", settings.progress) as job:
        found = _run(system, scheme.conditions, settings.run, length, job)
    is_short, chains = len(found.equations) < length * settings.run.chains, None
    if not is_short:
        chains = _chains(specification, scheme, found, Equations(units.controls, found.equations))
        found = found.only(slice(settings.draws))
    units.restore(found.equations)
    equations, posterior = Equations(units.controls, found.equations), None
    if len(found.equations):
        posterior = _weigh(specification, scheme, found, equations, chains, settings)
    if posterior is None or chains is None:
        raise _too_few(specification, system, scheme, found, posterior, settings)
    chains._warn_if_unmixed("Ask for more draws, or raise `thin` or `warmup`.")
    log_weights, shape = posterior.diagnostics.log_weights, posterior.diagnostics.pareto_k
    advice = 'Ask for more draws, or compare with likelihood="unconditional".'
    weights.warn_if_degenerate(weights.effective_size(log_weights), shape, len(log_weights), advice)
    if not settings.run.stable:
        remedy = "Pass stable=True, or difference the data."
        warn_if_explosive(found.draws, scheme, settings.job, remedy)
    return posterior
