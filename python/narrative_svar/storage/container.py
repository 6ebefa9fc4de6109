"""Named arrays in a netCDF file that carries its own checksum.

The file is of the classic kind (64-bit offsets), which every netCDF reader opens, and whose first
attributes can be found without a library. So the library, which damaged input can crash, sees
only bytes that have passed the checksum. It works in memory, and never sees a path: it would take
some for addresses, and cannot open others on Windows.
"""

import hashlib
import re
import threading
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._errors import DataError
from .._memory import require_room
from .files import write_atomically

FORMAT, VERSION = "narrative-svar", 1

_HEAD = 2**20  # holds the list of dimensions, and the attributes that follow it
_BLANK = b"0" * 64
# An attribute is its name, padded to four bytes, its type (2 is text, 4 an integer) and length.
_FORMAT = b"format\0\0\0\0\0\2\0\0\0\x0e" + FORMAT.encode()
_VERSION = re.compile(rb"format_version\0\0\0\0\0\x04\0\0\0\x01(.{4})", re.DOTALL)
_CHECKSUM = re.compile(rb"sha256\0\0\0\0\0\x02\0\0\0\x40([0-9a-f]{64})")
_RECORDS = "draw"  # the unlimited dimension, along which a variable may exceed 4 GB
_LIBRARY = threading.Lock()  # the netCDF library is not safe on several threads


class Variable(NamedTuple):
    dimensions: tuple[str, ...]
    values: NDArray[Any]  # doubles, 32-bit integers, or objects that are strings
    description: str = ""


@dataclass
class Contents:
    attributes: dict[str, Any] = field(default_factory=dict)
    variables: dict[str, Variable] = field(default_factory=dict)

    def add(self, name: str, dimensions: str, values: Any, description: str) -> None:
        """netCDF has no empty arrays, so one is left out."""
        is_text = isinstance(values, str | list)
        array = np.array(values, dtype=object) if is_text else np.asarray(values)
        if array.size:
            self.variables[name] = Variable(tuple(dimensions.split()), array, description)

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.variables[name].values


def _characters(texts: NDArray[Any]) -> NDArray[Any]:
    encoded = np.array([text.encode(errors="backslashreplace") for text in texts.flat])
    return encoded.view("S1").reshape(*texts.shape, -1)


def _texts(characters: NDArray[Any]) -> NDArray[Any]:
    rows = characters.reshape(-1, characters.shape[-1])
    texts = [row.tobytes().rstrip(b"\0").decode() for row in rows]
    return np.array(texts, dtype=object).reshape(characters.shape[:-1])


def _digest(image: memoryview, place: slice) -> bytes:
    digest = hashlib.sha256(image[: place.start])
    digest.update(_BLANK)
    digest.update(image[place.stop :])
    return digest.hexdigest().encode()


def _place_of_checksum(head: bytes) -> slice | None:
    match = _CHECKSUM.search(head)
    return slice(*match.span(1)) if match else None


def _image(contents: Contents) -> memoryview:
    import netCDF4

    # It must not exceed the file's size, or what is left over becomes part of the file.
    least = sum(x.values.nbytes for x in contents.variables.values() if x.values.dtype != object)
    file = netCDF4.Dataset("result", "w", format="NETCDF3_64BIT_OFFSET", memory=least + 1)
    try:
        envelope = {"format": FORMAT, "format_version": np.int32(VERSION), "sha256": _BLANK}
        file.setncatts(envelope | {"release": version(FORMAT)} | contents.attributes)
        filled = []
        for name, (dimensions, values, description) in contents.variables.items():
            notes = {"long_name": description}
            if values.dtype == object:
                values = _characters(values)
                dimensions = (*dimensions, f"string{values.shape[-1]}")  # as xarray names it
                notes["_Encoding"] = "utf-8"
            for dimension, size in zip(dimensions, values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, None if dimension == _RECORDS else size)
            variable = file.createVariable(name, values.dtype, dimensions)
            variable.setncatts(notes)
            filled.append((variable, values))
        file.set_auto_chartostring(False)
        file.set_auto_maskandscale(False)
        # Filling has set the padding of text by now. For each draw, it would only be slow.
        file.set_fill_off()
        # Only now, because each new variable moves the values that are already there.
        for variable, values in filled:
            variable[: len(values)] = values
    finally:
        image = file.close()
    return image


def write(path: Path, contents: Contents) -> None:
    sizes = {name: variable.values.size for name, variable in contents.variables.items()}
    require_room(f"Writing {path}", sum(sizes.values()), "Free some, or save fewer draws.")
    for name, variable in contents.variables.items():
        if variable.dimensions[:1] != (_RECORDS,) and variable.values.nbytes >= 2**32 - 4:
            raise DataError(
                f"`{name}` exceeds the 4 GB that a saved table can have.", remedy="Ask for less."
            )
    with _LIBRARY:
        image = _image(contents)
    place = _place_of_checksum(bytes(image[:_HEAD]))
    assert place is not None
    write_atomically(path, [image[: place.start], _digest(image, place), image[place.stop :]])


def damaged(path: Path) -> DataError:
    return DataError(
        f"{path} is truncated or damaged, or another program has changed it.",
        remedy="Copy it afresh, or save the result again.",
    )


def _require_ours(path: Path, head: bytes) -> None:
    if head.startswith(b"\x89HDF"):
        raise DataError(
            f"{path} is not a result as narrative-svar saves it, but a netCDF-4 or HDF5 file.",
            remedy="If another program rewrote a saved result, load the original. If a newer "
            "version wrote it, upgrade narrative-svar.",
        )
    if not head.startswith(b"CDF") or _FORMAT not in head:
        fault = "is empty" if not head else "is not a result saved by narrative-svar"
        cut = ", or it is truncated or damaged" if head[:1] == b"C" or _FORMAT in head else ""
        raise DataError(f"{path} {fault}{cut}.", remedy="Name a file that result.save(path) wrote.")
    match = _VERSION.search(head)
    if match and (number := int.from_bytes(match[1])) > VERSION:
        raise DataError(
            f"{path} has format version {number}, which is newer than this release reads (up to "
            f"{VERSION}).",
            remedy="Upgrade narrative-svar.",
        )


def _verified_image(path: Path) -> bytearray:
    if not path.is_file():
        fault = "is not a file" if path.exists() else "does not exist"
        raise DataError(f"{path} {fault}.", remedy="Name a file that result.save(path) wrote.")
    with path.open("rb") as file:
        head = file.read(_HEAD)
        _require_ours(path, head)
        size = file.seek(0, 2)
        require_room(f"Loading {path}", 2 * size // 8, "Free some, or use a larger machine.")
        # The library reads a header in blocks, and fails if one passes the end of the memory.
        image = bytearray(size + _HEAD)
        file.seek(0)
        size = file.readinto(image)
    place = _place_of_checksum(head)
    if place is None or _digest(memoryview(image)[:size], place) != head[place]:
        raise damaged(path)
    return image


def read(path: Path) -> Contents:
    import netCDF4

    try:
        image = _verified_image(path)
    except OSError as error:
        raise DataError(
            f"{path} cannot be read: {error.strerror}.", remedy="Check its path."
        ) from None
    with _LIBRARY, netCDF4.Dataset("result", memory=image) as file:
        file.set_auto_chartostring(False)
        file.set_auto_maskandscale(False)
        contents = Contents({name: file.getncattr(name) for name in file.ncattrs()})
        for name, variable in file.variables.items():
            dimensions, values = variable.dimensions, variable[:]
            if values.dtype.kind == "S":
                dimensions, values = dimensions[:-1], _texts(values)
            contents.variables[name] = Variable(dimensions, values)
    return contents
