"""A table's column as time."""

from datetime import timezone

import pandas as pd

from tailbinary.files.table import Table
from tailbinary.parse import times
from tailbinary.parse.scales import Numbers


def read_times(table: Table, column: str, *, date_order: str | None = None) -> pd.Series:
    """A column as numbers, periods or dates, with dates as periods wherever they name them."""
    cells = table.column(column)
    values = times.parse(cells, date_order).values
    return cells.spread(times.as_periods(values) if values.dtype.kind == "M" else values)


def read_as_written(table: Table, column: str, *, date_order: str | None = None) -> pd.Series:
    """A column of times that is checked, and changed only so that it can be read in one way.

    Dates stay dates and codes stay codes, so that a user can match any output to the input.
    """
    cells = table.column(column)
    found = times.parse(cells, date_order)
    values = found.values
    if found.form == "period" or cells.series.dtype.kind in "mM":
        return cells.series
    if not found.are_dates:
        Numbers.of(cells, found)  # so that fractions on no grid are refused with their line
    if found.offsets is not None:
        values = _zoned(values, found.offsets)
    elif found.form in times.NAMED:
        values = cells.text[values.index]
    elif found.form in times.COUNTED:
        values = pd.to_numeric(cells.text[values.index].str.replace(",", ".")).astype("int64")
    return cells.spread(values)


def _zoned(local: pd.Series, offsets: pd.Series) -> pd.Series:
    """Text if the offset changes, since a column of dates has one zone and no file names it."""
    dates = [
        date.tz_localize(timezone(offset)) for date, offset in zip(local, offsets, strict=True)
    ]
    return pd.Series(dates if offsets.nunique() == 1 else [*map(str, dates)], local.index)
