"""From the bytes of a text file to rows of cells."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import takewhile

from ..._arguments import quote
from .cells import is_missing, is_value
from .source import Row, Source, shown, trimmed

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_WESTERN = "cp1252"
# What other code pages look like in the Western one: runs of accented letters, or stray signs.
_GARBLED = re.compile(
    r"[À-ÿ]{3}|[^\x00-\x7fÀ-ÿœŒšŠžŽ€£¥°§µ²³¹ºª«»®©™·‰±“”\u00a0\u2013\u2014\u2018\u2019]"
    r"|[³¹£¥º][a-z]|[a-z][ŠŽŒ]|\w[“”]\w|[ÂÃ][^\x00-\x7fÀ-ÿ]|(?<![A-Za-z])[À-ÿ]{2}(?![A-Za-z])"
)
# In the order of preference. "" leaves a line whole, and "  " needs two spaces or more.
_DELIMITERS = ["", "\t", ";", "|", ",", "  ", " "]
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_SAMPLE_LINES, _SAMPLE_LENGTH = 60, 500
_SPACED = {" ": re.compile(r'"[^"]*"|\S+'), "  ": re.compile(r"\S+(?: \S+)*")}


def _detected(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Digits in UTF-16 have a zero in every other byte.
    start = content[:4096]
    for offset, encoding in [(1, "utf-16-le"), (0, "utf-16-be")]:
        if 4 * start[offset::2].count(0) > len(start) > 4 * start[1 - offset :: 2].count(0):
            return encoding
    return "utf-8"


def decode(content: bytes, source: Source, encoding: str | None) -> tuple[str, bool]:
    """The text, and whether its code page is a guess."""
    used = encoding or _detected(content)
    try:
        text, is_guess = content.decode(used), False
    except LookupError:
        raise source.error(
            f"encoding={quote(used)} is not known.", remedy='Use a name like "utf-8" or "cp1250".'
        ) from None
    except UnicodeError as error:
        if encoding or used != "utf-8":
            line = content[: getattr(error, "start", 0)].count(b"\n") + 1
            raise replace(source, delimiter="").error(
                f'the text is not valid {used}. Name its encoding, as in encoding="cp1252", or '
                "save it again as UTF-8.",
                line,
            ) from None
        text, is_guess = content.decode(_WESTERN, errors="replace"), True
    text = text.rstrip("\0")
    if "\0" in text:
        raise source.error(
            "this is not a CSV, Excel, Stata or Parquet file.",
            remedy="Save the data in one of these forms.",
        )
    return text.lstrip("\ufeff"), is_guess


def require_legible(names: Iterable[str], source: Source) -> None:
    """Raise unless names that were read in the Western code page look Western."""
    for name in filter(_GARBLED.search, names):
        raise source.error(
            "the file is not in UTF-8, and this name looks garbled in the Western code page. Name "
            'its own, as in encoding="cp1250" (Central European), "cp1251" (Cyrillic) or "cp1252" '
            "(Western).",
            column=name,
        )


def _split(lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter in _SPACED:
        for count, line in enumerate(lines, 1):
            yield count, [cell.strip('"') for cell in _SPACED[delimiter].findall(line)]
        return
    reader, first = csv.reader(lines, delimiter=delimiter or "\0", skipinitialspace=True), 1
    for cells in reader:
        yield first, cells
        first = reader.line_num + 1


def _score(lines: list[str], delimiter: str) -> float:
    """How much of some lines a delimiter turns into numbers and dates."""
    score = 0.0
    for line in lines:
        for _, cells in _split([line], delimiter):
            if len(cells) > 1 or (cells and not delimiter):
                texts = [text for text in map(trimmed, cells) if not is_missing(text)]
                score += sum(map(is_value, texts)) / max(1, len(texts))
    return score


def _delimiter(lines: list[str]) -> str:
    sample = [line[:_SAMPLE_LENGTH] for line in lines[:: 1 + len(lines) // _SAMPLE_LINES]]
    scores = {delimiter: _score(sample, delimiter) for delimiter in _DELIMITERS}
    # "1979,5" is a number, but under "year,rate" it is two.
    above = takewhile(lambda line: not is_value(trimmed(line)), lines[:_SAMPLE_LINES])
    if "," in "".join([line for line in above if line.strip()][-1:]):
        scores[""] = 0
    return max(scores, key=scores.__getitem__)


def _require_closed(row: Row, source: Source) -> None:
    """Raise if a stray quote has swallowed lines of data."""
    for cell in row.cells:
        for line in str(cell).splitlines()[1:]:
            pieces = [trimmed(piece) for piece in line.split(source.delimiter or None)]
            if sum(map(is_value, pieces)) > bool(source.delimiter):
                raise source.error(
                    f"the quotation mark before {shown(cell)} is not closed.",
                    row.number,
                    remedy="Remove it.",
                )


def split(text: str, source: Source, delimiter: str | None) -> tuple[list[Row], Source]:
    """The rows that are not empty, and the source with its delimiter."""
    if declared := _DECLARED.match(text):
        text, delimiter = text[declared.end() :], delimiter or declared[1]
    source.require_cells(max(text.count("\n"), text.count("\r")))
    lines = io.StringIO(text, newline=None).readlines()
    if delimiter is None:
        delimiter = _delimiter(lines) if lines else ""
    source = replace(source, delimiter=delimiter)
    if delimiter in _SPACED:
        source.require_cells(sum(len(line.split()) for line in lines))
    elif delimiter:
        source.require_cells(text.count(delimiter) + len(lines))
    rows, number = [], 0
    try:
        for number, cells in _split(lines, delimiter):
            row = Row(number, [trimmed(cell) for cell in cells])
            if any("\n" in cell for cell in cells):
                _require_closed(row, source)
            if any(row.cells):
                rows.append(row)
    except csv.Error:
        raise source.error(
            "a cell is too long, as when a quotation mark is not closed.",
            number + 1,
            remedy="Correct it.",
        ) from None
    return rows, source
