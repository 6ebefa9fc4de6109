"""Omega: the chance that fresh shocks meet the narrative restrictions, at given parameters."""

from collections.abc import Sequence

import numpy as np

from .. import _core
from .._arguments import option, whole
from .._errors import NoisyOmegaWarning, RestrictionError, warn
from .._memory import allocate
from .._native import Draws, Floats, Job, OmegaMethod
from ..data.design import Design
from ..restrictions.expressions import Restriction
from ..restrictions.nodes import NARRATIVE, PARAMETRIC, Node, encode
from ..results.statements import values_of


def omega_method(
    argument: str, name: str, simulations: int, relative_error: float, seed: int
) -> OmegaMethod:
    auto = option(argument, name, ["auto", "monte_carlo"]) == "auto"
    return OmegaMethod(whole("simulations", simulations, 1), relative_error if auto else None, seed)


def log_omega(
    responses: Floats,
    parameters: Floats,
    conditions: Sequence[tuple[Restriction, Node]],
    method: OmegaMethod,
    job: Job,
) -> tuple[Floats, Floats]:
    """The log of omega in each draw, and omega's standard error over its value."""
    out = np.empty((2, len(responses)))
    try:
        _core.omega(responses, parameters, encode(node for _, node in conditions), method, out, job)
    except _core.ZeroOmega as zero:
        draw, block, simulations = zero.args
        lines = "".join(f"\n  {r}" for r in dict.fromkeys(conditions[i][0] for i in block))
        found = f"held in none of {simulations:,} simulations" if simulations else "cannot hold"
        raise RestrictionError(
            f"Omega is zero in draw {draw}, which would make its weight infinite. This block of "
            f"restrictions {found}:{lines}\nLoosen or drop one of them."
        ) from None
    worst = out[1].max(initial=0)
    if method.relative_error is not None and worst > method.relative_error * (1 + 1e-9):
        warn(
            f"Omega's relative standard error is up to {worst:.2%} at the limit of simulations, "
            f"above the {method.relative_error:.2%} asked for. Accept a larger error, or pass "
            "`simulations` above that limit of about 270 million.",
            NoisyOmegaWarning,
        )
    return out[0], out[1]


def _with_parameters(node: Node, columns: dict[Node, int]) -> Node:
    """Replace what no shock can change by a column of the table of parameters."""
    if node.operation in PARAMETRIC:
        return Node("parameter", first=columns.setdefault(node, len(columns)))
    return node._replace(operands=tuple(_with_parameters(x, columns) for x in node.operands))


def narrative_parts(
    restrictions: Sequence[Restriction], conditions: Sequence[Node]
) -> list[tuple[Restriction, Node]]:
    pairs = zip(restrictions, conditions, strict=True)
    return [(r, part) for r, node in pairs for part in node.conjuncts() if part.reads(NARRATIVE)]


def log_omega_of_draws(
    design: Design,
    draws: Draws,
    parts: Sequence[tuple[Restriction, Node]],
    method: OmegaMethod,
    job: Job,
) -> tuple[Floats, Floats]:
    columns: dict[Node, int] = {}
    parts = [(restriction, _with_parameters(node, columns)) for restriction, node in parts]
    count, n, _ = draws.impact.shape
    quiet = job._replace(report=None)
    parameters = values_of(columns, design, draws, quiet)
    leaves = [x for _, node in parts for x in node.walk() if x.operation in NARRATIVE - {"total"}]
    length = 1 + max((x.last - x.first for x in leaves), default=0)
    responses = draws.impact[:, None]
    if length > 1:
        what = "The responses behind omega"
        responses = allocate(what, draws=count, horizons=length, variables=n, shocks=n)
        _core.impulse_responses(draws, responses, quiet)
    log_value, error = log_omega(responses, parameters, parts, method, job)
    # With fewer than about ten hits, 1 / omega is biased by a tenth or more.
    if method.relative_error is None and error.max() > 1 / 3:
        warn(
            f"With {method.simulations:,} simulations, omega's relative standard error is up to "
            f'{error.max():.0%}. Raise `simulations`, or use omega="auto".',
            NoisyOmegaWarning,
        )
    return log_value, error
