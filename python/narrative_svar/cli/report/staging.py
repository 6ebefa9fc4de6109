"""Output is built aside, so a run that fails changes nothing, and what it finished is kept."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..._scratch import clear_leftovers, remove, scratch
from .signals import uninterrupted
from .swap import NEW, numbered, undo_swap

_KIND, _UNFINISHED = "run", "unfinished"


def tell(message: str) -> None:
    """At once, because it is true however the run ends."""
    with suppress(OSError):
        print(f"warning: {message}", file=sys.stderr)


def _results_in(work: Path) -> list[Path]:
    """They are saved in a single step, so each that exists is whole."""
    return sorted([*work.glob("*.nc"), *(work / NEW).glob("*.nc")])


def _keep_results(work: Path) -> list[str]:
    if not (results := _results_in(work)):
        return []
    folders = (work.parent / name for name in numbered(_UNFINISHED))
    home = next(folder for folder in folders if not os.path.lexists(folder))
    # A rename needs no room on a full disk, as a new folder would.
    for path in results:
        path.replace(work / NEW / path.name)
    for path in list((work / NEW).iterdir()):
        if path.suffix != ".nc":
            remove(path)
    (work / NEW).rename(home)
    return [f"What was finished is saved in {', '.join(str(home / x.name) for x in results)}."]


def _wind_up(work: Path) -> list[str]:
    """Clears the staging folder of a run that did not end well. If this fails, the folder stays."""
    notes = [*undo_swap(work), *_keep_results(work)]
    remove(work)
    return notes


def clear_killed_runs(folder: Path) -> None:
    def clear(work: Path) -> None:
        if notes := _wind_up(work):
            tell(f"An earlier run in {folder} was cut short. {' '.join(notes)}")

    with uninterrupted():
        clear_leftovers(folder, _KIND, clear)


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """A staging folder in `folder`. An error leaves with a note of where the results are."""
    missing = [path for path in [folder, *folder.parents] if not path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # Inside the folder, a move is a rename, and a lack of permission shows before the work.
        with scratch(folder, _KIND, clear=lambda _: None) as work:
            try:
                (work / NEW).mkdir(parents=True)
                yield work
            except BaseException as error:
                with uninterrupted():
                    try:
                        notes = _wind_up(work)
                    except OSError:
                        saved = ", ".join(map(str, _results_in(work))) or work
                        notes = [f"What was finished is in {saved}. The next run here tidies up."]
                    for note in notes:
                        error.add_note(note)
                    raise
    finally:
        for path in missing:
            with suppress(OSError):
                path.rmdir()
