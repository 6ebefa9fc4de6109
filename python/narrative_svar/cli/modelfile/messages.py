"""The library's errors and warnings, for someone who writes a model file and no Python."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ..._errors import (
    Advising,
    DegenerateWeightsWarning,
    DroppedDrawsWarning,
    MixingWarning,
    UnitsWarning,
)

# A short run says nothing of the weights, of the share that is dropped, or of mixing.
SHORT_RUN = (UnitsWarning, DegenerateWeightsWarning, DroppedDrawsWarning, MixingWarning)


def for_model_file(error: Exception | str) -> str:
    return error._advice.for_model_file if isinstance(error, Advising) else str(error)


@contextmanager
def noting(
    messages: list[str], context: str = "", without: Sequence[type[Warning]] = ()
) -> Iterator[None]:
    """Turn the warnings for the user into lines of `messages`."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        for category in without:
            warnings.simplefilter("ignore", category)
        yield
    for warning in caught:
        text = context + for_model_file(warning.message)
        if "missing from" in text and "Glyph" in text:  # matplotlib gives it no class
            text = "The figures' font lacks some letters. Give other names under [report.titles]."
        if text not in messages:
            messages.append(text)
