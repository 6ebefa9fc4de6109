"""A table of the model file, which knows its place and checks its keys and their types."""

import datetime
import difflib
import inspect
import types
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Union, get_args, get_origin

from ..._arguments import is_integer, position
from ..._errors import DataError, RestrictionError
from .messages import respell
from .syntax import ModelFileError, spell, spell_briefly, spell_key

REQUIRED: Any = object()
Date = str | int | float | datetime.date

_WORDS: dict[Any, str] = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text in quotes",
    datetime.date: "a date",
}
# TOML puts a key in the last table above it, so these are often in the wrong one.
_HOMES = {
    "at the top of the file, before any table": ["restrictions"],
    "under [data]": ["file"],
    "under [model]": ["lags", "constant", "trend", "start", "end", "shocks"],
    "under [method]": ["draws", "seed", "rotations", "threads"],
    "under [report]": ["title", "horizon", "prob", "cumulative", "probabilities"],
}


def _is_union(kind: Any) -> bool:
    return get_origin(kind) in (Union, types.UnionType)


def _container(kind: Any) -> type | None:
    """The TOML container, if any, that can stand for a type."""
    origin = get_origin(kind) or kind
    if not isinstance(origin, type) or origin in _WORDS or not issubclass(origin, Iterable):
        return None
    return dict if issubclass(origin, Mapping) else list


def _fits(value: object, kind: Any) -> bool:
    inner = get_args(kind)
    if _is_union(kind):
        return any(_fits(value, part) for part in inner)
    if get_origin(kind) is Literal:
        return any(type(value) is type(choice) and value == choice for choice in inner)
    if container := _container(kind):
        if not isinstance(value, dict | list) or not isinstance(value, container):
            return False
        items = value.values() if isinstance(value, dict) else value
        return not inner or all(_fits(item, inner[-(container is dict)]) for item in items)
    if kind is int:
        return is_integer(value)
    if kind is float:
        return isinstance(value, float) or (is_integer(value) and len(str(value)) < 300)
    return isinstance(value, kind)


def _describe(kind: Any) -> str:
    inner = get_args(kind)
    if _is_union(kind):
        return " or ".join(_describe(part) for part in inner if part is not type(None))
    if get_origin(kind) is Literal:
        return ("one of " if len(inner) > 1 else "") + ", ".join(map(spell, inner))
    if container := _container(kind):
        items = f" (each item {_describe(inner[-(container is dict)])})" if inner else ""
        return ("a table" if container is dict else "a list in brackets") + items
    return _WORDS[kind]


def suggestion(given: object, known: Iterable[str]) -> str:
    nearest = difflib.get_close_matches(str(given).lower()[:100], list(known), n=1)
    return f" Did you mean {spell(nearest[0])}?" if nearest else ""


def keywords_of(function: Callable[..., object], *without: str) -> dict[str, Any]:
    """The type of each keyword-only argument, so that a table offers just what Python does."""
    return {
        name: parameter.annotation
        for name, parameter in inspect.signature(function).parameters.items()
        if parameter.kind is parameter.KEYWORD_ONLY and name not in without
    }


@dataclass(frozen=True)
class Table:
    values: dict[str, Any]
    file: Path
    path: tuple[str, ...] = ()

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def error(self, key: str | None, message: str, item: int | None = None) -> ModelFileError:
        """A fault in a key, in an item of its list, or with None in the table as a whole."""
        place = ".".join(map(spell_key, self.path if key is None else (*self.path, key)))
        place += "" if item is None else f", item {item + 1}"
        return ModelFileError(": ".join(filter(None, [str(self.file), place, respell(message)])))

    @contextmanager
    def at(self, key: str | None = None, item: int | None = None) -> Iterator[None]:
        """Put this place before what the library refuses."""
        try:
            yield
        except ModelFileError:
            raise
        except (DataError, RestrictionError) as error:
            raise self.error(key, str(error), item) from None

    def allow(self, known: Collection[str]) -> None:
        for key in self.values:
            if key not in known:
                homes = [f" It belongs {home}." for home, keys in _HOMES.items() if key in keys]
                hint = homes[0] if homes and f"{key}s" not in known else suggestion(key, known)
                raise self.error(key, f"unknown key.{hint} The keys here are {', '.join(known)}.")

    def get(self, key: str, kind: Any, default: Any = None) -> Any:
        if key not in self.values:
            if default is REQUIRED:
                table = ".".join(map(spell_key, self.path))
                raise self.error(key, f"missing. Add it under [{table}], as {_describe(kind)}.")
            return default
        value = self.values[key]
        if not _fits(value, kind):
            hint = suggestion(value, get_args(kind)) if get_origin(kind) is Literal else ""
            raise self.error(key, f"must be {_describe(kind)}, not {spell_briefly(value)}.{hint}")
        return value

    def choice(self, key: str, options: Iterable[str], default: str | None = None) -> Any:
        return self.get(key, Literal.__getitem__(tuple(options)), default)

    def count(self, key: str, default: Any = None, least: int = 1) -> Any:
        value = self.get(key, int, default)
        if key in self and not least <= value < 2**63:
            raise self.error(key, f"must be from {least} to 2**63 - 1, not {spell_briefly(value)}.")
        return value

    def texts(self, key: str) -> list[str]:
        """A list of texts. A single one needs no brackets."""
        value = self.get(key, str | list[str], [])
        return [value] if isinstance(value, str) else value

    def date(self, key: str) -> str | None:
        value = self.get(key, Date)
        return None if value is None else str(value)

    def table(self, key: str) -> "Table":
        return Table(self.get(key, dict, {}), self.file, (*self.path, key))

    def wanted(self, key: str) -> "Table | None":
        """A table that asks for something by being there. `true` is one with no keys."""
        value = self.get(key, bool | dict, False)
        if value is False:
            return None
        return Table({} if value is True else value, self.file, (*self.path, key))

    def name(self, key: str, kind: str, known: Sequence[str], default: Any = REQUIRED) -> str:
        """One of the user's own names."""
        with self.at(key):
            return known[position(kind, self.get(key, str, default), known)]

    def names(self, key: str, kind: str, known: Sequence[str]) -> list[str]:
        with self.at(key):
            return [known[position(kind, name, known)] for name in self.texts(key)]

    def options(self, kinds: Mapping[str, Any], *others: str) -> dict[str, Any]:
        """The keys that are given, as keyword arguments. Only `others` may stand beside them."""
        self.allow([*others, *kinds])
        return {key: self.get(key, kind) for key, kind in kinds.items() if key in self}
