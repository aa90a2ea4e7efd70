"""A user's outcome, regressors, labels and time, read from a file."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from tailbinary.data import inputs
from tailbinary.errors import FileError
from tailbinary.files.failures import GIVE_ENCODING
from tailbinary.files.layout import Layout
from tailbinary.files.numbers import is_missing, read_numbers
from tailbinary.files.table import Table, read_table
from tailbinary.files.times import DATE_ORDERS, read_times

# Excel writes TRUE and FALSE in the language of its menus.
_YES = ["yes", "y", "true", "t", "ja", "wahr", "waar", "oui", "vrai", "sí", "verdadero", "vero"]
_NO = ["no", "n", "false", "f", "nein", "nee", "falsch", "onwaar", "non", "faux", "falso"]
_WORDS = dict.fromkeys(_YES, 1.0) | dict.fromkeys(_NO, 0.0)
_NO_LABEL = ["", ".", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL"]


def read_columns(
    path: str | Path,
    *,
    outcome: str,
    numeric: Sequence[str],
    labels: Sequence[str] = (),
    terms: Sequence[str] = (),
    time: str | None = None,
    event: object = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> pd.DataFrame:
    """Read the named columns of a CSV, TSV, workbook, Stata or Parquet file.

    The result has the columns under the names given here and the rows in the file's order, without
    those that are wholly empty. `outcome` is 0, 1 or NaN, `numeric` float64, `labels` integers or
    text, and `time` integers, periods or datetimes.

    The last four arguments settle what a file leaves open: `sheet` is a title or a number from 1,
    `decimal` is "." or ",", and `date_order` is "dmy" or "mdy". Whatever cannot be read without a
    guess raises a FileError of one line.
    """
    if decimal not in (None, ".", ","):
        raise FileError(f"--decimal must be . or , and not {decimal!r}.")
    if date_order not in (None, *DATE_ORDERS):
        raise FileError(f"--date-order must be dmy or mdy, and not {date_order!r}.")
    wanted = list(dict.fromkeys([outcome, *numeric, *terms, *labels, *([time] if time else [])]))
    table = read_table(path, Layout(wanted), sheet=sheet, encoding=encoding)

    columns = {name: _labels(table, name) for name in labels}
    columns |= {name: inputs.term(_labels(table, name), name) for name in terms}
    in_words = [name for name in numeric if _is_in_words(table, name)]
    columns |= {name: _binary(table, name) for name in in_words}
    in_figures = [name for name in numeric if name not in in_words]
    columns |= dict(read_numbers(table, in_figures, decimal=decimal))
    if time:
        columns[time] = read_times(table, time, date_order=date_order)
    columns[outcome] = _binary(table, outcome) if event is None else _labels(table, outcome)
    frame = pd.DataFrame(columns)[wanted]
    _reject_totals(table, frame, outcome, [name for name in in_figures if name != time])
    return frame.reset_index(drop=True)


def _reject_totals(table: Table, frame: pd.DataFrame, outcome: str, numeric: list[str]) -> None:
    """A last row of sums would pass for the most extreme observation."""
    if pd.notna(frame[outcome].iloc[-1]):
        return
    for column in numeric:
        above, last = frame[column].iloc[:-1], frame[column].tail(1)
        if (above.abs() > 0).sum() > 2 and np.isfinite(last).all() and last.all():
            is_sum = (last - above.sum()).abs() < 1e-6 * last.abs()
            table.reject(column, is_sum, "is the sum of the column", "Remove the row of totals")


def _is_in_words(table: Table, column: str) -> bool:
    if pd.api.types.is_numeric_dtype(table.cells[column]):
        return False
    text = table.text(column)
    first = text[~is_missing(text)].head(1)
    return bool(first.str.lower().isin(list(_WORDS)).any())


def _binary(table: Table, column: str) -> pd.Series:
    text = table.text(column)
    distinct = text.drop_duplicates()
    plain = distinct.str.normalize("NFKC").str.lower()
    plain = plain.str.replace(r"^([01])(?:[.,]0*)?(?:e[+-]?0+)?$", r"\1", regex=True)
    values = plain.map(_WORDS | {"1": 1.0, "0": 0.0}).astype("float64")
    result = values.set_axis(distinct).reindex(text).set_axis(text.index)
    cure = "Code it as 1 and 0, yes and no, or TRUE and FALSE"
    table.reject(column, result.isna() & ~is_missing(text), "is not binary", cure)
    return result


def _labels(table: Table, column: str) -> pd.Series:
    """Integers if every label is one as written; else text, so that 007 stays apart from 7."""
    text = table.text(column)
    if table.encoding_assumed:
        table.reject(column, text.str.contains("\ufffd"), "is not UTF-8", GIVE_ENCODING)
    cause = "is a label that a spreadsheet has rounded, so that others may now equal it"
    rounded = text.str.fullmatch(r"\d[.,]\d{1,5}E\+\d\d")
    table.reject(column, rounded, cause, "Export the column again, formatted as text")
    missing = text.isin(_NO_LABEL)
    if (~missing).any() and text[~missing].str.fullmatch("[A-Z]{2,}").all():
        missing &= text != "NA"  # among other codes it is Namibia, or North America
    known = text[~missing]
    if known.str.fullmatch(r"(?:0|-?[1-9][0-9]{0,17})(?:\.0+)?").all():
        integers = known.str.replace(r"\.0+$", "", regex=True).astype("int64")
        return integers.astype("Int64").reindex(text.index) if missing.any() else integers
    return known.str.normalize("NFC").str.replace("\xa0", " ").reindex(text.index)
