"""Data that ships with the package."""

from importlib.resources import files

import numpy as np
import pandas as pd


def us_macro() -> pd.DataFrame:
    """US quarterly data, 1959Q1 to 2007Q4.

    The columns are `realgdp`, `cpi` and `m1`, each as 100 times its log, and `tbilrate`, the
    three-month Treasury bill rate in percent.

    The figures are those of the public-domain `macrodata` set of statsmodels, which Skipper
    Seabold compiled from FRED (Federal Reserve Bank of St. Louis) and the Bureau of Labor
    Statistics.
    """
    with files("narrative_svar.data").joinpath("us_macro.csv").open() as file:
        data = pd.read_csv(file, index_col="date", comment="#")
    data.index = pd.PeriodIndex(data.index, freq="Q")
    levels = ["realgdp", "cpi", "m1"]
    data[levels] = 100 * np.log(data[levels])
    return data
