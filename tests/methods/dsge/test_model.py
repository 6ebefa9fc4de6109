import math

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import quad

import narrative_svar as ns
from narrative_svar.dsge import Equations, Model, ModelError, SolutionError, StateSpace
from narrative_svar.priors import Beta, Gamma, InverseGamma, Normal, Uniform
from tests.reference import dsge as reference

NAMES = {"variables": ["y", "e"], "shocks": ["news"], "observables": ["y"]}
TWO = np.eye(2)


def arma(rho, theta):
    return StateSpace([[rho, theta], [0, 0]], [[2], [2]], mean=[3], trend=[0.1])


ARMA = Model(arma, {"rho": Uniform(0, 1.25), "theta": Uniform(0, 2)}, **NAMES)


@pytest.fixture(scope="module")
def fiscal():
    model = ns.dsge.fiscal_model()
    solution = model.solve(technology_persistence=0.95, spending_smoothing=0.9)
    rows = np.eye(34)[[model.variables.index(name) for name in model.observables]]
    return solution, (solution.transition.to_numpy(), solution.impact.to_numpy(), rows)


def test_moments_and_the_implied_var_match_the_twin(fiscal):
    solution, space = fiscal
    assert_allclose(solution.autocovariances(5), reference.autocovariances(*space, 5), atol=1e-8)
    implied, direct = solution.var(3), space[2] @ space[1]
    assert_allclose(implied.coefficients, reference.implied_var(*space, 3)[1], atol=1e-6)
    assert_allclose(implied.covariance, direct @ direct.T, atol=1e-12)
    assert implied.coefficients.index[7] == "spending.L2"


def test_the_var_of_an_invertible_arma_tends_to_its_autoregressive_form():
    implied = ARMA.solve(rho=0.8, theta=0.5).var(40)
    assert_allclose(implied.coefficients["y"][:5], 1.3 * (-0.5) ** np.arange(5), atol=1e-12)
    assert_allclose(implied.covariance, 4)


@pytest.mark.parametrize("periods", [1, 2, 13])
def test_shocks_and_likelihood_are_those_of_the_joint_normal(fiscal, periods):
    solution, space = fiscal
    data = solution.simulate(periods, seed=1).data
    shocks, log_density = reference.smooth(*space, data.to_numpy())
    assert_allclose(solution.shocks(data.iloc[:, ::-1]), shocks, atol=1e-7)
    assert solution.log_likelihood(data) == pytest.approx(log_density, abs=1e-7)


def test_simulated_shocks_are_recovered_around_a_mean_and_trend():
    solution = ARMA.solve(rho=0.8, theta=0.5)
    data, shocks = solution.simulate(4000, seed=1)
    assert_allclose(solution.shocks(data)[40:], shocks[40:], atol=1e-9)
    cycle = data["y"] - 3 - 0.1 * np.arange(1, 4001)
    assert cycle.var() == pytest.approx(solution.autocovariances(0).item(), rel=0.15)


def test_prior_draws_are_sorted_by_stability_and_invertibility():
    draws = ARMA.draw_prior(500, seed=1)
    expected = np.select(
        [draws["rho"] > 1, draws["theta"] > 1],
        ["no unique stable solution", "not invertible"],
        "valid",
    )
    assert list(draws["status"]) == list(expected)
    assert set(expected) == {"no unique stable solution", "not invertible", "valid"}
    assert draws.equals(ARMA.draw_prior(500, seed=1, threads=1))


def test_a_function_may_solve_its_own_equations():
    keynes = ns.dsge.new_keynesian_model().replace(rate_on_inflation=Uniform(0.5, 1.5))
    names = {name: getattr(keynes, name) for name in NAMES}
    solved = Model(lambda **p: ns.dsge.solve(*keynes.function(**p)[:4]), keynes.parameters, **names)
    assert solved.draw_prior(20, seed=1).equals(keynes.draw_prior(20, seed=1))
    assert_allclose(solved.solve().irf(4).draws, keynes.solve().irf(4).draws)


def test_an_observation_matrix_names_its_own_rows():
    def growth(rho):
        return Equations(np.zeros((2, 2)), np.eye(2), [[-rho, 0], [-1, 0]], [[-1], [0]], [[1, -1]])

    names = NAMES | {"variables": ["level", "last"], "observables": ["growth"]}
    solution = Model(growth, {"rho": 0.5}, **names).solve()
    responses = solution.irf(2, ["growth", "level"])
    assert_allclose(responses.draws[0, :, :, 0].T, [[1, -0.5, -0.25], [1, 0.5, 0.25]])
    assert repr(solution) == "<Solution: 2 variables, 1 shock, not invertible>"
    with pytest.raises(ns.DataError, match=r"not invertible.*difference of a stationary"):
        solution.var(2)
    figure = responses.plot()
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["model"]
    plt.close(figure)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (
            lambda rho: 1 / 0,
            r"raised ZeroDivisionError: division by zero\nThe parameters were rho=",
        ),
        (lambda rho: None, "a NoneType is not a model"),
        (lambda rho: (np.eye(2),) * 4, r"shock has shape \(2, 2\).*1 shocks.*need \(2, 1\)"),
        (lambda rho: arma(math.nan, rho), r"transition\[0, 0\] is nan.*\nThe parameters were"),
        (lambda rho: arma(rho, 0)._replace(mean=[1, 2]), r"mean has shape \(2,\)"),
        (lambda rho: arma(rho, "a"), "transition must be an array of real numbers"),
    ],
)
def test_a_fault_in_the_function_is_explained_from_python_and_from_rust(function, message):
    model = Model(function, {"rho": Beta(0.5, 0.2)}, **NAMES)
    for call in (model.solve, lambda: model.draw_prior(100, seed=1)):
        with pytest.raises(ModelError, match=message):
            call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Model(arma, {"rho": 1}, **NAMES), "do not fit.*theta"),
        (lambda: Model(arma, {"rho": 1, "theta": "x"}, **NAMES), '"theta" must be a finite number'),
        (lambda: Model(arma, ARMA.parameters, **NAMES | {"shocks": "e"}), "shocks must be a list"),
        (lambda: Model(arma, ARMA.parameters, **NAMES | {"variables": ["y", "y"]}), "twice"),
        (
            lambda: Model(arma, ARMA.parameters, **NAMES | {"observables": ["z"]}).solve(),
            'no variable "z"',
        ),
        (lambda: ARMA.solve(rh=1), 'Did you mean "rho"'),
        (lambda: ARMA.solve(theta=0).shocks(pd.DataFrame({"x": [1.0]})), 'no column "y"'),
        (lambda: ARMA.solve(theta=0).shocks(pd.DataFrame({"y": [1, np.nan]})), 'Column "y"'),
        (
            lambda: (
                Model(lambda: (0 * TWO, TWO, 0 * TWO, TWO), {}, **NAMES | {"shocks": ["a", "b"]})
                .solve()
                .var(1)
            ),
            r'2 shocks \("a", "b"\) and 1 observable .*Observe more',
        ),
        (lambda: Beta(0.5, 0.6), "sd must be under 0.5"),
        (lambda: Gamma(-1, 1), "needs a mean between 0 and inf"),
        (lambda: Normal(0, 0), "positive sd"),
        (lambda: Normal(0, 1, lower=50), "no mass"),
        (lambda: InverseGamma(1, math.inf), "sd must be a finite number"),
        (lambda: Uniform(1, 1), "is empty"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ns.DataError, match=message):
        call()


def test_a_model_gives_back_the_priors_that_it_was_given():
    prior = ns.priors.StudentT(0.5, 0.1, 5, lower=0, upper=1)
    model = ARMA.replace(rho=prior).replace(theta=0)
    assert model.parameters == {"rho": prior, "theta": 0}
    levels = np.array([0.1, 0.5, 0.9])
    first, last = stats.t(5).cdf([-5, 5])
    expected = stats.t(5, 0.5, 0.1).ppf(first + levels * (last - first))
    # The standard errors are at most 0.006.
    assert_allclose(model.draw_prior(1000, seed=1)["rho"].quantile(levels), expected, atol=0.02)


def test_a_compiled_function_needs_no_signature():
    class Compiled:
        __call__ = staticmethod(arma)

        @property
        def __signature__(self):
            raise ValueError("no signature found")

    assert Model(Compiled(), ARMA.parameters, **NAMES).solve(rho=0.8).transition.iloc[0, 0] == 0.8


def test_a_solved_model_must_be_stable_too():
    with pytest.raises(SolutionError, match=r"modulus 1\.1"):
        ARMA.solve(rho=1.1)


@pytest.mark.parametrize(
    "prior",
    [Normal(1, 2), Beta(0.7, 0.1), Gamma(2, 0.75), InverseGamma(0.5, 0.1), InverseGamma(1, 0.6)],
    ids=repr,
)
def test_a_prior_has_its_stated_mean_and_sd(prior):
    mean, square = (quad(lambda u, k=k: prior._quantiles(u) ** k, 0, 1)[0] for k in (1, 2))
    assert_allclose([mean, math.sqrt(square - mean**2)], [prior.mean, prior.sd], rtol=1e-5)
    assert eval(repr(prior)) == prior
