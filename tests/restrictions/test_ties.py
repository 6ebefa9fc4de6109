"""A strict and a weak comparison differ only where a quantity sits on its threshold."""

import operator

import pytest

from tests.models import monetary


@pytest.mark.parametrize("compare", [operator.lt, operator.le, operator.gt, operator.ge])
def test_a_response_that_is_held_at_zero_compares_as_zero_does(model, compare):
    held = monetary.response("realgdp")
    found = model.identified_set([held == 0, monetary.response("cpi") > 0], rotations=50, seed=1)
    assert found.probability(compare(held, 0)) == compare(0, 0)
