"""What a prior on the reduced form must do."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from .._native import NormalInverseWishart
from ..data.design import Design
from .conjugate import SquareRootNIW


class Fit(NamedTuple):
    """A reduced form under its prior, from which each method starts."""

    design: Design
    prior: "Prior"  # with a number for each "auto"
    posterior: NormalInverseWishart
    log_evidence: float | None = None  # None if the prior is improper
    is_least_squares: bool = False  # whether `posterior` is that of `least_squares`

    def describe(self) -> str:
        """The prior's line in a summary."""
        return self.prior._describe_fit(self)


class Prior(ABC):
    """A prior on B and Sigma. It fits, describes and encodes itself."""

    _kind: ClassVar[str]  # its name in a model file and in a saved result
    _is_proper: ClassVar[bool] = True

    @abstractmethod
    def _fit(self, design: Design) -> Fit: ...

    @abstractmethod
    def _encode(self, design: Design) -> dict[str, Any]:
        """As JSON, in the order of the model's variables and regressors."""

    @classmethod
    @abstractmethod
    def _decode(cls, record: dict[str, Any], design: Design) -> Self: ...

    def _describe(self) -> str:
        return type(self).__name__

    def _describe_fit(self, fit: Fit) -> str:
        return f"{self._describe()}, log marginal likelihood {fit.log_evidence:.2f}"

    def _warn_if_unsuited(self, design: Design) -> None:  # noqa: B027 (most priors suit any sample)
        """For the methods that draw from the posterior."""

    def _updated(self, before: SquareRootNIW, design: Design) -> Fit:
        """The fit of a conjugate prior, which is `before` the data."""
        after = before.updated(np.hstack([design.arrays.x, design.arrays.y]))
        return Fit(design, self, after.distribution(), before.log_evidence(after))
