"""Priors on the reduced form, for `ns.VAR(data, lags, prior=...)`, and on the equations."""

from ._distributions import AsymmetricT, Beta, Gamma, InverseGamma, Normal, StudentT, Uniform
from .methods.explicit.prior import Structural
from .reduced_form.fit import Prior as Prior
from .reduced_form.improper import Flat, Jeffreys
from .reduced_form.minnesota import Minnesota
from .reduced_form.normal_inverse_wishart import NormalInverseWishart

__all__ = ["AsymmetricT", "Flat", "Minnesota", "NormalInverseWishart", "Structural", "StudentT"]
__all__ += ["Beta", "Gamma", "InverseGamma", "Jeffreys", "Normal", "Uniform"]
