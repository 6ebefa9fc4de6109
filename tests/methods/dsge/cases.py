"""Small models, and samples from them."""

import numpy as np

import narrative_svar as ns

KEYNES = ns.dsge.new_keynesian_model()
TRUTH = KEYNES.solve(slope=0.15, rate_smoothing=0.5, monetary_sd=0.3, cost_persistence=0.7)
KNOWN = KEYNES.replace(**TRUTH.parameters)


def measure(solution, shocks, shock, variable, seed, noise=1.0):
    """An instrument with a loading of one."""
    error = np.random.default_rng([seed, 7]).standard_normal(len(shocks))
    size = solution.impact.loc[variable, shock]
    return ns.Instrument(shock, size * (shocks[shock] + noise * error), variable)


def keynes_sample(periods, seed=1):
    data, shocks = TRUTH.simulate(periods, seed=seed)
    return data, measure(TRUTH, shocks, "monetary", "rate", seed)


def white_noise(scale=1.0, spill=0.5, root=0.0, **unused):
    """Two series with no dynamics. `root` is that of a third variable, which is never seen."""
    return ns.dsge.StateSpace(np.diag([0, 0, root]), [[scale, 0.3], [spill, 1], [0, 0]])


def white_model(**parameters):
    names = {"variables": ["a", "b", "c"], "shocks": ["first", "second"], "observables": ["a", "b"]}
    return ns.dsge.Model(white_noise, parameters, **names)
