"""Tables and figures as files, in which the user's names stay text."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DOTS_PER_INCH = 150


def file_names(names: Sequence[str]) -> list[str]:
    """For each name, a part of a file name that any system takes, and that no other shares."""
    parts: list[str] = []
    for name in names:
        part = base = re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_")[:40] or "shock"
        count = 1
        while part in parts:
            count += 1
            part = f"{base}_{count}"
        parts.append(part)
    return parts


def _as_text(cell: object) -> object:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    is_formula = isinstance(cell, str) and re.match(r"[\t\r\n]|\s*[=+\-@]", cell)
    return f"'{cell}" if is_formula else cell


def write_table(table: pd.DataFrame, path: Path) -> None:
    """A row for each observation. The headers are never the user's own names."""
    tidy = table.reset_index()
    for name in tidy.select_dtypes(exclude="number"):
        tidy[name] = tidy[name].astype(str).map(_as_text)
    text = tidy.to_csv(index=False, lineterminator="\r\n")
    path.parent.mkdir(exist_ok=True)
    # Without the mark Excel garbles other letters; with it R garbles the first header.
    path.write_bytes(text.encode("utf-8" if text.isascii() else "utf-8-sig"))


def write_figure(figure: "Figure", folder: Path, name: str) -> bytes:
    """Save a figure as PNG and PDF, close it, and return the PNG."""
    import matplotlib.pyplot as plt

    try:
        folder.mkdir(exist_ok=True)
        figure.savefig(folder / f"{name}.png", dpi=DOTS_PER_INCH)
        # The layout is the slow part, and is now done.
        figure.set_layout_engine("none")
        with plt.rc_context({"pdf.fonttype": 42}):  # journals refuse the default, Type 3
            figure.savefig(folder / f"{name}.pdf", metadata={"CreationDate": None})
    finally:
        plt.close(figure)
    return (folder / f"{name}.png").read_bytes()
