"""The numbers that R 4.5.3 and its package vars 1.6-1 print for the embedded data.

After `ns.datasets.us_macro().to_csv("us_macro.csv")`, they come from:

    library(vars)
    options(digits = 12)
    y <- as.matrix(read.csv("us_macro.csv", row.names = 1))
    at <- function(paths, horizon) sapply(paths, function(path) path[horizon + 1, ])
    fit <- VAR(y, p = 4, type = "const")
    cholesky <- irf(fit, n.ahead = 8, boot = FALSE)$irf
    at(cholesky, 0); at(cholesky, 8); t(at(fevd(fit, n.ahead = 9), 8))
    long_run <- irf(BQ(VAR(diff(y), p = 4, type = "const")), n.ahead = 8, boot = FALSE)$irf
    at(long_run, 0); at(long_run, 8)
    t(VARselect(y, lag.max = 6, type = "const")$criteria[c("AIC(n)", "SC(n)", "HQ(n)"), ])

Each matrix but the last has a row for each variable, and a column for each shock.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import narrative_svar as ns

CHOLESKY = [
    [
        [0.76150536107123, 0.0000000000000, 0.000000000000, 0.000000000000],
        [0.03152482596449, 0.4473612651367, 0.000000000000, 0.000000000000],
        [-0.00763895584085, -0.0956474165396, 0.899688151554, 0.000000000000],
        [0.22682203884538, 0.2024470891654, -0.230909161123, 0.682718738367],
    ],
    [
        [0.601736256417, -0.408359710635, 0.00793582113381, -0.313941704214],
        [0.556441979208, 1.231575472642, 0.70393471463041, 0.276828192788],
        [-0.311981490967, -0.344923453628, 1.63755927651155, -0.412605578589],
        [0.271812312720, 0.255804207526, 0.28985288778856, 0.221760997204],
    ],
]
VARIANCE_SHARES = [
    [0.8502097026688, 0.0911347148478, 0.00835678120312, 0.0502988012803],
    [0.1055610329070, 0.7163739042776, 0.13449222071668, 0.0435728420988],
    [0.0365325243439, 0.0368486740951, 0.85317716924335, 0.0734416323177],
    [0.2950790860994, 0.1398878638870, 0.07522515910292, 0.4898078909106],
]
BLANCHARD_QUAH = [
    [
        [0.281763971110, 0.6427112883118, -0.270555855862, -0.0314899316356],
        [-0.372583339864, 0.1065487365662, -0.167066337717, -0.1766580486266],
        [-0.204651914815, 0.4126013679007, 0.722911966149, 0.2860524900954],
        [-0.166750435041, 0.0877526622767, -0.648011195511, 0.4572817036426],
    ],
    [
        [0.04601723261326, -0.05311613587564, 0.0303119360507, -0.00418739648233],
        [-0.07989407146774, 0.13288604244954, 0.0158264498332, 0.00118344644611],
        [-0.06088009438385, 0.05878505127824, 0.0772504180545, 0.01874918802004],
        [0.00758481476433, 0.00623758816749, 0.0155491016721, -0.02215700070919],
    ],
]
LAG_CRITERIA = [
    [-1.65662353481, -1.31483152721, -1.51816857218],
    [-2.37394039695, -1.75871478327, -2.12472146421],
    [-2.65928279500, -1.77062357525, -2.29929989216],
    [-2.80125330072, -1.63916047489, -2.33050642778],
    [-2.74202313966, -1.30649670775, -2.16051229661],
    [-2.86258005526, -1.15362001728, -2.17030524211],
]


def estimate(data, scheme):
    var = ns.VAR(data, 4)
    return var, var.identified_set(scheme(var.variables), rotations=64, seed=1)


@pytest.mark.parametrize(
    ("scheme", "is_differenced", "printed"),
    [(ns.recursive, False, CHOLESKY), (ns.blanchard_quah, True, BLANCHARD_QUAH)],
    ids=["Cholesky", "Blanchard-Quah"],
)
def test_the_responses_are_those_of_vars(scheme, is_differenced, printed, macro):
    var, point = estimate(macro.diff()[1:] if is_differenced else macro, scheme)
    # R divides U'U by T - k, and this package by T.
    periods, regressors = len(var.residuals), len(var.coefficients)
    responses = point.irf(8).draws.to_numpy()[0, [0, 8]] * np.sqrt(periods / (periods - regressors))
    assert_allclose(responses, printed, rtol=0, atol=1e-9)


def test_the_variance_shares_are_those_of_vars(macro):
    shares = estimate(macro, ns.recursive)[1].fevd(8).draws[0, 8]
    assert_allclose(shares, VARIANCE_SHARES, rtol=0, atol=1e-9)


def test_the_lag_criteria_are_those_of_vars(macro):
    assert_allclose(ns.lag_criteria(macro, 6), LAG_CRITERIA, rtol=0, atol=1e-9)
