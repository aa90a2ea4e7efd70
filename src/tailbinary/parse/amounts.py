"""Numbers from cells, with either decimal mark and any thousands separator."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailbinary.core.arrays import Floats
from tailbinary.parse.cells import MISSING, NO_NAME, Cells, is_missing, is_number

_MARKS = sorted(MISSING | NO_NAME)
_OTHER_MARK = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}
_CORRECT = "Correct the cell, or leave it empty if the value is missing"
_CONVERT = "Convert the column to numbers"


def parse(
    columns: Sequence[Cells],
    *,
    decimal: str | None = None,
    whole: bool = False,
    trust_points: bool = True,
    percent: bool = True,
) -> list[Floats]:
    """Each column as float64, with NaN where a value is missing. 1.5% is 0.015, if `percent`.

    Without `decimal` the mark is the one that the columns' own values show. Where they leave 1,234
    or 1.234 open, it is an error, unless the values are known to be `whole` numbers. To
    `trust_points` is to take 1.234 as it is.
    """
    written = [cells for cells in columns if not is_stored(cells.series)]
    mark = decimal or _decimal_mark(written, whole, trust_points)
    return [
        stored(cells.series) if is_stored(cells.series) else _read(cells, mark, percent)
        for cells in columns
    ]


def is_stored(series: pd.Series) -> bool:
    """Whether the column holds real numbers as such, and nothing else."""
    if series.dtype == object:
        return pd.api.types.infer_dtype(series) in ("floating", "integer", "mixed-integer-float")
    return series.dtype.kind in "biuf"


def stored(series: pd.Series) -> Floats:
    """Possibly a view of the caller's data."""
    if isinstance(series.dtype, np.dtype) and series.dtype != object:
        return series.to_numpy(dtype=float)
    return series.to_numpy(dtype=float, na_value=np.nan)


def is_written_number(text: pd.Series) -> pd.Series:
    """Under either decimal mark."""
    plain = _plain(text)
    return _fits(plain, ".") | _fits(plain, ",")


def _read(cells: Cells, mark: str, percent: bool) -> Floats:
    if (plain := _cast(cells.series, mark)) is not None:
        return plain
    values, text = _split(cells)
    if not (fits := _fits(text, mark)).all():
        cells.reject(~fits & ~_fits(text, _OTHER_MARK[mark]), "is not a number", _CORRECT)
        cause = f"does not fit the decimal {_MARK_NAMES[mark]} that the other values are read with"
        cure = "Use one decimal mark throughout"
        cells.reject(~fits, cause, cure, option=f"{cure}, and check --decimal")
    bare = text.str.replace(f"[{_OTHER_MARK[mark]} ']", "", regex=True).str.replace(",", ".")
    shares = bare.str.endswith("%")
    if not percent:
        cells.reject(shares, "is not a number", _CORRECT)
    # Through Python's float(), which rounds correctly to the last bit.
    values[text.index] = bare.str.replace("%", "e-2").to_numpy(object).astype("float64")
    others = np.delete(values, text.index[shares])
    if (np.abs(others) > 0).any():  # is 2 among percentages 2% or 200%?
        cure = "Write all of the column as percentages, or none of it"
        cells.reject(shares, "is not a number like the others, which have no % sign", cure)
    return np.append(values, np.nan)[cells.codes]


def _cast(series: pd.Series, mark: str) -> Floats | None:
    """The usual case, and far faster: text in Arrow's memory, all plain numbers or missing."""
    if not isinstance(series.dtype, pd.StringDtype) or series.dtype.storage != "pyarrow":
        return None
    import pyarrow as pa
    import pyarrow.compute as pc

    def cast(text: Any) -> Floats | None:
        try:
            pc.cast(text[:1000], pa.float64())  # a cast that fails is slow, so try a little first
            return pc.cast(text, pa.float64(), memory_pool=pa.system_memory_pool()).to_numpy(False)
        except pa.ArrowInvalid:
            return None

    text = pa.array(series)
    if mark == ",":
        if pc.any(pc.match_substring(text, ".")).as_py():
            return None
        text = pc.replace_substring(text, ",", ".")
    if (values := cast(text)) is not None:
        return values
    text = pc.ascii_trim_whitespace(text)
    return cast(pc.if_else(pc.is_in(text, pa.array(_MARKS, text.type)), None, text))


def _split(cells: Cells) -> tuple[Floats, pd.Series]:
    """The distinct values that are stored as numbers, and the text of the others, if filled."""
    values = np.full(len(cells.values), np.nan)
    if isinstance(cells.values.dtype, pd.StringDtype):
        return values, _plain(cells.filled)
    distinct = cells.values.to_numpy(object)
    typed = np.array([*map(is_number, distinct)], dtype=bool)
    values[typed] = distinct[typed].astype("float64")
    text = Cells(pd.Series(distinct[~typed], dtype=object), cells.name).text
    text.index = np.flatnonzero(~typed)
    return values, _plain(text[~is_missing(text)])


def _plain(text: pd.Series) -> pd.Series:
    """ASCII in place of typographic signs and spaces, and -1 in place of an accountant's ($1)."""

    def plain(cell: str) -> str:
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u2019", "'")
        cell = re.sub(r"^([(-]?)[$€£¥] *| *[$€£¥]$", r"\1", cell)
        return re.sub(r"^\((\d.*)\)$", r"-\1", cell).lower()

    unusual = text.str.contains(r"[^0-9.,eE%+-]")
    return text.mask(unusual, text[unusual].map(plain)) if unusual.any() else text


def _fits(text: pd.Series, mark: str) -> pd.Series:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{_OTHER_MARK[mark]} '][0-9]{{3}})+"
    digits = rf"(?:(?:[0-9]+|{grouped})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)"
    return text.str.fullmatch(rf"[+-]?(?:{digits}(?:[eE][+-]?[0-9]+| ?%)?|inf|infinity)")


def _decimal_mark(columns: Sequence[Cells], whole: bool, trust_points: bool) -> str:
    # One value that fits only one mark settles it, and a sample nearly always has one.
    for looked_at in ([cells.sample for cells in columns if len(cells.series) > 50_000], columns):
        votes = dict.fromkeys(_OTHER_MARK, 0)
        open_cells: dict[str, tuple[Cells, pd.Series]] = {}
        for cells in filter(_may_have_marks, looked_at):
            text = _split(cells)[1]
            fits = {mark: _fits(text, mark) for mark in _OTHER_MARK}
            for mark, other in _OTHER_MARK.items():
                votes[mark] += int(cells.rows(fits[mark] & ~fits[other]).sum())
                either = fits[mark] & fits[other] & text.str.contains(mark, regex=False)
                if either.any():
                    open_cells.setdefault(mark, (cells, either))
        if any(votes.values()):
            return max(votes, key=votes.__getitem__)
    for mark, (cells, either) in open_cells.items():
        if whole and len(open_cells) == 1:
            return _OTHER_MARK[mark]
        if mark == "," or not trust_points:
            cause = f"may have a decimal {_MARK_NAMES[mark]} or a thousands separator"
            option = "Give the decimal mark: --decimal . or --decimal ,"
            cells.reject(either, cause, _CONVERT, option=option)
    return "."


def _may_have_marks(cells: Cells) -> bool:
    is_text = isinstance(cells.series.dtype, pd.StringDtype)
    return not is_text or bool(cells.series.str.contains("[.,]").any())
