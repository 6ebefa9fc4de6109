"""Outputs are allocated here, so that one that cannot fit is refused before any work is done.

NumPy's own allocation does not fail in time: the system grants memory that it lacks, and kills the
process when the pages are filled.
"""

import math
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil

from ._errors import TooLargeError
from ._native import Floats

# Asking the system takes longer than a small job.
_SMALL = 2**26
_GROUPS, _OWN_GROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def _group_limits() -> Iterator[int]:
    """The limits that a container or a batch scheduler sets on Linux."""
    lines = _OWN_GROUPS.read_text().splitlines() if _OWN_GROUPS.exists() else []
    for _, controllers, name in (line.split(":", 2) for line in lines):
        if controllers in ("", "memory"):
            inner, file = Path(name.lstrip("/")), "limit_in_bytes" if controllers else "max"
            for group in [inner, *inner.parents]:
                try:
                    yield int((_GROUPS / controllers / group / f"memory.{file}").read_text())
                except (OSError, ValueError):  # no such group, or no limit
                    continue


def free_bytes() -> int:
    used = psutil.Process().memory_info().rss
    free = psutil.virtual_memory().available + psutil.swap_memory().free
    return max(0, min([free, *(limit - used for limit in _group_limits())]))


def _in_words(size: int) -> str:
    power = min(max((len(str(size)) - 1) // 3, 2), 5)
    return f"{size / 1000**power:,.1f} {['MB', 'GB', 'TB', 'PB'][power - 2]}"


def too_large(what: str, numbers: int, advice: str) -> TooLargeError:
    size, free = _in_words(8 * numbers), _in_words(free_bytes())
    return TooLargeError(f"{what} would take {size} of memory, but {free} is free.", remedy=advice)


def require_room(what: str, numbers: int, advice: str) -> None:
    if 8 * numbers > _SMALL and 8 * numbers > free_bytes():
        raise too_large(what, numbers, advice)


def allocate(what: str, **axes: int) -> Floats:
    """An empty array. Each axis is named by what it counts, in the plural."""
    lengths = " by ".join(f"{n:,} {name[:-1] if n == 1 else name}" for name, n in axes.items())
    numbers = math.prod(axes.values())
    if axes.get("draws") and axes.keys() & {"horizons", "dates"}:
        # Each thread works on eight paths at a time, and holds them up to three times over.
        threads = min(os.cpu_count() or 1, math.ceil(axes["draws"] / 8))
        numbers += 24 * threads * (numbers // axes["draws"])
    require_room(f"{what}, {lengths},", numbers, "Ask for fewer.")
    return np.empty(tuple(axes.values()))
