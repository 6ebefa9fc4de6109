"""Any kind of result, to a file and back. `_kinds.py` says which kinds there are."""

import json
import os
from collections.abc import Callable
from typing import Any, NamedTuple

from .._errors import Advice, DataError, TooLargeError
from .._memory import within_memory
from . import container
from .container import Contents
from .files import as_path


class Kind(NamedTuple):
    result: type
    # Adds the arrays to the contents, and returns the record that goes with them.
    write: Callable[[Any, Contents], dict[str, Any]]
    read: Callable[[dict[str, Any], Contents], object]


# By their names in the file.
KINDS: dict[str, Kind] = {}
# The files of this format that hold no result, and what `load` says of each.
OTHERS: dict[str, Advice] = {}


def _result(contents: Contents) -> Any:
    record = json.loads(contents["metadata"].item())
    return KINDS[contents.attributes["kind"]].read(record, contents)


@within_memory
def save(result: object, path: str | os.PathLike[str]) -> None:
    target = as_path(path)
    name = next(name for name, kind in KINDS.items() if type(result) is kind.result)
    contents = Contents({"kind": name})
    text = json.dumps(KINDS[name].write(result, contents), allow_nan=False, separators=(",", ":"))
    contents.add("metadata", "", text, "JSON: exact labels, prior and options")
    # A file that would not load is refused now, while the result is still at hand.
    _result(contents)
    container.write(target, contents)


@within_memory
def load(path: str | os.PathLike[str]) -> Any:
    """The result that `save` wrote. No code in the file is run.

    Raises:
        DataError: The file is missing, damaged, of another kind, or from a newer release.
    """
    source = as_path(path)
    contents = container.read(source)
    if (kind := contents.attributes.get("kind")) in OTHERS:
        raise OTHERS[kind].error(DataError, f"{source} ")
    if kind and kind not in KINDS:
        raise DataError(
            f"{source} holds a kind of result ({kind}) that is newer than this release.",
            remedy="Upgrade narrative-svar.",
        )
    try:
        return _result(contents)
    except TooLargeError:
        raise
    except (ValueError, LookupError, TypeError) as error:
        raise DataError(
            f"{source} is whole, but its result cannot be rebuilt ({error}). Release "
            f"{contents.attributes.get('release')} of narrative-svar saved it: load it with that "
            "one, or read its arrays with xarray."
        ) from error
