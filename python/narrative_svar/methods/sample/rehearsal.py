"""A pilot of the particles alone, which tells whether a run can succeed, and how soon."""

import time

from ...inference.particles import Run, first_plan
from .particles import no_particles, run_pilot
from .target import Target

# Most runs add some islands to their first, and all must weigh their draws.
_AFTERWARDS = 1.5


def rehearse(target: Target) -> tuple[int, float]:
    """The stages of a run, and about how many seconds it would take here."""
    settings, start = target.settings, time.perf_counter()
    pilot = run_pilot(target, settings.max_proposals)
    seconds = time.perf_counter() - start
    if not pilot.stages:
        raise no_particles(target, pilot, Run(None, pilot.proposals))
    sizes, islands = first_plan(pilot, settings.draws)
    stable, budget = settings.finishing.stable, settings.max_proposals
    if budget is not None and pilot.needs(settings.draws, stable) > budget:
        raise no_particles(target, pilot, Run(None, pilot.proposals, is_out_of_budget=True))
    work = islands * pilot.cost(sizes, stable, pilot.sweep_cycles)
    return len(pilot.stages) - 1, seconds * (1 + _AFTERWARDS * work / pilot.cycles)
