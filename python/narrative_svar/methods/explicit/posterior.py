"""A posterior under an explicit prior, which also knows its equations."""

from functools import cached_property

import numpy as np
import xarray as xr

from ..._memory import require_room
from ..._native import Floats
from ...results.chains import Chains
from ...results.parameters import ParameterPosterior
from ...results.posterior import Usual
from ...results.summary import Lists, Outline, Table
from .chains import run_chains, survey
from .model import Plan, bind
from .prior import Structural

# The chains, and the draws of each, that stand for a prior with beliefs.
_PRIOR_DRAWS = (4, 5000)


class StructuralPosterior(ParameterPosterior):
    """The posterior of `var.sample_structural`."""

    _none_to_show = "The list of parameters is empty."

    def __init__(self, usual: Usual, prior: Structural) -> None:
        super().__init__(*usual)
        self._prior, self._priors = prior, prior._subjects
        self._names = self._chains.draws.indexes["parameter"]

    @property
    def prior(self) -> Structural:
        return self._prior

    @cached_property
    def structure(self) -> xr.Dataset:
        """`A(draw, shock, variable)`, `B(draw, shock, regressor)` and the variances `D`."""
        points = self.parameters[list(self._prior._free)].to_numpy()
        a = survey(bind(self._prior, self._design), points, self._job).a
        require_room("The structural coefficients", self._draws.coefficients.size, "Draw fewer.")
        parts = {
            "A": (("draw", "shock", "variable"), a),
            "B": (("draw", "shock", "regressor"), a @ self._draws.coefficients.mT),
            "D": (("draw", "shock"), np.einsum("dsv,dvs->ds", a, self._draws.impact) ** 2),
        }
        return xr.Dataset(parts, self.draws.coords)

    def _outline(self) -> Outline:
        prior, bands = self._prior, self._bands(np.array([0.16, 0.5, 0.84]))
        priors = [f"{x}: {stated}" for x, stated in {**prior.parameters, **prior.beliefs}.items()]
        priors += [
            f"{name} in {shock}: long-run effect near 0, V = {variance:g}"
            for shock, variances in prior.long_run.items()
            for name, variance in variances.items()
        ]
        equations = [f"{shock}: {text}" for shock, text in prior.equations.items()]
        layout = {"col_space": 10, "index_names": False}
        table = Table("Parameters (median and 68% band)", bands, layout)
        return super()._outline().plus(Lists({"Equations": equations, "Priors": priors}), table)

    @cached_property
    def _prior_draws(self) -> Floats | None:
        """Beliefs tie the parameters together, so it takes the chains again, with no data."""
        if not self._prior.beliefs:
            return None
        prior, warmup = self._prior, int(self._origin.options["warmup"] or 0)
        model, plan = bind(prior, self._design), Plan(warmup, None, 0, self.diagnostics.seed)
        with self._job.showing("The prior", "steps", None) as shown:
            values = run_chains(prior, model, _PRIOR_DRAWS, plan, shown).values
        advice = "These are the chains of the prior alone. Raise warmup."
        Chains(values, list(prior._subjects))._warn_if_unmixed(advice)
        return values.reshape(-1, values.shape[2])
