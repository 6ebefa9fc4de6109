"""Runs the chains of the narrative VAR, and weighs their draws."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._memory import require_room
from ..._native import Draws, Floats, Job, _core
from ...inference.absorbed import require_unabsorbed
from ...inference.finish import Finishing, RawDraws, Remedies, finish
from ...inference.implied import without_ties
from ...inference.no_draws import Budget, NoDrawsError, no_draws, pass_rates_among, remedy_for
from ...restrictions.nodes import Node, encode
from ...restrictions.prepare import Scheme
from ...results.chains import Chains
from ...results.diagnostics import effective_size
from ...results.posterior import Origin
from ._records import Run, System
from .posterior import Equations, ProxyPosterior
from .specification import Specification
from .system import Controls, build_system

# A chain's default budget grows with the draws found, so that only a hopeless one ends early.
BASE_STEPS, STEPS_PER_DRAW = 20_000, 5_000
# The unrestricted draws that show which restriction binds, if they hold at most this many numbers.
_TRIAL_DRAWS, _TRIAL_NUMBERS = 20_000, 2**24
_REMEDIES = Remedies(
    weights='Ask for more draws, or compare with likelihood="unconditional".',
    mixing="Ask for more draws, or raise `thin` or `warmup`.",
)


class Settings(NamedTuple):
    specification: Specification
    scheme: Scheme
    draws: int
    run: Run
    missing: str
    origin: Origin
    finishing: Finishing


class _Sampled(NamedTuple):
    draws: Draws  # chain after chain
    equations: Floats
    # For each chain: draws, steps, sweeps, rotations in a step, explosive draws.
    counts: NDArray[np.int64]

    def only(self, kept: NDArray[np.bool_] | slice) -> "_Sampled":
        coefficients, impact, lags = self.draws
        return _Sampled(
            Draws(coefficients[kept], impact[kept], lags), self.equations[kept], self.counts
        )


def _run(system: System, conditions: list[Node], run: Run, length: int, job: Job) -> _Sampled:
    """`length` is the number of draws that each chain is to find."""
    (k, n), m = system.var.mean.shape, len(system.factorization.variables)
    count, width = run.chains * length, system.rows.shape[1] - k - n + m
    # The chains' diagnostics copy the impact matrices several times.
    require_room(f"{count:,} draws", count * ((k + 6 * n) * n + m * width), "Ask for fewer draws.")
    out = np.empty((count, k, n)), np.empty((count, n, n)), np.empty((count, m, width))
    counts = np.array(_core.narrative_posterior(system, encode(conditions), run, out, job))
    sampled = _Sampled(Draws(*out[:2], system.data.lags), out[2], counts)
    is_filled = (np.arange(length) < counts[:, :1]).ravel()
    return sampled if is_filled.all() else sampled.only(is_filled)


def _chains(settings: Settings, sampled: _Sampled, equations: Equations) -> Chains:
    """The named shocks' impacts, and for each instrument its fit and its variable's own lag."""
    specification, scheme, *_ = settings
    (coefficients, impact, _), instruments = sampled.draws, specification.instruments
    variables, (_, loadings, noise) = specification.design.variables, equations.split()
    signal = (loadings**2).sum(axis=2)
    columns = [
        impact[:, :, : len(scheme.shocks)].reshape(len(impact), -1),
        signal / (signal + (noise**2).sum(axis=2)),
        coefficients[:, instruments.variables, instruments.variables],
    ]
    names = [
        *(f"impact of {shock} on {variable}" for variable in variables for shock in scheme.shocks),
        *(f"R-squared of {name}" for name in instruments.names),
        *(f"own lag of {variables[i]}" for i in instruments.variables),
    ]
    return Chains(np.hstack(columns).reshape(len(sampled.counts), -1, len(names)), names)


def _facts(settings: Settings, sampled: _Sampled) -> dict[str, str]:
    (specification, scheme, *_), (_, steps, _, rotations, _) = settings, sampled.counts.T
    gaps = np.isnan(specification.instruments.values).sum()
    treatment = "imputed" if settings.missing == "impute" else "set to zero"
    facts = specification.facts() | {"Missing": f"{gaps:,} values, {treatment}" if gaps else ""}
    facts["Prior"] = specification.prior_text
    if scheme.restrictions:
        likelihood = "unconditional" if settings.finishing.omega is None else "conditional"
        facts["Target"] = f"{likelihood} likelihood, uniform prior on the other shocks' rotations"
        tried = f"{steps @ rotations:,} rotations in {steps.sum():,} steps"
        facts["Search"] = f"{len(sampled.equations):,} of {tried}"
    if settings.run.stable:
        facts["Dropped"] = f"{sampled.counts[:, 4].sum():,} explosive draws"
    return facts


def _weigh(
    settings: Settings, sampled: _Sampled, equations: Equations, chains: Chains | None
) -> ProxyPosterior:
    (specification, scheme, *_), how = settings, settings.finishing
    _, _, sweeps, _, explosive = sampled.counts.sum(axis=0).tolist()
    even = np.zeros(len(sampled.equations))
    raw = RawDraws(sampled.draws, sweeps, even, chains, [equations.values], explosive=explosive)
    parts, weighing = finish(specification.design, scheme, raw, how, _REMEDIES if chains else None)
    controls = ", ".join(map(str, equations.controls)) if len(equations.controls) > 1 else ""
    facts = _facts(settings, sampled) | {"Controls": controls} | weighing
    if np.ptp(log_weights := parts.diagnostics.log_weights) > 0:
        evenness = effective_size(log_weights) / len(log_weights)
        facts["Weights"] = f"they keep {evenness:.0%} of the chains' ESS"
    return ProxyPosterior((parts, facts, settings.origin), specification, equations)


def _too_few(
    settings: Settings, system: System, sampled: _Sampled, posterior: ProxyPosterior | None
) -> NoDrawsError:
    design, scheme, job = settings.specification.design, settings.scheme, settings.finishing.job
    rates, wanted = [], settings.draws
    accepted, steps, sweeps, _, explosive = sampled.counts.sum(axis=0).tolist()
    if scheme.conditions:
        length = max(1, min(_TRIAL_DRAWS, _TRIAL_NUMBERS // system.var.mean.size))
        free = settings.run._replace(chains=1, thin=1, base_steps=length, stable=False)
        trial = _run(system, [], free, length, job).draws
        rates = pass_rates_among(scheme.conditions, design, trial, job)
    return no_draws(
        f"Only {accepted:,} of {wanted:,} draws passed in {steps:,} steps of the chains.",
        remedy_for(
            (accepted, wanted),
            Budget("max_steps", steps),
            explosive,
            explosive > 0,
            settings.origin.prior,
        ),
        rates,
        (design, scheme),
        posterior=posterior,
        proposals=sweeps,
        seed=settings.run.seed,
    )


def _examined(settings: Settings, system: System) -> Scheme:
    design, job = settings.specification.design, settings.finishing.job
    require_unabsorbed(design, system.var, settings.scheme, job)
    # The conditional Cholesky form has zeros of its own, in the instrumented shocks' equations.
    once = settings.run._replace(chains=1, warmup=0, thin=1, base_steps=1, stable=False, seed=0)
    trial = _run(system, [], once, 1, job).draws
    return without_ties(design, settings.scheme, trial, job, "the instruments and their order")


def sample_posterior(settings: Settings, controls: Controls) -> ProxyPosterior:
    system, units = build_system(settings.specification, controls, settings.missing)
    length, how = math.ceil(settings.draws / settings.run.chains), settings.finishing
    if settings.scheme.conditions:
        settings = settings._replace(scheme=_examined(settings, system))
    with how.job.showing("sampling", "draws", how.progress) as job:
        sampled = _run(system, settings.scheme.conditions, settings.run, length, job)
    is_short, chains = len(sampled.equations) < length * settings.run.chains, None
    if not is_short:
        chains = _chains(settings, sampled, Equations(units.controls, sampled.equations))
        sampled = sampled.only(slice(settings.draws))
    units.restore(sampled.equations)
    equations, posterior = Equations(units.controls, sampled.equations), None
    if len(sampled.equations):
        posterior = _weigh(settings, sampled, equations, chains)
    if posterior is None or chains is None:
        raise _too_few(settings, system, sampled, posterior)
    return posterior
