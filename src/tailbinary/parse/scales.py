"""The units in which time is counted, from seconds to months, and the way back to dates."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailbinary.parse.cells import Cells
from tailbinary.parse.times import REWRITE, UNREADABLE, Times, stata_weeks

DAY = 86_400  # seconds
_MONDAY = np.datetime64("1969-12-29")
# Into how many parts a fractional time may cut 1, and how far from a part rounding may leave it.
_PARTS, _ROUNDING = (12, 10, 52, 100, 365), 0.1


@dataclass(frozen=True)
class Numbers:
    """A tick is 1 / `parts`. Times in the middle of their period have a `phase` of 0.5."""

    parts: int = 1
    phase: float = 0.0

    @classmethod
    def of(cls, cells: Cells, times: Times) -> "Numbers":
        values = times.values
        if values.dtype.kind in "iu":
            return cls()
        # 2009.1 to 2009.4 are quarters, and as tenths would have a false gap at each new year.
        may_be_codes = are_years(times) and (values % 1 != 0).all()
        for parts in _PARTS[:1] if may_be_codes and _fit(values * 100) else _PARTS:
            for scale in (cls(parts), cls(parts, 0.5)):
                ticks = scale.ticks(times)
                distinct = len(set(ticks)) == values.round(4).nunique()
                if distinct and not scale.between(times).any():
                    return scale
        cells.reject(values % 1 != 0, UNREADABLE, REWRITE)
        raise AssertionError("whole numbers are integers")

    def ticks(self, times: Times) -> np.ndarray:
        values = times.values.to_numpy()
        if values.dtype.kind in "iu" and not self.phase:
            return values * self.parts
        return np.floor(values * self.parts - self.phase + _ROUNDING).astype(np.int64)

    def between(self, times: Times) -> np.ndarray:
        exact = times.values.to_numpy() * self.parts - self.phase
        return np.abs(exact - self.ticks(times)) > (_ROUNDING if self.parts > 1 else 1e-3)

    def times(self, ticks: np.ndarray) -> pd.Index:
        if self.phase or (ticks % self.parts).any():
            return pd.Index((ticks + self.phase) / self.parts)
        return pd.Index(ticks // self.parts)


@dataclass(frozen=True)
class Dates:
    """A tick is a month, a Stata week, a day, a business day or a second.

    A date counts as `shift` seconds later, so that 2 January can close December. Only seconds may
    be counted in UTC, where no clock change repeats or skips an hour.
    """

    unit: str
    shift: int = 0
    utc: bool = False

    def ticks(self, times: Times) -> np.ndarray:
        moments = self._moments(times)
        days = moments.astype("datetime64[D]")
        match self.unit:
            case "month":
                return moments.astype("datetime64[M]").astype(np.int64)
            case "Stata week":
                years = moments.astype("datetime64[Y]")
                weeks = (days - years).astype(np.int64) // 7
                return 52 * years.astype(np.int64) + np.minimum(weeks, 51)
            case "day":  # from a Monday, on which weeks then start
                return (days - _MONDAY).astype(np.int64)
            case "business day":
                weeks, weekday = np.divmod((days - _MONDAY).astype(np.int64), 7)
                return 5 * weeks + np.minimum(weekday, 4)
        return moments.astype(np.int64)

    def between(self, times: Times) -> np.ndarray:
        days = self._moments(times).astype("datetime64[D]")
        return ~np.is_busday(days) & (self.unit == "business day")

    def times(self, ticks: np.ndarray) -> pd.Index:
        match self.unit:
            case "month":
                moments = ticks.astype("datetime64[M]")
            case "Stata week":
                moments = stata_weeks(1970 + ticks // 52, ticks % 52)
            case "day":
                moments = _MONDAY + ticks
            case "business day":
                moments = np.busday_offset(_MONDAY, ticks)
            case _:
                moments = ticks.astype("datetime64[s]")
        return pd.DatetimeIndex(moments.astype("datetime64[s]"), tz="UTC" if self.utc else None)

    def _moments(self, times: Times) -> np.ndarray:
        dates = times.starts()
        if self.utc and times.offsets is not None:
            dates = dates - times.offsets
        return dates.to_numpy().astype("datetime64[s]") + np.timedelta64(self.shift, "s")


def are_years(times: Times) -> bool:
    return bool(times.values.between(1000, 3000).all())


def _fit(values: pd.Series) -> bool:
    return bool(((values - values.round()).abs() < 0.02).all())
