"""The memory that the parts of a report will take, reckoned before the search that they wait for.

The sizes are counts of numbers. Each is the least that its part needs, so that nothing is refused
that would have fitted.
"""

from collections.abc import Iterable, Iterator
from importlib import import_module
from typing import NamedTuple

from ..._free_memory import has_address_limit
from ..._memory import fits, require_room, too_large, working_numbers
from ...data.design import Design
from ...kernels import haar
from ..modelfile.report_options import ReportOptions, Window
from ..modelfile.tables import Table

# A row of a table, as a frame and as text.
_ROW = 30


class Need(NamedTuple):
    table: Table  # with `key`, the place in the model file to change
    key: str
    what: str
    numbers: int
    remedy: str


class Sample(NamedTuple):
    """The draws that a report is made from."""

    size: int
    table: Table  # with `key`, what sets their number
    key: str  # empty for a point estimate
    unit: str = "draws"
    compared: int = 0  # those of a second result, whose paths are held at the same time
    held: int = 0  # all other numbers that stay in memory

    @property
    def fewer(self) -> str:
        if not self.key:
            return "use fewer variables"
        return f"lower {'.'.join([*self.table.path, self.key])}"


def draw_size(design: Design) -> int:
    return len(design.variables) * (len(design.regressors) + len(design.variables))


def paths_size(draws: int, path: int) -> int:
    """So many paths, with the work of finding them or of writing their table."""
    return draws * path + max(working_numbers(draws, path), _ROW * path)


def responses_need(sample: Sample, reporting: ReportOptions, numbers: int) -> Need:
    what = f"The responses of {sample.size:,} {sample.unit} to horizon {reporting.horizon:,}"
    return Need(reporting.table, "horizon", what, numbers, f"Shorten it, or {sample.fewer}.")


def result_needs(
    sample: Sample, reporting: ReportOptions, design: Design, shocks: int, each: int
) -> Iterator[Need]:
    """Those of `ResultSections`, for draws of `each` numbers."""
    n, table, count = len(design.variables), reporting.table, sample.size
    both, of = count + sample.compared, f"of {count:,} {sample.unit}"
    held, fewer = sample.held + both * each, f"{sample.fewer.capitalize()}."

    def need(key: str, what: str, numbers: int, remedy: str) -> Need:
        return Need(table, key, f"{what} {of}", held + numbers, f"{remedy}, or {sample.fewer}.")

    def cells(window: Window) -> int:
        return n * (design.period(window[1]) - design.period(window[0]) + 1)

    # Saving takes a copy.
    numbers = sample.held + max(2 * count, both) * each
    yield Need(sample.table, sample.key, f"{count:,} {sample.unit}", numbers, fewer)
    numbers = held + paths_size(both, len(design.dates) * shocks)
    yield Need(sample.table, sample.key, f"The shocks {of}", numbers, fewer)
    path = (reporting.horizon + 1) * n * shocks
    yield responses_need(sample, reporting, held + paths_size(both, path))
    if reporting.joint_set is not None:
        yield need("joint_set", "The joint set", (both + 2 * count) * path, "Remove it")
    if reporting.median_target:
        yield need("median_target", "The median target", (both + 3 * count) * path, "Remove it")
    if window := reporting.decomposition:
        numbers = paths_size(both, cells(window) * (shocks + 2))
        yield need("decomposition", "The decomposition", numbers, "Shorten its window")
    if case := reporting.counterfactual:
        # One decomposition at a time, with its sum and a copy of its baseline.
        numbers = cells(case[1]) * (max(count, sample.compared) * (shocks + 3) + both)
        yield need("counterfactual", "The counterfactual", numbers, "Shorten its window")
    if future := reporting.forecast:
        numbers = paths_size(both + max(count, sample.compared), future[0] * n)
        what = f"The forecasts {of}"
        remedy = f"Shorten it, or {sample.fewer}."
        yield Need(table.table("forecast"), "horizon", what, held + numbers, remedy)


def take_overheads() -> None:
    """Under `ulimit`, maps now what saving and drawing would otherwise find no room for."""
    if has_address_limit():
        for library in ("netCDF4", "matplotlib.pyplot"):
            require_room(f"Loading {library}", 2**21, "Raise the limit that `ulimit` sets.")
            import_module(library)
        haar(2, 1, seed=0)  # its threads leave their heaps behind


def all_fit(needs: Iterable[Need]) -> bool:
    return fits(8 * max(need.numbers for need in needs))


def require_all(needs: Iterable[Need]) -> None:
    for table, key, what, numbers, remedy in needs:
        if not fits(8 * numbers):
            with table.at(key):
                raise too_large(what, numbers, remedy)
