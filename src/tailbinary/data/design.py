"""From a data frame and column names to the rows and the regressors of a tail model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from tailbinary.core.arrays import Floats
from tailbinary.core.pareto import MIN_TAIL_ROWS
from tailbinary.data import inputs
from tailbinary.data.periods import Calendar
from tailbinary.data.rows import Rows
from tailbinary.data.tails import Cutoff, Side, Tail
from tailbinary.errors import ArgumentError, ColumnError

Names = str | Sequence[str] | None


def as_names(names: Names) -> tuple[str, ...]:
    if names is None:
        return ()
    return tuple(names) if pd.api.types.is_list_like(names) else (names,)  # type: ignore[return-value]


@dataclass(frozen=True, eq=False)
class Design:
    """The columns that a model uses, and its own copy of them.

    A row's `values` are X, then the covariates, then any lagged outcomes.
    """

    data: pd.DataFrame
    outcome: str
    extreme: str
    covariates: tuple[str, ...]
    unit: str | None
    time: str | None
    cluster: str | None
    lags: int

    @classmethod
    def of(
        cls,
        data: pd.DataFrame,
        outcome: str,
        extreme: str,
        covariates: Names = (),
        *,
        unit: str | None = None,
        time: str | None = None,
        cluster: str | None = None,
        lags: int = 0,
    ) -> "Design":
        covariates = as_names(covariates)
        variables = [outcome, extreme, *covariates]
        names = [*variables, *(name for name in (unit, time, cluster) if name is not None)]
        found = [inputs.column(data, name) for name in names]
        columns = dict(zip(names, found, strict=True))
        if twice := [name for name in variables if variables.count(name) > 1]:
            raise ArgumentError(f"{twice[0]!r} is named twice among the variables: name it once")
        for name, column in columns.items():
            if len(column) and column.isna().all():
                raise ColumnError(f"{name!r} is missing in every row: fill it, or leave it out")
        inputs.require_size(len(data), 2 * (1 + len(covariates) + lags))
        own = pd.DataFrame({name: column.array for name, column in columns.items()}, data.index)
        return cls(own, outcome, extreme, covariates, unit, time, cluster, lags)

    @property
    def modifiers(self) -> tuple[str, ...]:
        """The names of the values after X."""
        lagged = (f"{self.outcome}[t-{lag}]" for lag in range(1, self.lags + 1))
        return (*map(str, self.covariates), *lagged)

    @cached_property
    def calendar(self) -> Calendar:
        return Calendar.of(self.data[self.time], str(self.time))

    def rows(self) -> Rows:
        """The complete rows, without lagged outcomes."""
        roles = (
            None if name is None else self.data[name]
            for name in (self.unit, self.time, self.cluster)
        )
        y = inputs.outcome(self.data[self.outcome], self.outcome)
        return Rows.of(y, self.values(self.data), *roles)

    def tail_rows(self, cutoff: Cutoff, quantile: float | None, side: Side) -> tuple[Rows, Tail]:
        """The cutoff is taken over all complete rows, whether or not they have their lags."""
        rows = self.rows()
        tail = Tail.of(rows.values[0], cutoff, quantile, side)
        rows = rows.keep(tail.holds(rows.values[0]), "X is outside the tail", MIN_TAIL_ROWS)
        if self.lags:
            lagged = self._lagged(self.data, rows.unit_labels[rows.unit], rows.period)
            rows = replace(rows, values=np.vstack([rows.values, lagged]))
            reason = f"a lagged outcome is missing (a period is {self.calendar.describe()})"
            rows = rows.keep(np.isfinite(lagged.sum(axis=0)), reason)
        return rows, tail

    def values(self, data: pd.DataFrame) -> Floats:
        names = (self.extreme, *self.covariates)
        return np.array([inputs.numbers(inputs.column(data, name), name) for name in names])

    def values_with_lags(self, data: pd.DataFrame) -> Floats:
        if not self.lags:
            return self.values(data)
        return np.vstack([self.values(data), self._lagged(data, *self.unit_periods(data))])

    def unit_periods(self, data: pd.DataFrame) -> tuple[pd.Index, Floats]:
        units = pd.Index(np.asarray(inputs.column(data, self.unit)))
        return units, self.calendar.periods(inputs.column(data, self.time))

    def observed(self, data: pd.DataFrame, signals: tuple[str, ...] = ()) -> pd.DataFrame:
        """The outcome and any signals by unit and period; a column not in `data` is unobserved."""
        readers = {self.outcome: inputs.outcome} | dict.fromkeys(signals, inputs.numbers)
        columns = {
            name: read(inputs.column(data, name), name) if name in data.columns else np.nan
            for name, read in readers.items()
        }
        units, periods = self.unit_periods(data)
        table = pd.DataFrame(columns, pd.MultiIndex.from_arrays([units, periods]))
        return table[units.notna() & ~np.isnan(periods)]

    def history(self, data: pd.DataFrame) -> pd.Series:
        """Outcomes by unit and period: those of the fit, then any more that `data` holds."""
        sources = [self.data]
        if data is not self.data and self.outcome in data.columns:
            sources.append(data)
        known = pd.concat(self.observed(source)[self.outcome] for source in sources).dropna()
        return known[~known.index.duplicated()]

    def _lagged(self, data: pd.DataFrame, units: pd.Index, period: np.ndarray) -> Floats:
        known, lags = self.history(data), range(1, self.lags + 1)
        keys = (pd.MultiIndex.from_arrays([units, period - float(lag)]) for lag in lags)
        return np.array([known.reindex(key).to_numpy() for key in keys])


@dataclass(frozen=True)
class Regressors:
    """f(X) and each modifier times f(X), where f is log |X| or X; then terms without X."""

    names: tuple[str, ...]
    in_logs: bool
    alone: tuple[int, ...]  # which of (1, *modifiers) also enter by themselves

    @classmethod
    def of(cls, design: Design, rows: Rows, *, in_logs: bool, unit_effects: bool) -> "Regressors":
        """A modifier enters alone too, unless unit effects absorb it. X's unit is then harmless."""
        term = str(design.extreme)
        if in_logs:
            term = f"log({term})" if rows.values[0, 0] > 0 else f"log(-{term})"
        labels = ("Intercept", *design.modifiers)
        alone = list(range(len(labels)))
        if unit_effects:
            same_unit = np.diff(rows.unit) == 0
            moves = ~np.isclose(rows.values[:, 1:], rows.values[:, :-1], rtol=1e-12, atol=0)
            alone = [j for j in alone[1:] if (moves[j] & same_unit).any()]
        names = (term, *(f"{name}:{term}" for name in labels[1:]), *(labels[j] for j in alone))
        return cls(names, in_logs, tuple(alone))

    def matrix(self, values: Floats) -> Floats:
        z, x = with_ones(values), values[0]
        return np.vstack([z * (np.log(np.abs(x)) if self.in_logs else x), z[list(self.alone)]])

    def gradient(self, values: Floats) -> Floats:
        """The derivative of `matrix` in X."""
        z, x = with_ones(values), values[0]
        return np.vstack([z / x if self.in_logs else z, np.zeros((len(self.alone), x.size))])


def slope_names(design: Design, rows: Rows) -> tuple[str, ...]:
    """log X, and each modifier times log X."""
    return Regressors.of(design, rows, in_logs=True, unit_effects=False).names[: len(rows.values)]


def with_ones(values: Floats) -> Floats:
    """The paper's Z: a constant in place of X, then the modifiers."""
    return np.vstack([np.ones(values.shape[1]), values[1:]])
