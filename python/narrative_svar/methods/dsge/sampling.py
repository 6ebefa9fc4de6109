"""From a setup and weights to a posterior, here or on a worker."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._arguments import choose_seed
from ..._distributions import Marginal
from ..._errors import MixingWarning, warn
from ..._native import Draws, Floats, Job
from ...priors import Flat
from ...results.chains import Chains
from ...results.posterior import Origin
from ...results.summary import Diagnostics
from ._records import Problem
from .chains import Plan, run_chains
from .checkpoint import recorded_seed
from .evidence import MarginalLikelihood, marginal_likelihood
from .posterior import DSGEPosterior, Estimation
from .setup import Setup, Weights
from .tuning import from_free

ADVICE = "Raise `thin` or `draws`, and `warmup`."


class Found(NamedTuple):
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
) -> Found:
    with job.showing("sampling", "sweeps", progress) as shown:
        run = run_chains(problem, plan, shown, path)
    with job.showing("marginal likelihood", "draws", progress) as shown:
        evidence = marginal_likelihood(problem, run, plan.seed, shown)
    coefficients, covariance, impact = run.kept
    parameters = from_free(problem.priors, run.free)
    return Found(parameters, coefficients, covariance, impact, run.counts, evidence)


def _chains(setup: Setup, found: Found) -> Chains:
    """The parameters, and for each instrument its shock's impact and its own fit."""
    design, own = setup.specification.design, setup.specification.instruments
    (chains, length, _), n, q = found.impact.shape, len(design.variables), len(own.shocks)
    covariance = found.covariance.reshape(chains, length, n + q, n + q)
    cross = covariance[..., :n, n:]
    explained = (cross * np.linalg.solve(covariance[..., :n, :n], cross)).sum(axis=2)
    columns = [
        found.parameters,
        found.impact.reshape(chains, length, n, n)[:, :, own.variables, range(q)],
        explained / covariance.diagonal(axis1=2, axis2=3)[..., n:],
    ]
    names = [
        *(name for name, x in setup.parameters.items() if isinstance(x, Marginal)),
        *(
            f"impact of {x} on {design.variables[i]}"
            for x, i in zip(own.shocks, own.variables, strict=True)
        ),
        *(f"R-squared of {name}" for name in own.names),
    ]
    return Chains(np.concatenate(columns, axis=2), names)


def _facts(setup: Setup, weights: Weights, found: Found) -> dict[str, str]:
    gaps = np.isnan(setup.specification.instruments.values).sum()
    made, accepted, unsolved, hidden = found.counts
    moves = f"{accepted / max(made, 1):.0%} of {made:,} accepted; {unsolved:,} with no unique "
    return setup.specification.facts() | {
        "Missing": f"{gaps:,} values, set to zero" * bool(gaps),
        "Prior": "DSGE, with a weight of {:g} on dynamics and {:g} on covariance".format(*weights),
        "Moves": f"{moves}stable solution, {hidden:,} not invertible" * bool(made),
        "Evidence": "" if found.evidence is None else found.evidence._describe(),
    }


def posterior_of(
    setup: Setup, weights: Weights, plan: Plan, found: Found, job: Job
) -> DSGEPosterior:
    specification, chains = setup.specification, _chains(setup, found)
    design, n = specification.design, len(specification.design.variables)
    coefficients, impact = (
        np.ascontiguousarray(x.reshape(plan.chains * plan.length, -1, n)[: plan.draws])
        for x in (found.coefficients, found.impact)
    )
    diagnostics = Diagnostics(
        proposals=plan.chains * plan.sweeps,
        accepted=plan.draws,
        ess=float(chains.table["ess"].min()),
        pareto_k=math.nan,
        log_weights=np.zeros(plan.draws),
        seed=plan.seed,
        chains=chains,
    )
    options = weights._asdict() | {name: getattr(plan, name) for name in Plan._fields[:-1]}
    return DSGEPosterior(
        design,
        Draws(coefficients, impact, design.lags),
        specification.scheme,
        job,
        diagnostics,
        _facts(setup, weights, found),
        Origin(Flat(), options),
        specification=specification,
        estimation=Estimation(setup.parameters, found.counts, found.evidence),
        model=setup.model,
    )


def warn_if_unsure(posterior: DSGEPosterior, advice: str = ADVICE) -> None:
    assert posterior.diagnostics.chains is not None
    posterior.diagnostics.chains._warn_if_unmixed(advice)
    if (evidence := posterior._estimation.evidence) is not None and not evidence._agrees():
        found = evidence._describe()
        warn(f"The two marginal likelihoods disagree: {found}. {advice}", MixingWarning)
