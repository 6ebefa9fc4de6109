"""Why a horizon has no result, in the user's names and dates."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..._arguments import quote, quote_all
from ..._errors import DataError

if TYPE_CHECKING:
    from .model import ProjectionModel

_SIMPLER = {"quadratic": 'selection="linear"', "linear": 'selection="constant"'}


def explain(model: ProjectionModel, horizon: int, cause: str, innovation: int) -> DataError:
    policy, instrument, labels = quote(model.policy), quote(model.name), model.labels
    observed, span = model.observed(horizon), model.span(horizon)
    simpler = f"Use {_SIMPLER.get(model.selection, 'more observed dates')}, or fewer innovations."
    earlier = f" and of {quote_all(labels[:innovation])}" if innovation else ""
    messages = {
        "controls": (
            f"the controls are collinear from {span}, as when a dummy marks only later dates. Drop "
            "that regressor, or ask for shorter horizons."
        ),
        "policy": (
            f"the policy {policy} is an exact linear function of the controls from {span}, so it "
            "has no effect of its own. Take it out of exog."
        ),
        "instrument": (
            f"the instrument {instrument} is collinear with the controls from {span}, so nothing "
            "is left of it. Use another instrument, or drop those controls."
        ),
        "irrelevant": (
            f"the instrument {instrument} is exactly uncorrelated with the policy {policy}, given "
            "the controls, so there is no estimate. Use another instrument."
        ),
        "innovation": (
            f"the innovation {quote_all(labels[innovation : innovation + 1])} is collinear: on "
            f"the {observed} dates that have the instrument, it is a linear function of the "
            f"controls{earlier}. Drop it."
        ),
        "separation": (
            f"the {model.selection} selection model separates perfectly: it tells some of the "
            f"{observed} dates on which {instrument} is observed, or of the "
            f"{model.periods(horizon) - observed} others, with certainty, so the logit has no "
            f"estimate and the weights do not exist. {simpler}"
        ),
        "singular": (
            f"the moments have a singular covariance: the {observed} dates on which {instrument} "
            f"is observed are too few or too alike to tell them apart. {simpler * bool(labels)}"
        ),
        "optimiser": (
            "the optimiser failed: the Anderson-Rubin statistic did not reach a minimum over the "
            f"nuisance parameters in {model.max_iterations:,} iterations. Raise max_iterations. "
            f"If that does not help, they are poorly identified. {simpler}"
        ),
    }
    return DataError(f"At horizon {horizon}, {messages[cause]}".rstrip())
