"""Equations as text, to the arithmetic that gives each entry of A.

The text is read here and not by Python, whose keywords include "lambda" and "yield".
"""

import difflib
import math
import operator
import re
from collections.abc import Mapping
from typing import Any, NoReturn, TypeAlias

from ..._arguments import quote, quote_all
from ..._errors import DataError

NAME = r"[^\W\d]\w*"
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"""{_NUMBER}|{NAME}|"[^"]*"|'[^']*'|\S""")
# In the order of their codes in Rust.
ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}

# The register of each variable's coefficient, and under None that of the term with no variable.
Form: TypeAlias = dict[str | None, int]


class System:
    """The equations and the beliefs, as a list of nodes that each fill one register.

    A node is ("parameter", name), ("constant", value), ("impact", variable, shock) or an operator
    with two earlier registers. The free parameters come first, and A needs the first `split`.
    """

    def __init__(
        self, equations: Mapping[str, str], parameters: Mapping[str, object], beliefs: list[str]
    ) -> None:
        self.equations, self.parameters = equations, parameters
        self.nodes: dict[tuple[Any, ...], int] = {}
        self.used: set[str] = set()
        self._rows: dict[str, Form] = {}
        self._open: list[str] = []
        for name, prior in parameters.items():
            if not isinstance(prior, float):
                self.node("parameter", name)
        self.zero, self.one = self.node("constant", 0.0), self.node("constant", 1.0)
        try:
            self.rows = [self.row(shock) for shock in equations]
            self.split, unused = len(self.nodes), [x for x in parameters if x not in self.used]
            self.beliefs = [_Reader(self, text, None).belief() for text in beliefs]
        except RecursionError:
            raise DataError("The prior's brackets are nested too deeply.") from None
        if unused:
            raise DataError(
                f"The parameter {quote(unused[0])} is in no equation. Check its spelling, or "
                "drop it."
            )

    def node(self, *node: Any) -> int:
        return self.nodes.setdefault(node, len(self.nodes))

    def combine(self, sign: str, left: int, right: int) -> int:
        if right == (self.zero if sign in "+-" else self.one):
            return left
        if (sign, left) in [("+", self.zero), ("*", self.one)]:
            return right
        if (sign in "*/" and self.zero in (left, right)) or (sign == "-" and left == right):
            return self.zero
        nodes = list(self.nodes)
        if nodes[left][0] == nodes[right][0] == "constant":
            return self.node("constant", ARITHMETIC[sign](nodes[left][1], nodes[right][1]))
        return self.node(sign, left, right)

    def row(self, shock: str) -> Form:
        """The left side of an equation less its right side, which is the shock."""
        if shock in self._open:
            circle = quote_all(self._open[self._open.index(shock) :])
            raise DataError(
                f"The shocks {circle} are defined by themselves. An equation has its own shock "
                "already, and two equations cannot hold each other's."
            )
        if shock not in self._rows:
            self._open.append(shock)
            self._rows[shock] = _Reader(self, self.equations[shock], shock).equation()
            self._open.pop()
        return self._rows[shock]


class _Reader:
    """Reads the equation of `shock`, or a belief if that is None."""

    def __init__(self, system: System, text: str, shock: str | None) -> None:
        self.system, self.text, self.shock = system, text, shock
        self.tokens = ["", *reversed(_TOKEN.findall(text))]

    def fail(self, fault: str) -> NoReturn:
        what = "belief" if self.shock is None else f"equation of {quote(self.shock)}"
        raise DataError(f"In the {what}, {self.text!r}: {fault}")

    def unexpected(self, wanted: str) -> NoReturn:
        found, hint = self.tokens[-1], ""
        if re.match(r"[\w.(]", found):
            hint = " Write a product with *, and put a name with spaces or dots in quotes."
        self.fail(f"expected {wanted}, but found {repr(found) if found else 'the end'}.{hint}")

    def take(self, token: str) -> None:
        if self.tokens[-1] != token:
            self.unexpected(repr(token) if token else "the end")
        self.tokens.pop()

    def equation(self) -> Form:
        left = self.sum()
        self.take("=")
        row = self.add("-", left, self.sum())
        self.take("")
        if row.pop(None, self.system.zero) != self.system.zero:
            self.fail(
                "a term has no variable. Leave out the intercept, the lags and the equation's own "
                "shock: every equation has them."
            )
        return row

    def belief(self) -> int:
        form = self.sum()
        self.take("")
        return form[None]

    def add(self, sign: str, left: Form, right: Form) -> Form:
        combine, zero = self.system.combine, self.system.zero
        return {x: combine(sign, left.get(x, zero), right.get(x, zero)) for x in left | right}

    def sum(self) -> Form:
        form = self.product()
        while self.tokens[-1] in ("+", "-"):
            form = self.add(self.tokens.pop(), form, self.product())
        return form

    def product(self) -> Form:
        form = self.factor()
        while self.tokens[-1] in ("*", "/"):
            sign, other = self.tokens.pop(), self.factor()
            names = [name for name in [*form, *other] if name is not None]
            if sign == "*" and list(form) == [None]:
                form, other = other, form
            if list(other) != [None]:
                self.fail(
                    "it must be linear in the variables, and as they are not among the parameters, "
                    f"these count as variables: {quote_all(names)}.{self.nearest(names)}"
                )
            if sign == "/" and other[None] == self.system.zero:
                self.fail("it divides by zero.")
            form = {x: self.system.combine(sign, own, other[None]) for x, own in form.items()}
        return form

    def nearest(self, names: list[str]) -> str:
        for name in names:
            if close := difflib.get_close_matches(name, self.system.parameters, n=1):
                return f" Did you mean {quote(close[0])}?"
        return " Give each parameter a prior."

    def factor(self) -> Form:
        token, system = self.tokens[-1], self.system
        if token in ("+", "-"):
            return self.add(self.tokens.pop(), {}, self.factor())
        if token == "(":
            self.take("(")
            form = self.sum()
            self.take(")")
            return form
        if re.fullmatch(_NUMBER, token):
            if not math.isfinite(float(token)):
                self.fail(f"{token} is too large.")
            return {None: system.node("constant", float(self.tokens.pop()))}
        name = self.name()
        if self.tokens[-1] == "(" and token not in system.parameters:
            return self.call(name)
        if token in system.parameters:
            system.used.add(name)
            value = system.parameters[name]
            node = ("constant", value) if isinstance(value, float) else ("parameter", name)
            return {None: system.node(*node)}
        if self.shock is None:
            self.fail(
                f"{quote(name)} is not a parameter.{self.nearest([name])} A response is written "
                "impact(shock, variable)."
            )
        return {name: system.one}

    def name(self) -> str:
        token = self.tokens[-1]
        if re.fullmatch(NAME, token):
            return self.tokens.pop()
        if len(token) < 2 or token[0] not in "\"'":
            self.unexpected("a name")
        return self.tokens.pop()[1:-1]

    def call(self, function: str) -> Form:
        if self.shock is None and function != "impact":
            self.fail(f"{function}() is unknown. A belief may use impact(shock, variable).")
        if self.shock is not None and function != "shock":
            self.fail(
                f"{function}() is unknown. An equation may use shock(name), and has all the lags "
                "without your writing them."
            )
        self.take("(")
        if (shock := self.name()) not in self.system.equations:
            shocks = quote_all(self.system.equations)
            self.fail(f"there is no shock {quote(shock)}. The shocks are {shocks}.")
        if function == "shock":
            self.take(")")
            return dict(self.system.row(shock))
        self.take(",")
        variable = self.name()
        self.take(")")
        return {None: self.system.node("impact", variable, shock)}
