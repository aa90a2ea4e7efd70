"""A user's outcome, regressors, labels and time, read from a file."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from tailbinary.errors import FileError
from tailbinary.files import regressors, value_labels
from tailbinary.files.layout import Layout
from tailbinary.files.numbers import read_numbers
from tailbinary.files.table import Table, read_table
from tailbinary.files.times import read_as_written
from tailbinary.parse import outcomes
from tailbinary.parse.categories import require_amounts
from tailbinary.parse.cells import Cells, Use
from tailbinary.parse.labels import names
from tailbinary.parse.times import DATE_ORDERS


def read_columns(
    path: str | Path,
    *,
    outcome: str | None,
    numeric: Sequence[str],
    labels: Sequence[str] = (),
    terms: Sequence[str] = (),
    in_formula: Mapping[str, set[Use]] | None = None,
    time: str | None = None,
    event: object = None,
    others: bool = False,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> pd.DataFrame:
    """Read the named columns of a file in any of the formats in docs/inputs.md.

    The result has the columns under the names given here and the rows in the file's order, without
    those that are wholly empty. `outcome` is 0, 1 or NaN, or with `event` its own values.
    `numeric` is float64, `terms` that or categorical, `labels` integers or text, and `time` the
    numbers, periods or dates that the file has. A column `in_formula`, or in several roles, takes
    a type that serves all of its uses. With `others`, every other column comes first, as written.

    The last four arguments settle what a file leaves open: `sheet` is a title or a number from 1,
    `decimal` is "." or ",", and `date_order` is "dmy" or "mdy". Whatever cannot be read without a
    guess raises a FileError of one line.
    """
    if decimal not in (None, ".", ","):
        raise FileError(f"--decimal must be . or , and not {decimal!r}.")
    if date_order not in (None, *DATE_ORDERS):
        raise FileError(f"--date-order must be dmy or mdy, and not {date_order!r}.")
    uses = {name: set(own) for name, own in (in_formula or {}).items()}
    named = (outcome, *numeric, *terms, *uses, *labels, time or None)
    wanted = [name for name in dict.fromkeys(named) if name is not None]
    for name in terms:
        uses.setdefault(name, set()).add("term")
    table = read_table(path, Layout(wanted, others=others), sheet=sheet, encoding=encoding)

    columns = {name: _labels(table, table.column(name)) for name in labels}
    in_figures = []
    for name in dict.fromkeys([*numeric, *uses]):
        if name == time:  # as a trend, or as its dummies
            continue
        if name in numeric:
            found = _unless_in_figures(value_labels.as_amount(table, name))
        else:
            if name in labels:
                uses[name].add("level")
            found = regressors.unless_in_figures(table, name, uses[name], date_order)
        if found is None:
            in_figures.append(name)
        else:
            columns[name] = found
    columns |= dict(read_numbers(table, in_figures, decimal=decimal, percent=True))
    if time:
        times = read_as_written(table, time, date_order=date_order)
        columns[time] = regressors.times_for(table, time, times, uses.get(time, set()), date_order)
    if outcome is not None:
        columns[outcome] = _outcome(table, outcome, event)
    frame = pd.DataFrame(columns, copy=False)[wanted]
    if outcome is not None:
        _reject_totals(table, frame, outcome, in_figures)
    if others:
        frame = pd.concat([table.cells.drop(columns=wanted), frame], axis=1)
    return frame.reset_index(drop=True)


def _outcome(table: Table, name: str, event: object) -> pd.Series:
    cells = value_labels.as_outcome(table, name, event)
    if event is None:
        return pd.Series(outcomes.binary(cells), table.cells.index)
    return outcomes.own_values(table.legible(cells))


def _reject_totals(table: Table, frame: pd.DataFrame, outcome: str, numeric: list[str]) -> None:
    """A last row of sums would pass for the most extreme observation."""
    y = frame[outcome]
    if pd.notna(final := y.iloc[-1]) and (final in (0, 1) or (y == final).sum() > 1):
        return
    for column in numeric:
        above, last = frame[column].iloc[:-1], frame[column].tail(1)
        if (above.abs() > 0).sum() > 2 and np.isfinite(last).all() and last.all():
            is_sum = (last - above.sum()).abs() < 1e-6 * last.abs()
            table.reject(column, is_sum, "is the sum of the column", "Remove the row of totals")


def _unless_in_figures(cells: Cells) -> pd.Series | None:
    """An amount that is written as yes and no."""
    if cells.series.dtype == "category":
        cells = replace(cells, series=cells.spread(cells.text))
    if outcomes.is_in_words(cells):
        return pd.Series(outcomes.binary(cells), cells.series.index)
    require_amounts(cells)
    return None


def _labels(table: Table, cells: Cells) -> pd.Series:
    cause = "is a label that a spreadsheet has rounded, so that others may now equal it"
    rounded = table.legible(cells).text.str.fullmatch(r"\d[.,]\d{1,5}E\+\d\d")
    cells.reject(rounded, cause, "Export the column again, formatted as text")
    return cells.spread(names(cells))
