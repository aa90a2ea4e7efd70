"""The files of Stata, SAS and SPSS, with their value labels and their formats for dates."""

import io
import re
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from tailbinary.files.content import Content
from tailbinary.files.failures import GET_AGAIN, UnreadableError, check_size, decoding, library
from tailbinary.files.layout import Layout, wanted_of
from tailbinary.parse.cells import quoted
from tailbinary.parse.scales import DAY
from tailbinary.parse.times import stata_weeks

ValueLabels = dict[str, dict[Any, str]]

_READERS = {
    "sas": "read_sas7bdat",
    "xport": "read_xport",
    "spss": "read_sav",
    "portable": "read_por",
}
_SAS_DAY_ZERO, _SPSS_DAY_ZERO = np.datetime64("1960-01-01"), np.datetime64("1582-10-14")
_SAS_MOMENTS = r"DATETIME|DATEAMPM|DT[A-Z]|MDYAMPM|NLDATM|[BE]8601D[NTXZ]|IS8601D[NTZ]"
_SAS_DAYS = (
    r"DATE|DDMMYY|MMDDYY|MMYY|MONYY|YYMM|YYMON|YYQ|YYWEEK|YEAR|WEEKDAT|WORDDAT|JULIAN|NLDATE"
    r"|EURDFD[DE]|EURDFMY|[BE]8601DA|IS8601DA"
)
_SPSS_MOMENTS = r"[AEJS]?DATE|QYR|MOYR|WKYR|YMDHMS"
# The months before which UTC has had a leap second, which Stata's %tC counts.
_AFTER_LEAPS = np.array(
    [
        *(f"{year}-01" for year in (*range(1973, 1981), 1988, 1990, 1991, 1996, 1999, 2006, 2009)),
        *(f"{year}-07" for year in (1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012)),
        *("2015-07", "2017-01"),
    ],
    dtype="datetime64[s]",
)
_XPORT_CARD = 80  # bytes: a transport file is a whole number of these


def read(content: Content, layout: Layout) -> tuple[pd.DataFrame, ValueLabels]:
    """The wanted columns, with every kind of missing value as NaN, and their codes' labels."""
    reader = _read_stata if content.kind == "stata" else _read_others
    frame, formats, labels = reader(content, layout)
    for name in frame.select_dtypes("number"):
        if convert := _converter(content.kind, formats.get(name) or ""):
            counts = frame[name].dropna()
            try:
                with np.errstate(invalid="raise"):
                    times = convert(counts.to_numpy("float64"))
            except (OverflowError, FloatingPointError, ValueError):
                cause = f"column {quoted(name)} has a format for dates, but values that are none"
                raise UnreadableError(content.name, cause, "Correct its format") from None
            frame[name] = pd.Series(times, counts.index)
    return frame, labels


def _read_stata(content: Content, layout: Layout) -> tuple[pd.DataFrame, dict, ValueLabels]:
    # pandas has no one error for a damaged Stata file.
    with decoding(content.name, Exception), content.open() as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore", UnicodeWarning)
        # Its own conversion leaves out some formats, and fails on labels that repeat.
        options = {"convert_dates": False, "convert_categoricals": False}
        with pd.read_stata(stream, iterator=True, **options) as reader:
            names = list(reader.variable_labels())
            # It has no public names for these three, and needs no extra, unlike pyreadstat.
            check_size(content.name, n_rows=reader._nobs)
            formats = dict(zip(names, reader._fmtlist, strict=True))
            sets = dict(zip(names, reader._lbllist, strict=True))
            frame = reader.read(columns=wanted_of(content.name, names, layout))
            labels = reader.value_labels() if any(sets.values()) else {}
    return frame, formats, {name: labels.get(sets[name], {}) for name in frame}


def _read_others(content: Content, layout: Layout) -> tuple[pd.DataFrame, dict, ValueLabels]:
    readstat = library("pyreadstat", content.name)
    data = content.read()

    def attempt(**options: Any) -> tuple[pd.DataFrame, Any]:
        decode = getattr(readstat, _READERS[content.kind])
        try:
            return decode(io.BytesIO(data), disable_datetime_conversion=True, **options)
        except UnicodeDecodeError:  # a transport file does not state its encoding
            if content.kind != "xport" or "encoding" in options:
                raise
            return attempt(encoding="latin1", **options)

    with decoding(content.name, readstat.ReadstatError, readstat.PyreadstatError, UnicodeError):
        meta = attempt(metadataonly=True)[1]
        check_size(content.name, n_rows=meta.number_rows or 0)
        frame = attempt(usecols=wanted_of(content.name, meta.column_names, layout))[0]
    if content.kind == "xport":
        require_whole_xport(content.name, data, len(frame), meta)
    return frame, meta.original_variable_types, meta.variable_value_labels


def require_whole_xport(name: str, data: bytes, n_rows: int, meta: Any) -> None:
    """The format states no number of rows, but only blanks may follow the last one."""
    start = data.find(b"HEADER RECORD*******OBS") + _XPORT_CARD
    end = start + n_rows * sum(meta.variable_storage_width.values())
    if len(data) % _XPORT_CARD or data[end:].strip(b" \0"):
        raise UnreadableError(name, f"it is cut short or damaged after {n_rows:,} rows", GET_AGAIN)


def _converter(kind: str, form: str) -> Callable[[np.ndarray], Any] | None:
    """From the numbers that are stored to times, if the display format says that they are times."""
    if kind == "stata":
        # %tb counts the days of a business calendar and %tg anything, so both stay numbers.
        found = re.match(r"%-?(?:t([cCdwmqhy])|d)", form)
        return (lambda counts: _stata_times(counts, found[1] or "d")) if found else None
    if kind in ("spss", "portable"):
        is_time = re.match(_SPSS_MOMENTS, form)
        return (lambda counts: _after(_SPSS_DAY_ZERO, counts)) if is_time else None
    if re.match(_SAS_MOMENTS, form):
        return lambda counts: _after(_SAS_DAY_ZERO, counts)
    return (
        (lambda counts: _after(_SAS_DAY_ZERO, counts * DAY)) if re.match(_SAS_DAYS, form) else None
    )


def _stata_times(counts: np.ndarray, letter: str) -> Any:
    if letter == "C":
        leaps = (np.sort(_AFTER_LEAPS) - _SAS_DAY_ZERO).astype(np.int64) + np.arange(27)
        counts = counts - 1000 * np.searchsorted(leaps, counts / 1000, side="right")
    if letter in "cC":
        return _after(_SAS_DAY_ZERO, counts / 1000)
    whole = np.floor(counts).astype(np.int64)
    match letter:
        case "d":
            return _after(_SAS_DAY_ZERO, whole * DAY)
        case "w":
            return stata_weeks(1960 + whole // 52, whole % 52).astype("datetime64[s]")
        case "h":
            return (np.datetime64("1960-01") + 6 * whole).astype("datetime64[s]")
    since_1970 = whole - {"m": 120, "q": 40, "y": 1970}[letter]
    return pd.PeriodIndex.from_ordinals(since_1970, freq=letter.upper())


def _after(day_zero: np.datetime64, seconds: np.ndarray) -> np.ndarray:
    return day_zero + np.round(seconds * 1000).astype(np.int64).astype("timedelta64[ms]")
