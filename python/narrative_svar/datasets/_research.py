"""The papers' data: where public copies are, whose they are, and how they become tidy frames."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from .._arguments import position
from ._cache import Pinned, retrieve

_VARS = "GoldenBaozi/VARS/1978caf91db36c5373205094a5c5b72c5b802e81/inst/extdata"
_SVARIV = "jm4474/SVARIV/9de57139c517dc161496af06196a0915bd2aa0f9/Data/Oil"
_OIL = ["oil_production_growth", "real_activity", "real_oil_price"]


def _monthly(values: np.ndarray, start: str, columns: list[str]) -> pd.DataFrame:
    """The hashes fix each file's layout, so its first month is all that need be known."""
    dates = pd.period_range(start, periods=len(values), freq="M", name="date")
    return pd.DataFrame(values, dates, columns, dtype=float)


def _uhlig(path: Path) -> pd.DataFrame:
    from scipy.io import loadmat

    logs = [
        "real_gdp",
        "gdp_deflator",
        "commodity_prices",
        "total_reserves",
        "nonborrowed_reserves",
    ]
    columns = [*(f"log_{name}" for name in logs), "fed_funds"]
    return _monthly(loadmat(path, variable_names=["data"])["data"], "1965-01", columns)


def _updated_kilian(path: Path) -> pd.DataFrame:
    return _monthly(np.loadtxt(path, delimiter=",", skiprows=1, usecols=[2, 3, 4]), "1971-01", _OIL)


def _kilian(market: Path, shortfall: Path) -> pd.DataFrame:
    instrument = _monthly(np.loadtxt(shortfall), "1973-02", ["opec_shortfall"])
    return _monthly(np.loadtxt(market), "1973-02", _OIL).join(instrument)


def _gertler_karadi(path: Path) -> pd.DataFrame:
    values = np.loadtxt(path, delimiter=",", skiprows=1, usecols=[3, 1, 2, 4, 5])
    data = _monthly(values, "1979-07", ["gs1", "logcpi", "logip", "ebp", "ff4_tc"])
    # The file has 0 for the months before the surprises begin. Later zeros are observations.
    data["ff4_tc"] = data["ff4_tc"]["1990-01":]
    return data


@dataclass(frozen=True)
class _Dataset:
    credit: str
    tidy: Callable[..., pd.DataFrame]
    files: list[Pinned]


_DATASETS = {
    "adrr2018_monetary": _Dataset(
        "Antolín-Díaz and Rubio-Ramírez (2018), after Uhlig (2005)",
        _uhlig,
        [
            Pinned(
                "Uhlig_Data_Updated.mat",
                f"{_VARS}/Uhlig_Data_Updated.mat",
                "5b46367f2cc405e5ad96cc074b29970f77320c8f2d53976c83385d6a343718c0",
            )
        ],
    ),
    "adrr2018_oil": _Dataset(
        "Antolín-Díaz and Rubio-Ramírez (2018), after Kilian (2009)",
        _updated_kilian,
        [
            Pinned(
                "Kilian_Data_Updated.csv",
                f"{_VARS}/Kilian_Data_Updated.csv",
                "0057b4204a327435fb7afbf8d0efffa7fb2af28422758679883d85a66f5c841c",
            )
        ],
    ),
    "kilian2009_oil": _Dataset(
        "Kilian (2008, 2009); Montiel Olea, Stock and Watson (2021)",
        _kilian,
        [
            Pinned(
                "kilian2009_data.txt",
                f"{_SVARIV}/data.txt",
                "ad0a6cf61ee4483bf0e4f1db8dc0ba8b53fc369227bda5a5fc15ae5e7aff2015",
            ),
            Pinned(
                "kilian2008_shortfall.txt",
                f"{_SVARIV}/ExternalIV.txt",
                "57bd927ca42162455134bf0e59c5f24c17154cb35e6680b10acd1f0b86459e54",
            ),
        ],
    ),
    "gk2015_monetary": _Dataset(
        "Gertler and Karadi (2015); Gilchrist and Zakrajšek (2012)",
        _gertler_karadi,
        [
            Pinned(
                "GK2015_Data.csv",
                f"{_VARS}/GK2015_Data.csv",
                "59d41a7619c85468b43676fe04f5f5e7ca8b9c0c16b551b80bd0da852966c4af",
            )
        ],
    ),
}


def fetch(name: str) -> pd.DataFrame:
    """A paper's monthly data, downloaded once from a pinned address and checked by its SHA-256.

    The files are kept in the user's cache, or in the folder that `NARRATIVE_SVAR_CACHE` names. The
    data is its authors', whom `attrs["credit"]` names: cite them.

    Args:
        name: "adrr2018_monetary" or "adrr2018_oil" (Antolín-Díaz and Rubio-Ramírez 2018),
            "kilian2009_oil" (Kilian 2008, 2009) or "gk2015_monetary" (Gertler and Karadi 2015).

    Raises:
        DataError: If a file cannot be downloaded. The message says which file to put where.
    """
    position("data set", name, list(_DATASETS))
    dataset = _DATASETS[name]
    data = dataset.tidy(*retrieve(name, dataset.files))
    data.attrs["credit"] = dataset.credit
    return data
