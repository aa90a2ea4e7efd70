"""Each row's unit and period, and values looked up by them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tailbinary.core.arrays import Booleans, Floats, Integers
from tailbinary.errors import ArgumentError, DuplicateRowsError
from tailbinary.parse import typed
from tailbinary.parse.calendar import Calendar

_PERIOD_BITS = 36


@dataclass(frozen=True)
class Keys:
    """A role that was not given is all zeros. A row without its unit or time is not `known`."""

    unit: Integers
    period: Integers
    known: Booleans
    unit_labels: pd.Index | None
    calendar: Calendar | None

    @classmethod
    def of(
        cls, size: int, unit: pd.Series | None, time: pd.Series | None, period: str | float | None
    ) -> "Keys":
        zeros = np.broadcast_to(np.int64(0), size)
        units, labels = (zeros, None) if unit is None else typed.codes(unit, str(unit.name))
        keys = cls(units, zeros, units >= 0, labels, None)
        if time is None:
            if period is not None:
                raise ArgumentError("period is the length of a step in time: name a time column")
            return keys
        calendar = Calendar.of(time, str(time.name), None if unit is None else units, period)
        keys = replace(keys, calendar=calendar)._at(time)
        if unit is not None and (repeated := keys.repeats()).size:
            first = repeated[0]
            raise DuplicateRowsError(
                f"{repeated.size:,} rows are duplicates of a unit and period, first {unit.name} = "
                f"{unit.iloc[first]} at {time.name} = {time.iloc[first]}: keep one row for each"
            )
        return keys

    def locate(self, size: int, unit: pd.Series | None, time: pd.Series | None) -> "Keys":
        """Other rows, in these keys' terms. A new unit has a code past all of `unit_labels`."""
        units = zeros = np.broadcast_to(np.int64(0), size)
        if unit is not None and self.unit_labels is not None:
            units = typed.match(unit, self.unit_labels, str(unit.name)).astype(np.int64)
            if (new := units == -1).any():
                units[new] = len(self.unit_labels) + typed.codes(unit[new], str(unit.name))[0]
        keys = replace(self, unit=units, period=zeros, known=units >= 0)
        return keys if time is None else keys._at(time)

    def repeats(self) -> Integers:
        """The rows whose unit and period an earlier row has."""
        same_unit = self.unit[1:] == self.unit[:-1]
        if (
            (self.unit[1:] > self.unit[:-1]) | same_unit & (self.period[1:] > self.period[:-1])
        ).all():
            return np.empty(0, np.int64)
        rows = np.flatnonzero(self.known)
        return rows[pd.Index(self.cells()[rows]).duplicated()]

    def cells(self, lag: int = 0) -> Integers:
        """One number for each unit and period, which sorts as the pair does."""
        return (self.unit.astype(np.int64) << _PERIOD_BITS) + (self.period - lag + 2**35)

    def _at(self, time: pd.Series) -> "Keys":
        assert self.calendar is not None
        periods = self.calendar.periods(time)
        if (missing := np.isnan(periods)).any():
            periods = np.where(missing, 0, periods)
        return replace(self, period=periods.astype(np.int64), known=self.known & ~missing)


@dataclass(frozen=True)
class History:
    """Values by unit and period, sorted by them. NaN is a value that was not observed."""

    cells: Integers
    values: Floats  # (variables, rows)

    @classmethod
    def of(cls, keys: Keys, values: Floats) -> "History":
        """Rows may repeat a unit and period, as scenarios do, but then must agree on its past."""
        rows = np.flatnonzero(keys.known)
        rows = rows[np.argsort(keys.cells()[rows], kind="stable")]
        history = cls(keys.cells()[rows], values.take(rows, axis=1))
        if (np.diff(history.cells) > 0).all():
            return history
        table = pd.DataFrame(history.values.T).groupby(history.cells)
        merged = cls(np.unique(history.cells), table.first().to_numpy().T)
        is_past = np.append(np.diff(merged.unit) == 0, False)
        if (clashes := (table.nunique() > 1).any(axis=1).to_numpy() & is_past).any():
            raise DuplicateRowsError(
                f"{clashes.sum():,} units and periods have rows that differ, and later rows take "
                "their past from them: predict one path for a unit at a time"
            )
        return merged

    @property
    def unit(self) -> Integers:
        return self.cells >> _PERIOD_BITS

    @property
    def period(self) -> Integers:
        return self.cells % 2**_PERIOD_BITS - 2**35

    def updated(self, newer: "History") -> "History":
        """What `newer` observes replaces what was here, and what it leaves blank does not."""
        if np.isnan(newer.values[:, newer.period < newer.period.max(initial=-(2**35))]).all():
            return self  # none of its rows has a past in it
        cells = np.sort(np.concatenate([self.cells, newer.cells]), kind="stable")
        cells = cells[np.append(True, np.diff(cells) > 0)]
        old, new = self._at(cells), newer._at(cells)
        return History(cells, np.where(np.isnan(new), old, new))

    def before(self, keys: Keys, lag: int) -> Floats:
        return np.where(keys.known, self._at(keys.cells(lag)), np.nan)

    def _at(self, cells: Integers) -> Floats:
        if not self.cells.size:
            return np.full((len(self.values), cells.size), np.nan)
        position = np.minimum(np.searchsorted(self.cells, cells), self.cells.size - 1)
        return np.where(self.cells[position] == cells, self.values.take(position, axis=1), np.nan)
