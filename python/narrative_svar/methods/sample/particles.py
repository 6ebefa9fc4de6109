"""The posterior by sequential Monte Carlo: its exact weights, its draws, and what can go wrong."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..._errors import ConflictWarning, DegenerateWeightsWarning, MixingWarning, warn
from ..._native import Aim, Draws, Floats
from ...inference.islands import Pool
from ...inference.no_draws import NoDrawsError, Remedy, no_draws
from ...inference.omega import describe_omega, log_omega_of_draws
from ...inference.particles import WIDEST_SPREAD, Islands, Run, Survey, survey
from ...inference.pass_rates import pass_rates
from ...restrictions.nodes import ZERO
from ...results.diagnostics import diagnose, pareto_k
from ...results.posterior import Posterior
from ...results.statements import margins_of
from ...results.structural import Parts
from ...results.ties import Ties
from .target import Target

# In posterior standard deviations. The papers' own narratives move the reduced form by under 3.
_FARTHEST = 4.0
# A restriction still fails if this share of the last particles breaks it.
_FAILING = 0.2


def _aim(target: Target) -> Aim:
    how, units = target.settings.finishing, None if target.units is None else target.units.tolist()
    return Aim(bool(target.events), units, how.stable, how.seed)


def run_pilot(target: Target, budget: int | None) -> Survey:
    how = target.settings.finishing
    with how.job.showing("exploring", "stages", how.progress) as job:
        pilot = survey(target.problem, _aim(target), budget, job)
    # Its first particles are drawn all at once, and those beyond the budget are of no use.
    if budget is not None and pilot.proposals > budget:
        return pilot._replace(stages=[], proposals=budget, is_out_of_budget=True)
    return pilot


def _exact_weights(target: Target, draws: Draws) -> tuple[Floats, Floats, float]:
    design, how = target.fit.design, target.settings.finishing
    log_omega, errors = np.zeros((2, len(draws.impact)))
    if how.omega is not None and target.events:
        log_omega, errors = log_omega_of_draws(design, draws, target.events, how.omega, how.job)
    # The particles' own arithmetic rounds differently, so the usual test has the last word. It
    # must not read the rounding in a zero, where `>=` holds.
    held = Ties(frozenset({ZERO, *(zero.operands[0] for zero in target.scheme.zeros)}))
    conditions = list(map(held.settle, target.scheme.conditions))
    holds = (margins_of(conditions, design, draws, how.job) > 0).all(axis=1)
    log_weights = np.where(holds, target.zero_log_weights(draws) - log_omega, -np.inf)
    return log_weights, log_omega, float(errors.max())


def run_islands(target: Target, pilot: Survey, budget: int | None) -> Run:
    settings, how = target.settings, target.settings.finishing
    with how.job.showing("sampling", "stages", how.progress) as job:
        weigh = partial(_exact_weights, target)
        islands = Islands(target.problem, _aim(target), pilot, weigh, job, settings.remote)
        return islands.until_enough(settings.draws, len(target.scheme.shocks), budget)


def resampled(target: Target, pool: Pool, run: Run) -> Posterior:
    how, count = target.settings.finishing, target.settings.draws
    chosen = pool.resampled(count, how.seed)
    # Any part of the draws should be a fair sample, and not one island's.
    order = np.random.default_rng([2, how.seed]).permutation(count)
    coefficients, impact, lags = chosen.draws
    draws = Draws(coefficients[order], impact[order], lags)
    estimate, distance = pool.log_probability(), pool.distance(target.fit.posterior)
    counts = diagnose(
        count, run.proposals, how.seed, omega_error=pool.omega_error, log_probability=estimate
    )
    shape, labels = pareto_k(pool.last_weights()), chosen.labels[order].astype(np.int32)
    counts = replace(counts, ess=run.ess, pareto_k=shape, islands=labels, distance=distance)
    facts = {
        "Islands": f"{pool.islands:,}, whose log weights have a spread of {pool.spread():.2f}",
        "Distance": f"(B, Sigma) is moved by {distance:.1f} posterior standard deviations",
        "Omega": describe_omega(pool.log_omega, pool.omega_error) if target.events else "",
    }
    return target.posterior(
        Parts(target.fit.design, draws, target.scheme, how.job, counts), "smc", facts
    )


def warn_of(posterior: Posterior, pool: Pool, run: Run, weights_remedy: str) -> None:
    count, distance = posterior.diagnostics.accepted, posterior.diagnostics.distance
    worth = f"the {count:,} draws are worth {run.ess:,.0f} independent ones (effective sample size)"
    limit = "The particles reached their limit of work"
    remedy = "Ask for more draws, or loosen the tightest restrictions, and compare several seeds."
    if run.is_out_of_budget:
        limit, remedy = "max_proposals ran out", "Raise max_proposals, or leave it out."
    if run.ess < count / 2 and pool.has_degenerate_weights():
        fault = f"The last importance weights of the particles are degenerate: {worth}."
        warn(fault, DegenerateWeightsWarning, remedy=weights_remedy)
    elif pool.spread() > WIDEST_SPREAD:
        fault = (
            f"{limit} before their islands agreed. The islands' log weights have a spread of "
            f"{pool.spread():.1f}, so log_probability may be too low, and {worth}."
        )
        warn(fault, MixingWarning, remedy=remedy)
    elif run.ess < count / 2:
        warn(f"{limit} when {worth}, as measured across islands.", MixingWarning, remedy=remedy)
    if distance > _FARTHEST:
        warn(
            f"To meet the restrictions, the reduced form moves {distance:.1f} posterior standard "
            "deviations from where the data put it. The data reject this story, and the draws owe "
            "more to the restrictions than to the sample.",
            ConflictWarning,
            remedy="Drop or weaken the restrictions with the lowest pass rates.",
        )


def still_failing(target: Target, pilot: Survey) -> str:
    """A sentence, after a space, on a pilot that did not get inside the restrictions."""
    if pilot.stages or pilot.is_out_of_budget:
        return ""
    least = min(_FAILING, max(pilot.failures, default=0) / 2)
    pairs = zip(target.scheme.restrictions, pilot.failures, strict=True)
    failing = "; ".join(repr(restriction) for restriction, share in pairs if share > least)
    return (
        " Sequential Monte Carlo could not meet all the restrictions at once, so they probably "
        f"cannot hold together, or are too unlikely to measure. These still fail: {failing}."
    )


def no_particles(target: Target, pilot: Survey, run: Run) -> NoDrawsError:
    settings, design = target.settings, target.fit.design
    fault = f"Only 0 of {settings.draws:,} draws passed in {run.proposals:,} proposals."
    python = toml = "Loosen or drop it."
    if pilot.is_out_of_budget or run.is_out_of_budget:
        needed = (
            f" It needs {pilot.needs(settings.draws, settings.finishing.stable):_} or more."
            if pilot.stages
            else ""
        )
        python = toml = f"Raise max_proposals, which is too few for sequential Monte Carlo.{needed}"
    elif pilot.stages and settings.finishing.stable:
        remedy = "Those that met the rest were explosive. Difference the data, or pass stable={}."
        python, toml = remedy.format("False"), remedy.format("false")
    return no_draws(
        fault + still_failing(target, pilot),
        Remedy([python], [toml]),
        pass_rates(design, target.fit.posterior, target.scheme, settings.finishing.job),
        (design, target.scheme),
        posterior=None,
        proposals=run.proposals,
        seed=settings.finishing.seed,
    )
