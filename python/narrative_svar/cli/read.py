"""A model file, read and checked."""

from pathlib import Path

from .methods import METHODS
from .methods.base import ModelFile
from .modelfile.messages import noting
from .modelfile.syntax import parse_text, read_text, spell
from .modelfile.tables import Table


def _allow(table: Table, method: type[ModelFile]) -> None:
    """Refuse the keys that the method has no use for, and say which methods have."""
    place = ".".join(table.path)
    own = method.keys()[place]
    for key in table.values:
        if key in own:
            continue
        if advice := method.instead.get(f"{place}.{key}".lstrip(".")):
            raise table.error(key, advice)
        if others := [spell(name) for name, one in METHODS.items() if key in one.keys()[place]]:
            raise table.error(
                key,
                f"this key is for name = {' or '.join(others)} under [method], and not for "
                f"{spell(method.name)}. Remove it, or change the name.",
            )
    table.allow(own)


def read_model(path: Path) -> ModelFile:
    """Raises `ModelFileError` for every fault that shows before a search."""
    text = read_text(path)
    document = Table(parse_text(text, path), path)
    # First, so that a slip in "[method]" is not taken for the default method.
    document.allow(dict.fromkeys(key for one in METHODS.values() for key in one.keys()[""]))
    method = METHODS[document.table("method").choice("name", METHODS, "sample")]
    for table in [*map(document.table, ["method", "model", "report"]), document]:
        _allow(table, method)
    messages: list[str] = []
    with noting(messages):
        model = method(document, text)
    model.warnings += messages
    return model
