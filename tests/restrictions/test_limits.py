"""What could never be worked out is refused before it is spelled out."""

from itertools import count, repeat

import pytest

import narrative_svar as ns
from narrative_svar.restrictions.parse import parse

S = ns.Shock("s")
SIGN = S.response("cpi") > 0


def doubled(expression, join):
    for _ in range(100):
        expression = join(expression, expression)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: S.response("cpi", 10**10), "horizon 10,000,000,000 is beyond 10,000,000"),
        (lambda: S.variance_share("cpi", [1, 10**10]), "is beyond"),
        (lambda: S.coefficient("cpi", range(10**10, 0, -(10**9))), "lag .* is beyond"),
        (lambda: S.response("cpi", range(10**9)), "horizons has more than 1,000,000 items"),
        (lambda: S.response("cpi", range(10**30)), "horizons has more"),
        (lambda: S.response("cpi", count()), "horizons has more"),
        (lambda: S.long_run(repeat("cpi")), "variables has more"),
        (lambda: S.at(range(10**9)), "dates has more"),
        (lambda: S.overwhelming("cpi", 1, count()), "dates has more"),
        (lambda: S.response(range(10**4), range(10**4)), "more than 1,000,000 terms"),
        (lambda: S.response(range(10**4)) > S.at(range(10**4)), "terms"),
        (lambda: doubled(S.response("cpi", range(999)), lambda a, b: a + b), "terms"),
        (lambda: doubled(S.response("cpi", range(999)) > 0, lambda a, b: a & b), "terms"),
        (lambda: ns.recursive(count()), "variables has more"),
        (lambda: ns.positive_diagonal(["a"], count()), "shocks has more"),
        (lambda: ns.blanchard_quah(range(5000)), "scheme of 5,000 variables"),
        (lambda: parse("s.response(range(5000), range(5000)) > 0"), "more than 100,000 terms"),
    ],
)
def test_the_language_refuses(call, message):
    with pytest.raises(ns.RestrictionError, match=message):
        call()


@pytest.mark.parametrize("item", [S.response("cpi", range(999)) > 0, ()])
def test_an_endless_list_of_restrictions(item, model):
    with pytest.raises(ns.RestrictionError, match="The list of restrictions stands for more"):
        model.sample(repeat(item))


@pytest.mark.parametrize("horizons", [10**10, range(10**9), repeat(1)])
def test_other_lists_of_horizons(horizons, model):
    data, series = ns.datasets.us_macro(), model.residuals["cpi"]
    with pytest.raises(ns.DataError, match=r"beyond the data|horizons has more"):
        ns.local_projection(
            data, outcome="cpi", policy="m1", instrument=series, horizons=horizons, lags=1
        )
    with pytest.raises(ns.DataError, match=r"of memory|horizons has more"):
        model.proxy(
            [ns.Instrument("s", series, "cpi")], factorization="variance_share", horizons=horizons
        )


def test_python_may_go_beyond_a_model_file(model, tmp_path):
    far = S.response("cpi", 20_000)
    result = model.sample([SIGN, abs(far) >= 0], draws=3, seed=1, stable=True)
    result.save(tmp_path / "far.nc")
    assert (ns.load(tmp_path / "far.nc").evaluate(far) == result.evaluate(far)).all()
