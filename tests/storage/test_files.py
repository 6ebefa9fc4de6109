import errno
import json
import os
import pickle
import subprocess
import sys
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import netcdf_file

import narrative_svar as ns
from narrative_svar.storage import container, load
from narrative_svar.storage.registry import KINDS
from tests.models import SIGNS

# From the release that brought each kind. They are never made again: every release must read them.
VERSION_1 = Path(__file__).parent / "version_1"
SAVED = (VERSION_1 / "posterior.nc").read_bytes()


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "result.nc"
    path.write_bytes(SAVED)
    return path


def test_a_posterior_of_version_1_has_its_values(macro):
    posterior, shock = load(VERSION_1 / "posterior.nc"), "monetary policy"
    for found, expected in [
        (posterior.irf(4).bands().loc[shock, "cpi", 4], [-0.42787741, -0.23838406, -0.01801538]),
        (posterior.shocks().bands().loc[shock, "1979Q4"], [0.09121419, 0.20403140, 0.58350462]),
        (
            posterior.forecast(1, exog=[880], shocks=False).bands().loc["cpi", "1985Q1"],
            [466.49818089, 466.68956952, 466.91329729],
        ),
    ]:
        assert_allclose(found, expected, rtol=0, atol=1e-8)
    assert (posterior.diagnostics.seed, posterior.diagnostics.proposals) == (2**64 - 1, 159)
    assert "Minnesota (tightness 0.5, single_unit_root 1)" in posterior.summary()
    assert posterior.probability(posterior.restrictions) == 1
    growth = macro["m1"].diff()["1976Q1":"1984Q4"].rename("money growth")
    assert len(posterior.restrictions) == 4
    assert repr(posterior.restrictions[3]) == repr(ns.Shock(shock).correlation(growth) < 0.3)
    assert_allclose(posterior.restrictions[3]._term.operands[0].series._series, growth)


def test_a_set_and_a_bootstrap_of_version_1_have_their_values():
    found, bootstrap = (load(VERSION_1 / f"{kind}.nc") for kind in ["identified_set", "bootstrap"])
    cell = "monetary policy", 1, 2
    own = found.irf(2).draws.sel(shock=cell[0], variable=cell[1], horizon=cell[2])
    assert_allclose([own.min(), own.max()], [-0.88172678, 0.22398146], rtol=0, atol=1e-8)
    lower, upper = found.irf(2).bounds().loc[cell]
    assert lower <= own.min() <= own.max() <= upper
    assert_allclose(bootstrap.bands().loc[cell], [-2.43515009, 0.43014598], rtol=0, atol=1e-8)
    assert str(found.shocks().draws.indexes["date"][0]) == "1975-07-01 00:00:00+00:00"
    assert (found.diagnostics.accepted, list(bootstrap.solutions)) == (10, [13, 6, 17, 14])


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("draw", [0.46486441]),
        ("robust", [-0.23065165, 0.6983879]),
        ("structural_posterior", [0.49416948, 0.70940665, 0.77924913]),
        ("proxy", [0.30454945]),
        ("proxy_bootstrap", [0.34545088, 0.51812031, 0.6036826]),
        ("proxy_posterior", [0.12746107, 0.25802097, 0.41041227]),
        ("weak_iv_sets", [0.31506385, 0.19340035, -0.18919947]),
        ("local_projection", [0.70944018, 0.50005082, -0.88413599]),
        ("innovation_powered", [0.37150814, 0.31182963, -0.49158555]),
        ("dsge_posterior", [-0.14526829, -0.09026432, -0.04018741]),
        ("weight_grid", [0.0, -51.26416892, 0.2128931]),
    ],
)
def test_each_other_kind_of_version_1_has_the_values_that_it_was_saved_with(kind, expected):
    result = load(VERSION_1 / f"{kind}.nc")
    paths = result.irf(1) if hasattr(result, "irf") else result
    table = paths.bands() if hasattr(paths, "bands") else paths.table
    assert_allclose(table.select_dtypes(float).iloc[-1, : len(expected)], expected, atol=1e-8)
    assert result.summary()


def test_every_kind_has_a_file_of_version_1():
    assert {path.stem for path in VERSION_1.iterdir()} == set(KINDS)


def test_xarray_reads_a_posterior_with_its_labels(posterior, macro, path):
    posterior.save(path)
    with xr.open_dataset(path) as file:
        xr.testing.assert_equal(file[["coefficients", "impact"]], posterior.draws)
        assert_array_equal(file["data"], macro)
        assert file["data"].sel(date="1979Q4", variable="m1") == macro.loc["1979Q4", "m1"]
        assert list(file["restriction"]) == list(map(repr, posterior.restrictions))
        assert_array_equal(file["log_weights"], posterior.diagnostics.log_weights)
        assert json.loads(file["metadata"].item())["prior"] == {"kind": "flat"}
        expected = {"format_version": 1, "release": ns.__version__, "seed": "1", "lags": 4}
        assert {name: file.attrs[name] for name in expected} == expected


def test_a_second_reader_finds_plain_types_and_a_sets_coefficients_once(model, path):
    found = model.identified_set(SIGNS, rotations=500, seed=1)
    found.save(path)
    with netcdf_file(path, mmap=False) as file:
        assert {variable.typecode() for variable in file.variables.values()} == {"c", "d"}
        assert_array_equal(file.variables["coefficients"][:], model.coefficients)
        assert_array_equal(file.variables["impact"][:], found.draws["impact"])


def test_any_cut_and_any_changed_byte_is_refused(path):
    rng = np.random.default_rng(0)
    for place in [*range(0, 600, 7), *rng.integers(len(SAVED), size=40), len(SAVED) - 1]:
        changed = bytearray(SAVED)
        changed[place] ^= 1 << rng.integers(8)
        for content in [SAVED[:place], changed]:
            path.write_bytes(content)
            with pytest.raises(ns.DataError, match=r"result\.nc.*(damaged|empty|newer)"):
                load(path)


def test_a_newer_file_asks_for_an_upgrade(path):
    with netCDF4.Dataset(path, "a") as file:
        file.format_version = np.int32(2)
    with pytest.raises(ns.DataError, match=r"format version 2, which is newer.*Upgrade"):
        load(path)


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda p: p.write_bytes(SAVED + b"\0"), "truncated or damaged"),
        (lambda p: p.write_bytes(pickle.dumps([1])), "not a result saved by narrative-svar"),
        (lambda p: xr.Dataset({"a": 1.0}).to_netcdf(p, engine="scipy"), "not a result saved by"),
        (lambda p: xr.load_dataset(p).to_netcdf(p), "load the original"),
        (lambda p: p.unlink(), "does not exist"),
        (lambda p: p.unlink() or p.mkdir(), "is not a file"),
        (lambda p: container.write(p, container.Contents()), "cannot be rebuilt"),
    ],
)
def test_another_kind_of_file_is_named(write, message, path):
    write(path)
    with pytest.raises(ns.DataError, match=message):
        load(path)


@pytest.mark.parametrize("step", ["fsync", "replace"])
@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(errno.ENOSPC, "No space"), ns.DataError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_write_leaves_the_earlier_file(
    step, failure, raised, posterior, path, monkeypatch
):
    def fail(*_):
        raise failure

    monkeypatch.setattr(os, step, fail)
    with pytest.raises(raised):
        posterior.save(path)
    assert path.read_bytes() == SAVED
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    ("target", "message"),
    [
        (lambda p: p.parent, "it is a folder"),
        (lambda p: p.parent / "new" / "a.nc", "there is no folder"),
        (lambda p: "", "must name a file"),
        (lambda p: 1, "must name a file"),
    ],
)
def test_a_path_that_cannot_be_written_is_named(target, message, posterior, path):
    with pytest.raises(ns.DataError, match=message):
        posterior.save(target(path))


@pytest.mark.skipif(sys.platform == "win32", reason="links and modes are those of POSIX")
def test_saving_through_a_link_keeps_the_link_and_the_permissions(posterior, path):
    link = path.with_name("latest.nc")
    link.symlink_to(path)
    path.chmod(0o640)
    posterior.save(link)
    assert link.is_symlink()
    assert path.stat().st_mode & 0o777 == 0o640
    assert load(path).summary() == posterior.summary()


def test_the_netcdf_library_is_loaded_only_when_it_is_needed():
    code = "import sys, narrative_svar.storage; sys.exit('netCDF4' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
