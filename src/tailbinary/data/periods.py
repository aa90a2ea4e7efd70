"""Time as whole periods, so that a lag is a step in the calendar and not the row above."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailbinary.core.arrays import Floats
from tailbinary.data import inputs
from tailbinary.errors import ColumnError

_YEAR, _MONTH = r"(?:19|20)\d\d", "(?:0[1-9]|1[0-2])"
_CODES = {"day": _YEAR + _MONTH + r"[0-3]\d", "month": _YEAR + _MONTH, "quarter": _YEAR + "[1-4]"}


def date_code(text: pd.Series) -> str | None:
    """How integers spell dates, if they do: 20091231, 200912 or 20094; "ambiguous" for 200904.

    As counts, these would put false gaps between the years.
    """
    for code, pattern in _CODES.items():
        if (
            len(text)
            and text.str.fullmatch(pattern).all()
            and (code == "day" or text.str[:4].nunique() > 1)
        ):
            return "ambiguous" if code == "month" and (text.str[4:] <= "04").all() else code
    return None


def decode(text: pd.Series, code: str) -> pd.Series:
    """The dates that `text` spells; NaT where it spells none."""
    text = text.where(text.str.fullmatch(_CODES[code]))
    if code == "quarter":
        text = text.str[:4] + text.str[4].map({"1": "01", "2": "04", "3": "07", "4": "10"}).astype(
            "str"
        )
    return pd.to_datetime(text, format="%Y%m%d" if code == "day" else "%Y%m", errors="coerce")


@dataclass(frozen=True)
class Calendar:
    """One period is the largest step that divides every gap between the times in the data."""

    name: str
    scale: str  # what `origin` and `step` count: "number", "month" or "second"
    origin: int
    step: int
    code: str | None  # of `date_code`

    @classmethod
    def of(cls, values: Any, name: str, unit: Any = None, period: Any = None) -> "Calendar":
        labels = inputs.codes(values, name)[1]
        if (code := date_code(_digits(labels))) == "ambiguous":
            raise ColumnError(
                f"{name!r} may count months or quarters: write it as 2009Q4 or 2009-04"
            )
        times = _parsed(labels, name, code)
        scale = "number"
        if isinstance(times, pd.DatetimeIndex):
            scale = "month" if pd.Index(_ticks(times, "month")).is_unique else "second"
        ticks = _ticks(times, scale)
        origin = int(ticks.min()) if ticks.size else 0
        return cls(name, scale, origin, int(np.gcd.reduce(ticks - origin)) or 1, code)

    @property
    def per_year(self) -> int | None:
        """Periods in a year, where the times are dates, quarters or months."""
        return 12 // self.step if self.scale == "month" and 12 % self.step == 0 else None

    def describe(self) -> str:
        """The length of a period."""
        if self.scale == "number":
            return f"{self.step / 12:g} in {self.name}"
        size, unit = (self.step, "month") if self.scale == "month" else (self.step / 86_400, "day")
        return f"{size:g} {unit}{'' if size == 1 else 's'}"

    def labels(self, periods: Any) -> pd.Index:
        """The times of these periods."""
        ticks = self.origin + self.step * np.asarray(periods, dtype=np.int64)
        if self.scale == "number":
            return pd.Index(ticks / 12 if (ticks % 12).any() else ticks // 12, name=self.name)
        unit = "M" if self.scale == "month" else "s"
        return pd.Index(ticks.astype(f"datetime64[{unit}]").astype("M8[s]"), name=self.name)

    def periods(self, values: Any) -> Floats:
        """Whole periods since the first in the data; NaN where the time is missing."""
        code, labels = inputs.codes(values, self.name)
        times = _parsed(labels, self.name, self.code)
        if len(times) and isinstance(times, pd.DatetimeIndex) == (self.scale == "number"):
            raise ColumnError(f"{self.name!r} is not written as it was in the fit: use that form")
        periods = (_ticks(times, self.scale) - self.origin) / self.step
        if (between := periods % 1 != 0).any():
            raise ColumnError(
                f"{self.name!r} holds {labels[between][0]}, between two periods of the fit: "
                "use the same calendar"
            )
        return np.append(periods, np.nan)[code]


def _digits(labels: pd.Index) -> pd.Series:
    return pd.Series(labels.astype(str), dtype="str").str.removesuffix(".0")


def _parsed(labels: pd.Index, name: str, code: str | None) -> pd.Index:
    """Distinct times as dates, or as twelfths, so that years such as 2009.25 are whole."""
    if code and (dates := decode(_digits(labels), code)).notna().all():
        return pd.DatetimeIndex(dates)
    if isinstance(labels, pd.PeriodIndex):
        return labels.to_timestamp()
    if isinstance(labels, pd.DatetimeIndex):
        return labels.tz_localize(None)
    numeric = pd.to_numeric(labels, errors="coerce").to_numpy(dtype=float)
    if not np.isnan(numeric).any():
        if (
            np.isfinite(numeric).all()
            and np.abs(12 * numeric - np.round(12 * numeric)).max(initial=0) < 0.01
        ):
            return pd.Index(np.round(12 * numeric).astype(np.int64))
    elif labels.astype(str).str.match(r"\s*\d{4}").all():  # year first, so never ambiguous
        try:
            return pd.DatetimeIndex([pd.Period(str(v).strip()).start_time for v in labels])
        except ValueError:
            pass
    raise ColumnError(
        f"{name!r} cannot be read as time (it starts {', '.join(map(str, labels[:3]))}): "
        "use whole numbers, dates, or text such as 2009Q4 or 2009-12-31"
    )


def _ticks(times: pd.Index, scale: str) -> np.ndarray:
    if not isinstance(times, pd.DatetimeIndex):
        return times.to_numpy(dtype=np.int64)
    unit = "M" if scale == "month" else "s"
    return times.to_numpy().astype(f"datetime64[{unit}]").astype(np.int64)
