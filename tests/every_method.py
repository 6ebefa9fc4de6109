"""Runs every method and kernel briefly. As a script, it prints a digest of each one's numbers.

The counts are odd, so that the last vector is partly empty, and the models have several sizes.
"""

import hashlib
import json
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd

import narrative_svar as ns
from narrative_svar import _core, kernels, priors
from narrative_svar._native import Job, Problem
from narrative_svar.restrictions.nodes import encode
from narrative_svar.restrictions.prepare import prepare

CHAINS = {"draws": 75, "chains": 3, "warmup": 40, "thin": 2, "seed": 1}
first, second = ns.Shock("first"), ns.Shock("second")


def economy(n):
    """Data from a VAR(1) whose first shock is large at date 40, and a proxy for each shock."""
    rng = np.random.default_rng(n)
    shocks = rng.standard_normal((151, n))
    shocks[40, 0] = 5
    values = shocks @ (np.eye(n) + 0.4 * np.tri(n, k=-1))
    for t in range(1, len(values)):
        values[t] += 0.5 * values[t - 1]
    proxies = shocks + rng.standard_normal(shocks.shape)
    return pd.DataFrame(values).add_prefix("y"), pd.DataFrame(proxies).add_prefix("z")


def drawn(result):
    found = result.diagnostics
    counts = [found.proposals, found.dropped, found.explosive, found.omega_error]
    chains = [] if found.chains is None else [found.chains.draws]
    return [*result.draws.values(), found.log_weights, counts, *chains]


def posteriors(var, z, pool):
    signs = [first.response("y0", range(2)) > 0, second.response(["y0", "y1"]) > 0]
    event = [first.at(40) > 0, first.most_important("y0", 40)]
    window = [first.most_important("y0", 40, 41), first.contribution("y0", 40) > 0.5]
    others = [first.correlation(z["z0"]) > 0.1, first.variance_share("y0", 3) > 0.1]
    cases = {
        "event": (event, {}),
        "window": (window, {"omega_error": 0.1}),
        "simulated omega": (event, {"omega": "monte_carlo", "simulations": 3001}),
        "zeros": ([first.long_run("y1") == 0], {}),
        "standardized": ([first.response("y1", 1) == 0], {"zero_weights": "standardized"}),
        "other quantities": ([*others, first.coefficient("y0") > 0], {"stable": True}),
        "conditional prior": (event, {"rotation_prior": "conditional"}),
        "executor": ([], {"executor": pool}),
        **{name: ([], {"search": name}) for name in ["rejection", "assignment", "sequential"]},
    }
    for name, (more, options) in cases.items():
        yield f"sample, {name}", drawn(var.sample(signs + more, draws=71, seed=1, **options))
    found = var.sample(signs, draws=71, seed=1)
    responses = found.irf(9)
    yield "responses", [responses.draws, responses.bands(), responses.joint_set().losses]
    yield "variance shares", [found.fevd(9).draws]
    yield "shocks", [found.shocks().draws, found.shock_moments(), found.large_shocks()]
    yield "decomposition", [found.decomposition(40, 50, split_baseline=True).draws]
    yield "forecast", [found.forecast(5).draws]
    yield "statements", [found.evaluate(first.contribution("y1", 40, 43)), found.correlations(z)]
    try:
        var.sample(signs, seed=1, max_proposals=99)
    except ns.NoDrawsError as error:
        yield "pass rates", [error.pass_rates]


def particles():
    # Only the smallest model, because the particles are very slow on the baseline path.
    data, z = economy(3)
    var = ns.VAR(data, 1)
    signs = [first.response("y0", range(2)) > 0, second.response("y1") > 0]
    story = [first.at(40) > 0, first.overwhelming("y0", 40), second.negligible("y0", 40, 41)]
    zero = [first.long_run("y1") == 0, first.correlation(z["z0"]) > 0.1]
    for name, (more, options) in {"events": (story, {}), "zeros": (zero, {"stable": True})}.items():
        posterior = var.sample(signs + more, draws=11, seed=1, search="smc", **options)
        counts = posterior.diagnostics
        estimates = [counts.log_probability, counts.ess, counts.distance]
        yield f"particles, {name}", [*drawn(posterior), estimates]
    # A failed search would first count passes by rejection, for many seconds on that path.
    rare = prepare([*signs, first.at(9) > 3], var._design).conditions
    problem = Problem(var._design.arrays, var._fit.posterior, encode(rare))
    yield "small pass rates", [_core.smc_pass_rates(problem, Job(1))]


def sets(var, z, pool):
    signs = [first.response(["y0", "y1"], range(2)) > 0]
    cases = {
        "exact": [*signs, first.at(40) > 1],
        "zeros": [first.response("y0") > 0, first.response("y1", 1) == 0],
        "optimised": [*signs, first.variance_share("y0", 2) > 0.1, second.response("y1") > 0],
        "correlation": [*signs, first.correlation(z["z0"]) > 0.1],
    }
    for name, restrictions in cases.items():
        found = var.identified_set(restrictions, rotations=1001, seed=1)
        yield f"set, {name}", [*drawn(found), found.irf(2).bounds()]
        bootstrap = found.bootstrap(5, horizon=4, seed=1)
        yield f"bootstrap of a set, {name}", [bootstrap.lower, bootstrap.upper, bootstrap.solutions]
        executor = pool if name == "zeros" else None
        robust = var.robust(
            restrictions, horizon=1, draws=5, seed=1, max_rotations=501, executor=executor
        )
        ends = [robust.lower, robust.upper, robust.bands(shortest=True)]
        chances = robust.probability(first.at(9) > 0)
        yield f"robust, {name}", [*drawn(robust.posterior), *ends, chances]
    turns, n = np.empty((9, *var.covariance.shape)), len(var.variables)
    _core.zero_solutions(np.sin(np.arange(2 * n) ** 2).tolist(), [0, 1], turns, Job(1))
    yield "solutions of zeros", [turns]
    thin = [*signs, first.response("y1") < 1e-6 * first.response("y0")]
    by_particles = var.identified_set(thin, rotations=9, seed=1)
    yield "set, found by particles", drawn(by_particles)
    yield "bootstrap of a thin set", [by_particles.bootstrap(3, horizon=1, seed=1).lower]
    robust = var.robust([*thin, second.at(9) > 0], horizon=0, draws=3, seed=1, max_rotations=9)
    yield "robust, thin sets", [*drawn(robust.posterior), robust.lower, robust.upper]
    try:
        var.identified_set([*thin, first.at(40) > 99], rotations=9, seed=1)
    except ns.NoDrawsError as error:
        yield "pass rates of an empty set", [error.pass_rates]


def instruments(var, z, _):
    two = [ns.Instrument(x.name, z[f"z{i}"][9:], f"y{i}") for i, x in enumerate([first, second])]
    for name, options in {
        "cholesky": {},
        "variance share": {"factorization": "variance_share"},
        "regressor": {"method": "regressor"},
    }.items():
        estimate = var.proxy(two, **options)
        yield f"proxy, {name}", drawn(estimate)
        for method in ["block", "wild"]:
            yield (
                f"{method} bootstrap, {name}",
                drawn(estimate.bootstrap(19, method=method, seed=1)),
            )
    one, story = var.proxy(two[:1]), [second.response("y1") > 0, first.most_important("y0", 40)]
    for name, posterior in {
        "two instruments": var.proxy(two).sample(missing="impute", stable=True, **CHAINS),
        "restrictions": one.sample(story, controls="regressors", **CHAINS),
    }.items():
        yield f"Gibbs, {name}", [*drawn(posterior), *posterior.instrument_equations.values()]
    yield "peripheral", [posterior.peripheral(z[["z1"]], 3).draws]
    yield "weak-instrument sets", [one.weak_iv_sets(3).table.select_dtypes("number")]


def explicit(var, *_):
    names = var.variables
    equations = {f"s{i}": f"{y} = a{i % 3} * {names[i - 1]}" for i, y in enumerate(names)}
    parameters = {f"a{i}": priors.StudentT(0.2, 0.3, lower=-0.9, upper=0.9) for i in range(3)}
    beliefs = {"impact(s0, y1)": priors.AsymmetricT(0.2, 0.5, skew=2)}
    prior = priors.Structural(equations, parameters, beliefs=beliefs)
    posterior = var.sample_structural(prior, **CHAINS | {"chains": 5})
    yield "explicit prior", [*drawn(posterior), *posterior.structure.values()]


def algebra(var, *_):
    n, rng = len(var.variables), np.random.default_rng(0)
    rotations = kernels.haar(n, 71, seed=1)
    responses = kernels.impulse_responses(rng.normal(0, 0.2, (71, 2 * n, n)), rotations, 2, 5)
    shocks = kernels.structural_shocks(rng.standard_normal((71, 13, n)), rotations)
    yield "haar", [rotations]
    yield "impulse_responses", [responses]
    yield "structural_shocks", [shocks]
    yield "historical_decomposition", [kernels.historical_decomposition(responses, shocks, 3, 7)]
    shock = ns.Shock(0)
    for name, story in {
        "one date": [shock.at(0) > 0, shock.overwhelming(0, 0)],
        "window": [shock.total(0, 1) > 1, shock.most_important(1, 0, 2)],
    }.items():
        for method in ["auto", "monte_carlo"]:
            options = {"method": method, "simulations": 20_001, "relative_error": 0.1, "seed": 1}
            omega = kernels.omega(np.eye(n) + 0.3 * responses[:5], story, **options)
            yield f"omega, {name}, {method}", [omega.log_value, omega.std_error]
    for name, story in {
        "integrated": [shock.overwhelming(0, 0, 1)],
        "counted": [shock.most_important(0, 0, 1), ns.Shock(1).at(0) > 1],
        "weighted": [shock.negligible(0, 0), ns.Shock(1).at(0) > 1],
    }.items():
        options = {"simulations": 1, "relative_error": 0.1, "seed": 1}
        irf = np.eye(n) + 0.3 * responses[:2]
        omega = kernels.omega(irf, [shock.at(0) < -6, *story], **options)
        yield f"omega, large event, {name}", [omega.log_value, omega.std_error]


def projections():
    data, z = economy(3)
    sparse = z["z0"].where(z["z2"] > -0.3)
    roles = {"outcome": "y1", "policy": "y0", "instrument": sparse, "horizons": 2, "lags": 2}
    results = {x: ns.local_projection(data, missing=x, **roles) for x in ["drop", "zero"]}
    for selection in ["constant", "linear", "quadratic"]:
        results[selection] = ns.innovation_powered(data, selection=selection, **roles)
    for name, found in results.items():
        yield f"projection, {name}", [found.table.select_dtypes("number"), found.ar_test(1, 0.3)]


def dsge():
    lead, lag, shock = 0.1 * np.random.default_rng(0).standard_normal((3, 7, 7))
    yield "solve", ns.dsge.solve(lead, np.eye(7), lag, shock)
    models = {"new Keynesian": ns.dsge.new_keynesian_model(), "fiscal": ns.dsge.fiscal_model()}
    for name, model in models.items():
        solution = model.solve()
        data, shocks = solution.simulate(91, seed=1)
        yield f"{name} solution", [solution.transition, solution.impact, solution.irf(5).draws]
        moments = [solution.autocovariances(2), *solution.var(2), solution.log_likelihood(data)]
        yield f"{name} moments", [*moments, solution.shocks(data)]
        noise = np.random.default_rng(2).standard_normal(len(data))
        impact = solution.irf(0).draws[0, 0, 0, 0].item()
        series = impact * (shocks.iloc[:, 0] + noise)
        instrument = ns.Instrument(model.shocks[0], series, model.observables[0])
        fixed = dict(list(solution.parameters.items())[:-2])
        dsge_var = ns.dsge.DSGEVAR(data, model.replace(**fixed), [instrument], 1)
        short = CHAINS | {"draws": 33, "warmup": 10, "thin": 1}
        posterior = dsge_var.sample(1, 0.5, **short)
        pure = [posterior.model_irf(3).draws, posterior.model_shocks().draws]
        yield f"{name} DSGE-VAR", [*drawn(posterior), posterior.marginal_likelihood, *pure]
        yield f"{name} validity", [dsge_var.instrument_validity(**short)]


def everything():
    with ThreadPoolExecutor(1) as pool:
        for n in (3, 9):
            data, z = economy(n)
            for family in (posteriors, sets, instruments, explicit, algebra):
                for name, parts in family(ns.VAR(data, 2), z, pool):
                    yield f"{n} variables: {name}", parts
    yield from particles()
    yield from projections()
    yield from dsge()


def digest(parts):
    values = np.concatenate([np.asarray(part, dtype=float).ravel() for part in parts])
    assert np.isfinite(values).mean() > 0.5
    # The sign and the payload of a NaN mean nothing.
    return hashlib.sha256(np.where(np.isnan(values), np.nan, values).tobytes()).hexdigest()


def main():
    unused = {name for name, x in vars(_core).items() if type(x) is type(len)}

    def noted(name, kernel):
        def call(*arguments):
            unused.discard(name)
            return kernel(*arguments)

        return call

    for name in unused:
        setattr(_core, name, noted(name, getattr(_core, name)))
    warnings.simplefilter("ignore", UserWarning)  # the runs are too short to be trusted
    digests = {name: digest(parts) for name, parts in everything()}
    json.dump({"path": _core.SIMD, "digests": digests, "unused": sorted(unused)}, sys.stdout)


if __name__ == "__main__":
    main()
