"""Restrictions from text. Only what is listed here is read, and the text is never evaluated."""

import ast
import inspect
import math
import operator
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from .._arguments import did_you_mean, is_integer, is_number
from .._errors import DataError, RestrictionError
from .expressions import DEEPEST, Quantity, Restriction, flatten, term_of
from .limits import FEWER, Limits, TooManyTermsError
from .schemes import blanchard_quah, positive_diagonal, recursive
from .shock import Shock, spell
from .source import Source, shortened

_METHODS = [name for name in vars(Shock) if not name.startswith("_")]
_SCHEMES: dict[str, Callable[..., list[Restriction]]] = {
    scheme.__name__: scheme for scheme in (recursive, blanchard_quah, positive_diagonal)
}
_FUNCTIONS = ["abs", "range", "Shock", *_SCHEMES]
_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
_JOINS: dict[type, Callable[[Any, Any], Any]] = {ast.BitAnd: operator.and_, ast.BitOr: operator.or_}
_COMPARISONS: dict[type, tuple[str, Callable[[Any, Any], Any]]] = {
    ast.Gt: (">", operator.gt),
    ast.GtE: (">=", operator.ge),
    ast.Lt: ("<", operator.lt),
    ast.LtE: ("<=", operator.le),
    ast.Eq: ("==", operator.eq),
    ast.NotEq: ("!=", operator.ne),
}
_STEPS = ("horizon", "horizons", "lag")
# A call, its list and a minus sign lie below the deepest operation.
_DEEPEST_NODE = DEEPEST + 5


def _unknown(name: str, kind: str, known: Iterable[str]) -> str:
    hint = did_you_mean(name, names := list(known), str)
    return f"There is no {kind} {shortened(name)}.{hint} The choices are {', '.join(names)}."


def _power(base: float, exponent: float) -> float:
    # In floating point first, which overflows at once where integers would grow for ever.
    power = math.pow(base, exponent)
    return base**exponent if is_integer(base) and is_integer(exponent) else power


@dataclass
class Reader:
    """Builds the restrictions of one text, by the same calls that Python would make."""

    shocks: Mapping[str, str]
    find_series: Callable[[Hashable], pd.Series]
    variables: Sequence[Hashable] | None
    limits: Limits

    def read(self, text: str) -> list[Restriction]:
        if not isinstance(text, str):
            raise RestrictionError(f"A restriction must be text, not {shortened(repr(text))}.")
        if len(text) > self.limits.characters:
            raise RestrictionError(
                f"`{shortened(text)}` has {len(text):,} characters, and the limit is "
                f"{self.limits.characters:,}.",
                remedy="Split it into several restrictions.",
            )
        self._source, self._items = Source(text), 0
        tree = self._source.tree()
        self._require_shallow(tree)
        restrictions = self._restrictions(tree)
        self._require_small(tree, sum(term_of(r).size for r in restrictions))
        return restrictions

    def _require_shallow(self, tree: ast.expr) -> None:
        level: list[ast.AST] = [tree]
        for _ in range(_DEEPEST_NODE):
            level = [child for node in level for child in ast.iter_child_nodes(node)]
        if level:
            fault = f"The expression is nested too deeply: the limit is {DEEPEST} operations."
            raise self._source.error(tree, f"{fault} Split it into several restrictions.")

    def _require_small(self, node: ast.expr, count: float) -> None:
        if count > self.limits.expansion:
            raise self._source.error(node, f"This {self.limits.too_many_terms} {FEWER}")

    def _apply(self, node: ast.expr, function: Callable[..., Any], *args: Any, **kw: Any) -> Any:
        """The language checks its own arguments. This adds the place."""
        try:
            value = function(*args, **kw)
            if is_number(value) and not math.isfinite(value):
                raise OverflowError
        except (RestrictionError, DataError) as error:
            if isinstance(error, TooManyTermsError):
                self._require_small(node, math.inf)
            raise self._source.error(node, str(error)) from None
        except (ArithmeticError, ValueError):
            fault = f"{self._source.spelling(node)} is not a finite number. Correct it."
            raise self._source.error(node, fault) from None
        return value

    def _unknown(self, node: ast.expr, advice: str) -> RestrictionError:
        return self._source.error(node, f"{self._source.spelling(node)} {advice}")

    def _restrictions(self, node: ast.expr) -> list[Restriction]:
        if isinstance(node, ast.List | ast.Tuple):
            for item in node.elts[1:]:
                if isinstance(item, ast.Constant) and is_integer(item.value):
                    raise self._source.error(item, "Write decimals with a point, as in 0.5.")
            return [each for item in node.elts for each in self._restrictions(item)]
        if isinstance(node, ast.Call) and (name := self._function(node)) in _SCHEMES:
            return flatten(self._call(node, name, _SCHEMES[name]))
        restrictions: list[Restriction] = self._apply(node, flatten, self._value(node))
        return restrictions

    def _value(self, node: ast.expr) -> Any:
        """A number, a quantity or a restriction."""
        match node:
            case ast.Constant(value) if is_number(value):
                return self._apply(node, operator.pos, value)
            case ast.UnaryOp(ast.USub(), operand):
                return self._apply(node, operator.neg, self._amount(operand))
            case ast.UnaryOp(ast.UAdd(), operand):
                return self._amount(operand)
            case ast.UnaryOp():
                raise self._source.error(node, "There is no `not` or ~. Turn the comparison round.")
            case ast.BinOp():
                return self._binary(node)
            case ast.Compare():
                return self._comparison(node)
            case ast.BoolOp(word, parts):
                said, sign = ("and", " & ") if isinstance(word, ast.And) else ("or", " | ")
                right = sign.join(f"({self._source.spelling(part)})" for part in parts[:3])
                raise self._source.error(node, f"`{said}` cannot join restrictions. Write {right}.")
            case ast.Call():
                return self._called(node)
            case ast.Attribute(attr=name) if name in _METHODS:
                raise self._unknown(node, "needs its arguments, in round brackets.")
        raise self._unknown(
            node, 'is not a number or a quantity. A quantity is like monetary.response("rate").'
        )

    def _amount(self, node: ast.expr) -> Any:
        value = self._value(node)
        if isinstance(value, Restriction):
            raise self._unknown(
                node, "is already a restriction, so it takes no arithmetic and no comparison."
            )
        return value

    def _binary(self, node: ast.BinOp) -> Any:
        kind = type(node.op)
        if kind in _JOINS:
            sides = [self._value(node.left), self._value(node.right)]
            if not all(isinstance(side, Restriction) for side in sides):
                raise self._source.error(
                    node,
                    "& and | join restrictions, and bind more tightly than a comparison. Write "
                    "(a > 0) & (b > 0), with the brackets.",
                )
            return self._apply(node, _JOINS[kind], *sides)
        sides = [self._amount(node.left), self._amount(node.right)]
        if kind is ast.Pow and all(map(is_number, sides)):
            return self._apply(node, _power, *sides)
        if kind not in _OPERATORS:
            raise self._unknown(node, "has an unknown operator. Use +, -, *, / and abs().")
        return self._apply(node, _OPERATORS[kind], *sides)

    def _comparison(self, node: ast.Compare) -> Any:
        parts = [node.left, *node.comparators]
        if any(type(kind) not in _COMPARISONS for kind in node.ops):
            raise self._unknown(node, "has an unknown comparison. Use >, >=, <, <= or == 0.")
        signs, functions = zip(*(_COMPARISONS[type(kind)] for kind in node.ops), strict=True)
        sides = [self._amount(part) for part in parts]
        if len(signs) > 1:
            a, b, c = map(self._source.spelling, parts[:3])
            right = f"({a} {signs[0]} {b}) & ({b} {signs[1]} {c})"
            raise self._source.error(node, f"Comparisons cannot be chained. Write {right}.")
        if not any(isinstance(side, Quantity) for side in sides):
            raise self._unknown(node, "compares two numbers. One side must be a quantity.")
        return self._apply(node, functions[0], *sides)

    def _function(self, node: ast.expr) -> str:
        """The name of the function that a node calls, if it is no shock's method."""
        match node:
            case ast.Call(ast.Name(name)):
                return name
            case ast.Call(ast.Attribute(ast.Name("ns"), name)) if name not in _METHODS:
                return name
        return ""

    def _called(self, node: ast.Call) -> Any:
        name = self._function(node)
        if name == "abs":
            if len(node.args) != 1 or node.keywords:
                raise self._source.error(node, "abs takes one quantity, as in abs(a).")
            return self._apply(node, abs, self._amount(node.args[0]))
        if name in _METHODS:
            raise self._source.error(node, f"Name the shock first, as in monetary.{name}(...).")
        if name in _FUNCTIONS:
            raise self._unknown(node, "is not a quantity or a single restriction.")
        if name or not isinstance(node.func, ast.Attribute):
            name = name or self._source.spelling(node.func)
            raise self._source.error(node, _unknown(name, "function", _FUNCTIONS))
        shock, method = self._shock(node.func.value), node.func.attr
        if method not in _METHODS:
            raise self._source.error(node, _unknown(method, "method", _METHODS))
        return self._call(node, method, getattr(shock, method))

    def _shock(self, node: ast.expr) -> Shock:
        if isinstance(node, ast.Name):
            name = self._source.identifier(node)
            shock: Shock = self._apply(node, Shock, self.shocks.get(name, name))
        elif isinstance(node, ast.Call) and self._function(node) == "Shock":
            shock = self._call(node, "Shock", Shock)
        else:
            raise self._unknown(node, 'is not a shock. Write monetary, or Shock("oil supply").')
        return shock

    def _call(self, node: ast.Call, name: str, function: Callable[..., Any]) -> Any:
        parameters = inspect.signature(function).parameters
        usage = f"{name} takes ({', '.join(parameters)})."
        if len(node.args) > len(parameters):
            fault = f"This is one argument too many: {usage} Put a list in square brackets."
            raise self._source.error(node.args[len(parameters)], fault)
        given = dict(zip(parameters, node.args, strict=False))
        for keyword in node.keywords:
            key = keyword.arg or "**"
            if key not in parameters:
                raise self._source.error(keyword, _unknown(key, "keyword", parameters))
            if key in given:
                raise self._source.error(keyword, f"{key} is given twice: {usage}")
            given[key] = keyword.value
        for key, parameter in parameters.items():
            if key not in given and parameter.default is parameter.empty:
                raise self._source.error(node, f"{key} is missing: {usage}")
        arguments = {key: self._argument(key, value) for key, value in given.items()}
        return self._apply(node, function, **arguments)

    def _argument(self, key: str, node: ast.expr) -> Any:
        if key == "series":
            return self._series(node)
        match node:
            case ast.Attribute(ast.Name("var"), "variables") if self.variables is not None:
                return list(self.variables)
            case ast.Call() if self._function(node) == "range":
                return self._range(key, node)
            case ast.List(items) | ast.Tuple(items):
                return [self._item(key, item) for item in items]
        return self._item(key, node)

    def _item(self, key: str, node: ast.expr) -> Any:
        if isinstance(node, ast.Constant) and isinstance(node.value, str | bool | None):
            return node.value
        if key == "shocks":
            return self._shock(node)
        if key in _STEPS:
            return self._step(node, self._whole(node))
        # Arithmetic is refused here, or the date 1979-10 would be the year 1969.
        unsigned = node.operand if isinstance(node, ast.UnaryOp) else node
        if isinstance(unsigned, ast.Constant) and is_number(unsigned.value):
            return self._value(node)
        if key == "cumulative":
            raise self._unknown(node, "must be True or False, with a capital.")
        if isinstance(node, ast.Name | ast.BinOp):
            raise self._unknown(node, f'needs quotes: "{self._source.spelling(node)}".')
        raise self._unknown(node, "is not a name or a date. Write one in quotes, or a list.")

    def _whole(self, node: ast.expr) -> int:
        value = None if isinstance(node, ast.Name | ast.Call | ast.List) else self._value(node)
        if not isinstance(value, int):
            raise self._unknown(node, "is not a whole number. Write 4, [0, 4] or range(5).")
        return value

    def _step(self, node: ast.expr, step: int) -> int:
        if step > self.limits.horizon:
            raise self._unknown(node, self.limits.beyond_horizon)
        return step

    def _range(self, key: str, node: ast.Call) -> range:
        ends = [self._whole(argument) for argument in node.args]
        if node.keywords or not 1 <= len(ends) <= 3 or ends[2:] == [0]:
            raise self._unknown(node, "is not a range. Write range(6) for 0 to 5, or range(2, 6).")
        items = range(*ends)
        # A slice, because len() overflows.
        self._items += len(items[: int(min(self.limits.expansion, 2**62)) + 1])
        self._require_small(node, self._items)
        if items and key in _STEPS:
            self._step(node, max(items[0], items[-1]))
        return items

    def _series(self, node: ast.expr) -> pd.Series:
        match node:
            case ast.Name():
                name = self._source.identifier(node)
            case ast.Attribute(ast.Name("data"), name):
                pass
            case ast.Subscript(ast.Name("data"), label):
                name = self._item("series", label)
            case ast.Constant(str() as name):
                pass
            case _:
                raise self._unknown(node, 'is not a series. Write gold, or data["gold price"].')
        series: pd.Series = self._apply(node, self.find_series, name)
        return series


def parse_all(
    text: str,
    *,
    shocks: Mapping[str, str] | None = None,
    series: Mapping[Any, pd.Series] | None = None,
    variables: Sequence[Hashable] | None = None,
) -> list[Restriction]:
    """The restrictions in a text: one, a scheme such as `recursive([...])`, or a list of those.

    Args:
        shocks: The shocks' names, by identifier. Any other identifier is a shock's own name.
        series: The outside series that correlations read, by name.
        variables: What `var.variables` stands for in a scheme.
    """
    known = {} if series is None else {spell(name): name for name in series}

    def find_series(name: Any) -> pd.Series:
        if series is None or not known:
            raise RestrictionError(f"There is no series {spell(name)}: no outside series is given.")
        if spell(name) not in known:
            raise RestrictionError(_unknown(spell(name), "series", known))
        return pd.Series(series[known[spell(name)]], name=name)

    return Reader(shocks or {}, find_series, variables, Limits()).read(text)


def parse(
    text: str,
    *,
    shocks: Mapping[str, str] | None = None,
    series: Mapping[Any, pd.Series] | None = None,
) -> Restriction:
    """The one restriction in a text. The options are those of `parse_all`."""
    restrictions = parse_all(text, shocks=shocks, series=series)
    if len(restrictions) != 1:
        raise RestrictionError(
            f"`{shortened(text)}` holds {len(restrictions)} restrictions, and one is needed here.",
            remedy="Write each by itself, or join them with &.",
        )
    return restrictions[0]
