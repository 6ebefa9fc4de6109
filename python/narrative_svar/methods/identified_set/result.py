"""All solutions at the least-squares estimate (Ludvigson, Ma and Ng)."""

from collections.abc import Mapping
from concurrent.futures import Executor
from functools import partial

import numpy as np

from ..._arguments import choose_seed, whole
from ..._errors import DataError
from ..._executor import Remote
from ..._memory import allocate
from ..._native import Job, Wanted, _core
from ...restrictions.expressions import Restrictions
from ...restrictions.nodes import encode
from ...restrictions.shock import Labels, Shock
from ...restrictions.zeros import pin_down
from ...results.diagnostics import describe_probability
from ...results.paths import Extremes, Responses
from ...results.structural import Parts, Scale, StructuralResult
from ...results.summary import Outline, impact_table
from .bootstrap import plan_replications, run_bootstrap
from .bootstrap_result import Sampled, SetBootstrap
from .diagnosis import Diagnosis


class IdentifiedSet(StructuralResult):
    """The rotations of the least-squares estimate that meet the restrictions.

    They carry no probabilities: read their `bounds()`.
    """

    _is_set = True

    def __init__(self, parts: Parts, is_walked: bool) -> None:
        self._is_point = pin_down(parts.scheme.zeros, len(parts.design.variables))
        self._is_walked = is_walked
        super().__init__(parts)

    def _title(self) -> str:
        shocks = ", ".join(self._shocks) or "no named shock"
        return f"IdentifiedSet: {self.diagnostics.accepted:,} solutions for {shocks}"

    def _outline(self) -> Outline:
        facts = {
            "Target": "the identified set at the least-squares estimate",
            "Found": self._describe_search(),
            "Passing": describe_probability(self.diagnostics),
        }
        if not self._shocks:
            return self._outline_with(facts, None)
        bounds = self.irf(0).bounds()
        return self._outline_with(facts, impact_table(f"{bounds.attrs['kind']} bounds", bounds))

    def _describe_search(self) -> str:
        solutions, rotations = self.diagnostics.accepted, self.diagnostics.proposals
        if (islands := self.diagnostics.islands) is not None:
            hits = int((islands < 0).sum())
            return (
                f"{hits or 'none'} of {rotations:,} rotations, so the set is thin: "
                f"{solutions - hits:,} solutions come from particles, and are worth about "
                f"{self.diagnostics.ess - hits:,.0f} independent ones"
            )
        if self._is_walked:
            return (
                f"none of {rotations:,} rotations, but the set is not empty: {solutions:,} "
                "solutions come from random walks inside it"
            )
        return f"{solutions:,} solutions in {rotations:,} rotations"

    def irf(
        self,
        horizon: int,
        cumulative: Labels = (),
        scale: Scale | Mapping[Shock | str, Scale] | None = None,
    ) -> Responses:
        """As for any result. Without `scale`, their `bounds()` are exact or optimised."""
        responses = super().irf(horizon, cumulative, scale)
        if not scale:
            wanted = Wanted(int(horizon), self._summed(cumulative), len(self._shocks))
            responses._sharpen = partial(self._bounds, wanted)
        return responses

    def probability(self, restriction: Restrictions) -> float:
        """The share of the solutions found that meet a restriction, or all of a list.

        It is no posterior probability: the reduced form is fixed, and the share depends on how the
        rotations were drawn. Only 0 and 1 say something of the set, and even those may miss a thin
        part of it.
        """
        return super().probability(restriction)

    def _bounds(self, wanted: Wanted) -> Extremes:
        out = np.empty((2, wanted.horizon + 1, len(wanted.cumulative), wanted.named))
        problem = self._design.arrays, self._draws, encode(self._scheme.conditions)
        with self._job.showing("optimising", "bounds", None) as job:
            is_exact = _core.set_bounds(*problem, wanted, out, job)
        return Extremes(out, "exact" if is_exact else "optimised")

    def diagnosis(
        self, horizon: int = 20, cumulative: Labels = (), *, prob: float = 0.68
    ) -> Diagnosis:
        """What the uniform prior on rotations alone makes of the responses, beside their set.

        Args:
            prob: The probability in the prior's band.
        """
        if self._is_walked:
            raise DataError(
                f"None of {self.diagnostics.proposals:,} uniform rotations fell in this set, so "
                "their distribution in it is unknown.",
                remedy="Raise `rotations`.",
            )
        return Diagnosis(self.irf(horizon, cumulative), prob)

    def bootstrap(
        self,
        replications: int = 1000,
        *,
        horizon: int = 20,
        cumulative: Labels = (),
        rotations: int | None = None,
        seed: int | None = None,
        threads: int | None = None,
        executor: Executor | None = None,
        progress: bool | None = None,
    ) -> SetBootstrap:
        """The bounds on the responses in simulated samples, by the appendix of the paper.

        Each sample keeps the events and the correlations with outside series. The VAR is fitted to
        it afresh, and its identified set is found under the same restrictions.

        Args:
            replications: The number of samples. Each starts from a solution picked at random.
            horizon: The last horizon of the responses.
            cumulative: The variables whose responses are summed over the horizons.
            rotations: In each sample. By default, as many as for this set. Particles search a
                sample in which fewer than ten pass.
            executor: Runs the samples elsewhere, with the same results.
        """
        count = (
            self.diagnostics.proposals if rotations is None else whole("rotations", rotations, 1)
        )
        estimate = self.irf(horizon, cumulative)
        job, seed = self._job if threads is None else Job.on(threads), choose_seed(seed)
        _, horizons, n, named = estimate.draws.shape
        samples, remote = whole("replications", replications, 1), Remote.on(executor, threads)
        bounds = allocate(
            "The bounds", replications=samples, ends=2, horizons=horizons, variables=n, shocks=named
        )
        search, summed = (count, seed), self._summed(cumulative)
        plan = plan_replications(
            self._design, self._draws, self._scheme, samples, summed, search, job
        )
        with job.showing("bootstrap", "samples", progress) as shown:
            sizes = run_bootstrap(self._design, self._scheme, plan, bounds, shown, remote)
        return SetBootstrap(estimate, bounds, sizes, seed, Sampled(self, summed, count))
