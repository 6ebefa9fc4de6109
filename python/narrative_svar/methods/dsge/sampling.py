"""From a setup and weights to a posterior, here or on a worker."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._arguments import choose_seed
from ..._distributions import Marginal
from ..._errors import MixingWarning, warn
from ..._native import Draws, Floats, Job
from ...inference.finish import Finishing, RawDraws, Remedies, finish
from ...reduced_form.improper import Flat
from ...results.chains import Chains
from ...results.posterior import Origin
from ._records import Problem
from .chains import Plan, run_chains
from .checkpoint import recorded_seed
from .evidence import MarginalLikelihood, marginal_likelihood
from .posterior import DSGEPosterior, Estimation
from .setup import Setup, Weights
from .tuning import from_free

ADVICE = "Raise `thin` or `draws`, and `warmup`."


class Sampled(NamedTuple):
    """What a worker sends back. The arrays are over `(chain, draw, any)`."""

    parameters: Floats
    coefficients: Floats
    covariance: Floats
    impact: Floats
    counts: list[int]
    evidence: MarginalLikelihood | None


def seed_for(seed: object, checkpoints: list[Path | None]) -> int:
    """A run that chose its own seed goes on with it."""
    return choose_seed(recorded_seed(checkpoints) if seed is None else seed)


def estimate(
    problem: Problem, plan: Plan, path: Path | None, job: Job, progress: bool | None
) -> Sampled:
    with job.showing("sampling", "sweeps", progress) as shown:
        run = run_chains(problem, plan, shown, path)
    with job.showing("marginal likelihood", "draws", progress) as shown:
        evidence = marginal_likelihood(problem, run, plan.seed, shown)
    coefficients, covariance, impact = run.kept
    parameters = from_free(problem.priors, run.free)
    return Sampled(parameters, coefficients, covariance, impact, run.counts, evidence)


def _chains(setup: Setup, sampled: Sampled) -> Chains:
    """The parameters, and for each instrument its shock's impact and its own fit."""
    design, instruments = setup.specification.design, setup.specification.instruments
    (chains, length, _), n, q = sampled.impact.shape, len(design.variables), len(instruments.shocks)
    covariance = sampled.covariance.reshape(chains, length, n + q, n + q)
    cross = covariance[..., :n, n:]
    explained = (cross * np.linalg.solve(covariance[..., :n, :n], cross)).sum(axis=2)
    columns = [
        sampled.parameters,
        sampled.impact.reshape(chains, length, n, n)[:, :, instruments.variables, range(q)],
        explained / covariance.diagonal(axis1=2, axis2=3)[..., n:],
    ]
    names = [
        *(name for name, x in setup.parameters.items() if isinstance(x, Marginal)),
        *(
            f"impact of {x} on {design.variables[i]}"
            for x, i in zip(instruments.shocks, instruments.variables, strict=True)
        ),
        *(f"R-squared of {name}" for name in instruments.names),
    ]
    return Chains(np.concatenate(columns, axis=2), names)


def _facts(setup: Setup, weights: Weights, sampled: Sampled) -> dict[str, str]:
    gaps = np.isnan(setup.specification.instruments.values).sum()
    made, accepted, unsolved, hidden = sampled.counts
    moves = f"{accepted / max(made, 1):.0%} of {made:,} accepted; {unsolved:,} with no unique "
    return setup.specification.facts() | {
        "Missing": f"{gaps:,} values, set to zero" if gaps else "",
        "Prior": "DSGE, with a weight of {:g} on dynamics and {:g} on covariance".format(*weights),
        "Moves": f"{moves}stable solution, {hidden:,} not invertible" if made else "",
        "Evidence": "" if sampled.evidence is None else sampled.evidence._describe(),
    }


def posterior_of(
    setup: Setup, weights: Weights, plan: Plan, run: Sampled, job: Job, remedies: Remedies | None
) -> DSGEPosterior:
    specification, chains = setup.specification, _chains(setup, run)
    design, n = specification.design, len(specification.design.variables)
    coefficients, impact = (
        np.ascontiguousarray(x.reshape(plan.chains * plan.length, -1, n)[: plan.draws])
        for x in (run.coefficients, run.impact)
    )
    draws = Draws(coefficients, impact, design.lags)
    raw = RawDraws(draws, plan.chains * plan.sweeps, chains=chains)
    parts, _ = finish(design, specification.scheme, raw, Finishing(plan.seed, job), remedies)
    if remedies is not None and (doubt := evidence_doubt(run)):
        warn(doubt, MixingWarning, remedy=remedies.mixing)
    options = weights._asdict() | {name: getattr(plan, name) for name in Plan._fields[:-1]}
    usual = parts, _facts(setup, weights, run), Origin(Flat(), options)
    estimation = Estimation(setup.parameters, run.counts, run.evidence)
    return DSGEPosterior(usual, specification, estimation, setup.model)


def evidence_doubt(sampled: Sampled) -> str:
    if sampled.evidence is None or sampled.evidence._agrees():
        return ""
    return f"The two marginal likelihoods disagree: {sampled.evidence._describe()}."
