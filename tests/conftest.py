import os
from pathlib import Path

import matplotlib
import pandas as pd
import pytest
from hypothesis import settings

import narrative_svar as ns
from tests.models import SIGNS, VOLCKER

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture
def macro():
    return ns.datasets.us_macro()


@pytest.fixture(scope="session")
def model():
    return ns.VAR(ns.datasets.us_macro(), lags=4)


@pytest.fixture(scope="session")
def baseline(model):
    return model.sample(SIGNS, draws=301, seed=1)


@pytest.fixture(scope="session")
def posterior(model):
    return model.sample(SIGNS + VOLCKER, draws=301, seed=1)


@pytest.fixture(scope="session")
def research_data():
    folder = os.environ.get("NARRATIVE_SVAR_DATA")
    if not folder:
        pytest.skip("NARRATIVE_SVAR_DATA does not name the folder of research data")
    return lambda name: pd.read_csv(Path(folder) / f"{name}.csv", index_col="date")
