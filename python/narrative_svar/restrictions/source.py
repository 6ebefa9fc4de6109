"""The text of a restriction: its syntax tree, and errors that point at a place in it."""

import ast
import re
import warnings

from .._errors import RestrictionError

_SHOWN = 80
_EXAMPLE = 'monetary.response("rate") > 0'
# What people write for something else. Each is looked for outside quotes, if the syntax is wrong.
_SLIPS = {
    r"[\u2018\u2019\u201c\u201d\u201e]": 'Use straight quotes, as in "rate".',
    r"&&|\|\|": "Write (a > 0) & (b > 0) for both, and (a > 0) | (b > 0) for either.",
    r"=>|=<|[\u2264\u2265]": "Compare with >= or <=.",
    r"\)\s*=[^=]": "A zero restriction is written == 0.",
    r"\b\d{4}(?:[QqMm:]|-[0Q])": 'Put dates in quotes, as in "1979Q4".',
    r"\d:\d": "Horizons 0 to 5 are written range(6).",
    r"\u2212": "Use - for a minus sign.",
}


def _one_line(text: str) -> str:
    line = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in re.sub(r"\s*\n\s*", " ", text))
    return line.strip()


def shortened(text: str) -> str:
    return _one_line(text[:_SHOWN]) + ("..." if len(text) > _SHOWN else "")


class Source:
    """Python's own parser builds the tree. Nothing in it is ever compiled or run."""

    def __init__(self, text: str) -> None:
        self._text = re.sub(r"\r\n?", "\n", text).strip()
        self._lines = self._text.split("\n")

    def tree(self) -> ast.expr:
        if not self._text:
            raise RestrictionError(
                "The restriction is empty.", remedy=f"Write one like {_EXAMPLE}."
            )
        if match := re.search("[\0\ud800-\udfff]", self._text):
            before = self._text[: match.start()].split("\n")
            raise self._error(len(before), len(before[-1]), "This is not text. Retype it.")
        # In brackets, an expression may run over several lines.
        is_long = len(self._lines) > 1
        try:
            with warnings.catch_warnings(action="ignore"):
                tree = ast.parse(f"(\n{self._text}\n)" if is_long else self._text, mode="eval")
        except SyntaxError as error:
            line = min(max((error.lineno or 1) - is_long, 1), len(self._lines))
            column = error.offset - 1 if error.offset else len(self._lines[line - 1])
            raise self._error(line, max(column, 0), self._diagnosis(error.msg)) from None
        except (RecursionError, MemoryError):  # how the parser reports depth
            raise self._error(1, 0, self._diagnosis("too many nested")) from None
        return tree.body

    def _diagnosis(self, complaint: str) -> str:
        if "too many nested" in complaint:
            return "The expression is nested too deeply. Split it into several restrictions."
        if "unterminated" in complaint:
            return "This quote is never closed. Close it."
        if re.search("never closed|unmatched|does not match", complaint):
            return "The brackets do not match. Close each one that is opened."
        bare = re.sub(r""""[^"]*"|'[^']*'""", '""', self._text)
        advice = (fix for slip, fix in _SLIPS.items() if re.search(slip, bare))
        return f"This cannot be read. {next(advice, f'Write one restriction, like {_EXAMPLE}.')}"

    def _start(self, node: ast.expr | ast.keyword) -> tuple[int, int]:
        """A node's line, and the characters before it there. The tree counts bytes."""
        line = max(node.lineno - (len(self._lines) > 1), 1)
        return line, len(self._lines[line - 1].encode()[: node.col_offset].decode(errors="ignore"))

    def identifier(self, node: ast.Name) -> str:
        """As it was typed. Python rewrites some letters, such as the micro sign."""
        if self._text.isascii():
            return node.id
        line = self._lines[node.lineno - 1 - (len(self._lines) > 1)]
        return line.encode()[node.col_offset : node.end_col_offset].decode()

    def spelling(self, node: ast.expr) -> str:
        """For a message."""
        text = f"(\n{self._text}\n)" if len(self._lines) > 1 else self._text
        return shortened(ast.get_source_segment(text, node) or "")

    def error(self, node: ast.expr | ast.keyword, message: str) -> RestrictionError:
        return self._error(*self._start(node), message)

    def _error(self, line: int, column: int, message: str) -> RestrictionError:
        place = (f"line {line}, " if len(self._lines) > 1 else "") + f"character {column + 1}"
        return RestrictionError(f"In `{shortened(self._text)}`, at {place}: {_one_line(message)}")
