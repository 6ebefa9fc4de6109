"""From a structural prior to its posterior."""

import numpy as np

from ..._errors import DataError
from ..._memory import require_room
from ..._native import Draws, Job, _core
from ...data.design import Design
from ...inference.finish import Finishing, RawDraws, Remedies, finish
from ...reduced_form.improper import Flat
from ...restrictions.prepare import Scheme
from ...results.chains import Chains
from ...results.posterior import Origin
from .chains import Run, run_chains, survey
from .model import ExplicitModel, Plan, bind
from .posterior import StructuralPosterior
from .prior import Structural

_WARMUP_PER_PARAMETER = 25_000


Lengths = tuple[int, int, int | None, int | None]  # draws, chains, warm-up and thinning


def _remedies(model: ExplicitModel, run: Run, warmup: int, job: Job) -> Remedies:
    signs = np.linalg.slogdet(survey(model, run.values[:, -1, : model.parameters], job).a).sign
    if np.ptp(signs) > 0:
        return Remedies(
            mixing="They are in separate modes, with det A of opposite signs, as when two "
            "equations can trade places. Tell the equations apart by bounds on their parameters or "
            "by beliefs."
        )
    remedy = (
        f"Raise draws, warmup (now {warmup:,}) or thin (now {run.thin:,}). If that does not help, "
        "look for several modes in"
    )
    toml = f"{remedy} the figure of the parameters."
    return Remedies(mixing=f"{remedy} diagnostics.chains.draws.", mixing_toml=toml)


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

    scheme = Scheme([], [], list(prior.equations), [])
    traces = Chains(run.values, list(prior._subjects))
    raw = RawDraws(draws, chains * (warmup + steps * run.thin), chains=traces)
    remedies = _remedies(model, run, warmup, job)
    parts, _ = finish(design, scheme, raw, Finishing(seed, job), remedies)
    facts = {
        "Prior": f"explicit, kappa {prior.kappa:g}, tightness {prior.tightness:g}",
        "Steps": f"{warmup:,} of warm-up, then {run.thin:,} for each draw "
        f"({run.acceptance:.0%} accepted)",
    }
    origin = Origin(Flat(), {"draws": count, "chains": chains, "warmup": warmup, "thin": run.thin})
    return StructuralPosterior((parts, facts, origin), prior)
