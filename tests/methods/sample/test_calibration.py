"""The quick form of `tests/calibration`: the truth has a uniform rank among the draws."""

import numpy as np
import pytest
from scipy import stats

from narrative_svar.inference.search import METHODS
from tests.calibration.__main__ import main
from tests.calibration.cases import CONTROLS, RIGHT, SEARCHES
from tests.calibration.models import PRIOR, A, Y
from tests.calibration.ranks import LEVEL, calibrate, threshold
from tests.reference import prior

REPLICATIONS, DRAWS = 250, 50
THRESHOLD = threshold([case for case in RIGHT if case.is_quick])


def each_quick(cases):
    quick = [case for case in cases if case.is_quick]
    return pytest.mark.parametrize("case", quick, ids=lambda case: case.name)


@each_quick(RIGHT)
def test_a_right_target_has_uniform_ranks(case):
    outcome = calibrate(case, REPLICATIONS, DRAWS)
    assert outcome.p_value > THRESHOLD, outcome.distances


@each_quick(CONTROLS)
def test_a_wrong_target_is_rejected_by_a_wide_margin(case):
    outcome = calibrate(case, REPLICATIONS, DRAWS)
    assert outcome.p_value < THRESHOLD / 1000, outcome.distances


def test_every_search_is_calibrated():
    assert set(SEARCHES) == {"auto", *METHODS}


def test_the_simulators_slab_gives_the_exact_prior_on_a_plane():
    rng, zero = np.random.default_rng(0), prior.coefficient_zero(Y, A)
    exact, slab = (
        prior.on_surface(rng, PRIOR, [one], 20_000) for one in (zero, zero._replace(row=None))
    )
    entries = (np.abs(draws).reshape(len(draws), -1).round(9) for draws in (exact, slab))
    pvalues = stats.ks_2samp(*entries, method="asymp").pvalue
    assert len(slab) > 1000
    assert pvalues.min() > LEVEL / len(pvalues)


def test_the_script_writes_its_tables_and_fails_if_a_control_escapes(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("tests.calibration.__main__.CASES", [RIGHT[0], CONTROLS[0]])
    assert main(["--replications", "3", "--draws", "10", "--out", str(tmp_path)]) == 1
    assert "Jeffreys" in capsys.readouterr().out
    written = {path.name for path in tmp_path.iterdir()}
    assert written == {"ranks.csv", "coverage.csv", "calibration.png"}
