"""Files at pinned public addresses, kept in a cache and checked against their SHA-256."""

import hashlib
import os
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from .._errors import DataError
from .._scratch import clear_leftovers, scratch

_HOST = "https://raw.githubusercontent.com"
_FOLDER_VARIABLE = "NARRATIVE_SVAR_CACHE"
_TIMEOUT_SECONDS = 20


@dataclass(frozen=True)
class Pinned:
    name: str
    """In the cache."""
    source: str
    """The repository, the commit and the path in it."""
    sha256: str

    @property
    def url(self) -> str:
        return f"{_HOST}/{self.source}"

    def is_in(self, folder: Path) -> bool:
        try:
            return hashlib.sha256((folder / self.name).read_bytes()).hexdigest() == self.sha256
        except OSError:
            return False


def retrieve(dataset: str, files: Sequence[Pinned]) -> list[Path]:
    """The paths of the files in the cache, after downloading those that it lacks."""
    import pooch  # type: ignore[import-untyped]

    chosen = os.environ.get(_FOLDER_VARIABLE) or pooch.os_cache("narrative-svar")
    folder = Path(chosen).expanduser().absolute()
    # The files are small, and pooch leaves the socket of a streamed response open after an error.
    downloader = pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS, stream=False)
    clear_leftovers(folder, "download")
    try:
        for file in (file for file in files if not file.is_in(folder)):
            folder.mkdir(parents=True, exist_ok=True)
            with scratch(folder, "download") as work:
                path = pooch.retrieve(file.url, file.sha256, "fetched", work, downloader=downloader)
                # A copy, because pooch's temporary file is private, and a cache may be shared.
                shutil.copyfile(path, work / "copy").replace(folder / file.name)
    except (OSError, ValueError) as error:
        steps = " ".join(_by_hand(file, folder) for file in files if not file.is_in(folder))
        raise DataError(
            f'Cannot fetch "{dataset}": {_cause(error)}. {steps} '
            f"To use another folder, name it in {_FOLDER_VARIABLE}."
        ) from error
    return [folder / file.name for file in files]


def _cause(error: OSError | ValueError) -> str:
    # The errors of requests, which pooch uses, are OSErrors that carry a `response`.
    if hasattr(error, "response"):
        status = getattr(error.response, "status_code", None)
        return f"the server answered with status {status}" if status else "the connection failed"
    if isinstance(error, OSError):
        return "the cache folder cannot be used"
    return "what was downloaded has the wrong SHA-256, and was discarded"


def _by_hand(file: Pinned, folder: Path) -> str:
    path = folder / file.name
    step = f"Download {file.url} and save it, unchanged, as {path}"
    if os.path.isfile(path):
        return f"{step} (the file now there does not have the SHA-256 {file.sha256})."
    return f"{step} (SHA-256 {file.sha256})."
