"""The state of a run, in a file from which it goes on with the same draws."""

import json
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._errors import DataError
from ..._native import Floats
from ._records import Problem
from .model import draw_from

if TYPE_CHECKING:
    from ...storage.container import Contents

KIND = "dsge_checkpoint"
_AXES = {
    "states": "chain state",
    "precision": "parameter other_parameter",
    "history": "chain sweep parameter",
    "draws": "chain step value",
}


class Progress(NamedTuple):
    sweep: int
    states: Floats
    precision: Floats  # of the proposals
    history: Floats  # the free parameters at each sweep of the warm-up
    draws: Floats


def checked_path(given: object) -> Path:
    from ...storage.files import as_path  # that package imports every kind of result

    return as_path(given)


def files_in(folder: object, names: list[str]) -> list[Path | None]:
    """A checkpoint for each name, or None for each if there is no folder."""
    if folder is None:
        return [None] * len(names)
    path = checked_path(folder)
    try:
        path.mkdir(exist_ok=True)
    except OSError as error:
        raise DataError(f"{path} cannot be a folder of checkpoints: {error.strerror}.") from None
    return [path / f"{name}.nc" for name in names]


def _read(path: Path) -> tuple[dict[str, Any], "Contents"]:
    from ...storage import container

    contents = container.read(path)
    if contents.attributes.get("kind") != KIND:
        raise DataError(f"{path} is a saved result, not a checkpoint. Name another file.")
    return json.loads(contents["metadata"].item()), contents


def recorded_seed(paths: list[Path | None]) -> int | None:
    """That of the first of these checkpoints that exists."""
    return next((int(_read(path)[0]["seed"]) for path in paths if path and path.exists()), None)


def _model_numbers(problem: Problem) -> Floats:
    """A function cannot be compared, but its matrices at a few points can."""
    priors = problem.priors[: len(problem.function.free)]
    found = map(problem.function.call, draw_from(priors, 4, np.random.default_rng(0)).tolist())
    arrays = [x for own in found if own for x in (*own.dynamics, own.observation, own.drift)]
    return np.concatenate([[0.0], *(x.ravel() for x in arrays)])


class File:
    def __init__(self, path: Path, problem: Problem, settings: Mapping[str, int]) -> None:
        own = problem.likelihood
        self._path, self._written = path, -1
        self._settings = {
            **settings,
            "release": version("narrative-svar"),
            "priors": [*map(repr, problem.priors), *own.fixed],
            "instruments": [list(place) for place in own.places],
            **own.settings,
        }
        self._numbers = {"data": own.numbers, "model": _model_numbers(problem)}

    def resume(self, fresh: Progress) -> Progress:
        if not self._path.exists():
            self.write(fresh)  # so that a path that cannot be written fails at once
            return fresh
        settings, contents = _read(self._path)
        faults = [
            f"other {name}"
            if isinstance(wanted, list)
            else f"{name} {settings.get(name)}, not {wanted}"
            for name, wanted in self._settings.items()
            if settings.get(name) != wanted
        ]
        faults += [
            f"{'other' if name == 'data' else 'another'} {name}"
            for name, own in self._numbers.items()
            if own.shape != contents[name].shape
            or not np.allclose(own, contents[name], 1e-10, 1e-13 * np.abs(own).max())
        ]
        if faults:
            raise DataError(
                f"{self._path} is the checkpoint of a run with {faults[0]}. Repeat that run's "
                "call, or delete the file, or name another."
            )
        self._written = int(settings["sweep"])
        arrays = {
            name: np.array(contents[name], float) for name in _AXES if name in contents.variables
        }
        return fresh._replace(sweep=self._written, **arrays)

    def write(self, at: Progress) -> None:
        from ...storage import container

        if at.sweep == self._written:
            return
        contents = container.Contents({"kind": KIND})
        text = json.dumps(self._settings | {"sweep": at.sweep})
        contents.add("metadata", "", text, "JSON: the settings, and the next sweep")
        for name, values in self._numbers.items():
            contents.add(name, f"{name}_entry", values, f"tells whether the {name} is the same")
        for name, axes in _AXES.items():
            contents.add(name, axes, getattr(at, name), f"the sampler's {name}")
        container.write(self._path, contents)
        self._written = at.sweep
