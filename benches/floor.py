"""Runs the bare loops of rust/core/benches/floor.rs."""

import json
import subprocess
from functools import cache

from benches.job import Costs, Result


@cache
def _program() -> str:
    command = "cargo bench --locked -p narrative-svar-core --features bench --bench floor --no-run"
    built = subprocess.check_output([*command.split(), "--message-format=json"], text=True)
    return next(filter(None, (json.loads(line).get("executable") for line in built.splitlines())))


def measure(copies: int = 1) -> Costs:
    """The costs in the first of some processes that run at once."""
    runs = [subprocess.Popen(_program(), stdout=subprocess.PIPE, text=True) for _ in range(copies)]
    lines = next(iter([run.communicate()[0] for run in runs])).splitlines()
    return Costs(**{name: float(value) for name, value in map(str.split, lines)})


def of_sampling(costs: Costs, found: Result, n: int, k: int, tested: int) -> float:
    """Each proposal's first `tested` normals, and each draw's own normals and their product."""
    normals = found.proposals * tested + found.count * (k + n) * n
    return normals * costs.normal + found.count * n * k * (n + k / 2) * costs.multiply_add
