"""The library's errors and warnings, for someone who writes a model file and no Python."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ..._errors import DegenerateWeightsWarning, DroppedDrawsWarning, MixingWarning

# A short run says nothing of the weights, of the share that is dropped, or of mixing.
SHORT_RUN = (DegenerateWeightsWarning, DroppedDrawsWarning, MixingWarning)
_PYTHON = {
    r"\.weak_iv_sets\(\)": "[method.weak_iv_sets]",
    r"(?<= )\.sample\(\)": "[method.sample]",
    r"pass it alone to var\.proxy": "list it alone",
    r"pass (controls=\S+) to sample": r"set \1 under [method.sample]",
    r": see \.confidence_set.*\.plot\(\)": "",
    r"use ns\.innovation_powered": 'use name = "innovation_powered"',
    r"as ns\.event_instrument does": "as quiet does under [method.instrument]",
    r'\{"alpha": ns\.priors\.StudentT\(0\.6, 0\.6\)\}': "alpha = { location = 0.6, scale = 0.6 }",
    r"in diagnostics\.chains\.draws": "in the figure of the parameters",
    r"(?<=and )pass (?=missing=)": "set ",
    r"Call model\.solve\(\) to see why, and move the priors": "Change [prior.parameters]",
    r"Mend it, narrow the priors, or raise .*": "Change the fixed values, or narrow the priors.",
    r"Repeat that run's call": "Restore that run's settings",
    r"(?<=a finite number), or a Normal, .* of ns\.priors": "",
}


def respell(message: str) -> str:
    """A message of the library, with the options that it names as a model file spells them."""
    for pattern, spelling in _PYTHON.items():
        message = re.sub(pattern, spelling, message)
    pattern = r"(?<!cumulative)=(True|False)\b"  # that one belongs to an expression
    return re.sub(pattern, lambda found: found[0].lower(), message)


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
        text = context + respell(str(warning.message))
        if "missing from" in text and "Glyph" in text:
            text = "The figures' font lacks some letters. Give other names under [report.titles]."
        if text not in messages:
            messages.append(text)
