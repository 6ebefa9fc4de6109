"""The records that the Rust extension reads for instruments."""

from typing import NamedTuple

from ..._native import Floats, NormalInverseWishart, Regression


class Factorization(NamedTuple):
    variables: list[int]  # of each instrument
    targets: list[int]  # whose variance each shock explains; empty for conditional Cholesky
    weights: list[float]  # in that variance, of the squared response at each horizon


class Resamples(NamedTuple):
    data: Regression
    coefficients: Floats  # that make the samples
    bias: Floats  # taken from each sample's
    degrees: float  # divides each sample's U'U
    residuals: Floats
    instruments: Floats  # (instrument, period), NaN where not observed
    block_means: Floats  # (place in a block, variable); empty for the wild bootstrap
    factorization: Factorization
    are_regressors: bool
    seed: int


class System(NamedTuple):
    """The VAR and the instruments' equations, in coordinates that keep cross products exact."""

    data: Regression
    var: NormalInverseWishart  # from y alone, but with the degrees of freedom of Sigma given B
    rows: Floats  # [x, w, y, z] on the dates with an instrument
    has_other_rows: bool  # dates with none, or the dummy observations of a prior
    factorization: Factorization


class Run(NamedTuple):
    chains: int
    warmup: int
    thin: int
    base_steps: int
    steps_per_draw: int
    stable: bool
    seed: int
