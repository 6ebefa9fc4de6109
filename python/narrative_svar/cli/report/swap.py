"""Puts a run's files in place of the earlier ones, in a way that any later process can undo.

A staging folder holds `new/`, `old/` for what is replaced, and a journal while files are moving.
"""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from itertools import count
from pathlib import Path

NEW, _OLD, _JOURNAL = "new", "old", "moving.json"


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _has_digest(path: Path, sha: object) -> bool:
    return path.is_file() and digest(path) == sha


def names_in(folder: Path) -> list[str]:
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


def is_inside(folder: Path, name: str) -> bool:
    return (folder / name).resolve().is_relative_to(folder.resolve())


def numbered(stem: str) -> Iterator[str]:
    return (stem if number == 1 else f"{stem}-{number}" for number in count(1))


def name_aside(folder: Path, name: str, word: str) -> str:
    """A free name with the same ending, so that the same program opens the file."""
    stem, ending = os.path.splitext(name)
    names = (start + ending for start in numbered(f"{stem}.{word}"))
    return next(free for free in names if not os.path.lexists(folder / free))


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)


def swap(work: Path, leaving: Iterable[str], renamed: Mapping[str, str]) -> None:
    """All that must go leaves before anything arrives, so the folder never mixes two runs."""
    folder, new = work.parent, work / NEW
    arriving = {name: digest(new / name) for name in names_in(new)}
    draft = work / f"{_JOURNAL}.partial"
    draft.write_text(json.dumps({"arriving": arriving, "renamed": renamed}), encoding="utf-8")
    draft.replace(work / _JOURNAL)
    for name in leaving:
        _move(folder / name, work / _OLD / name)
    for name, other in renamed.items():
        _move(folder / name, folder / other)
    for name in arriving:
        _move(new / name, folder / name)
    (work / _JOURNAL).unlink()


def undo_swap(work: Path) -> list[str]:
    """Takes back a swap that was begun and not ended, and says what it did."""
    folder, new, old = work.parent, work / NEW, work / _OLD
    if not (work / _JOURNAL).exists():
        return []
    try:
        journal = json.loads((work / _JOURNAL).read_bytes())
    except ValueError:  # a power cut can leave it empty
        journal = {"arriving": {}, "renamed": {}}
    for name, sha in journal["arriving"].items():
        # One that has been edited since stays.
        has_moved = is_inside(folder, name) and not (new / name).exists()
        if has_moved and _has_digest(folder / name, sha):
            _move(folder / name, new / name)
    for name, other in journal["renamed"].items():
        is_free = is_inside(folder, name) and not os.path.lexists(folder / name)
        if is_free and is_inside(folder, other) and os.path.lexists(folder / other):
            _move(folder / other, folder / name)
    notes = ["The earlier output is back in its place."]
    for name in names_in(old):
        target = name
        if os.path.lexists(folder / name):
            target = name_aside(folder, name, "earlier")
            notes.append(f"{folder / name} has changed, so the earlier one is {folder / target}.")
        _move(old / name, folder / target)
    (work / _JOURNAL).unlink()
    return notes
