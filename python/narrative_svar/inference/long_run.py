"""A long-run response is the sum of the responses only if the VAR is stable."""

from .. import _core
from .._errors import ExplosiveWarning, warn
from .._native import Draws, Job
from ..restrictions.prepare import Scheme

# Enough draws to measure a share.
_CHECKED = 500


def warn_if_explosive(draws: Draws, scheme: Scheme, job: Job, remedy: str) -> None:
    if not any(node.reads(frozenset({"long_run"})) for node in scheme.conditions):
        return
    checked = draws._replace(coefficients=draws.coefficients[:_CHECKED])
    share = _core.count_explosive(checked, job) / len(checked.coefficients)
    if share > 0.01:
        where = "" if len(checked.coefficients) == 1 else f" in about {share:.0%} of the draws"
        warn(
            f"The VAR is explosive{where}, so its responses have no finite sum and long_run does "
            f"not mean what it says. {remedy}",
            ExplosiveWarning,
        )
