"""Names for work in progress, which a later process clears if their owner is killed.

Each has a lock file beside it. The system frees a lock however its holder ends, and a process
number would mean nothing to another container.
"""

import os
import platform
import re
import secrets
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

# Some network file systems keep each machine's locks to itself, so then only age can tell.
_WEEK = 7 * 24 * 3600
_UNMARKED_SECONDS = 3600


def _lock(file: BinaryIO) -> bool:
    """False if someone else holds it, or the file system has no locks."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True


def _machine() -> set[bytes]:
    """Its name, and on Linux a name for the kernel, which all its containers share."""
    names = {b"host " + os.fsencode(platform.node())}
    with suppress(OSError):
        names.add(Path("/proc/sys/kernel/random/boot_id").read_bytes().strip())
    return names


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        with suppress(OSError):
            path.unlink()


def _release(path: Path) -> None:
    """What could not be removed keeps its lock file, so that a later process tries again."""
    if not os.path.lexists(path):
        remove(path.with_name(f"{path.name}.lock"))


@contextmanager
def scratch(folder: Path, kind: str, clear: Callable[[Path], None] = remove) -> Iterator[Path]:
    """A path in `folder` at which nothing exists yet. `clear` disposes of it when the block ends.

    What is made there gets the usual permissions, where `tempfile` would make it private.
    """
    path = folder / f".narrative-svar-{kind}-{secrets.token_hex(6)}"
    try:
        with path.with_name(f"{path.name}.lock").open("x+b", buffering=0) as file:
            file.write(b"\n".join(_machine()) if _lock(file) else b"no lock")
            try:
                yield path
            finally:
                clear(path)
    finally:
        _release(path)


def _is_abandoned(file: BinaryIO) -> bool:
    status = os.fstat(file.fileno())
    age = time.time() - status.st_mtime
    if not status.st_size:  # Its owner may be just about to lock it.
        return age > _UNMARKED_SECONDS
    return _lock(file) and (age > _WEEK or not _machine().isdisjoint(file.read().splitlines()))


def clear_leftovers(folder: Path, kind: str, clear: Callable[[Path], None] = remove) -> None:
    """Has `clear` dispose of each scratch path in `folder` whose owner has died."""
    pattern = re.compile(rf"\.narrative-svar-{kind}-[0-9a-f]{{12}}\.lock")
    try:
        names = sorted(filter(pattern.fullmatch, os.listdir(folder)))
    except OSError:
        return
    for name in names:
        path = folder / name.removesuffix(".lock")
        # Another user's leftovers, say, are no reason to fail.
        with suppress(OSError):
            with (folder / name).open("r+b", buffering=0) as file:
                if not _is_abandoned(file):
                    continue
                clear(path)
            _release(path)
