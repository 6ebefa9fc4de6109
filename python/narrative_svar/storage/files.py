"""Paths, and replacing a file in a single step."""

import os
import shutil
from collections.abc import Iterable
from pathlib import Path

from .._errors import DataError
from .._scratch import clear_leftovers, scratch


def as_path(path: object) -> Path:
    name = os.fsdecode(path) if isinstance(path, str | bytes | os.PathLike) else ""
    if not name or "\0" in name:
        raise DataError(f'path must name a file, like "result.nc", not {path!r}.')
    return Path(os.path.expanduser(name))


def _obstacle(target: Path) -> str:
    if not target.parent.is_dir():
        return f"there is no folder {target.parent}"
    if target.exists() and not target.is_file():
        return "it is a folder" if target.is_dir() else "it is not an ordinary file"
    # Renaming over a file would get round its protection.
    return "it is read-only" if target.exists() and not os.access(target, os.W_OK) else ""


def write_atomically(path: Path, pieces: Iterable[bytes | memoryview]) -> None:
    """The file is either all new or untouched, whatever happens on the way."""
    target = Path(os.path.realpath(path))  # so that a link stays a link
    try:
        if obstacle := _obstacle(target):
            raise OSError(obstacle)
        clear_leftovers(target.parent, "save")
        with scratch(target.parent, "save") as draft:
            with draft.open("xb") as file:
                if target.exists():
                    shutil.copymode(target, draft)
                file.writelines(pieces)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
    except OSError as error:
        raise DataError(
            f"{path} cannot be written: {error.strerror or error}. Nothing was changed.",
            remedy="Save to another path.",
        ) from error
