"""Which files of an output folder a run may replace, and what becomes of the user's."""

import json
import os
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ..._errors import DataError
from ..._scratch import remove
from .signals import uninterrupted
from .staging import clear_killed_runs, staging, tell
from .swap import NEW, digest, is_inside, name_aside, names_in, swap

# Has the digest of each file that the last run wrote. No other file is ever replaced or removed.
RECORD = ".narrative-svar.json"


def _recorded(path: Path) -> dict[str, str]:
    try:
        record = dict(json.loads(path.read_bytes()))
        return {name: record[name] for name in record if is_inside(path.parent, name)}
    except (OSError, ValueError, TypeError):  # Then no file counts as ours, and none is lost.
        return {}


def _in_the_way(path: Path) -> DataError:
    return DataError(
        f"{path}: the run would replace this file, which is not its own output.",
        remedy="Move it, or choose another folder with --out.",
    )


def _require_free(folder: Path, names: Collection[str], record: str, read: set[Path]) -> None:
    taken, earlier = [x for x in names if (folder / x).exists()], _recorded(folder / record)
    # With them all, it is a run's folder that has lost its record, as `cp results/*` leaves it.
    is_a_run = len(taken) == len(names)
    for name in taken:
        if (folder / name).resolve() in read or not (is_a_run or name in earlier):
            raise _in_the_way(folder / name)


def _move_in(work: Path, record: str, read: set[Path]) -> list[str]:
    """Returns what the user must be told."""
    folder, new = work.parent, work / NEW
    earlier, fresh = _recorded(folder / record), {x: digest(new / x) for x in names_in(new)}
    (new / record).write_text(json.dumps(fresh, indent=1), encoding="utf-8")
    leaving, renamed, notes = [record] if (folder / record).is_file() else [], {}, []
    for name in earlier | fresh:
        if not os.path.lexists(path := folder / name):
            continue
        if path.resolve() in read:
            if name in fresh:
                raise _in_the_way(path)
        elif path.is_file() and digest(path) in (earlier.get(name), fresh.get(name)):
            leaving.append(name)  # even if nothing replaces it, since it would mislead
        elif name in fresh:
            is_edited = name in earlier
            renamed[name] = name_aside(folder, name, "edited" if is_edited else "kept")
            state = "was edited" if is_edited else "is not on record as a run's output"
            notes.append(f"{path} {state}, so it is kept as {folder / renamed[name]}.")
        else:
            notes.append(f"{path} was edited, so it stays, but it is no part of this run.")
    swap(work, leaving, renamed)
    return notes


@contextmanager
def in_place(folder: Path) -> Iterator[None]:
    """For what is left to do once the output has moved in."""
    try:
        yield
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(f"The new output is whole, and in {folder}.")
        raise


@contextmanager
def replacing_a_run(
    folder: Path, certain: Sequence[str] = (), inputs: Sequence[Path] = (), record: str = RECORD
) -> Iterator[Path]:
    """An empty folder, for a run that is `certain` to write some names, and reads `inputs`.

    If all goes well, its files move into `folder`. If not, the results saved in it or beside it
    move to a folder of their own.
    """
    read = {path.resolve() for path in inputs}
    clear_killed_runs(folder)
    _require_free(folder, certain, record, read)
    with staging(folder) as work:
        yield work / NEW
        clear_killed_runs(folder)
        with ExitStack() as afterwards, uninterrupted():
            notes = _move_in(work, record, read)
            afterwards.enter_context(in_place(folder))
            remove(work)
            for note in notes:
                tell(note)
