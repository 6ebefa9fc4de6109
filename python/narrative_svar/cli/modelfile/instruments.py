"""[method.instruments]: for each shock, the series that measures it and the variable it raises."""

from ...methods.proxy.instrument import Instrument
from .dataset import Dataset
from .tables import REQUIRED, Table


def read_instruments(table: Table, data: Dataset, *others: str) -> list[Instrument]:
    """`others` are further keys of each line, which the caller reads."""
    if not table.values:
        raise table.error(
            None,
            "missing. Under [method.instruments], add a line for each shock, like monetary = "
            '{ series = "surprise", variable = "rate" }.',
        )
    instruments = []
    for shock in table.values:
        entry = table.table(shock)
        entry.allow(["series", "variable", *others])
        series = data.outside(entry, "series", entry.get("series", str, REQUIRED))
        variable = entry.name("variable", "variable", list(data.variables.columns))
        with entry.at():
            instruments.append(Instrument(shock, series, variable))
    return instruments
