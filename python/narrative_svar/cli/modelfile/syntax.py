"""TOML as text: read with advice on the usual slips, and written so that any name survives."""

import codecs
import datetime
import json
import re
import tomllib
from pathlib import Path
from typing import Any

from ..._errors import DataError

MOST_BYTES = 1_000_000

# What a line that TOML refuses may look like, and the fix. The first that matches is given.
_SLIPS = [
    ("[\u2018\u2019\u201c\u201d]", "Replace the curly quotes by straight ones."),
    ("[\u00a0\u200b\u202f\ufeff]", "Retype its spaces: one is a no-break or invisible space."),
    ("^```", "Remove the lines of backticks."),
    (r'=\s*"[^"]*\\', r"Put a Windows path in single quotes, like 'C:\data\macro.csv'."),
    (
        r"""^[^']*"[^"]*\(\[?"|^[^"]*'[^']*\(\[?'""",
        """Quote a restriction in one way and its names in the other: 's.at("1979Q4") > 0'.""",
    ),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"^\s*(%|//|\*)", "Start a comment with #."),
    (r";\s*$", "Remove the semicolon."),
    (r"=\s*\d{1,3}(,\d{3})+\s*(#|$)", "Write the number without commas, like 10_000."),
    (r"=\s*\d+,\d+\s*(#|$)", "Write the number with a decimal point."),
    (r"^\s*\w+\.\w+\(", """Put the restriction in single quotes, in a list: ['s.at(...) > 0']."""),
    (r"""^[^"'#]*=\s*(?!true|false)[\w./-]*[^\W\d_]""", "Put text and dates in quotes."),
    (
        r"""^\s*[^\s"'=#\[][^="'#]*[^\w\s.="'#-][^=]*=|^\s*\w+ +\w[^=]*=""",
        "Put the name in quotes.",
    ),
]
_FAULTS = {
    "Cannot overwrite": "This key is given twice. Keep one.",
    "Cannot declare": "This table is given twice. Join the two.",
    "Unclosed array": "End each item of a list with a comma, and the list with ].",
}


class ModelFileError(DataError):
    """A fault whose message already names its file and its place."""


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise ModelFileError(
            f"{path}: cannot read the model file: {error.strerror}. Check the path, or start a "
            "model with: narrative-svar init DATA"
        ) from None
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    is_data = path.suffix.lower() in (".csv", ".tsv", ".xls", ".xlsx", ".dta", ".parquet")
    if is_data or (b"\0" in content and not is_wide):
        raise ModelFileError(
            f"{path}: this is not a model file in TOML. To write one for a data file, run: "
            "narrative-svar init DATA"
        )
    if len(content) > MOST_BYTES:
        raise ModelFileError(
            f"{path}: a model file can have at most {MOST_BYTES:,} bytes. Keep the data in a file "
            "of its own, and use lists for 'each of them' in restrictions."
        )
    try:
        text = content.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise ModelFileError(
            f"{path}: line {line}: this is not UTF-8. Save the file with the encoding UTF-8."
        ) from None
    return re.sub(r"\r\n?", "\n", text)


def parse_text(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ModelFileError(f"{path}: brackets are nested hundreds deep. Flatten them.") from None
    except ValueError as error:
        fault, _, where = str(error).partition(" (at ")
    lines = text.rstrip().split("\n")
    found = re.match(r"line (\d+)", where)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1][:300]
    fixes = [fix for start, fix in _FAULTS.items() if fault.startswith(start)]
    slips = [fix for pattern, fix in _SLIPS if re.search(pattern, line)]
    # A stray quote inside a list also reads as a list that never ends.
    fixes = [*slips, *fixes] if fault == "Unclosed array" else [*fixes, *slips]
    usual = 'Write key = "text", key = 4 or key = [...], and close every quote and bracket.'
    raise ModelFileError(
        f"{path}: line {number}: not valid TOML ({fault}): {_short(line.strip())} -- "
        f"{[*fixes, usual][0]}"
    )


def _short(text: str) -> str:
    return text if len(text) <= 70 else f"{text[:67]}..."


def spell(value: object) -> str:
    """A value as it is typed in TOML."""
    if isinstance(value, str):
        if '"' in value and "'" not in value and value.isprintable():
            return f"'{value}'"
        return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
    if isinstance(value, list):
        return f"[{', '.join(map(spell, value))}]"
    if isinstance(value, dict):
        return f"{{ {', '.join(assign(*pair) for pair in value.items())} }}"
    return value.isoformat() if isinstance(value, datetime.date) else str(value).lower()


def spell_briefly(value: object) -> str:
    return _short(spell(value))


def spell_key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else spell(key)


def assign(key: str, value: object) -> str:
    return f"{spell_key(key)} = {spell(value)}"
