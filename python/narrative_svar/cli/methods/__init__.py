"""The methods that [method] can name. A new one is a subclass of `ModelFile`, and an item below."""

from .base import ModelFile
from .dsge import DSGE
from .explicit import Explicit
from .identified_set import Set
from .projections import Powered, Projection
from .proxy import Proxy
from .robust import Robust
from .sample import Sample

METHODS: dict[str, type[ModelFile]] = {
    method.name: method
    for method in (Sample, Set, Robust, Explicit, Proxy, Projection, Powered, DSGE)
}
