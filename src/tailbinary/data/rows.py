"""The rows of a fit, with an account of every row that leaves it."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tailbinary.core.arrays import Booleans, Floats, Integers, starts_of
from tailbinary.core.grouped import Grouped, order_by, require_switchers
from tailbinary.data import inputs
from tailbinary.data.periods import Calendar
from tailbinary.errors import ColumnError, DuplicateRowsError, TooFewRowsError

NEVER_SWITCHES = "the unit's outcome never switches"


@dataclass(frozen=True)
class Drop:
    reason: str
    rows: int
    units: int  # that lost their last row


@dataclass(frozen=True)
class Sample:
    """Rows and units in the input and in the fit. A cross-section has no units."""

    n_input_rows: int
    n_input_units: int
    dropped: tuple[Drop, ...] = ()

    @property
    def n_rows(self) -> int:
        return self.n_input_rows - sum(drop.rows for drop in self.dropped)

    @property
    def n_units(self) -> int:
        return self.n_input_units - sum(drop.units for drop in self.dropped)

    def after(self, drop: Drop) -> "Sample":
        return replace(self, dropped=(*self.dropped, drop)) if drop.rows else self

    def to_dict(self) -> dict[str, Any]:
        return {"n_rows": self.n_rows, "n_units": self.n_units, **asdict(self)}


@dataclass(frozen=True)
class Rows:
    """Complete rows, sorted by unit and period. A role that was not given is all zeros."""

    y: Floats
    values: Floats  # (variables, rows)
    unit: Integers
    period: Integers
    cluster: Integers
    unit_labels: pd.Index
    calendar: Calendar | None
    cluster_name: str | None
    sample: Sample

    @classmethod
    def of(
        cls,
        y: Floats,
        values: Floats,
        unit: pd.Series | None = None,
        time: pd.Series | None = None,
        cluster: pd.Series | None = None,
    ) -> "Rows":
        for name, other in {"X": values[0], "unit": unit, "time": time, "cluster": cluster}.items():
            if other is not None and len(other) != y.size:
                raise ColumnError(
                    f"{name} has {len(other):,} rows and the outcome {y.size:,}: give one of each"
                )
        none = np.broadcast_to(np.int64(0), y.size)
        units, labels = (none, pd.Index([])) if unit is None else inputs.codes(unit, str(unit.name))
        clusters = none if cluster is None else inputs.codes(cluster, "cluster")[0]
        missing = np.isnan(y) | np.isnan(values).any(axis=0) | (units < 0)
        if cluster is not None:
            missing |= clusters < 0
        calendar, period = None, none
        if time is not None:
            calendar = Calendar.of(time, str(time.name))
            periods = calendar.periods(time)
            missing |= np.isnan(periods)
            period = np.nan_to_num(periods, nan=-1).astype(np.int64)
            if unit is not None:
                _require_unique(units, period, unit, time)
        cluster_name = None if cluster is None else str(cluster.name)
        sample = Sample(y.size, len(labels))
        rows = cls(y, values, units, period, clusters, labels, calendar, cluster_name, sample)
        return rows.keep(~missing, "a value is missing")._sorted()

    def keep(self, mask: Booleans, reason: str, at_least: int = 2) -> "Rows":
        left = int(np.count_nonzero(mask))
        if left < at_least:
            raise TooFewRowsError(
                f"{left:,} rows are left after dropping {mask.size - left:,} where {reason}, and "
                f"{at_least} are needed: use more data, or a less extreme cutoff"
            )
        if left == mask.size:
            return self
        kept, present = self._take(np.flatnonzero(mask)), np.zeros(len(self.unit_labels) + 1, bool)
        present[kept.unit] = True
        drop = Drop(reason, mask.size - left, self.sample.n_units - int(present[:-1].sum()))
        return replace(kept, sample=self.sample.after(drop))

    def switchers(self) -> "Rows":
        units = self.grouped(self.values)
        require_switchers(units.switches)
        return self.keep(units.spread(units.switches), NEVER_SWITCHES)

    def grouped(self, regressors: Floats) -> Grouped:
        return Grouped(self.y, regressors, starts_of(self.unit))

    def labels(self) -> pd.Index:
        """Of the units that are left, in their order here."""
        return self.unit_labels[self.unit[starts_of(self.unit)[:-1]]]

    def clusters(self) -> Integers | None:
        if self.cluster_name is None:
            return None
        if not np.ptp(self.cluster):
            raise TooFewRowsError(
                f"the rows used are all in one {self.cluster_name!r}: cluster by something finer"
            )
        return self.cluster

    def errors(self, default: str = "model-based") -> tuple[str, str]:
        """How the standard errors were computed, as a line of the summary."""
        if self.cluster_name is None:
            return "Standard errors", default
        groups = np.count_nonzero(np.bincount(self.cluster))
        return "Standard errors", f"clustered by {self.cluster_name} ({groups:,} clusters)"

    def _take(self, order: Integers) -> "Rows":
        roles = {role: getattr(self, role)[order] for role in ("y", "unit", "period", "cluster")}
        return replace(self, values=self.values.take(order, axis=1), **roles)

    def _sorted(self) -> "Rows":
        rows = self
        if (rows.unit[1:] < rows.unit[:-1]).any():
            rows = rows._take(order_by(rows.unit))
        if rows.calendar and ((np.diff(rows.period) < 0) & (np.diff(rows.unit) == 0)).any():
            rows = rows._take(np.lexsort((rows.period, rows.unit)))
        return rows


def _require_unique(units: Integers, period: Integers, unit: pd.Series, time: pd.Series) -> None:
    repeated = pd.DataFrame({"unit": units, "period": period}).duplicated().to_numpy()
    if (repeated := repeated & (units >= 0) & (period >= 0)).any():
        first = int(repeated.argmax())
        raise DuplicateRowsError(
            f"{repeated.sum():,} rows are duplicates of a unit and period, first {unit.name} = "
            f"{unit.iloc[first]} at {time.name} = {time.iloc[first]}: keep one row for each"
        )
