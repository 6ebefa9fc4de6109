"""How often a 90% band holds a fixed true impact, in a VAR of the size of Uhlig's (2005)."""

import warnings

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import narrative_svar as ns

VARIABLES, LAGS, PERSISTENCE, BURN_IN = 6, 12, 0.95, 200
ROWS = [450, 240]
PRIORS = {"Flat": ns.priors.Flat(), "Jeffreys": ns.priors.Jeffreys()}
IMPACT = np.linalg.cholesky(0.7 * np.eye(VARIABLES) + 0.3)
# The impacts of the first and the last shock, each on its own variable.
ENDS = [0, VARIABLES - 1]


def _covers(data, prior, draws, seed):
    with warnings.catch_warnings():
        # The flat prior's lack of degrees of freedom is the very thing that is measured.
        warnings.simplefilter("ignore", UserWarning)
        var = ns.VAR(data, LAGS, prior=prior)
        options = {"draws": draws, "seed": seed, "threads": 1, "progress": False}
        impact = var.sample(ns.recursive(var.variables), **options).draws["impact"].to_numpy()
    # These quantiles enclose 90% of the posterior on average, however few the draws.
    lower, upper = np.quantile(impact[:, ENDS, ENDS], [0.05, 0.95], axis=0, method="weibull")
    return (lower < IMPACT[ENDS, ENDS]) & (IMPACT[ENDS, ENDS] < upper)


def coverage(replications, draws):
    """The share of samples whose band holds the truth. Both priors see the same samples."""
    hits = {}
    for rows in ROWS:
        for seed in range(replications):
            shocks = np.random.default_rng([rows, seed]).standard_normal(
                (BURN_IN + rows, VARIABLES)
            )
            values = lfilter([1], [1, -PERSISTENCE], shocks @ IMPACT.T, axis=0)[BURN_IN:]
            data = pd.DataFrame(values).add_prefix("y")
            for name, prior in PRIORS.items():
                hits.setdefault((rows, name), []).append(_covers(data, prior, draws, seed))
    shares = {key: np.mean(covered, axis=0) for key, covered in hits.items()}
    return pd.DataFrame(shares, ["first shock", "last shock"]).T.rename_axis(["rows", "prior"])
