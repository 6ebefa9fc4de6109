"""Omega: the chance that fresh shocks meet the narrative restrictions, at given parameters."""

import math
import sys
from collections.abc import Sequence

import numpy as np

from .._arguments import fraction, option, whole
from .._errors import NoisyOmegaWarning, RestrictionError, warn
from .._memory import allocate
from .._native import Draws, Floats, Job, OmegaMethod, _core
from ..data.design import Design
from ..restrictions.expressions import Restriction
from ..restrictions.nodes import NARRATIVE, PARAMETRIC, Node, encode
from ..results.posterior import Options
from ..results.statements import values_of


def omega_method(
    argument: str, name: str, simulations: int, relative_error: float, seed: int
) -> OmegaMethod:
    auto = option(argument, name, ["auto", "monte_carlo"]) == "auto"
    return OmegaMethod(whole("simulations", simulations, 1), relative_error if auto else None, seed)


def omega_options(
    name: str, simulations: int | None, error: float, likelihood: str, seed: int
) -> tuple[OmegaMethod | None, Options]:
    """A sampler's method, which is None if the likelihood needs none, and the options to save."""
    if simulations is None:
        simulations = 2**15 if name == "auto" else 1_000_000
    error = fraction("omega_error", error)
    method = omega_method("omega", name, simulations, error, seed)
    is_needed = option("likelihood", likelihood, ["conditional", "unconditional"]) == "conditional"
    options: Options = {"omega": name, "simulations": method.simulations, "omega_error": error}
    return method if is_needed else None, options | {"likelihood": likelihood}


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
        verdict = f"held in none of {simulations:,} simulations" if simulations else "cannot hold"
        remedy = "Loosen or drop one of them."
        if method.relative_error is None:
            remedy = (
                'If they are only rare, as a large shock is, use omega="auto"{}. Otherwise loosen '
                "or drop one of them."
            )
        raise RestrictionError(
            f"Omega is zero in draw {draw}, which would make its weight infinite. This block of "
            f"restrictions {verdict}:{lines}\n",
            remedy=remedy.format(' (in ns.kernels, method="auto")'),
            toml=remedy.format(""),
        ) from None
    worst = out[1].max(initial=0)
    if method.relative_error is not None and worst > method.relative_error * (1 + 1e-9):
        warn(
            f"Omega's relative standard error is up to {worst:.2%} at the limit of simulations, "
            f"above the {method.relative_error:.2%} asked for.",
            NoisyOmegaWarning,
            remedy="Accept a larger error, or pass `simulations` above that limit: about 270 "
            "million, or 4 million given a threshold.",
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
            f"{error.max():.0%}.",
            NoisyOmegaWarning,
            remedy='Raise `simulations`, or use omega="auto".',
        )
    return log_value, error


def _spell_exp(log_value: float) -> str:
    """Three digits of a probability that may be too small for a float."""
    if log_value > math.log(sys.float_info.min):
        return f"{math.exp(log_value):.3g}"
    power, rest = divmod(log_value / math.log(10), 1)
    digits = f"{10**rest:.3g}"
    return f"1e{power + 1:.0f}" if digits == "10" else f"{digits}e{power:.0f}"


def describe_omega(log_omega: Floats, error: float) -> str:
    low, middle, high = map(_spell_exp, np.quantile(log_omega, [0, 0.5, 1]))
    precision = f"relative error at most {error:.2%}" if error else "exact"
    return f"median {middle}, from {low} to {high} ({precision})"
