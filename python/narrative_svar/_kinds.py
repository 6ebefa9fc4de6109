"""Every kind of saved result, by its name in the file. Importing this tells the storage."""

from ._errors import Advice
from .methods.dsge import checkpoint
from .methods.dsge.codec import read_dsge, read_grid, write_dsge, write_grid
from .methods.dsge.grid import WeightGrid
from .methods.dsge.posterior import DSGEPosterior
from .methods.explicit.codec import read_explicit, write_explicit
from .methods.explicit.posterior import StructuralPosterior
from .methods.identified_set.bootstrap_result import SetBootstrap
from .methods.identified_set.codec import read_bootstrap, read_set, write_bootstrap, write_set
from .methods.identified_set.result import IdentifiedSet
from .methods.projections.codec import read_projection, write_projection
from .methods.projections.result import LocalProjection, PoweredProjection
from .methods.proxy import codec as proxy
from .methods.proxy.bootstrap import ProxyBootstrap
from .methods.proxy.estimate import ProxyEstimate
from .methods.proxy.posterior import ProxyPosterior
from .methods.proxy.weak_sets import WeakIVSets
from .methods.robust.codec import read_robust, write_robust
from .methods.robust.result import RobustPosterior
from .results.codec import read_posterior, read_single, write_single, write_structural
from .results.posterior import Posterior
from .results.structural import SingleDraw
from .storage.registry import KINDS, OTHERS, Kind

KINDS |= {
    "posterior": Kind(Posterior, write_structural, read_posterior),
    "identified_set": Kind(IdentifiedSet, write_set, read_set),
    "bootstrap": Kind(SetBootstrap, write_bootstrap, read_bootstrap),
    "draw": Kind(SingleDraw, write_single, read_single),
    "robust": Kind(RobustPosterior, write_robust, read_robust),
    "structural_posterior": Kind(StructuralPosterior, write_explicit, read_explicit),
    "proxy": Kind(ProxyEstimate, proxy.write_estimate, proxy.read_estimate),
    "proxy_bootstrap": Kind(ProxyBootstrap, proxy.write_resamples, proxy.read_resamples),
    "proxy_posterior": Kind(ProxyPosterior, proxy.write_gibbs, proxy.read_gibbs),
    "weak_iv_sets": Kind(WeakIVSets, proxy.write_weak_sets, proxy.read_weak_sets),
    "local_projection": Kind(LocalProjection, write_projection, read_projection),
    "innovation_powered": Kind(PoweredProjection, write_projection, read_projection),
    "dsge_posterior": Kind(DSGEPosterior, write_dsge, read_dsge),
    "weight_grid": Kind(WeightGrid, write_grid, read_grid),
}
OTHERS[checkpoint.KIND] = Advice(
    "is a checkpoint.", "For its result, repeat the call that wrote it."
)
