"""Where the table lies among a file's titles, units, empty rows and footnotes."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..date_columns import calendar_of
from ..spellings import readings, spell
from .cells import is_missing, is_number, is_value, is_word, is_written_date, role
from .source import Cell, Column, Row, Source, Table, shown

_SAMPLE_ROWS, _MOST_TITLES = 100, 100
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*=\s*100.*|(?:billions|millions|thousands|percent) .*|"
    r"(?:(?:in|of|per|at|annual|rate|logs?|levels?|index|units?|percent|"
    r"pct|pp|bps?|points?|(?:b|m|tr)illions?|thousands?|bn|bil|mn|mil|mio|mrd|dollars?|euros?|usd|"
    r"eur|gbp|us|chained|sa|nsa|saar|persons|ratio|yoy|p\.a)\b|[\W\d])+",
    re.IGNORECASE,
)
# What the first cell says of a row that describes the columns.
_ABOUT = re.compile(
    r".*:|units?|transform\w*|t?codes?|factors|source|notes?|description|frequency", re.IGNORECASE
)
_NAMES = re.compile(r"variables?|series|names?", re.IGNORECASE)
_TOTAL = re.compile(r"total|sum|mean|average|source|note", re.IGNORECASE)


class Body(NamedTuple):
    """The columns that hold values, the one that tells rows of data from others, and its start."""

    columns: list[int]
    key: int
    is_dated: bool
    start: int


def _width(row: Row) -> int:
    return max(column for column, cell in enumerate(row.cells) if cell != "") + 1


def find_body(rows: Sequence[Row]) -> Body | None:
    """None if the rows hold no numbers."""
    sample = rows[:: 1 + len(rows) // _SAMPLE_ROWS]
    # Titles and notes may outnumber the rows of a short table.
    sample = [row for row in sample if sum(map(is_value, row.cells)) > 1] or sample
    dates: Counter[int] = Counter()
    numbers: Counter[int] = Counter()
    for row in sample:
        numbers.update(column for column, cell in enumerate(row.cells) if is_number(cell))
        dates.update(column for column, cell in enumerate(row.cells) if is_written_date(cell))
    if not numbers:
        return None
    most = max(numbers.values())
    dated = [column for column in sorted(dates) if 2 * dates[column] >= most]
    key = dated[0] if dated else min(column for column in numbers if 15 * numbers[column] >= most)
    columns = sorted({key, *numbers})
    is_key = is_written_date if dated else is_number

    def is_data(row: Row) -> bool:
        others = [row.at(column) for column in columns if column != key]
        has_more = any(cell != "" and not is_word(cell) for cell in others)
        return is_key(row.at(key)) and (has_more or not others)

    start = next((index for index, row in enumerate(rows) if is_data(row)), None)
    if start is None:
        return None
    while (
        start and is_key(rows[start - 1].at(key)) and not any(map(is_word, rows[start - 1].cells))
    ):
        start -= 1
    return Body(columns, key, bool(dated), start)


def is_series(rows: Sequence[Row], body: Body) -> bool:
    """Whether a table has several rows of dates, unlike the few figures on a sheet of notes."""
    keys = [row.at(body.key) for row in rows[body.start : body.start + _SAMPLE_ROWS]]
    is_named = any(role(cell) for row in rows[: body.start] for cell in row.cells)
    dates = {key for key in keys if readings(spell(key)) or (is_named and is_number(key))}
    return len(dates) > 2 and len(body.columns) > 1


def _describes(row: Row, body: Body) -> bool:
    """Whether a row gives the units or the codes of the columns, not their names."""
    cells = [spell(row.at(c)) for c in body.columns if c != body.key and row.at(c) != ""]
    is_units = bool(cells) and all(len(cell) < 80 and _UNIT.fullmatch(cell) for cell in cells)
    return is_units or bool(_ABOUT.fullmatch(str(row.at(body.key))))


def _best(rows: list[Row], score: Callable[[Row], int]) -> list[Row]:
    scores = [score(row) for row in rows]
    best = max(scores, default=0)
    return [row for row, points in zip(rows, scores, strict=True) if points == best]


def _header(rows: Sequence[Row], body: Body, source: Source) -> Row | None:
    """The row of names, among those above the data."""
    above = rows[max(0, body.start - _MOST_TITLES) : body.start]
    headers = [
        r for r in above if any(map(is_word, r.cells)) or (body.is_dated and not r.at(body.key))
    ]
    if len(body.columns) == 1 or not headers:
        return headers[-1] if headers else None

    def filled(row: Row) -> int:
        return sum(row.at(column) != "" for column in body.columns if column != body.key)

    def is_title(row: Row) -> bool:
        """Whether a row has words of its own above the heading of the dates."""
        label = row.at(body.key)
        is_free = label == "" or role(label) or _NAMES.fullmatch(str(label))
        return not is_free and any(role(r.at(body.key)) for r in above if r.number > row.number)

    most = max(map(filled, headers))
    if not most:
        # These are titles, unless one names the dates and lacks the other names.
        return headers[-1] if role(headers[-1].at(body.key)) else None
    scores: list[Callable[[Row], int]] = [
        lambda row: 2 * filled(row) >= most,
        lambda row: not _ABOUT.fullmatch(str(row.at(body.key))),
        lambda row: not is_title(row),
        lambda row: not _describes(row, body),
        filled,
        lambda row: any(role(row.at(column)) for column in range(body.key + 1)),
        lambda row: row.at(body.key) != "",
    ]
    for score in scores:
        headers = _best(headers, score)
    if len(headers) > 1:
        first, second = headers[-2].number, headers[-1].number
        # A title with commas in it may fill the columns too, but an empty row sets it apart.
        if sum(first < row.number <= second for row in above) == second - first:
            raise source.error(
                f"the names of the columns may be here or in {source.row_word} {second}.",
                first,
                remedy=f"Say which, with header_row={first} or header_row={second}.",
            )
    return headers[-1]


def _is_undated(keyed: Sequence[Row], header: Row | None, body: Body) -> bool:
    """Whether the first column of numbers is a variable like the others."""
    if body.is_dated or (header and role(header.at(body.key))):
        return False
    return calendar_of([spell(row.at(body.key)) for row in keyed]) is None


def _is_note(row: Row, first: Row, body: Body, is_undated: bool) -> bool:
    """Whether a row with numbers, but no date, is a total, a footnote or a row of codes."""
    label = str(row.at(body.key))
    others = [row.at(column) for column in body.columns if column != body.key]
    if is_missing(label):
        is_labelled = any(is_word(row.at(c)) and not is_word(first.at(c)) for c in range(body.key))
        return is_labelled or (row.number < first.number and any(map(is_word, others)))
    if is_undated:
        # With no dates, the label may be a value that was mistyped.
        return bool(_ABOUT.fullmatch(label) or _TOTAL.match(label))
    words = label.split()
    if any(readings(" ".join(words[:count]).rstrip(",:*")) for count in (1, 2, 3)):
        return False
    is_sparse = 2 * sum(map(is_number, others)) <= len(others)
    return not re.search(r"\d", label) or (is_sparse and bool(re.search(r"[^\W\d]{4}", label)))


def _data_rows(rows: Sequence[Row], body: Body, header: Row | None, source: Source) -> list[Row]:
    """The rows of data. One with a bad date stays among them, so that its fault is named."""
    others = [column for column in body.columns if column != body.key]
    is_key = is_written_date if body.is_dated else is_number

    def has_numbers(row: Row) -> bool:
        return any(is_number(row.at(column)) for column in others)

    keyed = [index for index, row in enumerate(rows) if is_key(row.at(body.key))]
    # A footnote may start with its number, or be the date of the download.
    while len(keyed) > 1 and others and not has_numbers(last := rows[keyed[-1]]):
        spacing = rows[keyed[1]].number - rows[keyed[0]].number
        is_apart = last.number - rows[keyed[-2]].number > spacing and _width(last) <= body.key + 1
        if not is_apart and (body.is_dated or not any(map(is_word, last.cells))):
            break
        keyed.pop()
    if not keyed:
        return []
    known, kept = set(keyed), []
    is_undated = _is_undated([rows[index] for index in keyed], header, body)
    above = {tuple(row.cells) for row in [*rows[: keyed[0]], *([header] if header else [])]}
    for index, row in enumerate(rows):
        is_inside = keyed[0] < index < keyed[-1]
        if is_inside and tuple(row.cells) in above:
            continue
        if index in known:
            kept.append(row)
        elif has_numbers(row):
            if is_inside or not _is_note(row, rows[keyed[0]], body, is_undated):
                kept.append(row)
        elif all(map(is_missing, row.cells)):
            # With no dates, a row counts as a period even if it has no values.
            if is_undated:
                kept.append(row)
        elif is_inside and not others:
            kept.append(row)
        elif is_inside and all(is_word(row.at(column)) for column in others):
            raise source.error(
                "a second table seems to start here.",
                row.number,
                remedy="Keep one table in the file.",
            )
    return kept


def _name(cell: Cell) -> str:
    return unicodedata.normalize("NFC", " ".join(spell(cell).split()))


def _names(header: Row, data: Sequence[Row], source: Source) -> list[str]:
    names = [_name(cell) for cell in header.cells]
    if source.delimiter is None:
        return names
    # NumPy writes its header as a comment.
    if names[0] == "#" and not source.delimiter.strip(" ") and len(names) > len(data[0].cells):
        names = names[1:]
    names[0] = names[0].removeprefix("# ")
    # R gives its row names no heading.
    if all(len(row.cells) == len(names) + 1 for row in data) and any(r.cells[-1] for r in data):
        is_counted = [row.cells[0] for row in data] == [str(n + 1) for n in range(len(data))]
        if is_counted or (source.delimiter.isspace() and not role(names[0])):
            names.insert(0, "")
    return names


def _require_aligned(data: Sequence[Row], width: int, source: Source) -> None:
    """Raise if a line of text has gained or lost a cell, which would shift the later ones."""
    full = [index for index, row in enumerate(data) if len(row.cells) >= width]
    is_spaced = not str(source.delimiter).strip(" ")
    for index, row in enumerate(data):
        count = len(row.cells)
        if count > width and any(map(is_value, row.cells[width:])):
            advice = "Name every column, and quote any number that has the delimiter in it."
        elif count < width and (is_spaced or (full and full[0] < index < full[-1])) and count > 1:
            advice = "Write NA where a value is missing."
        elif 1 < count < width and index == len(full) == len(data) - 1:
            advice = "The file may be cut short. If not, write NA where a value is missing."
        else:
            continue
        raise source.error(
            f"there are {count} cells here, but {width} columns. {advice} If the cells are split "
            'wrongly, name the delimiter, as in delimiter=";".',
            row.number,
        )


def _require_upright(rows: Sequence[Row], source: Source) -> None:
    for row in rows:
        dates = [cell for cell in row.cells if is_written_date(cell)]
        if len(set(dates)) > max(3, len(row.cells) / 2):
            raise source.error(
                f"the dates run across the page, from {shown(dates[0])}. Transpose the table, so "
                "that each date has a row.",
                row.number,
            )


def find_table(rows: Sequence[Row], source: Source, header_row: int | None) -> Table:
    header = next((row for row in rows if row.number == header_row), None)
    if header_row and header is None:
        raise source.error(
            f"header_row={header_row} names an empty {source.row_word}.", remedy="Correct it."
        )
    if header:
        rows = [row for row in rows if row.number > header.number]
    body = find_body(rows)
    _require_upright(rows[: body.start + 1 if body else _SAMPLE_ROWS], source)
    if body and header_row is None and (header := _header(rows, body, source)):
        rows = [row for row in rows if row.number > header.number]
    data = _data_rows(rows, body, header, source) if body else []
    if not data:
        is_text = source.delimiter is not None and rows
        advice = ' If it does, name its delimiter, as in delimiter=";".' if is_text else ""
        raise source.error(
            "there is no table of numbers here.", remedy=f"Check that it holds the data.{advice}"
        )
    names = _names(header, data, source) if header else []
    if source.delimiter is not None:
        usual = Counter(len(row.cells) for row in data).most_common(1)[0][0]
        _require_aligned(data, len(names) or usual, source)
    columns = []
    width = max(len(names), *map(_width, data))
    source.require_cells(width * len(data))
    for index, name in enumerate([*names, *[""] * (width - len(names))]):
        cells = [row.at(index) for row in data]
        # A column with no name and no values is a margin, or remarks in it.
        if name or any(map(is_value, cells)):
            columns.append(Column(name or f"column{index + 1}", cells, bool(name)))
    return Table(columns, [row.number for row in data])
