"""The narrative DSGE-VAR of Drautzburg (2016)."""

import math
import os
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor

import pandas as pd

from ..._arguments import flag, is_list, is_number, listed, whole
from ..._distributions import InverseGamma
from ..._errors import DataError
from ..._executor import Remote
from ..._memory import methods_within_memory
from ..._native import Job
from ...inference.finish import Remedies
from ...results.summary import Outline
from ...storage.files import as_path
from ..proxy.instrument import Instrument
from .chains import Plan
from .checkpoint import files_in
from .grid import WeightGrid, compare_weights
from .model import Model, Parameter, checked_parameter
from .posterior import DSGEPosterior
from .sampling import ADVICE, estimate, posterior_of, seed_for
from .screening import screen
from .setup import require_positive_noise, set_up
from .validity import bayes_factors

_Measurement = Parameter | Mapping[str, Parameter]
_NEAR_ONE, _VAGUE = InverseGamma(1, 0.5), InverseGamma(1, 2)


@methods_within_memory
class DSGEVAR:
    """A VAR with instruments, whose prior is a DSGE model.

    The model says that an instrument is `size * (loading * shock + noise * error)`, where `size` is
    the shock's impact on the instrument's variable, and the error is standard normal.

    Args:
        data: A column for each of the model's observables, in its units. Others are ignored.
        model: With as many shocks as observables.
        instruments: One for each of some of the model's shocks, in the units of its variable. Their
            order is that of the conditional Cholesky factorisation. Missing values count as zero.
        lags: Of the VAR, which always has a constant.
        trend: Whether it has a linear trend too.
        loading: A prior or a number, or a dict of them by shock.
        noise: The same.

    Warns:
        MeanWarning: A variable's mean is far from the model's, or an instrument's from zero.
    """

    def __init__(
        self,
        data: pd.DataFrame,
        model: Model,
        instruments: Instrument | Iterable[Instrument],
        lags: int,
        *,
        trend: bool = False,
        loading: _Measurement = _NEAR_ONE,
        noise: _Measurement = _NEAR_ONE,
    ) -> None:
        terms = whole("lags", lags, 1), flag("trend", trend)
        self._setup = set_up(data, model, instruments, terms, (loading, noise))
        screen(self._setup, terms[1])

    def __repr__(self) -> str:
        design, instruments = self._setup.specification[:2]
        return f"<DSGEVAR: {design.describe()}; instruments for {', '.join(instruments.shocks)}>"

    def _repr_html_(self) -> str:
        model, specification, _ = self._setup
        facts = {"VAR": specification.design.describe(), "DSGE": model._describe()}
        return Outline(facts | specification.facts()).html("DSGEVAR")

    def sample(
        self,
        dynamics: float,
        covariance: float | None = None,
        *,
        draws: int = 4000,
        chains: int = 4,
        warmup: int = 1000,
        thin: int = 5,
        seed: int | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> DSGEPosterior:
        """Draw the VAR and the model's parameters, and find the marginal likelihood.

        Args:
            dynamics: The weight of the model on the VAR's coefficients, in dummy observations for
                each period of the sample.
            covariance: Its weight on the covariance of the residuals and the instruments, which
                identifies the shocks. By default the same.
            draws: From all chains together.
            warmup: The sweeps in which each chain tunes its proposals. A sweep visits all blocks.
            thin: The sweeps for each draw.
            seed: Fixes the draws, on any number of threads. If None, one is chosen and recorded.
            checkpoint: A file that gets the run's state every 30 seconds. If it exists, the same
                call goes on from there, and ends with the same draws.
            threads: All cores by default. A chain runs on one.
            progress: Whether to show a bar. By default, in a terminal or notebook.

        Raises:
            DataError: A weight is too small, no parameters have a solution that is invertible, or
                the checkpoint is of another run.
            ModelError: The model's function failed.

        Warns:
            MixingWarning: The chains disagree, or the two marginal likelihoods do.
        """
        setup, job = self._setup, Job.on(threads)
        weights = setup.weights([dynamics, dynamics if covariance is None else covariance])
        path = None if checkpoint is None else as_path(checkpoint)
        plan = Plan.checked(draws, chains, warmup, thin, seed_for(seed, [path]))
        sampled = estimate(setup.problem(weights), plan, path, job, progress)
        return posterior_of(setup, weights, plan, sampled, job, Remedies(mixing=ADVICE))

    def compare(
        self,
        weights: Iterable[float | tuple[float, float]],
        *,
        draws: int = 4000,
        chains: int = 4,
        warmup: int = 1000,
        thin: int = 5,
        seed: int | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
        threads: int | None = None,
        executor: Executor | None = None,
        progress: bool | None = None,
    ) -> WeightGrid:
        """`sample` at each of several weights, for their marginal likelihoods.

        Args:
            weights: Pairs `(dynamics, covariance)`. A single number stands for both.
            checkpoint: A folder, which gets a file for each pair.
            executor: Runs each pair as a task, on one thread unless `threads` says otherwise.
        """
        given = listed(weights, "weights") if is_list(weights) else []
        pairs = list(dict.fromkeys(map(self._setup.weights, given)))
        if not pairs:
            raise DataError(f"weights must be a list like [0.5, 1, (1, 0.5)], not {weights!r}.")
        where = Job.on(threads), Remote.on(executor, threads), progress
        names = ["dynamics_{!r}_covariance_{!r}".format(*pair) for pair in pairs]
        files = files_in(checkpoint, names)
        plan = Plan.checked(draws, chains, warmup, thin, seed_for(seed, files))
        return compare_weights(self._setup, dict(zip(pairs, files, strict=True)), plan, where)

    def instrument_validity(
        self,
        *,
        spread: float = 0.5,
        noise: Parameter = _VAGUE,
        draws: int = 4000,
        chains: int = 4,
        warmup: int = 1000,
        thin: int = 5,
        seed: int | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Test in the pure model whether each instrument measures its own shock alone.

        Args:
            spread: The prior standard deviation of each loading: around 1 on the instrument's own
                shock, and around 0 on the others.
            noise: Its prior, or a number, in standard deviations of the shock.
            checkpoint: A folder, which gets a file for the pilot run and one for the main run.

        Returns:
            By shock, log Bayes factors against a free loading on the own shock alone, with their
            numerical errors. `other_shocks` is positive if the instrument loads on those too, and
            `unit_loading` if its own loading is one.
        """
        if not is_number(spread) or not 0 < spread < math.inf:
            raise DataError(f"spread must be a positive number, not {spread!r}.")
        require_positive_noise(noise := checked_parameter("noise", noise))
        where = Job.on(threads), progress
        files = files_in(checkpoint, ["validity_pilot", "validity"])
        plan = Plan.checked(draws, chains, warmup, thin, seed_for(seed, files))
        return bayes_factors(self._setup, (float(spread), noise), plan, files, where)
