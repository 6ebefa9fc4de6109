"""Linear DSGE models, and the narrative VAR that tests them."""

from .methods.dsge.dsge_var import DSGEVAR
from .methods.dsge.errors import MeanWarning, ModelError, SolutionError
from .methods.dsge.fiscal import fiscal_model
from .methods.dsge.matrices import Equations, StateSpace, solve
from .methods.dsge.model import Model
from .methods.dsge.new_keynesian import new_keynesian_model

__all__ = [
    "DSGEVAR",
    "Equations",
    "MeanWarning",
    "Model",
    "ModelError",
    "SolutionError",
    "StateSpace",
    "fiscal_model",
    "new_keynesian_model",
    "solve",
]
