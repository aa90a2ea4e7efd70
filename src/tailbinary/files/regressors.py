"""A control's or covariate's column, in a type under which each of its uses keeps its meaning.

The estimators type a frame's column by its uses. So a file's column is changed only where the file
knows more than its cells: the labels of its codes, its decimal mark, or the order in its dates.
"""

from dataclasses import replace

import pandas as pd

from tailbinary.files import value_labels
from tailbinary.files.table import Table
from tailbinary.parse import amounts, outcomes, times
from tailbinary.parse.categories import category, is_category, padded, require_amounts
from tailbinary.parse.cells import Cells, Use
from tailbinary.parse.typed import MAX_REGRESSORS

_COMPUTING = {"value", "number"}
_WHOLE = r"0|-?[1-9]\d{0,14}"  # which a float holds too


def unless_in_figures(
    table: Table, name: str, uses: set[Use], date_order: str | None
) -> pd.Series | None:
    """The column, or None if it is numbers that wait for the decimal mark of the whole file."""
    cells = value_labels.for_uses(table, name, uses)
    stored, kind = cells.series, cells.series.dtype
    if "date" in uses or kind.kind == "M" or isinstance(kind, pd.PeriodDtype):
        return times_for(table, name, stored, uses, date_order)
    if amounts.is_stored(stored):
        return stored if uses != {"term"} and kind.kind in "iu" else None
    if isinstance(kind, pd.CategoricalDtype):
        # Arrow may keep any text in a dictionary, so numbers are levels only if they are few.
        is_declared = len(cells.values) <= MAX_REGRESSORS and bool(uses - _COMPUTING)
        plain = replace(cells, series=cells.spread(cells.text))
        if is_declared or table.value_labels.get(name) or is_category(plain):
            return category(table.legible(cells))
        cells = plain
    if _stays_text(cells, uses):
        return cells.spread(table.legible(cells).text)
    if outcomes.is_in_words(cells):
        return pd.Series(outcomes.binary(cells), stored.index)
    if is_category(cells):
        return category(table.legible(cells))
    # Whole numbers stay so, as in pandas, since the levels of C(year // 10) are named by them.
    if uses != {"term"} and (text := table.text(name)).str.fullmatch(_WHOLE).all():
        return text.astype("int64")
    require_amounts(cells)
    return None


def times_for(
    table: Table, name: str, written: pd.Series, uses: set[Use], date_order: str | None
) -> pd.Series:
    """Times as dates where a formula takes them for such, and as years where it computes."""
    is_period = isinstance(written.dtype, pd.PeriodDtype)
    if "date" in uses and written.dtype.kind != "M" and not is_period:
        cells = table.column(name)
        found = times.parse(cells, date_order)
        if found.form in times.NAMED:  # as a date, the fiscal year 2009/10 would be October
            return written
        if not found.are_dates:
            cure = "Write dates as 2009-12-31, or compare the column with a number"
            cells.reject(found.values.notna(), "is no date, as the formula takes it to be", cure)
        return cells.spread(found.values)
    if written.dtype == "period[Y-DEC]" and uses & _COMPUTING and "date" not in uses:
        return written.dt.year.where(written.notna())
    return written


def _stays_text(cells: Cells, uses: set[Use]) -> bool:
    """Whether the spelling matters, and reads as the same number with any decimal mark."""
    if not uses & {"text", "level"}:
        return "term" in uses and not padded(cells).empty
    text = cells.filled
    if uses & {"term", *_COMPUTING} and not text.str.fullmatch("[^.,]*").all():
        return is_category(cells)
    return "text" in uses or not text.str.fullmatch(_WHOLE).all()
