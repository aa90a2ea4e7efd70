"""Time from cells: whole numbers, quarters, months or dates."""

import re
import warnings

import pandas as pd

from tailbinary.data.periods import date_code, decode
from tailbinary.files.numbers import is_missing
from tailbinary.files.table import Table

DATE_ORDERS = ("dmy", "mdy")

_YEAR = r"(?P<year>\d{4})"
_QUARTERS = (rf"{_YEAR}[ :/_-]?q(?P<part>[1-4])", rf"q(?P<part>[1-4])[ :/_-]?{_YEAR}")
_MONTH = r"(?P<part>0?[1-9]|1[0-2])"
_MONTHS = (rf"{_YEAR}[ -]?m{_MONTH}", rf"{_YEAR}-(?P<part>0[1-9]|1[0-2])", rf"{_MONTH}/{_YEAR}")
_CLOCK = r"(?:[ t].*)?"
_YEAR_FIRST = rf"\d{{4}}[./-]\d\d?[./-]\d\d?{_CLOCK}"
_YEAR_LAST = rf"\d\d?[./-]\d\d?[./-]\d{{4}}{_CLOCK}"
_MONTH_NAME = r"(?:\d\d?[ -]?)?[a-z]{3,9}\.?[ -]?(?:\d\d?,? )?\d{4}"
_SPREADSHEET_DAY_ZERO = pd.Timestamp("1899-12-30")
_NOT_A_TIME = "is not a time, or not in the form of the other rows"
_REWRITE = "Write every time in one form: a whole number, 2009Q4, 2009-12 or 2009-12-31"


def read_times(table: Table, column: str, *, date_order: str | None = None) -> pd.Series:
    """A column as integers, periods or datetimes.

    Dates that all fall on the same day of their month, or on its last, name periods: they become
    years, quarters or months, the longest that fits their spacing.
    """
    cells = table.cells[column]
    if isinstance(cells.dtype, pd.PeriodDtype):
        return cells
    if pd.api.types.is_datetime64_any_dtype(cells):
        return _as_periods(cells)
    text = table.text(column).str.lower().str.replace(r"^(-?\d+)[.,]0+$", r"\1", regex=True)
    distinct = text[~is_missing(text)].drop_duplicates()
    times = _parse(table, column, distinct, date_order)
    table.reject(column, times.isna(), "is not a possible date", _REWRITE)
    result = times.set_axis(distinct).reindex(text).set_axis(text.index)
    return result.astype("int64") if result.dtype == "Int64" and not result.hasnans else result


def _parse(table: Table, column: str, text: pd.Series, date_order: str | None) -> pd.Series:
    """Read the distinct values in the form that most of them have; the others become missing."""
    whole = text.str.fullmatch(r"-?\d{1,18}")
    if whole.all():
        return _from_integers(table, column, text)
    forms = {
        "Q": text.str.fullmatch(_any_of(_QUARTERS)),
        "M": text.str.fullmatch(_any_of(_MONTHS)),
        "date": text.str.fullmatch(_any_of((_YEAR_FIRST, _YEAR_LAST, _MONTH_NAME))),
        "whole": whole,
    }
    form = max(forms, key=lambda name: forms[name].sum())
    table.reject(column, ~forms[form], _NOT_A_TIME, _REWRITE)
    if form == "date":
        return _as_periods(_dates(table, column, text, date_order))
    return _periods(text, _QUARTERS if form == "Q" else _MONTHS, form)


def _any_of(patterns: tuple[str, ...]) -> str:
    return "(?:" + "|".join(re.sub(r"\?P<\w+>", "?:", pattern) for pattern in patterns) + ")"


def _periods(text: pd.Series, patterns: tuple[str, ...], frequency: str) -> pd.Series:
    def period(value: str) -> pd.Period:
        found = next(match for pattern in patterns if (match := re.fullmatch(pattern, value)))
        month = int(found["part"]) * (3 if frequency == "Q" else 1)
        return pd.Period(year=int(found["year"]), month=month, freq="M").asfreq(frequency)

    return pd.Series([period(value) for value in text], index=text.index)


def _from_integers(table: Table, column: str, text: pd.Series) -> pd.Series:
    """Integers, unless they spell dates, or are a spreadsheet's numbers for them."""
    integers = text.astype("int64").astype("Int64")
    if code := date_code(text):
        if code == "ambiguous":
            table.reject(column, integers > 0, "may be a month or a quarter", _REWRITE)
        return _as_periods(decode(text, code))
    if len(text) > 2 and integers.between(10_000, 70_000).all():
        dates = _SPREADSHEET_DAY_ZERO + pd.to_timedelta(integers.astype("int64"), unit="D")
        if dates.dt.is_month_start.all() or dates.dt.is_month_end.all():
            return _as_periods(dates)
    return integers


def _dates(table: Table, column: str, text: pd.Series, date_order: str | None) -> pd.Series:
    year_last = text.str.fullmatch(_YEAR_LAST)
    if year_last.any():
        order = date_order or _date_order(table, column, text[year_last])
        swapped = r"\3-\2-\1" if order == "dmy" else r"\3-\1-\2"
        text = text.str.replace(r"^(\d\d?)[./-](\d\d?)[./-](\d{4})", swapped, regex=True)
    text = text.str.upper()
    zoned = bool(text.str.contains(r":\d\d(?:\.\d+)? ?(?:Z|[+-]\d\d:?\d\d)$").any())
    dates = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=zoned)
    # The general parser would swap day and month to rescue an impossible date.
    impossible = text.str.match(r"\d{4}[./-](?:1[3-9]|[2-9]\d)")
    if (dates.isna() & ~impossible).any():
        with warnings.catch_warnings(action="ignore"):
            dates = pd.to_datetime(
                text.mask(impossible), format="mixed", errors="coerce", utc=zoned
            )
    return dates


def _date_order(table: Table, column: str, text: pd.Series) -> str:
    parts = text.str.extract(r"(\d+)\D(\d+)").astype("int64")
    if (parts[0] > 12).any() or text.str.match(r"\d+\.").all():  # only day-first dates have dots
        return "dmy"
    if not (parts[1] > 12).any():
        cure = "Give --date-order dmy or --date-order mdy"
        table.reject(column, parts[0] != parts[1], "may have the day or the month first", cure)
    return "mdy"


def _as_periods(dates: pd.Series) -> pd.Series:
    known = dates.dropna().dt.tz_localize(None)
    on_one_day = known.dt.day.nunique() == 1 or known.dt.is_month_end.all()
    if known.empty or not on_one_day or (known != known.dt.normalize()).any():
        return dates
    months = known.dt.month
    frequency = "Y" if months.nunique() == 1 else "Q" if (months % 3).nunique() == 1 else "M"
    return dates.dt.tz_localize(None).dt.to_period(frequency)
