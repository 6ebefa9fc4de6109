from math import inf, isnan, nan

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from narrative_svar import ConfidenceSet, DataError
from narrative_svar._confidence_set import from_array, to_array

SHAPES = [
    ([], "empty", "empty", 0),
    ([(2, 3), (1, 2)], "interval", "[1, 3]", 2),
    ([(1, inf)], "ray", "[1, inf)", inf),
    ([(0, inf), (-inf, 0)], "whole line", "(-inf, inf)", inf),
    ([(2, inf), (-inf, 1)], "two rays", "(-inf, 1] or [2, inf)", inf),
    ([(0, 4), (1, 2), (5, 5)], "several pieces", "[0, 4] or [5, 5]", 4),
]


@pytest.mark.parametrize(("pieces", "kind", "text", "length"), SHAPES)
def test_a_set_knows_its_shape(pieces, kind, text, length):
    found = ConfidenceSet(pieces)
    assert (found.kind, str(found), found.length, bool(found)) == (kind, text, length, bool(pieces))
    assert isnan(found.lower) == isnan(found.upper) == (not pieces)


def test_sets_survive_as_an_array():
    sets = [ConfidenceSet(shape[0]) for shape in SHAPES]
    assert from_array(to_array(sets)) == sets


@pytest.mark.parametrize("piece", [(2, 1), (nan, 1), (inf, inf), (-inf, -inf)])
def test_a_piece_must_be_an_interval(piece):
    with pytest.raises(DataError, match="is not an interval"):
        ConfidenceSet([piece])


@settings(max_examples=150)
@given(st.tuples(*[st.integers(-3, 3)] * 3), st.sampled_from([2.0**-700, 1.0, 2.0**700]))
def test_a_quadratic_inequality_is_solved_at_any_scale(terms, scale):
    (a, b, c), found = terms, ConfidenceSet._from_quadratic(*(scale * x for x in terms))
    points = [k / 7 + 0.01 for k in range(-35, 36)]
    assert [x in found for x in points] == [a * x * x + b * x + c <= 0 for x in points]


def test_a_nearly_linear_inequality_keeps_its_near_root():
    assert ConfidenceSet._from_quadratic(1e-20, 1, -2).upper == pytest.approx(2, rel=1e-15)
    with pytest.raises(DataError, match="not finite"):
        ConfidenceSet._from_quadratic(nan, 1, 1)
