"""What Rust states of each measure and rank is true of its values."""

import numpy as np
import pytest

import narrative_svar as ns
from narrative_svar import _core
from narrative_svar._native import Draws, Job
from narrative_svar.inference.omega import OmegaMethod, log_omega_of_draws
from narrative_svar.restrictions.nodes import ZERO, Node, encode
from narrative_svar.results.statements import margins_of, values_of
from tests.models import arrays, simulated

STATED = dict(_core.OPERATIONS)
DATA = simulated(40, [[1, 0.5, 0], [-0.5, 1, 0.3], [0.2, 0, 1]])[0]
VAR = ns.VAR(DATA, 2)
DRAWS = Draws(*arrays(VAR.sample(ns.Shock("a").response("x") > 0, draws=200, seed=1)), VAR.lags)
SERIES = np.random.default_rng(0).standard_normal(len(VAR.residuals)).tobytes()


def having(*qualities):
    return [name for name in STATED if any(STATED[name][quality] for quality in qualities)]


def leaf(name, shock=0):
    """Of the second variable, at horizon or lag 1, or in periods 1 to 2."""
    return Node(name, (), shock, 1, 1, 2, series=SERIES if name == "correlation" else b"")


def values(name, shock=0, turn=None, var=VAR):
    """With the impact matrices times `turn`. Of a rank, they are positive where it holds."""
    draws = DRAWS if turn is None else DRAWS._replace(impact=DRAWS.impact @ turn)
    read = margins_of if STATED[name]["rank"] else values_of
    return read([leaf(name, shock)], var._design, draws, Job(1))[:, 0]


def rotation(angle):
    cos, sin = np.cos(angle), np.sin(angle)
    return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])


def agree(a, b):
    return np.allclose(a, b, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("name", having("measure", "rank"))
def test_flipping_a_column_negates_what_is_odd_and_leaves_the_rest(name):
    own = values(name)
    assert own.std() > 0
    assert agree(values(name, turn=np.diag([-1, 1, 1])), -own if STATED[name]["odd"] else own)
    assert agree(values(name, turn=np.diag([1, -1, 1])), own)


@pytest.mark.parametrize("name", having("measure"))
def test_combining_two_columns_shows_the_form(name):
    first, second, mixed = values(name), values(name, 1), values(name, turn=rotation(0.7))
    cos, sin = np.cos(0.7), np.sin(0.7)
    assert agree(mixed, cos * first + sin * second) == STATED[name]["linear"]
    cross = 2 * values(name, turn=rotation(np.pi / 4)) - first - second
    is_quadratic = agree(mixed, cos**2 * first + sin**2 * second + cos * sin * cross)
    assert is_quadratic != STATED[name]["odd"]


@pytest.mark.parametrize("name", having("measure"))
def test_a_response_is_linear_in_its_own_impact_column_and_reads_no_other(name):
    sheared = values(name, turn=np.array([[2, 1, 0], [3, 1, 0], [0, 1, 1]]))
    assert agree(sheared, 2 * values(name) + 3 * values(name, 1)) == STATED[name]["response"]


@pytest.mark.parametrize("name", having("measure", "rank"))
def test_what_is_narrative_reads_the_data_in_its_window_alone(name):
    def moves(row):
        data = DATA.copy()
        data.iloc[VAR.lags + row] += 3
        return not agree(values(name, var=ns.VAR(data, 2)), values(name))

    assert (moves(2) and not moves(3)) == STATED[name]["narrative"]


@pytest.mark.parametrize("name", having("rank"))
def test_a_rank_is_among_the_largest_if_no_shock_then_contributes_more(name):
    sizes = np.abs([values("contribution", shock) for shock in range(3)])
    holds = values(name) > 0
    assert holds.any()
    assert (sizes.argmax(axis=0)[holds] == 0).all() == STATED[name]["largest"]


@pytest.mark.parametrize("name", having("narrative"))
def test_what_is_narrative_has_an_omega(name):
    node = leaf(name) if STATED[name]["rank"] else Node(">", (leaf(name), ZERO))
    few = Draws(DRAWS.coefficients[:3], DRAWS.impact[:3], VAR.lags)
    exact, simulated = (
        log_omega_of_draws(VAR._design, few, [(None, node)], method, Job(1))
        for method in [OmegaMethod(1000, 0.01, 1), OmegaMethod(100_000, None, 1)]
    )
    assert (np.abs(exact[0] - simulated[0]) < 4 * np.hypot(exact[1], simulated[1])).all()


@pytest.mark.parametrize("name", having("measure"))
def test_only_what_can_be_zero_is_compiled_as_one_and_it_has_a_volume(name):
    zero, out = encode([Node("==", (leaf(name),))]), np.empty(len(DRAWS.impact))
    if STATED[name]["can_be_zero"]:
        assert STATED[name]["linear"]
        _core.zero_log_weights(DRAWS, zero, [1.0], out, Job(1))
        assert np.isfinite(out).all()
    else:
        with pytest.raises(ValueError, match="malformed"):
            _core.zero_log_weights(DRAWS, zero, [1.0], out, Job(1))
