"""The bounds that a result holds answer only for the kind of response that they bound."""

import pytest

from tests.models import SIGNS, monetary


@pytest.mark.parametrize("is_summed", [False, True])
def test_a_probability_does_not_depend_on_which_responses_were_summed(model, is_summed):
    plain, summed = (
        model.robust(SIGNS, horizon=4, draws=60, seed=1, cumulative=x) for x in ((), "tbilrate")
    )
    own = summed if is_summed else plain
    lower, upper = (end.sel(variable="tbilrate", horizon=4) for end in (own.lower, own.upper))
    threshold = float(upper.median())
    statement = monetary.response("tbilrate", 4, cumulative=is_summed) > threshold
    expected = float((lower > threshold).mean()), 0.5
    assert tuple(plain.probability(statement)) == tuple(summed.probability(statement)) == expected
