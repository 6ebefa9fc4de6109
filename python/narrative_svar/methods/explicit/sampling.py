"""From a structural prior to its posterior."""

import math
from typing import NamedTuple

import numpy as np

from ... import _core
from ..._arguments import whole
from ..._errors import DataError
from ..._memory import require_room
from ..._native import Draws, Job
from ...data.design import Design
from ...priors import Flat
from ...restrictions.prepare import Scheme
from ...results.chains import Chains
from ...results.posterior import Origin
from ...results.summary import Diagnostics
from .chains import Run, run_chains, survey
from .model import ExplicitModel, Plan, bind
from .posterior import StructuralPosterior
from .prior import Structural

_WARMUP_PER_PARAMETER = 25_000


class Lengths(NamedTuple):
    draws: int
    chains: int
    warmup: int | None
    thin: int | None

    @staticmethod
    def checked(draws: int, chains: int, warmup: int | None, thin: int | None) -> "Lengths":
        if whole("draws", draws, 1) < whole("chains", chains, 1):
            raise DataError(f"draws ({draws}) must be at least the number of chains ({chains}).")
        warmup = None if warmup is None else whole("warmup", warmup)
        thin = None if thin is None else whole("thin", thin, 1)
        return Lengths(int(draws), int(chains), warmup, thin)


def _advice(model: ExplicitModel, run: Run, warmup: int, job: Job) -> str:
    signs = np.linalg.slogdet(survey(model, run.values[:, -1, : model.parameters], job).a).sign
    if np.ptp(signs) > 0:
        return (
            "They are in separate modes, with det A of opposite signs, as when two equations can "
            "trade places. Tell the equations apart by bounds on their parameters or by beliefs."
        )
    return (
        f"Raise draws, warmup (now {warmup:,}) or thin (now {run.thin:,}). If that does not help, "
        "look for several modes in diagnostics.chains.draws."
    )


def sample_structural(
    design: Design, prior: Structural, lengths: Lengths, seed: int, job: Job, progress: bool | None
) -> StructuralPosterior:
    if not isinstance(prior, Structural):
        raise DataError(
            f"prior must be an ns.priors.Structural, not {prior!r}. Restrictions go to var.sample."
        )
    (count, chains, warmup, thin), model = lengths, bind(prior, design)
    warmup = _WARMUP_PER_PARAMETER * model.parameters if warmup is None else warmup
    n, k, steps = len(design.variables), len(design.regressors), -(-count // chains)
    numbers = count * (n * (k + n) + 4 * len(model.subjects))
    require_room(f"{count:,} draws", numbers, "Ask for fewer.")
    with job.showing("Metropolis", "steps", progress) as shown:
        run = run_chains(prior, model, (chains, steps), Plan(warmup, thin, 1, seed), shown)
    points = run.values.reshape(chains * steps, -1)[:count, : model.parameters]
    draws = Draws(np.empty((count, k, n)), np.empty((count, n, n)), design.lags)
    with job.showing("Lags and variances", "draws", progress) as shown:
        _core.complete_draws(model, points, seed, draws[:2], shown)

    traces = Chains(run.values, list(prior._subjects))
    traces._warn_if_unmixed(_advice(model, run, warmup, job))
    diagnostics = Diagnostics(
        proposals=chains * (warmup + steps * run.thin),
        accepted=count,
        ess=float(traces.table["ess"].min()),
        pareto_k=math.nan,
        log_weights=np.zeros(count),
        seed=seed,
        chains=traces,
    )
    facts = {
        "Prior": f"explicit, kappa {prior.kappa:g}, tightness {prior.tightness:g}",
        "Steps": f"{warmup:,} of warm-up, then {run.thin:,} for each draw "
        f"({run.acceptance:.0%} accepted)",
    }
    origin = Origin(Flat(), {"draws": count, "chains": chains, "warmup": warmup, "thin": run.thin})
    scheme = Scheme([], [], list(prior.equations), [])
    return StructuralPosterior(design, draws, scheme, job, diagnostics, facts, origin, prior)
