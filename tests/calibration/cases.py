"""What is calibrated: each target under each search, and wrong targets as controls."""

from typing import NamedTuple

from tests.calibration import models
from tests.reference.simulator import Law


class Search(NamedTuple):
    takes_zeros: bool = True
    is_quick: bool = True  # whether the tests run it, and not only the script


# A search in this table meets every target of `_SEARCHED`.
SEARCHES = {
    "rejection": Search(),
    "assignment": Search(takes_zeros=False),
    "sequential": Search(),
    "smc": Search(),
    "auto": Search(is_quick=False),
}


class Case(NamedTuple):
    model: models.Model
    law: Law  # what the simulator draws from
    target: str
    options: dict  # of `var.sample`
    is_quick: bool
    fault: str = ""  # what makes it a control
    extra_degrees: int = 0

    @property
    def is_control(self):
        return bool(self.fault)

    @property
    def search(self):
        return self.options.get("search", "")

    @property
    def name(self):
        return "; ".join(filter(None, [self.model.name, self.target, self.fault, self.search]))


def _right(model, target, *, quick=False, textbook=False, **options):
    law = Law(**options)._replace(zero_weights=None) if textbook else Law(**options)
    return Case(model, law, target, options | {"max_rotations": law.max_rotations}, quick)


def _wrong(case, fault, *, quick=False, extra_degrees=0, **options):
    """The economies of a right case, handed to a sampler with another target."""
    changes = {"options": case.options | options, "extra_degrees": extra_degrees}
    return case._replace(fault=fault, is_quick=quick, **changes)


_RETRY, _JOINT = {"rotation_prior": "conditional"}, {"likelihood": "unconditional"}

_signs = _right(models.SIGNS, "default", quick=True)
_retried = _right(models.SIGNS, "conditional prior", quick=True, **_RETRY)
_stable = _right(models.SIGNS, "stable", stable=True)
_narrative = _right(models.NARRATIVE, "default", quick=True)
_joint = _right(models.NARRATIVE, "unconditional likelihood", **_JOINT)
_everything = _right(models.ZERO_AND_NARRATIVE, "default", quick=True)
_one_zero = _right(models.IMPACT_ZERO, "default")
_two_zeros = _right(models.TWO_IMPACT_ZEROS, "default", quick=True)
_long_run = _right(models.LONG_RUN_ZERO, "stable", quick=True, stable=True)
_recursive = _right(models.RECURSIVE, "default", quick=True, textbook=True)

_SEARCHED = [_signs, _stable, _narrative, _joint, _everything]


def _under(case, name):
    # To save time, the tests leave one model to the script for each search but rejection.
    left_out = {"rejection": None, "smc": _everything}.get(name, _narrative)
    is_affordable = SEARCHES[name].is_quick and case is not left_out
    options = case.options | {"search": name}
    return case._replace(options=options, is_quick=case.is_quick and is_affordable)


RIGHT = [
    *(
        _under(case, name)
        for case in _SEARCHED
        for name, search in SEARCHES.items()
        if search.takes_zeros or not case.model.beliefs.zeros
    ),
    # The conditional prior always searches by rejection.
    _retried,
    _right(models.SIGNS, "conditional prior, stable", stable=True, **_RETRY),
    _right(models.NARRATIVE, "conditional prior", quick=True, **_RETRY),
    _right(models.NARRATIVE, "conditional prior, unconditional likelihood", **_RETRY, **_JOINT),
    _right(models.ZERO_AND_NARRATIVE, "conditional prior", **_RETRY),
    _one_zero,
    _two_zeros,
    _long_run,
    _right(models.COEFFICIENT_ZEROS, "default"),
    _recursive,
    _right(models.BLANCHARD_QUAH, "default", textbook=True),
    _right(models.RECURSIVE, "raw weights", zero_weights="raw"),
]
CONTROLS = [
    _wrong(_signs, "conditional prior", quick=True, **_RETRY),
    _wrong(_retried, "uniform prior", quick=True, rotation_prior="uniform"),
    _wrong(_signs, "two more degrees of freedom", quick=True, extra_degrees=2),
    _wrong(_stable, "explosive draws kept", quick=True, stable=False),
    _wrong(_narrative, "1 / omega dropped", quick=True, **_JOINT),
    _wrong(_joint, "1 / omega added", likelihood="conditional"),
    # With no sign but the orientation, the conditional prior differs only by having no weights.
    _wrong(_one_zero, "weights of zeros dropped", **_RETRY),
    _wrong(_two_zeros, "weights of zeros dropped", quick=True, **_RETRY),
    _wrong(_long_run, "weights of zeros dropped", **_RETRY),
    _wrong(_recursive, "raw weights", zero_weights="raw"),
]
CASES = RIGHT + CONTROLS
