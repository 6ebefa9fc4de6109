"""The paths of an explosive VAR outgrow double precision, and would be NaN with no word said."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from .._errors import ExplosiveWarning, warn
from .._native import Draws, Floats, Job
from ..data.design import Design
from ..restrictions.nodes import NARRATIVE, Node
from .statements import values_of

# Within so many periods, only a root above 30 overflows.
_SAFE_HORIZON = 100
_REMEDY = "Ask for fewer periods, or fit a stable VAR."


def _among(is_lost: NDArray[np.bool_]) -> str:
    return "" if len(is_lost) == 1 else f" in {is_lost.sum():,} of {len(is_lost):,} draws"


def warn_if_overflown(values: Floats, axis: str, times: Sequence[object]) -> None:
    """`values` is over draws and then `times`. What overflows once stays lost to the end."""
    if not values.size or np.isfinite(values[:, -1]).all():
        return
    is_lost = np.asarray(~np.isfinite(values).reshape(*values.shape[:2], -1).all(axis=2))
    first = times[int(is_lost.any(axis=0).argmax())]
    warn(
        f"The VAR is explosive, and its paths overflow{_among(is_lost[:, -1])}, first at {axis} "
        f"{first}. From there on, results can be infinite or NaN.",
        ExplosiveWarning,
        remedy=_REMEDY,
    )


def _horizon(leaf: Node) -> int:
    if leaf.operation in NARRATIVE:
        return 0 if leaf.operation == "total" else leaf.last - leaf.first
    return 0 if leaf.operation == "coefficient" else leaf.first


def farthest_in(nodes: Iterable[Node]) -> Node | None:
    """The measure that overflows first, if any can."""
    leaves = (x for node in nodes for x in node.walk() if _horizon(x) > _SAFE_HORIZON)
    # A share squares the responses.
    leaf = max(leaves, key=lambda x: _horizon(x) << (x.operation == "variance_share"), default=None)
    if leaf is not None and leaf.operation in NARRATIVE:
        return leaf._replace(operation="contribution")
    return leaf


def warn_if_unreadable(nodes: Iterable[Node], design: Design, draws: Draws, job: Job) -> None:
    """For quantities and restrictions that read a far horizon."""
    if (leaf := farthest_in(nodes)) is None:
        return
    if (is_lost := ~np.isfinite(values_of([leaf], design, draws, job)[:, 0])).any():
        warn(
            f"The VAR is explosive, and its responses overflow by horizon {_horizon(leaf):,}"
            f"{_among(is_lost)}. There a quantity can be NaN, and then meets no restriction.",
            ExplosiveWarning,
            remedy=_REMEDY,
        )
