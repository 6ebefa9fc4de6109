"""Whether the restrictions tell each named shock from its negative.

Negating a set of shocks is a symmetry if it changes the sign of no comparison's side. Sets of
shocks are bit masks, each side asks for an even overlap with one mask, and a shock's sign is fixed
when its own bit is a sum of those masks, modulo two. Negating one shock can also merely swap
conditions, as in (a > 2) | (a < -2), which comparing their forms detects.
"""

from collections.abc import Hashable, Sequence

from .._arguments import quote
from .._errors import RestrictionError
from .nodes import ODD, Node


def _parity(node: Node, masks: list[int]) -> int:
    """The shocks whose negation negates a node. Adds to `masks` what a symmetry must respect."""
    inner = [_parity(operand, masks) for operand in node.operands]
    if node.operation in (">", ">="):
        masks.extend(inner)
    elif node.operation in ("+", "-"):
        masks.append(inner[0] ^ inner[1])
        return inner[0]
    elif node.operation in ("*", "/"):
        return inner[0] ^ inner[1]
    return 1 << node.shock if node.operation in ODD else 0


def _form(node: Node, negated: int) -> tuple[float, Hashable]:
    """A node, after one shock is negated, as a sign and a form that ignores order."""
    operation = node.operation
    if operation in ("&", "|"):
        parts = node.conjuncts() if operation == "&" else node.operands
        forms = frozenset(_form(part, negated) for part in parts)
        return next(iter(forms)) if len(forms) == 1 else (1, (operation, forms))
    if operation == "constant":
        return (node.value > 0) - (node.value < 0), abs(node.value)
    if not node.operands:
        return -1 if operation in ODD and node.shock == negated else 1, node
    if operation in ("abs", "=="):
        return 1, (operation, _form(node.operands[0], negated)[1])
    (sign, left), (other, right) = (_form(operand, negated) for operand in node.operands)
    if operation in (">", ">="):
        return 1, frozenset({(sign, left), (-other, right)})
    if operation in ("*", "/"):
        return sign * other, (operation, left, right)
    return sign or other, (operation, left, sign * other, right)


def _reduce(mask: int, basis: list[int]) -> int:
    for vector in basis:
        mask = min(mask, mask ^ vector)
    return mask


def require_signs(conditions: list[Node], shocks: Sequence[str]) -> None:
    masks: list[int] = []
    for condition in conditions:
        _parity(condition, masks)
    basis: list[int] = []
    for mask in masks:
        if rest := _reduce(mask, basis):
            basis.append(rest)
    whole = Node("&", tuple(conditions))
    unchanged = _form(whole, -1)
    for index, name in enumerate(shocks):
        if _reduce(1 << index, basis) or _form(whole, index) == unchanged:
            raise RestrictionError(
                f"Nothing fixes the sign of the shock {quote(name)}: its negative meets the same "
                "restrictions, so its responses would centre on zero.",
                remedy="Add a sign restriction, such as "
                f"Shock({quote(name)}).response(variable) > 0.",
            )
