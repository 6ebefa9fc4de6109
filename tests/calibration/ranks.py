"""The rank of the truth among the posterior's draws, and the test that it is uniform."""

import warnings
import zlib
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import narrative_svar as ns
from narrative_svar._native import Draws, Job
from narrative_svar.inference.zeros import weights_in_use, zero_log_weights
from tests.calibration.models import PRIOR, START, VARIABLES, A, B, X, Y, Z, omega
from tests.reference import simulator, var

# The chance that a right sampler fails anywhere in a run, by Bonferroni's bound.
LEVEL = 0.001
# Particles are correlated, and are worth about half as many draws. One in so many is ranked.
THINNING = 4


def quantities(coefficients, impact, rows):
    """Functions of the parameters and the data, among which each weight moves at least one."""
    y, x = var.regression(rows, 1, np.ones((len(rows), 1)))
    shocks = var.structural_shocks(y - x @ coefficients, impact)
    sigma = impact @ impact.transpose(0, 2, 1)
    deviations = np.sqrt(np.diagonal(sigma, axis1=1, axis2=2))
    log_det = np.linalg.slogdet(impact)[1]
    return {
        "impact of a on x": impact[:, X, A],
        "impact of a on y": impact[:, Y, A],
        "impact of b on y": impact[:, Y, B],
        "impact of b on z": impact[:, Z, B],
        "length of a's impact": np.linalg.norm(impact[:, :, A], axis=1),
        "log det Sigma": 2 * log_det,
        "sum of correlations": (sigma / deviations[:, None] / deviations[..., None]).sum((1, 2)),
        "x's first lag": coefficients[:, X, X],
        "largest root": var.largest_root(coefficients, 1),
        "first shock a": shocks[:, 0, A],
        "log omega": np.log(omega(coefficients, impact)),
        "log likelihood": -len(y) * log_det - (shocks**2).sum(axis=(1, 2)) / 2,
    }


QUANTITIES = list(quantities(np.ones((1, 4, 3)), np.eye(3)[None], np.ones((2, 3))))


def _weights(case, posterior, coefficients, impact):
    """Those that the sampler was asked to give, up to a factor, and without a search's own."""
    beliefs, asked = case.model.beliefs, case.options
    logs = np.zeros(len(impact))
    if posterior.diagnostics.islands is not None:
        # Particles move under the weights, so they are no importance sample for the truth to join.
        return np.exp(logs)
    if beliefs.narrative and asked.get("likelihood") != "unconditional":
        logs -= np.log(beliefs.narrative.omega(coefficients, impact))
    kind = weights_in_use(asked.get("zero_weights", "auto"), posterior._scheme, len(VARIABLES))
    if kind and asked.get("rotation_prior") != "conditional":
        logs += zero_log_weights(Draws(coefficients, impact, 1), posterior._scheme, Job(1))
    return np.exp(logs - logs[0])


def rank(rng, values, weights):
    """Where the truth, in the first row, falls among the resampled draws: in (0, 1), by column.

    A finite importance sample has too few draws of large weight, so a plain rank is not uniform
    even under a right sampler. It is once the truth joins the sample with its own weight, and takes
    a random place among its copies and ties. The weights serve only to count those copies.
    """
    # Resampling keeps a draw (weight / mean weight) times. Over the resampled draws, the mean of
    # 1 / weight gives back 1 / mean weight.
    copies = np.mean(weights[0] / weights[1:])
    gaps = values[1:] - values[0]
    below, ties = (gaps < -1e-9).sum(axis=0), (np.abs(gaps) <= 1e-9).sum(axis=0)
    return (below + rng.random(len(below)) * (ties + copies)) / (len(gaps) + copies)


class Outcome(NamedTuple):
    ranks: pd.DataFrame  # (replication, quantity)
    ess: float  # the median

    @property
    def distances(self):
        """Kolmogorov's, from the uniform law."""
        return pd.Series(stats.ks_1samp(self.ranks, stats.uniform.cdf).statistic, QUANTITIES)

    @property
    def p_value(self):
        """The smallest of any quantity."""
        return stats.kstwo.sf(self.distances.max(), len(self.ranks))


def threshold(cases):
    """The p-value below which a case is rejected, be it right or a control."""
    return LEVEL / (len(QUANTITIES) * sum(not case.is_control for case in cases))


def calibrate(case, replications, draws):
    # The seed follows from the name, so that none is chosen, and a new case changes no other.
    rng, ranks, sizes = np.random.default_rng(zlib.crc32(case.name.encode())), [], []
    prior = ns.priors.NormalInverseWishart(*PRIOR[:3], PRIOR.degrees + case.extra_degrees)
    truths = simulator.economies(rng, PRIOR, case.model.beliefs, case.law, START, replications)
    asked = draws * (THINNING if case.search == "smc" else 1)
    for *truth, rows in zip(*truths, strict=True):
        with warnings.catch_warnings():
            # So short a sample sets off warnings, and to skip it would bias the ranks.
            warnings.simplefilter("ignore", UserWarning)
            posterior = ns.VAR(pd.DataFrame(rows, columns=VARIABLES), 1, prior=prior).sample(
                case.model.restrictions,
                draws=asked,
                seed=int(rng.integers(2**32)),
                threads=1,
                progress=False,
                **case.options,
            )
        # Labelling them would take a sixth of the time. Particles come in a random order.
        drawn = [part[:draws] for part in posterior._draws[:2]]
        both = [np.vstack([one[None], many]) for one, many in zip(truth, drawn, strict=True)]
        values = np.column_stack(list(quantities(*both, rows).values()))
        ranks.append(rank(rng, values, _weights(case, posterior, *both)))
        sizes.append(posterior.diagnostics.ess)
    return Outcome(pd.DataFrame(ranks, columns=QUANTITIES), float(np.median(sizes)))
