"""What `init`, `check` and `run` do, and what they print."""

import os
import shlex
import subprocess
import sys
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..inference.no_draws import NoDrawsError
from .methods.base import ModelFile
from .modelfile.messages import SHORT_RUN, for_model_file, noting
from .modelfile.starter import starting_text
from .modelfile.syntax import ModelFileError
from .page import PAGE, write_report
from .read import read_model
from .report.folder import in_place
from .report.room import require_all, take_overheads
from .report.sections import percent


class TooFewDraws(Exception):
    """A valid model whose search fell short."""


def typed(*words: object) -> str:
    """A command line that can be pasted."""
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    return join(["narrative-svar", *map(str, words)])


def _value(text: str) -> Any:
    """What TOML makes of a text, or else the text: a shell has removed its quotes."""
    spelled = text.lower() if text.strip() in ("True", "False") else text
    try:
        return tomllib.loads(f"value={spelled}")["value"]
    except ValueError:
        return text


def write_new(path: Path, content: bytes) -> None:
    """Raises `FileExistsError` rather than replace a file, and leaves no part of one."""
    file = path.open("xb")
    try:
        with file:
            file.write(content)
    except BaseException:
        path.unlink()
        raise


def init(data: Sequence[Path], target: Path, options: Sequence[str]) -> None:
    if os.path.lexists(target):
        raise ModelFileError(
            f"{target}: this exists, and init never replaces a file. Name another with --out."
        )
    if not target.parent.is_dir():
        raise ModelFileError(f"{target}: there is no folder {target.parent}. Make it first.")
    if malformed := [option for option in options if "=" not in option]:
        raise ModelFileError(f"--option {malformed[0]}: write it as --option name=value.")
    pairs = (option.split("=", 1) for option in options)
    text = starting_text(data, {name.strip(): _value(value) for name, value in pairs}, target)
    try:
        write_new(target, text.encode())
    except UnicodeEncodeError:
        raise ModelFileError(f"{data[0]}: a file's name is not UTF-8. Rename the file.") from None
    print(f"Wrote {target}. Edit its variables and restrictions, and then:")
    print(f"  {typed('check', target)}\n  {typed('run', target, '--out', 'results')}")


def _print_notes(model: ModelFile) -> None:
    for note in model.data.notes:
        print(note)


def _print_warnings(messages: list[str]) -> None:
    for message in messages:
        print(f"warning: {message}", file=sys.stderr)


def _print_pass_rates(model: ModelFile) -> None:
    if (table := model.pass_rates()) is None:
        return
    print("\nShare of proposals that pass, with no shock's sign flipped")
    print(f"{'alone':>9} {'given earlier':>14}")
    for group, rates in table.groupby("group", sort=False):
        if group:
            print(f"{'':26}{group!s}:")
        for _, text, alone, given in rates.reset_index().itertuples(index=False):
            print(f"{percent(alone):>9} {percent(given):>14}  {'  ' if group else ''}{text}")


def _read_and_size(path: Path) -> ModelFile:
    model = read_model(path)
    take_overheads()
    require_all(model.needs())
    return model


def check(path: Path) -> None:
    model = _read_and_size(path)
    try:
        with noting(model.warnings, without=SHORT_RUN):
            outcome = model.trial()
    except NoDrawsError as error:
        outcome = model.counted(error.accepted, error.proposals)
        if not error.accepted:
            advice = for_model_file(error)
            model.warnings.append(f"The full run may find too few. In the trial: {advice}")
    print(f"Model      {model.describe()}")
    for kind, columns in model.data.columns.items():
        for index, column in enumerate(columns):
            heading = "" if index else kind.capitalize()
            origin = f"{column.column} in {column.source.path.name}"
            print(f"{heading:<11}{column.name}: {column.describe()}, from {origin}")
    _print_notes(model)
    _print_pass_rates(model)
    print(f"\n{outcome}")
    _print_warnings(model.warnings)
    print(f"{path} is valid. Next: {typed('run', path, '--out', 'results')}")


def run(path: Path, folder: Path) -> None:
    model = _read_and_size(path)
    _print_notes(model)
    try:
        report = write_report(model, folder)
    except NoDrawsError as error:
        _print_pass_rates(model)
        advice = for_model_file(error)
        outcome = " ".join(getattr(error, "__notes__", ["Nothing was written."]))
        # With no pass rates, it was stability that left too few.
        key = "restrictions" if len(error.pass_rates) else "method"
        raise TooFewDraws(f"{path}: {key}: {advice} {outcome}") from None
    with in_place(folder):
        print("\n\n".join(report.printed))
        _print_warnings(report.warnings)
        print(f"\nReport: {folder / PAGE}\nBeside it are figures/, tables/ and the saved result.")
