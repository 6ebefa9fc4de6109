"""A structural prior and a VAR's data, as the arrays that Rust reads."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from ..._arguments import position, quote, quote_all
from ..._errors import DataError
from ..._native import Floats
from ...data.design import Design
from ...reduced_form.conjugate import triangle_of
from .equations import ARITHMETIC
from .prior import Structural


class ExplicitModel(NamedTuple):
    """Its namesake and `LagPosterior` in Rust describe the fields."""

    parameters: int
    registers: list[float]
    code: list[tuple[int, int, int, int]]
    split: int
    entries: list[int]
    subjects: list[int]
    densities: list[tuple[str, list[float]]]
    prior_root: Floats
    posterior_roots: Floats
    means: Floats
    factors: Floats
    kappa: float
    periods: float


class Plan(NamedTuple):
    warmup: int
    thin: int | None
    power: float  # of the likelihood
    seed: int


def _own_errors(design: Design) -> Floats:
    """The residuals of each variable on its own lags and a constant, over the root of T."""
    y, x, lags = design.arrays
    n, errors = y.shape[1], y - y.mean(axis=0)
    for j, name in enumerate(design.variables):
        own = x[:, j : n * lags : n] - x[:, j : n * lags : n].mean(axis=0)
        errors[:, j] -= own @ np.linalg.lstsq(own, errors[:, j], rcond=None)[0]
        if errors[:, j].std() <= 1e-10 * np.abs(y[:, j]).max():
            raise DataError(f"{quote(name)} follows exactly from its own past. Drop it.")
    return np.asarray(errors / np.sqrt(len(y)))


def _lag_rows(prior: Structural, design: Design, names: list[str], scales: Floats) -> Floats:
    """The prior on an equation's b as rows [x, y] of data, in which y'a is the left side."""
    x, lags, n = design.arrays.x, design.lags, len(names)
    own = np.ones(n)
    if isinstance(prior.own_lag, Mapping):
        for name, mean in prior.own_lag.items():
            own[position("variable", name, names)] = mean
    else:
        own *= prior.own_lag
    lagged = np.outer(np.arange(1, lags + 1) ** (prior.decay / 2), scales).ravel()
    terms = np.sqrt((x[:, n * lags :] ** 2).mean(axis=0)) / prior.deterministic
    precisions = np.diag(np.concatenate([lagged, terms]) / prior.tightness)
    return np.hstack([precisions, precisions[:, :n] * own])


def _equation_triangles(
    prior: Structural, design: Design, names: list[str], scales: Floats
) -> Floats:
    """For each equation, the triangle of its prior's rows and the data's."""
    (y, x, lags), n, k = design.arrays, len(names), len(design.regressors)
    data, rows = triangle_of(np.hstack([x, y])), _lag_rows(prior, design, names, scales)
    triangles = np.stack([triangle_of(np.vstack([rows, data]))] * n)
    for shock, variances in prior.long_run.items():
        dummies = np.zeros((len(variances), k + n))
        for dummy, (name, variance) in zip(dummies, variances.items(), strict=True):
            j = position("variable", name, names)
            dummy[j : n * lags : n] = dummy[k + j] = variance**-0.5
        # Past row k is how far the dummies and own_lag disagree. That is no evidence on A or D.
        own = triangle_of(np.vstack([dummies, rows]))[:k]
        triangles[list(prior.equations).index(shock)] = triangle_of(np.vstack([own, data]))
    return triangles


def _require_fit(prior: Structural, written: list[str], names: list[str]) -> None:
    if both := [name for name in prior.parameters if name in names]:
        raise DataError(f"{quote(both[0])} is a variable and a parameter. Rename the parameter.")
    for name in written:
        position("variable", name, names)
    if len(prior.equations) != len(names):
        raise DataError(
            f"The model has {len(names)} variables ({quote_all(names)}), so the prior needs as "
            f"many equations, but it has {len(prior.equations)} ({quote_all(prior.equations)})."
        )
    if missing := [name for name in names if name not in written]:
        raise DataError(f"A is singular, because {quote(missing[0])} is in no equation.")


def bind(prior: Structural, design: Design) -> ExplicitModel:
    system, names = prior._system(), list(map(str, design.variables))
    _require_fit(prior, [name for row in system.rows for name in row if name is not None], names)
    code = []
    for (kind, *operands), register in system.nodes.items():
        if kind in ARITHMETIC:
            code.append((list(ARITHMETIC).index(kind), register, operands[0], operands[1]))
        elif kind == "impact":
            variable = position("variable", operands[0], names)
            shock = list(prior.equations).index(operands[1])
            code.append((len(ARITHMETIC), register, variable, shock))

    errors, k, free = _own_errors(design), len(design.regressors), len(prior._free)
    triangles = _equation_triangles(prior, design, names, np.linalg.norm(errors, axis=0))
    # tau = kappa a'Sa, and tau* adds half of the equation's sum of squares.
    root = triangle_of(errors) * prior.kappa**0.5
    roots = [triangle_of(np.vstack([root, r[k:, k:] / 2**0.5])) for r in triangles]
    return ExplicitModel(
        parameters=free,
        registers=[node[1] if node[0] == "constant" else 0.0 for node in system.nodes],
        code=code,
        split=sum(step[1] < system.split for step in code),
        entries=[row.get(name, system.zero) for row in system.rows for name in names],
        subjects=[*range(free), *system.beliefs],
        densities=[subject._numbers for subject in prior._subjects.values()],
        prior_root=root,
        posterior_roots=np.stack(roots),
        means=np.stack([solve_triangular(r[:k, :k], r[:k, k:]) for r in triangles]),
        factors=np.stack([solve_triangular(r[:k, :k], np.eye(k)) for r in triangles]),
        kappa=prior.kappa,
        periods=len(errors),
    )
