"""Numbers and tables, as the manual prints them."""

from collections.abc import Callable, Iterable
from typing import TypeVar

T = TypeVar("T")


def duration(seconds: float) -> str:
    scale, unit = next(
        u for u in [(1, "s"), (1e3, "ms"), (1e6, "µs"), (1e9, "ns")] if seconds * u[0] >= 1
    )
    return f"{float(f'{seconds * scale:.3g}'):g} {unit}"


def times(ratio: float) -> str:
    return f"{float(f'{ratio:.3g}' if ratio >= 10 else f'{ratio:.1f}'):,g}"


def print_table(headings: list[str], row: Callable[[T], list[str]], jobs: Iterable[T]) -> None:
    print("| " + " | ".join(headings) + " |\n| --- |" + " --: |" * (len(headings) - 1))
    for job in jobs:
        print("| " + " | ".join(row(job)) + " |", flush=True)
    print()
