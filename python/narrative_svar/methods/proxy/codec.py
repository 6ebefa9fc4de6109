"""The results that rest on instruments. Each holds its instruments and how they were used."""

from typing import Any

import numpy as np
import pandas as pd

from ..._confidence_set import to_array
from ...data.design import Design
from ...results.codec import read_origin, read_parts, write_structural
from ...storage.container import Contents
from ...storage.labels import decode_all, encode_all
from ...storage.model import read_prior, write_prior
from ._records import Factorization
from .bootstrap import ProxyBootstrap, Tally
from .estimate import ProxyEstimate
from .instrument import Instruments
from .instrumented import Instrumented
from .posterior import Equations, ProxyPosterior
from .specification import Specification
from .weak_sets import Request, WeakIVSets


def _write(result: Instrumented, contents: Contents) -> dict[str, Any]:
    record = write_structural(result, contents)
    design, found, method, factorization, prior, prior_text = result._specification
    values = np.pad(found.values.T, [(design.lags, 0), (0, 0)], constant_values=np.nan)
    contents.add("instrument", "instrument", found.names, "instruments, in their shocks' order")
    contents.add("instruments", "date instrument", values, "instruments; NaN where not used")
    own = {"method": method, **factorization._asdict(), "prior_text": prior_text}
    return record | {"prior": write_prior(prior, design), "proxy": own}


def _specification(record: dict[str, Any], contents: Contents, design: Design) -> Specification:
    own, names = record["proxy"], list(contents["instrument"])
    rule = Factorization(*(own[name] for name in Factorization._fields))
    values = np.ascontiguousarray(contents["instruments"][design.lags :].T)
    found = Instruments(list(contents["shock"][: len(names)]), names, rule.variables, values)
    prior = read_prior(record["prior"], design)
    return Specification(design, found, own["method"], rule, prior, own["prior_text"])


def write_estimate(result: ProxyEstimate, contents: Contents) -> dict[str, Any]:
    record, table = _write(result, contents), result.first_stage.iloc[:, 2:]
    contents.add("statistic", "statistic", list(table.columns), "statistics of the first stage")
    contents.add("first_stage", "instrument statistic", table.to_numpy(float), "first stage")
    return record


def read_estimate(record: dict[str, Any], contents: Contents) -> ProxyEstimate:
    design, draws, _, job, _ = read_parts(record, contents)
    specification = _specification(record, contents, design)
    shocks, names, variables, _ = specification.instruments
    index, columns = pd.Index(shocks, name="shock"), list(contents["statistic"])
    table = pd.DataFrame(contents["first_stage"], index, columns)
    table.insert(0, "variable", [design.variables[i] for i in variables])
    table.insert(0, "instrument", names)
    return ProxyEstimate(specification, draws, job, table.astype({"observed": int, "nonzero": int}))


def write_resamples(result: ProxyBootstrap, contents: Contents) -> dict[str, Any]:
    record, values = _write(result, contents), result._draws.coefficients
    contents.add("coefficients", "draw regressor variable", values, "B in y' = x'B + u'")
    return record | {"resamples": result._tally._asdict()}


def read_resamples(record: dict[str, Any], contents: Contents) -> ProxyBootstrap:
    design, draws, _, job, diagnostics = read_parts(record, contents)
    tally = Tally(*(record["resamples"][name] for name in Tally._fields))
    return ProxyBootstrap(_specification(record, contents, design), draws, job, diagnostics, tally)


def write_gibbs(result: ProxyPosterior, contents: Contents) -> dict[str, Any]:
    record, controls = _write(result, contents), result._equations.controls
    coefficients, loadings, noise = result._equations.split()
    square = "draw instrument other_instrument"
    contents.add("control", "control", list(map(str, controls)), "controls of the instruments")
    contents.add("control_coefficients", "draw instrument control", coefficients, "their weights")
    contents.add("loadings", square, loadings, "loadings on each instrument's shock")
    contents.add("noise_factor", square, noise, "Cholesky factor of the noise's covariance")
    return record | {"controls": encode_all(controls)}


def read_gibbs(record: dict[str, Any], contents: Contents) -> ProxyPosterior:
    parts = read_parts(record, contents)
    values = [contents[name] for name in ("control_coefficients", "loadings", "noise_factor")]
    return ProxyPosterior(
        *parts,
        *read_origin(record, parts.design),
        specification=_specification(record, contents, parts.design),
        equations=Equations(list(decode_all(record["controls"])), np.concatenate(values, axis=2)),
    )


def write_weak_sets(result: WeakIVSets, contents: Contents) -> dict[str, Any]:
    record, moments = write_estimate(result._source, contents), result._moments
    sets = [result._set((h, i), result._critical(None)) for h, i in np.ndindex(moments.shape[:2])]
    ends = to_array(sets).reshape(*moments.shape[:2], -1, 2)
    contents.add("horizon", "horizon", np.arange(len(moments), dtype=np.int32), "0 is impact")
    contents.add("sets", "horizon variable piece end", ends, "ends of each piece; NaN if none")
    contents.add("moments", "horizon variable moment", moments, "ratio, variance and covariance")
    return record | {"request": result._request._asdict()}


def read_weak_sets(record: dict[str, Any], contents: Contents) -> WeakIVSets:
    request = Request(*(record["request"][name] for name in Request._fields))
    return WeakIVSets(read_estimate(record, contents), contents["moments"], request)
