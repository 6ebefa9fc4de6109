"""Outputs are allocated here, so that one that cannot fit is refused before any work is done.

NumPy's own allocation does not fail in time: the system grants memory that it lacks, and kills the
process when the pages are filled.
"""

import inspect
import math
import os
from collections.abc import Callable
from functools import cache, cached_property, wraps
from typing import ParamSpec, TypeVar

import numpy as np
from scipy.linalg import solve_triangular

from ._errors import TooLargeError
from ._free_memory import address_room, has_address_limit, physical_room
from ._native import Floats

P = ParamSpec("P")
T = TypeVar("T")

# Asking the system takes longer than a small job, so it is asked once for each so many bytes.
_BETWEEN_QUESTIONS = 2**23
_unasked = 0
# Under a limit on addresses, what is kept for allocations that nothing sizes: in Rust, and in
# libraries that are yet to load. Those end the process when they fail.
_RESERVE = 2**26
_BLAS_BUFFERS = 72 * 2**20
# glibc maps this much to give a thread a heap, and then keeps half. If it cannot, each of the
# thread's allocations takes a page.
_HEAP = 2**27
_STACK = 2**21
_LESS = "Ask for fewer draws, horizons or dates, or allow the process more memory."


def free_bytes() -> int:
    addresses = address_room()
    return max(0, min(physical_room(), 2**63 if addresses is None else addresses - _RESERVE))


def _in_words(size: int) -> str:
    power = min(max((len(str(size)) - 1) // 3, 2), 5)
    return f"{size / 1000**power:,.1f} {['MB', 'GB', 'TB', 'PB'][power - 2]}"


def too_large(what: str, numbers: int, advice: str) -> TooLargeError:
    size, free = _in_words(8 * numbers), _in_words(free_bytes())
    return TooLargeError(f"{what} would take {size} of memory, but {free} is free.", remedy=advice)


def fits(size: int) -> bool:
    global _unasked
    _unasked += size
    if _unasked <= _BETWEEN_QUESTIONS:
        return True
    _unasked = 0
    return size <= free_bytes()


def require_room(what: str, numbers: int, advice: str) -> None:
    if not fits(8 * numbers):
        raise too_large(what, numbers, advice)


def working_numbers(draws: int, path: int) -> int:
    """What Rust takes besides its output, to find paths of so many numbers."""
    # Each thread works on eight paths at a time, and holds them up to three times over.
    return 24 * min(os.cpu_count() or 1, math.ceil(draws / 8)) * path


def allocate(what: str, **axes: int) -> Floats:
    """An empty array. Each axis is named by what it counts, in the plural."""
    lengths = " by ".join(f"{n:,} {name[:-1] if n == 1 else name}" for name, n in axes.items())
    numbers = math.prod(axes.values())
    if axes.get("draws") and axes.keys() & {"horizons", "dates"}:
        numbers += working_numbers(axes["draws"], numbers // axes["draws"])
    require_room(f"{what}, {lengths},", numbers, "Ask for fewer.")
    return np.empty(tuple(axes.values()))


def _require_addresses(size: int) -> None:
    if (addresses := address_room()) is not None and addresses < size:
        raise TooLargeError(
            f"The work needs {_in_words(size)} of memory to start, but the process's limit leaves "
            f"{_in_words(max(0, addresses))}.",
            remedy="Raise the limit that `ulimit -v` or `ulimit -d` sets.",
        )


@cache
def _map_blas_buffers() -> None:
    """NumPy's and SciPy's OpenBLAS each map one at first use, and exit or spin if they cannot."""
    _require_addresses(_BLAS_BUFFERS)
    solve_triangular(np.eye(2), np.linalg.inv(np.eye(2)))


def within_memory(function: Callable[P, T]) -> Callable[P, T]:
    """Makes a `TooLargeError` of the failure of an allocation that was not sized beforehand."""

    @wraps(function)
    def guarded(*args: P.args, **kwargs: P.kwargs) -> T:
        try:
            if has_address_limit():
                _map_blas_buffers()
            return function(*args, **kwargs)
        except TooLargeError:
            raise
        except MemoryError as error:
            detail = f" {str(error).rstrip('.')}." if str(error) else ""
            raise TooLargeError(f"The work ran out of memory.{detail}", remedy=_LESS) from error

    return guarded


def methods_within_memory(kind: type[T]) -> type[T]:
    """The same for a class's constructor, and its public methods and properties."""
    for name, member in list(vars(kind).items()):
        if name.startswith("_") and name != "__init__":
            continue
        if inspect.isfunction(member):
            setattr(kind, name, within_memory(member))
        elif isinstance(member, property) and member.fget:
            setattr(kind, name, member.getter(within_memory(member.fget)))
        elif isinstance(member, cached_property):
            member.func = within_memory(member.func)
    return kind


# The rest is called by rust/bindings/src/memory.rs.


def fits_in_rust(size: int) -> bool:
    addresses = address_room()
    return fits(size) and (addresses is None or size + _HEAP + _RESERVE // 2 <= addresses)


def too_large_for_rust(size: int) -> TooLargeError:
    extra = 0 if address_room() is None else _HEAP - _RESERVE // 2
    advice = "Ask for shorter horizons or windows, or for fewer restrictions, draws or threads."
    return too_large("The next step of the work", (size + extra) // 8, advice)


def threads_that_fit(wanted: int) -> int:
    """Their stacks and heaps may take a quarter of the addresses left. Zero is all cores."""
    if (addresses := address_room()) is None:
        return wanted
    _require_addresses(_RESERVE // 2)
    most = max(1, (addresses - _RESERVE) // (4 * (_HEAP // 2 + _STACK)))
    return wanted if (wanted or os.cpu_count() or 1) <= most else most


def no_thread(cause: str) -> TooLargeError:
    return TooLargeError(
        f"The system has no room for another thread: {cause}.",
        remedy="Raise its limit on memory or on processes, or end some other programs.",
    )
