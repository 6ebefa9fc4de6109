from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import narrative_svar as ns
from tests.reference import dsge as reference

MODEL = ns.dsge.fiscal_model()
DRAWS = MODEL.draw_prior(200, seed=1)


def draws(count):
    centre = MODEL.solve().parameters
    for row in DRAWS.head(count).to_dict("records"):
        yield row.pop("status"), centre | row


def test_the_solution_satisfies_the_equations_at_draws_from_the_prior():
    for status, parameters in draws(200):
        if status != "no unique stable solution":
            lead, current, lag, shock = MODEL.function(**parameters)[:4]
            transition, impact = ns.dsge.solve(lead, current, lag, shock)[:2]
            now = lead @ transition + current
            assert np.abs(np.hstack([now @ transition + lag, now @ impact + shock])).max() < 1e-10


def test_the_qz_decomposition_rejects_the_same_draws():
    rejected = [
        (isinstance(reference.solve(*MODEL.function(**parameters)[:4]), str), status)
        for status, parameters in draws(50)
    ]
    assert all(by_qz == (status == "no unique stable solution") for by_qz, status in rejected)
    assert any(by_qz for by_qz, _ in rejected)


def test_the_responses_obey_the_equations_as_the_paper_prints_them():
    given = next(draws(1))[1] | {"rate_on_gap_growth": 0.1}
    p, paths = SimpleNamespace(**given), MODEL.solve(**given).irf(13, MODEL.variables).draws[0]
    padded = {v: np.pad(paths.sel(variable=v), [(1, 0), (0, 0)]) for v in MODEL.variables}
    # After the shock, expectations come true.
    old, now, new = (
        SimpleNamespace(**{name: x[i : i + 13] for name, x in padded.items()}) for i in range(3)
    )
    g, h, sigma, alpha, delta = 1.004, p.habit, 1.5, 0.3, 0.02
    tc, tk, tn = 0.073, 0.293, 0.165
    beta = g**-sigma / 1.005
    rk = (1 / beta - 1 + delta - delta * tk) / (1 - tk)
    k_y, wn_y, b_y, bg = alpha / rk, (1 - alpha) * beta, 1.6, beta * g
    x_k, x_y = 1 - (1 - delta) / g, (g - 1 + delta) * k_y
    c_y, real_rate = 0.8 - x_y, now.rate - new.inflation
    use = (1 - p.utilization_cost) / p.utilization_cost * now.rental_rate
    services, cost = old.capital + use, g**2 * p.adjustment_cost
    qx = (1 + bg) * cost * now.investment_disturbance
    mrs = (now.consumption - h / g * old.consumption) / (1 - h / g) + p.labor_curvature * now.hours
    mc = alpha * now.rental_rate + (1 - alpha) * (now.wage + now.rate) - now.technology_disturbance
    zw, iw, zp, ip = p.wage_calvo, p.wage_indexation, p.price_calvo, p.price_indexation
    debt = b_y / g * now.debt
    sides = {
        "A.17": (now.capital, (1 - x_k) * old.capital + x_k * (now.investment + qx)),
        "A.18": (
            (1 + bg) * now.wage,
            old.wage + bg * new.wage + iw * old.inflation + bg * new.inflation
            - (1 + bg * iw) * now.inflation
            + (1 - bg * zw) * (1 - zw) / zw / 2.5 * (mrs - now.wage + now.tax_rate / (1 - tn)),
        ),
        "A.19 and A.20": (
            -(1 - h / g) * real_rate,
            (sigma - 1) / 1.15 * (1 - tn) / (1 + tc) * wn_y / c_y * (new.hours - now.hours)
            - sigma * (new.consumption - (1 + h / g) * now.consumption + h / g * old.consumption),
        ),
        "A.22": (
            (now.capital_price + real_rate) * (rk * (1 - tk) + delta * tk + 1 - delta),
            rk * (1 - tk) * new.rental_rate + (1 - delta) * new.capital_price,
        ),
        "A.23": (
            (1 + bg) * now.investment,
            old.investment + bg * new.investment + (now.capital_price + qx) / cost,
        ),
        "A.25": (
            now.output / p.fixed_cost,
            now.technology_disturbance + alpha * services + (1 - alpha) * now.hours,
        ),
        "A.26": (services, now.hours + now.wage - now.rental_rate),
        "A.27": (
            (1 + ip * bg) * (now.inflation - now.markup_disturbance),
            ip * old.inflation + bg * new.inflation
            + (1 - zp * bg) * (1 - zp) / zp / (10 * p.fixed_cost - 9) * mc,
        ),
        "A.29": (
            now.output,
            c_y * now.consumption + x_y * now.investment + 0.2 * now.spending + rk * k_y * use,
        ),
        "A.31a": (now.debt_to_output, 0.4 * (now.debt - now.output)),
        "4.1": (
            now.rate - p.rate_smoothing * old.rate - now.monetary_disturbance,
            (1 - p.rate_smoothing) * (
                p.rate_on_inflation * now.inflation
                + p.rate_on_gap * (now.output - now.flexible_output)
                + 0.1 * (now.output_gap - old.output_gap)
            ),
        ),
        "4.2a": (
            now.spending - p.spending_smoothing * old.spending - now.spending_disturbance,
            (p.spending_smoothing - 1)
            * (p.spending_on_output * now.output + p.spending_on_debt * debt),
        ),
        "4.2b": (
            now.transfers - p.transfers_smoothing * old.transfers - now.transfers_disturbance,
            (p.transfers_smoothing - 1)
            * (p.transfers_on_output * now.output + p.transfers_on_debt * debt),
        ),
        "4.2c": (
            wn_y * (now.tax_rate - p.tax_smoothing * old.tax_rate) - now.tax_disturbance,
            (1 - p.tax_smoothing) * (p.tax_on_output * now.output + p.tax_on_debt * debt),
        ),
        "4.3": (
            b_y * beta * (now.debt - now.rate) + c_y * tc * now.consumption
            + wn_y * (now.tax_rate + tn * (now.wage + now.hours))
            + (rk - delta) * k_y * tk * (now.rental_rate * rk / (rk - delta) + old.capital),
            0.2 * now.spending + now.transfers + b_y / g * (old.debt - now.inflation),
        ),
    }  # fmt: skip
    for name, (left, right) in sides.items():
        assert np.abs(left).max() > 0.01, name
        assert_allclose(left, right, atol=1e-10, err_msg=name)


def test_without_frictions_the_output_gap_closes_and_money_is_neutral():
    solution = MODEL.solve(price_calvo=1e-7, wage_calvo=1e-7, cost_channel=0)
    responses = solution.irf(20, ["output_gap", "output"]).draws[0].drop_sel(shock="markup")
    assert abs(responses.sel(variable="output_gap")).max() < 1e-4
    assert abs(responses.sel(variable="output", shock="technology")).max() > 0.1


def test_debt_that_only_transfers_repay_has_no_real_effect():
    responses = MODEL.solve(spending_on_debt=0, tax_on_debt=0).irf(20).draws[0]
    transfers = responses.sel(shock="transfers")
    assert abs(transfers.drop_sel(variable="debt_to_output")).max() < 1e-12
    assert transfers.sel(variable="debt_to_output", horizon=0) > 0.1


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        (dict.fromkeys(["spending_on_debt", "tax_on_debt", "transfers_on_debt"], 0), "none"),
        ({"rate_on_inflation": 0.5, "rate_on_gap": 0}, "many"),
    ],
)
def test_one_of_monetary_and_fiscal_policy_must_be_active(changes, reason):
    with pytest.raises(ns.dsge.SolutionError) as caught:
        MODEL.solve(**changes)
    assert caught.value.reason == reason
