"""The memory that this process can still take: from the machine, its groups and its own limits."""

import math
import sys
from collections.abc import Iterator
from pathlib import Path

import psutil

if sys.platform == "linux":
    import resource

_GROUPS, _OWN_GROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
# What the kernel drops before it kills a process of the group.
_CACHE_V1 = ("total_active_file", "total_inactive_file")
_CACHE_V2 = ("active_file", "inactive_file", "slab_reclaimable")


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="surrogateescape")
    except OSError:
        return ""


def _number(path: Path, default: float) -> float:
    text = _text(path).strip()
    return math.inf if text == "max" else int(text) if text.isdecimal() else default


def _groups() -> Iterator[tuple[Path, bool]]:
    """The control groups that a container or a scheduler put us in, and which are of version 1."""
    for _, controllers, name in (line.split(":", 2) for line in _text(_OWN_GROUPS).splitlines()):
        if not controllers or "memory" in controllers.split(","):
            inner = Path(name.lstrip("/"))
            for group in [inner, *inner.parents]:
                yield _GROUPS / controllers / group, bool(controllers)


def _cache(group: Path, names: tuple[str, ...]) -> int:
    rows = (line.partition(" ") for line in _text(group / "memory.stat").splitlines())
    return sum(int(size) for name, _, size in rows if name in names)


def _room_in(group: Path, is_v1: bool) -> tuple[float, float]:
    """The memory and the swap that all the group's processes together have left."""
    limit = _number(group / ("memory.limit_in_bytes" if is_v1 else "memory.max"), math.inf)
    if limit >= 2**62:  # version 1 has no word for "none"
        memory = over = math.inf
    else:
        used = _number(group / ("memory.usage_in_bytes" if is_v1 else "memory.current"), 0)
        used = used or psutil.Process().memory_info().rss
        memory = limit - used + _cache(group, _CACHE_V1 if is_v1 else _CACHE_V2)
        over = 0  # a limited group that tells nothing of swap is not trusted to have any
    if not is_v1:
        swap = _number(group / "memory.swap.max", over) - _number(group / "memory.swap.current", 0)
    elif over:
        swap = math.inf
    else:
        # This limit is on memory and swap together.
        both = _number(group / "memory.memsw.limit_in_bytes", limit)
        both += _cache(group, _CACHE_V1) - _number(group / "memory.memsw.usage_in_bytes", used)
        may_swap = _number(group / "memory.swappiness", 1) > 0
        memory, swap = min(memory, both), both - memory if may_swap else 0
    return max(0, memory), max(0, swap)


def _free_swap() -> int:
    try:
        return psutil.swap_memory().free
    except (OSError, RuntimeError, psutil.Error):  # Windows, with its performance counters off
        return 0


def physical_room() -> int:
    """What can be filled before the system kills a process."""
    rooms = [(psutil.virtual_memory().available, _free_swap()), *(_room_in(*g) for g in _groups())]
    return int(min(memory for memory, _ in rooms) + min(swap for _, swap in rooms))


def _address_limits() -> dict[str, int]:
    """Those of `ulimit -v` and `ulimit -d`, by psutil's name for the size that each applies to."""
    limits: dict[str, int] = {}
    # Windows has no such limits, and macOS does not hold allocations to them.
    if sys.platform == "linux":
        for size, kind in [("vms", resource.RLIMIT_AS), ("data", resource.RLIMIT_DATA)]:
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                limits[size] = limit
    return limits


def has_address_limit() -> bool:
    return bool(_address_limits())


def address_room() -> int | None:
    """What can be mapped before an allocation fails, if that has a limit."""
    if not (limits := _address_limits()):
        return None
    sizes = psutil.Process().memory_info()
    return int(min(limit - getattr(sizes, size) for size, limit in limits.items()))
