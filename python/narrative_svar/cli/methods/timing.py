"""How long a run will take, from the clock of a trial."""

import math
import time
from collections.abc import Callable

# A trial that takes this long shows the cost of a draw, beside that of setting up.
_TELLING_SECONDS = 0.3


def seconds_for(count: int, first: int, attempt: Callable[[int], object]) -> float:
    """Times `attempt` on ever more of the work, from `first` on, and extrapolates to `count`."""
    size, earlier = min(first, count), None
    while True:
        start = time.perf_counter()
        attempt(size)
        seconds = time.perf_counter() - start
        if size == count:
            return seconds
        if earlier is not None and seconds > _TELLING_SECONDS:
            # Noise must not make the further work look free.
            slope = max(seconds - earlier[1], seconds / 10) / (size - earlier[0])
            return seconds + slope * (count - size)
        size, earlier = min(5 * size, count), (size, seconds)


def describe_time(seconds: float) -> str:
    """A sentence, with no more digits than such an estimate has."""
    length = "under a second"
    for unit, size, least in [("second", 1, 1), ("minute", 60, 90), ("hour", 3600, 5400)]:
        if seconds >= least:
            count = round(seconds / size, 1 - len(str(math.floor(seconds / size))))
            length = f"about {count:,.0f} {unit}{'' if count == 1 else 's'}"
    return f"The full search should take {length} on this computer, before its report."
