"""What a result says of itself, as facts and tables. Text, a notebook and the report render them.

Every name in the HTML is escaped.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from html import escape
from typing import Any

import pandas as pd

SHOWN_ROWS = 20  # of a long table, in a notebook


def _fact_table(facts: Mapping[str, str]) -> str:
    style = 'style="text-align: left; vertical-align: top; white-space: pre-wrap"'
    rows = (
        f"<tr><th {style}>{escape(name)}</th><td {style}>{escape(fact)}</td></tr>"
        for name, fact in facts.items()
        if fact
    )
    return f"<table>{''.join(rows)}</table>"


@dataclass(frozen=True)
class Lists:
    """Some lines under each heading."""

    lines: Mapping[str, Sequence[str]]

    @property
    def facts(self) -> dict[str, str]:
        return {heading: "\n".join(lines) for heading, lines in self.lines.items()}

    def text(self) -> str:
        return "\n\n".join("\n  ".join([heading, *x]) for heading, x in self.lines.items() if x)

    def html(self) -> str:
        return _fact_table(self.facts)


@dataclass(frozen=True)
class Table:
    title: str
    frame: pd.DataFrame
    layout: Mapping[str, Any] = field(default_factory=dict)  # of the text, for `to_string`
    rows: int | None = None  # beyond so many, a notebook shows only the first and the last

    def text(self) -> str:
        layout: dict[str, Any] = {"float_format": "{:.4g}".format, **self.layout}
        frame = self.frame if layout.get("index", True) else self.frame.reset_index()
        text: str = frame.to_string(**layout)
        return (
            "\n  ".join([self.title, *map(str.rstrip, text.splitlines())]) if self.title else text
        )

    def html(self) -> str:
        table = self.frame.to_html(float_format="{:.4g}".format, border=0, max_rows=self.rows)
        return f"<p>{escape(self.title)}</p>{table}"


@dataclass(frozen=True)
class Outline:
    facts: Mapping[str, str]  # an empty one is left out
    parts: Sequence[Table | Lists] = ()
    restrictions: Sequence[object] = ()
    width: int = 9  # of the facts' names, in the text

    @property
    def _restrictions(self) -> Lists:
        return Lists({"Restrictions": list(map(repr, self.restrictions))})

    def text(self) -> str:
        facts = (f"{name:<{self.width}}{fact}" for name, fact in self.facts.items() if fact)
        parts = (part.text() for part in (self._restrictions, *self.parts))
        return "\n\n".join(filter(None, ["\n".join(facts), *parts]))

    def html(self, title: str = "") -> str:
        heading = f"<p><strong>{escape(title)}</strong></p>" if title else ""
        facts = _fact_table({**self.facts, **self._restrictions.facts}) if self.facts else ""
        parts = "".join(part.html() for part in self.parts)
        # The classes stop a notebook from typesetting what lies between two dollar signs.
        return f'<div class="tex2jax_ignore mathjax_ignore">{heading}{facts}{parts}</div>'

    def plus(self, *parts: Table | Lists) -> "Outline":
        return replace(self, parts=[*self.parts, *parts])

    def summary(self) -> "Summary":
        summary = Summary(self.text())
        summary._outline = self
        return summary


class Summary(str):
    """Text that reads the same whether it is printed or echoed, and is tables in a notebook."""

    __repr__ = str.__str__
    _outline: Outline

    def _repr_html_(self) -> str:
        return self._outline.html()


def impact_table(caption: str, impact: pd.DataFrame) -> Table:
    title = f"Impact of one standard deviation ({caption})"
    return Table(title, impact.droplevel("horizon"), {"col_space": 10})


def long_table(title: str, frame: pd.DataFrame) -> Outline:
    """For what has no summary, but shows the ends of one table in a notebook."""
    return Outline({}, [Table(title, frame, rows=SHOWN_ROWS)])
