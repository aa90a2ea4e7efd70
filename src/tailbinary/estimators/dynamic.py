"""A forecaster for every unit in the tail. It is ours, not the paper's."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tailbinary.core import history, logit, tuned
from tailbinary.core.arrays import Booleans, Floats
from tailbinary.data import inputs
from tailbinary.data.design import Design, Names, Regressors, as_names
from tailbinary.data.tails import Cutoff, Side
from tailbinary.errors import (
    ArgumentError,
    ColumnError,
    NotIdentifiedError,
    TooLargeError,
)
from tailbinary.estimators.arrays import require_count
from tailbinary.results.curves import Curve, Linearised
from tailbinary.results.tail import SIGN_NOTE, TailResult, describe

MAX_PERIODS = 10_000_000


@dataclass(frozen=True, eq=False)
class _Memory:
    """The outcomes and signals that have been seen, by unit and period."""

    design: Design
    signals: tuple[str, ...]
    seasons: int
    squash: history.Squash
    seen: pd.DataFrame

    @classmethod
    def of(
        cls, design: Design, data: pd.DataFrame, signals: tuple[str, ...], seasons: int
    ) -> "_Memory":
        for name in signals:
            if inputs.column(data, name).isna().all():
                raise ColumnError(f"the signal {name!r} is missing in every row: drop it")
        seen = design.observed(data, signals)
        return cls(design, signals, seasons, history.Squash.of(seen.to_numpy().T[1:]), seen)

    def including(self, data: pd.DataFrame) -> "_Memory":
        if data is self.design.data:
            return self
        new = self.design.observed(data, self.signals)
        new = new[~new.index.duplicated() & ~new.index.isin(self.seen.index)]
        return replace(self, seen=pd.concat([self.seen, new]))

    def features(self, units: pd.Index, periods: np.ndarray) -> dict[str, Floats]:
        """Each query is a row without values, sorted just ahead of its own period's."""
        n, seen = len(units), self.seen.index
        unit = pd.factorize(units.append(seen.get_level_values(0)))[0].astype(np.int64)
        period = np.concatenate([periods, seen.get_level_values(1)]).astype(np.int64)
        period -= min(period.min() // self.seasons, 0) * self.seasons
        if period.max() > MAX_PERIODS:
            raise TooLargeError(
                f"the times span {period.max():,} periods: round them to a coarser step"
            )
        values = np.hstack([np.full((self.seen.shape[1], n), np.nan), self.seen.to_numpy().T])
        order = np.argsort(unit * (period.max() + 1) + period, kind="stable")
        values = values.take(order, axis=1)
        past = history.Past(unit[order], period[order], values[0], self.squash(values[1:]))
        found = history.features(past, order < n, self.seasons, self.signals)
        back = np.argsort(order[order < n])
        return {name: feature[back] for name, feature in found.items()}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DynamicResult(TailResult):
    """`predict` reads each row's past from the fit's data, and from earlier rows of its own."""

    half_life: float  # of a row's weight in the fit, in periods
    penalty: float  # on the standardised history terms
    _regressors: Regressors
    _memory: _Memory
    _used: Booleans  # which of the regressors, and then of the features, are in the model

    def _slopes(self, z: Floats) -> dict[str, Floats]:
        if not self._used[0]:
            raise NotIdentifiedError("this fit leaves log X out: fit it again with log_x=True")
        return super()._slopes(z)

    def _obstacles(self, data: pd.DataFrame) -> dict[str, Booleans]:
        units, periods = self._design.unit_periods(data)
        return {"missing unit or time": units.isna() | np.isnan(periods)}

    def _curve(self, data: pd.DataFrame, usable: Booleans, values: Floats) -> Curve:
        units, periods = self._design.unit_periods(data)
        features = self._memory.including(data).features(units[usable], periods[usable])
        past = np.array([*features.values(), np.ones(values.shape[1])])
        matrix = np.vstack([self._regressors.matrix(values), past])[self._used]
        gradient = np.vstack([self._regressors.gradient(values), 0 * past])[self._used]
        model = Linearised(self._values @ matrix, self._values @ gradient, matrix, gradient)
        return model.curve(self._covariance)


def tail_dynamic(
    data: pd.DataFrame,
    outcome: str,
    extreme: str,
    *,
    unit: str,
    time: str,
    covariates: Names = (),
    signals: Names = (),
    seasons: int | None = None,
    cutoff: Cutoff = None,
    quantile: float | None = None,
    tail: Side = "right",
    log_x: bool = True,
    cluster: str | None = None,
) -> DynamicResult:
    """The tail Logit on log X, with each unit's recent past in place of a fixed effect.

    It forecasts for every unit in the tail, new and never-switching ones too. The past is the
    unit's discounted outcomes, everyone's recent level, and the discounted values of any `signals`,
    always from earlier periods. `seasons` is the number of periods in a year, known by default
    for dates and quarters. `log_x=False` leaves X out, to show what it adds.
    """
    inputs.require_named(unit=unit, time=time)
    signals = as_names(signals)
    if twice := {name for name in signals if (outcome, *signals).count(name) > 1}:
        raise ArgumentError(f"{twice.pop()!r} is named twice among the outcome and the signals")
    inputs.require_size(len(data), 2 * len(signals))
    design = Design.of(
        data, outcome, extreme, covariates, unit=unit, time=time, cluster=cluster or unit
    )
    rows, region = design.tail_rows(cutoff, quantile, tail)
    regressors = Regressors.of(design, rows, in_logs=True, unit_effects=False)
    free = regressors.matrix(rows.values)
    # The penalty would hide separation or collinearity in the terms that are meant to be free.
    logit.fit(rows.y, free, regressors.names)
    if seasons is None:
        seasons = design.calendar.per_year or 1
    require_count(seasons, "seasons")
    memory = _Memory.of(design, data, signals, max(seasons, 1))
    features = memory.features(rows.unit_labels[rows.unit], rows.period)

    slopes = len(rows.values)  # the intercept follows them, and moves to the end
    names = np.array([*regressors.names, *features, "Intercept"], dtype=object)
    position = np.arange(names.size)
    used = (position != slopes) & (log_x | (position >= slopes))
    shrunk = (position >= len(regressors.names)) & (position < names.size - 1)
    x = np.vstack([free, *features.values(), np.ones(rows.y.size)])
    fit = tuned.fit(rows.y, x[used], rows.period, shrunk[used], rows.clusters())
    return DynamicResult(
        tuple(names[used]),
        fit.params,
        fit.covariance,
        title="Dynamic tail forecaster (an extension, not in the paper)",
        loglik=fit.loglik,
        sample=rows.sample,
        details=(
            *describe(design, region),
            (
                "Half-life of rows",
                f"{fit.half_life:g} periods" if fit.half_life < np.inf else "none",
            ),
            ("Ridge penalty", f"{fit.penalty:g}"),
            rows.errors(),
        ),
        notes=(
            SIGN_NOTE,
            "History terms, with their half-lives in brackets, are shrunk for forecasting; their "
            "intervals ignore that. Season 1 is that of the first period.",
        ),
        half_life=fit.half_life,
        penalty=fit.penalty,
        _design=design,
        _rows=rows,
        _tail=region,
        _regressors=regressors,
        _memory=memory,
        _used=used,
    )
