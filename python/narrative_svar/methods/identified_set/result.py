"""All solutions at the least-squares estimate (Ludvigson, Ma and Ng)."""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from functools import partial

import numpy as np

from ... import _core
from ..._arguments import choose_seed, whole
from ..._errors import DataError, NoDrawsError
from ..._executor import Remote
from ..._memory import allocate
from ..._native import Draws, Floats, Job, Wanted
from ...data.design import Design
from ...inference.long_run import warn_if_explosive
from ...inference.no_draws import shortfall
from ...inference.zeros import zero_log_weights
from ...restrictions.nodes import Node, encode
from ...restrictions.prepare import Scheme
from ...restrictions.shock import Labels, Shock
from ...restrictions.zeros import pin_down, rotations_for_signs
from ...results.paths import Extremes, Responses
from ...results.structural import Scale, StructuralResult, label_draws
from ...results.summary import Diagnostics, Summary, summarize
from .bootstrap import plan_replications, run_bootstrap
from .bootstrap_result import Sampled, SetBootstrap
from .diagnosis import Diagnosis
from .reach import reaches
from .rotations import find_solutions

# The rotations behind the reach of a threshold that has no closed form.
_TRIAL_ROTATIONS = 50_000
# The solutions of a set that is too thin for any rotation to hit.
_WALKS = 1000


class IdentifiedSet(StructuralResult):
    """The rotations of the least-squares estimate that meet the restrictions.

    They carry no probabilities: read their `bounds()`.
    """

    _is_set = True

    def __init__(
        self,
        design: Design,
        draws: Draws,
        scheme: Scheme,
        job: Job,
        search: tuple[int, int],
        is_walked: bool = False,
    ) -> None:
        """`search` is the number of rotations and the seed."""
        count, (rotations, seed) = len(draws.impact), search
        diagnostics = Diagnostics(rotations, count, count, -math.inf, np.zeros(count), seed)
        self._is_point, self._is_walked = pin_down(scheme.zeros, len(design.variables)), is_walked
        super().__init__(design, draws, scheme, job, diagnostics)

    def __repr__(self) -> str:
        shocks = ", ".join(self._shocks) or "no named shock"
        return f"<IdentifiedSet: {self.diagnostics.accepted:,} solutions for {shocks}>"

    def summary(self) -> Summary:
        """The model, the restrictions, the count of solutions and the impact bounds, as text."""
        facts = {
            "Model": self._design.describe(),
            "Target": "the identified set at the least-squares estimate",
            "Found": self._describe_search(),
            "Seed": str(self.diagnostics.seed),
        }
        impact = self.irf(0).bounds() if self._shocks else None
        kind = "" if impact is None else impact.attrs["kind"]
        return summarize(facts, self.restrictions, f"{kind} bounds", impact)

    def _describe_search(self) -> str:
        solutions, rotations = self.diagnostics.accepted, self.diagnostics.proposals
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
                "their distribution in it is unknown. Raise `rotations`."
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
            rotations: In each sample. By default, as many as for this set.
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


def find_set(
    design: Design,
    estimate: tuple[Floats, Floats],
    scheme: Scheme,
    search: tuple[int, int],
    where: tuple[Job, Remote | None],
    progress: bool | None,
) -> IdentifiedSet:
    """`estimate` is B and a factor of Sigma; `search` is the number of rotations and the seed."""
    n, (rotations, seed), stacked = len(design.variables), search, np.vstack(estimate)

    job, remote = where

    def solve(
        conditions: Sequence[Node], count: int, job: Job, remote: Remote | None = None
    ) -> Draws:
        found = find_solutions(
            design.arrays, stacked, encode(conditions), (count, seed), job, remote
        )
        return Draws(estimate[0][None], found, design.lags)

    if scheme.zeros:
        zero_log_weights(solve(scheme.zeros, 1, job), scheme, job)
    is_point = pin_down(scheme.zeros, n)
    if is_point:
        rotations = rotations_for_signs(scheme.conditions, scheme.zeros, len(scheme.shocks))
    with job.showing("rotating", "rotations", progress) as shown:
        draws = solve(scheme.conditions, rotations, shown, remote)
    walked = None
    if not len(draws.impact):
        start = draws._replace(impact=np.ascontiguousarray(estimate[1][None])), len(scheme.shocks)
        conditions = encode(scheme.conditions)
        walked = _core.inner_points(design.arrays, start, conditions, (_WALKS, seed), job)
        draws = draws if walked is None else draws._replace(impact=walked.reshape(-1, n, n))
    if not len(draws.impact):
        trial = solve(scheme.zeros, rotations if is_point else _TRIAL_ROTATIONS, job)
        pass_rates = _core.pass_rates(design.arrays, stacked, encode(scheme.conditions), job)
        is_certain = is_point or walked is not None
        raise _empty(design, scheme, (rotations, seed, is_certain), pass_rates, trial, job)
    if is_point:
        named = draws.impact[:, :, : len(scheme.shocks)]
        _, first = np.unique((named * named[0]).sum(axis=1) > 0, axis=0, return_index=True)
        draws = draws._replace(impact=draws.impact[np.sort(first)])
    warn_if_explosive(draws, scheme, job, "Difference the data.")
    return IdentifiedSet(design, draws, scheme, job, (rotations, seed), walked is not None)


def _empty(
    design: Design,
    scheme: Scheme,
    search: tuple[int, int, bool],
    pass_rates: list[list[float]],
    trial: Draws,
    job: Job,
) -> NoDrawsError:
    """`search` is the number of rotations, the seed, and whether no rotation at all can pass."""
    rotations, seed, is_certain = search
    found = [reaches(r, design, scheme, trial, job) for r in scheme.restrictions]
    closing = [reach.text for own in found for reach in own]
    is_hopeless = is_certain or any(reach.slack < 0 for own in found for reach in own)
    more = "" if is_hopeless else ", or raise `rotations` if the set may only be small"
    closing.append(f"Loosen a restriction{more}.")
    opening = f"The identified set is empty: none of {rotations:,} rotations passed"
    opening += ", and an exact test shows that none can." if is_certain else "."
    none = label_draws(design, trial._replace(impact=trial.impact[:0]), scheme.shocks)
    error = shortfall(
        opening,
        scheme.restrictions,
        pass_rates,
        closing,
        draws=none,
        posterior=None,
        proposals=rotations,
        seed=seed,
    )
    tightest = (min(own, key=lambda reach: reach.slack).value if own else math.nan for own in found)
    error.pass_rates["reach"] = list(tightest)
    return error
