from ..._errors import DataError


class ModelError(DataError):
    """A model's function raised an error, or returned something that is not a model."""


class MeanWarning(UserWarning):
    """A variable or an instrument has a mean far from the one that the model gives it."""


class SolutionError(DataError):
    """The equations do not have exactly one stable solution.

    A model's function may raise it too, to give its parameters zero density.
    """

    reason: str = "none"
    """One of "none", "many", "unit root" and "singular"."""
