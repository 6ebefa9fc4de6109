"""Output is built aside and then moved in, so that a run that fails changes nothing."""

import hashlib
import json
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ..._errors import DataError

# Lists what the last run wrote. No other file is ever replaced or removed.
RECORD = ".narrative-svar.json"


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _names(folder: Path) -> list[str]:
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


def _move_in(new: Path, old: Path, folder: Path, stale: Iterable[str]) -> None:
    names = _names(new)
    moves = [(folder / name, old / name) for name in [*names, *stale] if (folder / name).is_file()]
    moves += [(new / name, folder / name) for name in names]
    begun = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            begun.append((source, target))
            source.replace(target)
    except BaseException:
        for source, target in reversed(begun):
            if not source.exists():
                target.replace(source)
        raise


@contextmanager
def staged(folder: Path, stale: Sequence[str] = ()) -> Iterator[Path]:
    """An empty folder. If all goes well, its files move into `folder`, and `stale` ones leave."""
    missing = [path for path in [folder, *folder.parents] if not path.exists()]
    work = None
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # Inside the folder, a move is a rename, and a lack of permission shows before the work.
        work = Path(tempfile.mkdtemp(prefix=".narrative-svar-", dir=folder))
        (work / "new").mkdir()
        yield work / "new"
        _move_in(work / "new", work / "old", folder, stale)
        missing = []
    finally:
        if work:
            shutil.rmtree(work, ignore_errors=True)
        for path in missing:
            with suppress(OSError):
                path.rmdir()


def _recorded(folder: Path) -> dict[str, str]:
    try:
        record = dict(json.loads((folder / RECORD).read_bytes()))
        return {
            name: record[name]
            for name in record
            if (folder / name).resolve().is_relative_to(folder.resolve())
        }
    except (OSError, ValueError, TypeError):  # Then no file counts as ours, and none is touched.
        return {}


@contextmanager
def replacing_a_run(folder: Path, certain: Sequence[str], inputs: Sequence[Path]) -> Iterator[Path]:
    """Like `staged`, for a run that is `certain` to write some names, and reads `inputs`."""
    earlier, read = _recorded(folder), {path.resolve() for path in inputs}
    earlier = {name: own for name, own in earlier.items() if (folder / name).resolve() not in read}

    def require_free(names: Iterable[str]) -> None:
        for name in names:
            if (folder / name).exists() and name not in earlier:
                raise DataError(
                    f"{folder / name}: the run would replace this file, which is not its own "
                    "output. Move it, or choose another folder with --out."
                )

    require_free(certain)
    stale: list[str] = []
    with staged(folder, stale) as new:
        yield new
        record = {name: digest(new / name) for name in _names(new)}
        require_free(record)
        # A figure that this model no longer has would mislead, but one that was edited stays.
        left = [name for name in earlier if name not in record and (folder / name).is_file()]
        stale += [name for name in left if digest(folder / name) == earlier[name]]
        (new / RECORD).write_text(json.dumps(record, indent=1), encoding="utf-8")
