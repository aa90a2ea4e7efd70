"""A table's columns as numbers."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tailbinary.files.table import Table
from tailbinary.parse import amounts


def read_numbers(
    table: Table,
    columns: Sequence[str],
    *,
    decimal: str | None = None,
    whole: bool = False,
    percent: bool = False,
) -> pd.DataFrame:
    """The columns as float64, with NaN where a value is missing, by `amounts.parse`.

    `percent` is off for tables whose units are known, where a rate of 5.3% must not become 0.053.
    """
    values = amounts.parse(
        [table.column(name) for name in columns],
        decimal=decimal,
        whole=whole,
        # No program separates fields with commas and thousands with points.
        trust_points=table.separator in (",", " "),
        percent=percent,
    )
    # A view of the cells, or of Arrow's memory, is read-only: only those are copied.
    own = {
        name: np.require(one, requirements="W") for name, one in zip(columns, values, strict=True)
    }
    return pd.DataFrame(own, table.cells.index, copy=False)
