"""What the zeros imply: quantities with no sign, and sets with several branches."""

import re
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import null_space

import narrative_svar as ns
from narrative_svar.restrictions.parse import parse_all
from tests.methods.proxy.economy import economy, proxy
from tests.reference.sampler import haar

MACRO = ns.datasets.us_macro()
VAR, SMALL = ns.VAR(MACRO, 4), ns.VAR(MACRO[["realgdp", "cpi", "tbilrate"]], 4)
m, d = ns.Shock("m"), ns.Shock("d")
RATE_ALONE = [
    m.response("tbilrate") > 0,
    m.response(["realgdp", "cpi", "m1"]) == 0,
    d.response("realgdp") > 0,
]
SLOW_PRICES = [m.response("tbilrate") > 0, m.response("cpi", [0, 1]) == 0]
METHODS = {
    "sample": lambda var, rules: var.sample(rules, seed=1, zero_weights="standardized"),
    "identified_set": lambda var, rules: var.identified_set(rules, rotations=2000, seed=1),
    "robust": lambda var, rules: var.robust(rules, horizon=1, draws=5, seed=1).posterior,
}


def prices(horizon):
    return m.response("cpi", horizon, cumulative=True)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("zeros", "rule", "message"),
    [
        (RATE_ALONE, d.coefficient("tbilrate") < 0, 'd.coefficient("tbilrate", 0) is exactly zero'),
        (RATE_ALONE, d.coefficient(["cpi", "tbilrate"]) > 0, '("tbilrate", 0) is exactly zero'),
        (RATE_ALONE, d.coefficient("cpi") / d.coefficient("tbilrate") < 1, "divides by it"),
        (RATE_ALONE, d.coefficient("tbilrate") / d.coefficient("cpi") < 0, "is exactly zero"),
        (RATE_ALONE, (d.coefficient("tbilrate") < 0) | (d.at("1980Q1") > 1), "is exactly zero"),
        (RATE_ALONE, m.variance_share("cpi", 0) > 0, 'm.variance_share("cpi", 0) is exactly zero'),
        (RATE_ALONE, m.contribution("cpi", "1980Q1") > 0, '("cpi", "1980Q1") is exactly zero'),
        (RATE_ALONE, m.most_important("cpi", "1980Q1"), '("cpi", "1980Q1") is exactly zero'),
        (SLOW_PRICES, prices(range(1, 4)) > 0, '("cpi", 1, cumulative=True) is exactly zero'),
        (SLOW_PRICES, prices(2) > m.response("cpi", 2), "its two sides are equal"),
        (
            [*SLOW_PRICES, d.response("cpi") == 0, d.response("m1") > 0],
            d.least_important("cpi", "1980Q1"),
            "the contributions that it compares are equal",
        ),
    ],
)
def test_a_sign_that_only_rounding_could_give_is_refused(method, zeros, rule, message):
    with pytest.raises(ns.RestrictionError, match=re.escape(message)) as refusal:
        METHODS[method](VAR, [zeros, rule])
    assert str(refusal.value).startswith(f"{rule}: the zero restrictions imply")


@pytest.mark.parametrize("method", METHODS)
def test_a_weak_inequality_on_an_implied_zero_rules_nothing_out(method, tmp_path):
    rules = [SLOW_PRICES, prices(range(3)) >= 0]
    result, plain = (METHODS[method](VAR, x) for x in (rules, [SLOW_PRICES, prices(2) >= 0]))
    assert result.diagnostics.proposals == plain.diagnostics.proposals
    assert result.probability(rules) == 1
    result.save(tmp_path / "result.nc")
    for each in (result, ns.load(tmp_path / "result.nc")):
        bounds = each.irf(3).bounds()
        np.testing.assert_allclose(bounds, plain.irf(3).bounds(), atol=1e-9)
        assert bounds.attrs == plain.irf(3).bounds().attrs


def test_such_an_inequality_fixes_no_sign():
    with pytest.raises(ns.RestrictionError, match='Nothing fixes the sign of the shock "m"'):
        VAR.sample([SLOW_PRICES[1], prices(1) >= 0])


@pytest.mark.parametrize("method", METHODS)
def test_statements_treat_an_implied_zero_as_exact(method):
    result, zero = METHODS[method](VAR, RATE_ALONE), d.coefficient("tbilrate")
    statements = [zero > 0, zero < 0, 2 * zero >= 0, zero <= 0, zero == 0]
    assert list(map(result.probability, statements)) == [0, 0, 1, 1, 1]
    assert list(result.violations(statements)["share"]) == [1, 1, 0, 0, 0, 1]
    assert result.quantile(zero, 0.9) == 0


def test_so_do_robust_probabilities():
    robust, zero = VAR.robust(RATE_ALONE, horizon=0, draws=9, seed=1), d.coefficient("tbilrate")
    assert [robust.probability(x) for x in (zero > 0, zero <= 0)] == [(0, 0), (1, 1)]


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_a_quantity_that_is_merely_small_keeps_its_sign(unit):
    var = ns.VAR((MACRO * [1, unit, 1, 1]).diff().dropna(), 1)
    far, gap = m.response("cpi", 150), prices(25) - prices(24)
    result = var.identified_set([SLOW_PRICES, far > 0], rotations=999, seed=1)
    assert result.probability(far > 0) == result.probability(abs(gap) > 0) == 1
    assert (result.evaluate(far) < 1e-12 * unit).all()


@pytest.mark.filterwarnings("ignore::narrative_svar.MixingWarning")
def test_the_order_of_instruments_implies_zeros_too():
    estimate, zero = proxy(*economy(300, instruments=2)[:2]), ns.Shock("first").coefficient("y")
    with pytest.raises(ns.RestrictionError, match="the instruments and their order imply"):
        estimate.sample(zero > 0)
    posterior = estimate.sample(zero >= 0, draws=40, seed=1)
    assert posterior.probability((zero > 0) | (zero < 0)) == 0


SPLIT = ['m.coefficient("realgdp", 0) == 0', 'd.response("cpi", 0) == 0']
SPLIT_SIGNS = [m.response("tbilrate") > 0, d.response("realgdp") > 0]


def parsed(texts):
    return [parse_all(text, series={}, variables=list(MACRO)) for text in texts]


def choices(error, zeros):
    """The models that the message advises."""
    for line in str(error).splitlines()[1:]:
        verb, advice = line.strip().split(" ", 1)
        added, *dropped = (part.split(" and ") for part in advice.split(" in place of "))
        assert bool(dropped) == (verb == "write")
        yield [*(zero for zero in zeros if not dropped or zero not in dropped[0]), *added]


@pytest.mark.parametrize("method", METHODS)
def test_zeros_that_split_the_set_name_each_branch(method):
    with pytest.raises(ns.RestrictionError, match="split the identified set") as refusal:
        METHODS[method](SMALL, [SPLIT_SIGNS, parsed(SPLIT)])
    branches = list(choices(refusal.value, SPLIT))
    further = {'d.response("tbilrate", 0) == 0', 'm.coefficient("tbilrate", 0) == 0'}
    assert {branch[-1] for branch in branches} == further
    for branch in branches:
        assert METHODS[method](SMALL, [SPLIT_SIGNS, parsed(branch)]).probability(parsed(SPLIT)) == 1


def test_the_branch_that_no_search_drew_has_its_closed_form():
    """There d moves only output, so m can be any shock that is orthogonal to it."""
    rules = [SPLIT_SIGNS, d.response(["cpi", "tbilrate"]) == 0]
    bounds = SMALL.identified_set(rules, rotations=2000, seed=1).irf(0).bounds()
    largest = SMALL.covariance.loc["tbilrate", "tbilrate"] ** 0.5
    assert list(bounds.loc["m", "tbilrate", 0]) == pytest.approx([0, largest], abs=1e-6)


def test_a_branch_that_a_sign_rules_out_is_no_reason_to_refuse():
    rules = [SPLIT_SIGNS, parsed(SPLIT), d.response("tbilrate") > 0]
    assert SMALL.identified_set(rules, rotations=999, seed=1).probability(rules) == 1


def test_a_zero_that_follows_from_the_others_is_named():
    with pytest.raises(ns.RestrictionError, match=re.escape(f"Drop {SPLIT[0]}.")):
        SMALL.sample([SPLIT_SIGNS, parsed(SPLIT), d.response("tbilrate") == 0])


def has_other_branches(pattern):
    """By alternating projections, and then the ranks that a search by columns needs."""
    rng, root = np.random.default_rng(0), np.linalg.cholesky(VAR.covariance)
    loadings = {"response": root, "coefficient": np.linalg.inv(root).T}
    ranked = sorted(
        pattern, key=lambda zeros: (-len(zeros), sorted((k != "response", v) for k, v in zeros))
    )
    rows = [np.array([loadings[kind][i] for kind, i in zeros]) for zeros in ranked]
    spaces, q = [null_space(block) for block in rows], haar(rng, 4, 60)[:, :, : len(rows)]
    for _ in range(600):
        confined = np.stack([q[:, :, j] @ x @ x.T for j, x in enumerate(spaces)], axis=2)
        left, _, right = np.linalg.svd(confined, full_matrices=False)
        q = left @ right
    q = q[np.abs(q - confined).max(axis=(1, 2)) < 1e-11]
    for j, block in enumerate(rows):
        rest = block - block @ q[:, :, :j] @ q[:, :, :j].transpose(0, 2, 1)
        if (np.linalg.matrix_rank(rest, 1e-8) < len(block)).any():
            return True
    return False


ZERO = st.tuples(st.sampled_from(["response", "coefficient"]), st.integers(0, 3))


@settings(max_examples=25)
@given(
    st.tuples(
        st.sets(ZERO, min_size=2, max_size=2),
        st.sets(ZERO, min_size=1, max_size=2),
        st.sets(ZERO, max_size=1),
    )
)
def test_every_split_is_noticed_and_its_advice_works(pattern):
    pattern = [sorted(zeros) for zeros in pattern if zeros]
    names = "abc"[: len(pattern)]
    signs = [ns.Shock(name).at("1980Q2") > 0 for name in names]
    zeros = [
        f'{s}.{kind}("{MACRO.columns[i]}", 0) == 0'
        for s, x in zip(names, pattern, strict=True)
        for kind, i in x
    ]
    try:
        VAR.identified_set([signs, parsed(zeros)], rotations=99, seed=1)
    except ns.RestrictionError as error:
        if "follows from the others" in str(error):
            return
        advised = list(choices(error, zeros))
    else:
        assert not has_other_branches(pattern)
        return
    shares = []
    for branch in advised:
        with suppress(ns.RestrictionError):  # a branch can have branches of its own
            solutions = VAR.identified_set([signs, parsed(branch)], rotations=99, seed=1)
            shares.append(solutions.probability(parsed(zeros)))
    assert set(shares) == {1}
