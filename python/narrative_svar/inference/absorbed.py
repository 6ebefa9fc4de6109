"""Events on dates that the regressors absorb, whose residuals say nothing of the shocks."""

from typing import NamedTuple

import numpy as np

from .._arguments import quote_all
from .._errors import AbsorbedDateWarning, RestrictionError, warn
from .._native import Draws, Floats, Job, NormalInverseWishart
from ..data.design import Design
from ..restrictions.nodes import NARRATIVE, RANKS, Node
from ..restrictions.prepare import Scheme
from ..results.ties import Ties, comparisons_in

# A date's leverage is the share of its surprise that the fit takes up. A proper prior lowers it.
_NEARLY, _WHOLLY = 0.9, 0.999
# What is left of a date's dummy, off the regressors, if they span it.
_SPANNED = 1e-6


class _Absorbed(NamedTuple):
    """A date, or the sum of a window's dates."""

    when: str
    by: str
    leverage: float
    is_whole: bool


def _absorbed(design: Design, row_factor: Floats, first: int, last: int) -> _Absorbed | None:
    x, dummy = design.arrays.x, np.zeros(len(design.dates))
    dummy[first : last + 1] = (last - first + 1) ** -0.5
    if (leverage := float(((dummy @ x @ row_factor) ** 2).sum())) <= _NEARLY:
        return None
    lengths = np.linalg.norm(x, axis=0)
    columns = x / np.where(lengths > 0, lengths, 1)
    weights = np.linalg.lstsq(columns, dummy, rcond=None)[0]
    is_spanned = bool(np.linalg.norm(dummy - columns @ weights) < _SPANNED)
    lagged = len(design.variables) * design.lags
    used = np.flatnonzero(np.abs(weights) > (1000 * _SPANNED if is_spanned else 0.3))
    if not is_spanned:  # where the constant merely offsets the means of the lags
        used = used[used >= lagged + design.constant + design.trend]
    names = quote_all(design.regressors[j] for j in used.tolist())
    by = f"the regressor{'s' if len(used) > 1 else ''} {names}" if names else "the lags"
    dates = (design.calendar.name(design.lags + row) for row in dict.fromkeys([first, last]))
    when = ("" if first == last else "the sum from ") + " to ".join(dates)
    return _Absorbed(when, by, leverage, is_spanned and leverage > _WHOLLY)


def _refusal(restriction: object, cause: str) -> RestrictionError:
    return RestrictionError(
        f"{restriction}: {cause} The data therefore says nothing for or against this restriction.",
        remedy="Drop the restriction, or the regressor.",
    )


def _check_dates(design: Design, row_factor: Floats, scheme: Scheme) -> None:
    known: dict[tuple[int, int], _Absorbed | None] = {}

    def absorbed(first: int, last: int) -> _Absorbed | None:
        if (first, last) not in known:
            known[first, last] = _absorbed(design, row_factor, first, last)
        return known[first, last]

    doubts: dict[_Absorbed, object] = {}
    for restriction, condition in zip(scheme.restrictions, scheme.conditions, strict=True):
        for leaf in (node for node in condition.walk() if node.operation in NARRATIVE):
            dates = [absorbed(row, row) for row in range(leaf.first, leaf.last + 1)]
            total = absorbed(leaf.first, leaf.last)
            parts = [total] if leaf.operation == "total" else dates
            if total and all(part and part.is_whole for part in parts):
                cause = f"{total.when} is absorbed by {total.by}, so its residual is exactly zero."
                raise _refusal(restriction, cause)
            for part in filter(None, [*dates, *parts]):
                doubts.setdefault(part, restriction)
    for part, source in doubts.items():
        extent = "absorbed" if part.is_whole else "nearly absorbed"
        share = "all" if part.is_whole else f"{min(part.leverage, 0.999):.1%}"
        warn(
            f"{source}: {part.when} is {extent} by {part.by}. The fit takes up {share} of its "
            "surprise, so the residual says little of the shocks there.",
            AbsorbedDateWarning,
            remedy="Choose another date, or a model with fewer regressors.",
        )


def _combines_dates(comparison: Node) -> bool:
    if comparison.operation in RANKS:
        return False
    dated = [node for node in comparison.walk() if node.operation in NARRATIVE]
    return len(dated) > 1 or comparison.reads(frozenset({"correlation"}))


def _check_combinations(
    design: Design, posterior: NormalInverseWishart, scheme: Scheme, job: Job
) -> None:
    """Sums of shocks that the user spells out, and correlations with what the regressors span."""
    pairs = zip(scheme.restrictions, scheme.conditions, strict=True)
    suspects = {x: r for r, node in pairs for x in comparisons_in(node) if _combines_dates(x)}
    if not suspects:
        return
    n = len(design.variables)
    rotation = np.linalg.qr(np.random.default_rng(0).standard_normal((n, n))).Q
    impact = posterior.scale_factor @ rotation / posterior.degrees**0.5
    ties = Ties.of(suspects, design, Draws(posterior.mean[None], impact[None], design.lags), job)
    for comparison, restriction in suspects.items():
        leaves = (node for node in comparison.walk() if node.operation == "correlation")
        if not ties.vanishing.isdisjoint(leaves):
            cause = "the regressors span this series, so no residual is correlated with it."
            raise _refusal(restriction, cause)
        if ties.decide(comparison):
            cause = "the regressors absorb these dates together, so the two sides are equal."
            raise _refusal(restriction, cause)


def require_unabsorbed(
    design: Design, posterior: NormalInverseWishart, scheme: Scheme, job: Job
) -> None:
    """Refuses what the regressors absorb, and warns of what they nearly do."""
    # With no more periods than regressors, no date stands out: a proper prior does the work.
    if len(design.dates) > len(design.regressors):
        _check_combinations(design, posterior, scheme, job)
        _check_dates(design, posterior.row_factor, scheme)
