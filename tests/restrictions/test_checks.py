"""What is refused before any sampling, and what must not be."""

import pytest

import narrative_svar as ns

a, b = ns.Shock("a"), ns.Shock("b")
cpi, m1, DATE = a.response("cpi"), a.response("m1"), "1979Q4"
SIGNED = [a.response("realgdp", 7) > 0, b.response("realgdp", 7) > 0]


@pytest.mark.parametrize(
    ("restrictions", "message"),
    [
        (a.response("tbill") > 0, 'no variable "tbill". Did you mean "tbilrate"'),
        (a.response("CPI") > 0, 'Did you mean "cpi"'),
        (a.response(0) > 0, 'no variable 0. The variables are "realgdp"'),
        (a.coefficient("cpi", 5) > 0, "no lag 5: the model has 4"),
        (a.total("1980Q1", DATE) > 0, 'ends at "1979Q4", before its start'),
        (ns.Shock(0).response("cpi") > 0, "only in ns.kernels"),
        (ns.Shock("other").response("cpi") > 0, "Choose another"),
        ([ns.Shock(name).response("cpi") > 0 for name in "abcde"], "name 5 shocks"),
        ([cpi], "is a quantity, not a restriction"),
        ([cpi > 0, True], "True is not a restriction"),
        ("cpi > 0", "is not a restriction"),
    ],
)
def test_restrictions_that_do_not_fit_the_model(model, restrictions, message):
    with pytest.raises(ns.RestrictionError, match=message):
        model.sample(restrictions)


@pytest.mark.parametrize(
    "restrictions",
    [
        [a.response("cpi", range(4)) > 0, a.response(["m1", "cpi"], 3) < 0],
        [a.at(DATE) > 0, a.at("1979-10") < -1],
        [cpi >= 0, cpi <= 0],
        [(cpi > 2) & (cpi < 1)],
        [cpi > m1, cpi < m1],
        [cpi > 0, -cpi > 0],
        [cpi > 0, m1 < 0, cpi / m1 > 0.1],
        [cpi > 1, m1 < 0.5, m1 > cpi],
        [cpi > 1, abs(cpi) < 0.5],
        [abs(cpi) < 0],
        [cpi == 0, a.response("cpi", range(3)) > 0],
        [a.variance_share("cpi", 4) > 50],
        [a.most_important("cpi", DATE), b.overwhelming("cpi", DATE)],
        [a.least_important("cpi", DATE), b.least_important("cpi", DATE)],
        [a.most_important("cpi", DATE), a.least_important("cpi", DATE)],
        [a.overwhelming("cpi", DATE), a.negligible("cpi", DATE)],
    ],
)
def test_a_contradiction_lists_just_its_culprits(model, restrictions):
    with pytest.raises(ns.RestrictionError, match="contradict") as caught:
        model.sample(SIGNED + restrictions)
    assert str(caught.value).split("\n  ")[1:] == [repr(r) for r in restrictions]


@pytest.mark.parametrize(
    "restrictions",
    [
        [cpi > 0, cpi > 0, cpi < 0.3],
        [cpi == 0, a.response("cpi", range(3)) >= 0],
        [cpi > 0, (cpi < 0) | (m1 > 0)],
        [cpi < 0, m1 < 0, cpi / m1 > 1],
        [cpi > 0, cpi / m1 < 0],
        [cpi > 0, b.response("cpi") < 0],
        [a.most_important("cpi", DATE), a.negligible("cpi", DATE)],
        [a.most_important("cpi", DATE), b.most_important("cpi", DATE, "1980Q4")],
    ],
)
def test_near_misses_are_sampled(model, restrictions):
    found = model.sample(SIGNED + restrictions, draws=5, seed=1, likelihood="unconditional")
    assert found.probability(restrictions) == 1


@pytest.mark.parametrize(
    ("restrictions", "loose"),
    [
        ([a.overwhelming("cpi", DATE)], "a"),
        ([cpi / m1 < 0.5], "a"),
        ([cpi == 0], "a"),
        ([cpi == 0, cpi >= 0], "a"),
        ([abs(cpi) > abs(m1), a.contribution("cpi", DATE) > 0], "a"),
        ([cpi > 0, b.variance_share("cpi", 2) > 0.5], "b"),
        ([cpi > -0.05, cpi < 0.05], "a"),
        ([(a.at(DATE) > 2) | (a.at(DATE) < -2)], "a"),
        ([((cpi > 0) & (m1 > 0)) | ((m1 < 0) & (cpi < 0))], "a"),
        ([cpi * b.response("cpi") > 0], "a"),
    ],
)
def test_a_shock_needs_a_sign(model, restrictions, loose):
    with pytest.raises(ns.RestrictionError, match=f'Nothing fixes the sign of the shock "{loose}"'):
        model.sample(restrictions)


def test_a_sign_can_be_fixed_through_another_shock(model):
    found = model.sample([b.response("m1") / cpi > 0, cpi > 0], draws=50, seed=1)
    assert list(found.draws["shock"]) == ["b", "a", "unnamed_1", "unnamed_2"]
    assert found.probability(b.response("m1") > 0) == 1
