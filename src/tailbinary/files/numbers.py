"""Numbers from cells, with either decimal mark and any thousands separator."""

import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal

import numpy as np
import pandas as pd

from tailbinary.files.table import Table

# In lower case. Stata's missing values are . and .a to .z.
MISSING = frozenset(
    ["", ".", "-", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none"]
    + [f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"]
)
_OTHER_MARK = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}
_CORRECT = "Correct the cell, or leave it empty if the value is missing"


def is_missing(text: pd.Series) -> pd.Series:
    return text.str.lower().isin(MISSING)


def read_numbers(
    table: Table, columns: Sequence[str], *, decimal: str | None = None, whole: bool = False
) -> pd.DataFrame:
    """The columns as float64, with NaN where a value is missing.

    Without `decimal` the mark is the one that the columns' own values show. Where they leave 1,234
    or 1.234 open, it is an error, unless the values are known to be `whole` numbers.
    """
    stored, written = {}, {}
    for column in columns:
        stored[column], text = _split(table, column)
        if len(text):
            written[column] = text
    if written:
        mark = decimal or _decimal_mark(table, written, whole)
        for column, text in written.items():
            values = _parse(table, column, text, mark)
            stored[column][table.cells.index.searchsorted(text.index)] = values
    return pd.DataFrame(stored, index=table.cells.index)


def _split(table: Table, column: str) -> tuple[np.ndarray, pd.Series]:
    """The values that the file stores as numbers, and the text of the rest that are not missing."""
    cells = table.cells[column]
    if pd.api.types.is_numeric_dtype(cells):
        return cells.to_numpy("float64", na_value=np.nan, copy=True), cells[:0]
    values = np.full(len(cells), np.nan)
    if isinstance(cells.dtype, pd.StringDtype):
        # The usual case in an agency's file, and far faster: plain integers or nothing.
        if cells.str.fullmatch("(?:-?[0-9]{1,15})?").all():
            filled = (cells.fillna("") != "").to_numpy(bool)
            values[filled] = cells[filled].to_numpy(object).astype("float64")
            return values, cells[:0]
    else:
        typed = np.array([isinstance(cell, int | float | Decimal) for cell in cells], dtype=bool)
        values[typed] = cells[typed].to_numpy(object).astype("float64")
        table = table.where(~typed)
    text = table.text(column)
    text = text[~is_missing(text)]
    if (unusual := text.str.contains(r"[^0-9.,eE+-]")).any():
        text = text.mask(unusual, text[unusual].map(_plain))
    return values, text


def _plain(text: str) -> str:
    """ASCII in place of typographic signs and spaces, and -1 in place of an accountant's ($1)."""
    text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u2019", "'")
    text = re.sub(r"^([(-]?)[$€£¥] *| *[$€£¥]$", r"\1", text)
    return re.sub(r"^\((\d.*)\)$", r"-\1", text).lower()


def _fits(text: pd.Series, mark: str) -> pd.Series:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{_OTHER_MARK[mark]} '][0-9]{{3}})+"
    digits = rf"(?:(?:[0-9]+|{grouped})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)"
    return text.str.fullmatch(rf"[+-]?(?:{digits}(?:[eE][+-]?[0-9]+)?|inf|infinity)")


def _decimal_mark(table: Table, written: dict[str, pd.Series], whole: bool) -> str:
    votes = dict.fromkeys(_OTHER_MARK, 0)
    open_cells: dict[str, tuple[str, pd.Series]] = {}
    for column, text in written.items():
        marked = text[text.str.contains("[.,]")]
        if marked.empty:
            continue
        fits = {mark: _fits(marked, mark) for mark in _OTHER_MARK}
        for mark, other in _OTHER_MARK.items():
            votes[mark] += (fits[mark] & ~fits[other]).sum()
            either = fits[mark] & fits[other] & marked.str.contains(mark, regex=False)
            if either.any():
                open_cells.setdefault(mark, (column, either))
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    for mark, (column, either) in open_cells.items():
        if whole and len(open_cells) == 1:
            return _OTHER_MARK[mark]
        # No program separates fields with commas and thousands with points.
        if (mark, table.separator) != (".", ","):
            cause = f"may have a decimal {_MARK_NAMES[mark]} or a thousands separator"
            table.reject(column, either, cause, "Give the decimal mark: --decimal . or --decimal ,")
    return "."


def _parse(table: Table, column: str, text: pd.Series, mark: str) -> np.ndarray:
    if not (fits := _fits(text, mark)).all():
        table.reject(column, ~fits & ~_fits(text, _OTHER_MARK[mark]), "is not a number", _CORRECT)
        cause = f"does not fit the decimal {_MARK_NAMES[mark]} that the file is read with"
        table.reject(column, ~fits, cause, "Use one decimal mark throughout, and check --decimal")
    bare = text.str.replace(f"[{_OTHER_MARK[mark]} ']", "", regex=True).str.replace(",", ".")
    # Through Python's float(), which rounds correctly to the last bit.
    return bare.to_numpy(object).astype("float64")
