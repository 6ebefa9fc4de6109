"""Restrictions with positions in place of names, and their encoding for Rust."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from .._native import Compiled, _core

_CODES = {name: code for code, (name, _) in enumerate(_core.OPERATIONS)}


def _having(quality: str) -> frozenset[str]:
    return frozenset(name for name, properties in _core.OPERATIONS if properties[quality])


# rust/core/src/restrictions/properties.rs states these, and says what each means.
RANKS, LARGEST = _having("rank"), _having("largest")
ODD, LINEAR, CAN_BE_ZERO = _having("odd"), _having("linear"), _having("can_be_zero")
NARRATIVE = _having("narrative")
PARAMETRIC = _having("measure") - NARRATIVE


class Node(NamedTuple):
    operation: str
    operands: tuple[Node, ...] = ()
    shock: int = 0
    variable: int = 0
    first: int = 0  # a horizon, a lag, the start of a window, or a parameter's column
    last: int = 0
    value: float = 0.0
    series: bytes = b""  # an outside series' values, in a form that can be hashed

    def walk(self) -> Iterator[Node]:
        """Every node of the tree, each after its operands."""
        for operand in self.operands:
            yield from operand.walk()
        yield self

    def conjuncts(self) -> list[Node]:
        """The conditions that must all hold for this one to hold."""
        if self.operation != "&":
            return [self]
        return [part for operand in self.operands for part in operand.conjuncts()]

    def reads(self, operations: frozenset[str]) -> bool:
        return any(node.operation in operations for node in self.walk())


ZERO = Node("constant")


def encode(conditions: Iterable[Node]) -> Compiled:
    rows: list[tuple[int, ...]] = []
    constants: list[float] = []
    series: dict[bytes, int] = {}
    for condition in conditions:
        for node in condition.walk():
            first = len(node.operands) if node.operation in ("&", "|") else node.first
            if node.operation == "constant":
                first = len(constants)
                constants.append(node.value)
            if node.series:
                first = series.setdefault(node.series, len(series))
            rows.append((_CODES[node.operation], node.shock, node.variable, first, node.last))
    return Compiled(
        np.array(rows, dtype=np.int64).reshape(-1, 5),
        np.array(constants, dtype=float),
        np.array([np.frombuffer(values) for values in series], dtype=float),
    )
