"""The options of `VAR.sample`, checked."""

from concurrent.futures import Executor
from dataclasses import dataclass

from ..._arguments import choose_seed, flag, option, whole, whole_or_none
from ..._errors import DataError
from ..._executor import Remote
from ..._native import Job
from ...inference.finish import Finishing
from ...inference.omega import omega_options
from ...inference.search import METHODS
from ...inference.zeros import ZERO_WEIGHTS
from ...results.posterior import Options


@dataclass(frozen=True)
class Settings:
    draws: int
    max_proposals: int | None
    max_rotations: int | None  # None under the uniform prior
    zero_weights: str
    method: str | None  # None to have it chosen
    options: Options
    finishing: Finishing
    remote: Remote | None


def checked_settings(
    *,
    draws: int,
    seed: int | None,
    omega: str,
    simulations: int | None,
    omega_error: float,
    likelihood: str,
    rotation_prior: str,
    zero_weights: str,
    stable: bool,
    search: str,
    max_proposals: int | None,
    max_rotations: int,
    threads: int | None,
    executor: Executor | None,
    progress: bool | None,
) -> Settings:
    seed = choose_seed(seed)
    method, weighing = omega_options(omega, simulations, omega_error, likelihood, seed)
    prior_name = option("rotation_prior", rotation_prior, ["uniform", "conditional"])
    if option("search", search, ["auto", *METHODS]) in METHODS[1:] and prior_name != "uniform":
        raise DataError(f'search="{search}" needs rotation_prior="uniform".')
    retries = whole("max_rotations", max_rotations, 1)
    budget = whole_or_none("max_proposals", max_proposals, 1)
    count, is_stable = whole("draws", draws, 1), flag("stable", stable)
    options: Options = {
        "draws": count,
        **weighing,
        "rotation_prior": rotation_prior,
        "zero_weights": option("zero_weights", zero_weights, ZERO_WEIGHTS),
        "stable": is_stable,
        "search": search,
        "max_proposals": budget,
        "max_rotations": retries,
    }
    return Settings(
        draws=count,
        max_proposals=budget,
        max_rotations=retries if prior_name == "conditional" else None,
        zero_weights=zero_weights,
        method=None if search == "auto" else search,
        options=options,
        finishing=Finishing(seed, Job.on(threads), progress, method, is_stable),
        remote=Remote.on(executor, threads),
    )
