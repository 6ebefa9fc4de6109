"""Whether there is room for the zero restrictions."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise

from .._arguments import quote
from .._errors import RestrictionError
from .nodes import LINEAR, ZERO, Node


def zeros_in(conditions: Iterable[Node]) -> list[Node]:
    """The distinct zeros."""
    parts = (part for condition in conditions for part in condition.conjuncts())
    return list(dict.fromkeys(part for part in parts if part.operation == "=="))


def _counts(zeros: list[Node]) -> list[tuple[int, int]]:
    """Each shock that has zeros and their number, most first."""
    return Counter(zero.operands[0].shock for zero in zeros).most_common()


def require_room(zeros: list[Node], shocks: Sequence[str], n: int) -> None:
    counts = _counts(zeros)
    if all(count < n - place for place, (_, count) in enumerate(counts)):
        return
    lines = "".join(
        f"\n  {quote(shocks[shock])} has {count}, and room for {n - 1 - place}"
        for place, (shock, count) in enumerate(counts)
    )
    raise RestrictionError(
        f"There are too many zero restrictions. With {n} variables, the shock with the most zeros "
        f"can have {n - 1}, and each later one has room for one fewer, because it must also be "
        f"orthogonal to those before it:{lines}"
    )


def _patterns(zeros: list[Node]) -> list[frozenset[Node]]:
    """What each shock holds at zero, most first."""
    leaves = [zero.operands[0] for zero in zeros]
    return [
        frozenset(leaf._replace(shock=0) for leaf in leaves if leaf.shock == shock)
        for shock, _ in _counts(zeros)
    ]


def have_no_natural_order(zeros: list[Node]) -> bool:
    """Whether two shocks have equally many zeros, but not the same ones."""
    patterns = set(_patterns(zeros))
    return len(patterns) > len({len(pattern) for pattern in patterns})


def are_nested(zeros: list[Node]) -> bool:
    """Whether each shock's zeros are among those of every shock with more, as in a triangle."""
    return all(later <= earlier for earlier, later in pairwise(_patterns(zeros)))


def plainly_signed(conditions: Iterable[Node], zeros: list[Node]) -> set[int]:
    """The shocks that have a plain sign restriction, which the search meets by flipping."""
    held = {zero.operands[0] for zero in zeros}
    parts = (part for condition in conditions for part in condition.conjuncts())
    sides = (side for part in parts if ZERO in part.operands for side in part.operands)
    return {side.shock for side in sides if side.operation in LINEAR and side not in held}


def rotations_for_signs(conditions: Iterable[Node], zeros: list[Node], named: int) -> int:
    """Enough rotations to try every pattern of the signs that such flips leave open."""
    patterns: int = 2 ** (named - len(plainly_signed(conditions, zeros)))
    return 64 * patterns


def pin_down(zeros: list[Node], n: int) -> bool:
    """Whether the zeros leave nothing free but the shocks' signs."""
    return len(zeros) == n * (n - 1) // 2


def identify_exactly(zeros: list[Node], named: int, n: int) -> bool:
    """Whether the zeros leave nothing free of the named shocks but their signs."""
    counts = [count for _, count in _counts(zeros)]
    return counts == list(range(n - 1, 0, -1))[:named]
