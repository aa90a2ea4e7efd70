"""The forecaster's fit, which reads each row's past."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tailbinary.core import history
from tailbinary.core.arrays import Booleans, Floats, Integers
from tailbinary.design.design import Design
from tailbinary.design.keys import History
from tailbinary.design.model import Query
from tailbinary.errors import NotIdentifiedError, TooLargeError
from tailbinary.results.curves import Curve, Linearised
from tailbinary.results.tail import TailResult

MAX_PERIODS = 10_000_000
MAX_HORIZON = 8  # periods without any outcome, by when the recent past has faded to its prior


@dataclass(frozen=True, eq=False)
class Memory:
    """Turns the outcomes and signals that have been seen into features."""

    design: Design
    seasons: int
    squash: history.Squash

    @classmethod
    def of(cls, design: Design, seasons: int) -> "Memory":
        return cls(design, seasons, history.Squash.of(design.history(design.data).values[2:]))

    def features(self, data: pd.DataFrame, rows: Integers) -> dict[str, Floats]:
        """Each of these rows of `data` joins the past without values, ahead of its period's."""
        seen, keys, n = self.design.history(data), self.design.locate(data), rows.size
        order = np.argsort(np.concatenate([keys.cells()[rows], seen.cells]), kind="stable")
        unit = np.concatenate([keys.unit[rows], seen.unit])[order]
        period = np.concatenate([keys.period[rows], seen.period])[order]
        period -= min(period.min() // self.seasons, 0) * self.seasons
        if period.max() > MAX_PERIODS:
            raise TooLargeError(f"the times span {period.max():,} periods: give a longer period")
        values = self._own if seen is self.design.history(self.design.data) else self._read(seen)
        # One more column, of blanks, stands for every row that is asked about.
        values = values.take(np.where(order < n, -1, order - n), axis=1)
        past = history.Past(unit, period, values[0], values[1:])
        names = [str(name) for name in self.design.signals]
        found = history.features(past, order < n, self.seasons, names)
        back = np.argsort(order[order < n])
        return {name: feature[back] for name, feature in found.items()}

    @cached_property
    def _own(self) -> Floats:
        return self._read(self.design.history(self.design.data))

    def _read(self, seen: History) -> Floats:
        """The outcome, then the squashed signals."""
        values = np.full((len(seen.values) - 1, seen.cells.size + 1), np.nan)
        values[0, :-1], values[1:, :-1] = seen.values[0], self.squash(seen.values[2:])
        return values


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DynamicResult(TailResult):
    """`predict` reads each row's past from the fit's data, and from earlier rows of its own."""

    half_life: float  # of a row's weight in the fit, in periods
    penalty: float  # on the standardised history terms
    _memory: Memory
    _used: Booleans  # which of the regressors, and then of the features, are in the model

    def _slopes(self, z: Floats) -> dict[str, Floats]:
        if not self._used[0]:
            raise NotIdentifiedError("this fit leaves log X out: fit it again with log_x=True")
        return super()._slopes(z)

    def _obstacles(self, query: Query, extrapolate: bool) -> dict[str, Booleans]:
        design = self._model.design
        keys, seen = design.locate(query.data), design.history(query.data)
        observed = np.unique(seen.period[~np.isnan(seen.values[0])])
        latest = np.append(-np.inf, observed)[observed.searchsorted(keys.period)]
        stale = (keys.period - latest > MAX_HORIZON) & ~np.isin(keys.period, observed)
        return {
            "missing unit or time": ~keys.known,
            "no recent outcomes": stale & (not extrapolate),
        }

    def _curve(self, query: Query, usable: Booleans) -> Curve:
        regressors, values = self._model.regressors, query.values[:, usable]
        features = self._memory.features(query.data, np.flatnonzero(usable))
        past = np.array([*features.values(), np.ones(values.shape[1])])
        matrix = np.vstack([regressors.matrix(values), past])[self._used]
        gradient = np.vstack([regressors.gradient(values), 0 * past])[self._used]
        model = Linearised(self._values @ matrix, self._values @ gradient, matrix, gradient)
        return model.curve(self._covariance)
