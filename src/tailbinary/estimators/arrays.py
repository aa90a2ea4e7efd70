"""General Logits on arrays, with no tail: the engines of the tail estimators."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit

from tailbinary.core import conditional, fixed_effects, partial_effects
from tailbinary.core import logit as pooled
from tailbinary.core.arrays import Floats, Integers
from tailbinary.core.fixed_effects import BiasCorrection, Fit, Lags
from tailbinary.core.newton import sandwich
from tailbinary.data import inputs
from tailbinary.data.rows import NEVER_SWITCHES, Drop, Rows
from tailbinary.errors import ArgumentError, ColumnError
from tailbinary.results.estimates import Estimates
from tailbinary.results.fit import Result


@dataclass(frozen=True, eq=False, repr=False)
class PartialEffects(Estimates):
    """Means over the rows of units that switch, bias-corrected if the fit is."""

    _plug_in: Floats

    @property
    def plug_in(self) -> pd.Series:
        """The means before their own bias is taken off."""
        return self._labelled(self._plug_in, "plug_in")

    @classmethod
    def of(
        cls, fit: Fit, effects: dict[str, partial_effects.RowEffects], cluster: Integers | None
    ) -> "PartialEffects":
        averages = [partial_effects.average(fit, effect) for effect in effects.values()]
        influence = np.array([average.influence for average in averages])
        plug_in = np.array([average.plug_in for average in averages])
        bias = np.array([average.bias for average in averages])
        return cls(
            tuple(effects), plug_in - bias, influence_covariance(influence, cluster), plug_in
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LogitResult(Result):
    _x: Any

    def predict(self, X: ArrayLike | None = None) -> Floats:
        """P(y = 1) on each row of X, by default the fit's input; NaN where a value is missing."""
        x = _regressors(self._x if X is None else X, self._names[1:])
        return expit(self._values[0] + self._values[1:] @ x)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FixedEffectsResult(Result):
    _fit: Fit
    _rows: Rows
    _x: Any
    _y: Any  # held so that pandas copies it before any edit
    _unit: pd.Series

    @property
    def unit_effects(self) -> pd.Series:
        """Of the units that switch, solved at `params`."""
        labels = self._rows.labels()[self._fit.whole.switches]
        return pd.Series(self._fit.point.effects, labels, name="unit_effect")

    def average_partial_effects(self) -> PartialEffects:
        """A 0/1 regressor's effect is that of the move from 0 to 1; any other's is a derivative."""
        fit, effects = self._fit, {}
        for j, name in enumerate(self._names):
            if np.isin(fit.data.x[j], (0, 1)).all():
                effects[name] = partial_effects.binary(fit, j)
            else:
                effects[name] = partial_effects.continuous(fit, np.eye(len(fit.data.x))[:, [j]])
        return PartialEffects.of(fit, effects, self._rows.clusters())

    def predict(self, X: ArrayLike | None = None, unit: ArrayLike | None = None) -> Floats:
        """P(y = 1) on each row; NaN for a unit that is new or never switched."""
        x = _regressors(self._x if X is None else X, self._names)
        inputs.require_aligned(X, unit)
        units = self._unit if unit is None else inputs.vector(unit, "unit")
        if (X is None) != (unit is None) or len(units) != x.shape[1]:
            raise ArgumentError("X and unit do not match: give both, with one unit for each row")
        return expit(self.unit_effects.reindex(units).to_numpy() + self._values @ x)


def logit(y: ArrayLike, X: ArrayLike, *, cluster: ArrayLike | None = None) -> LogitResult:
    """The Logit of y on an intercept, which is added, and the columns of X."""
    inputs.require_aligned(y, X, cluster)
    x, names = inputs.matrix(X)
    rows = Rows.of(inputs.outcome(y, "y"), x, cluster=_role(cluster, "cluster"))
    design, names = np.vstack([np.ones(rows.y.size), rows.values]), ("Intercept", *names)
    point = pooled.fit(rows.y, design, names)
    return LogitResult(
        names,
        point.params,
        pooled.covariance(rows.y, design, point, rows.clusters()),
        title="Logit",
        loglik=point.loglik,
        sample=rows.sample,
        details=(rows.errors(),),
        _x=_kept(X),
    )


def fe_logit(
    y: ArrayLike,
    X: ArrayLike,
    unit: ArrayLike,
    bias_correction: BiasCorrection = None,
    *,
    time: ArrayLike | None = None,
    correction_lags: int = 0,
    cluster: ArrayLike | None = None,
) -> FixedEffectsResult:
    """The Logit with an effect for each unit. `loglik` is taken at `params`, corrected or not.

    `bias_correction` is None, "analytical" or "jackknife". If X holds lagged outcomes, set
    `correction_lags` to between 1 and 4. Those lags and the jackknife's halves follow `time`, or
    without it the order of each unit's rows. NumPy inputs are not copied, so leave them unchanged
    until you have taken the result's predictions and partial effects.
    """
    inputs.require_aligned(y, X, unit, time, cluster)
    x, names = inputs.matrix(X)
    units = inputs.vector(unit, "unit").rename("unit")
    rows = Rows.of(inputs.outcome(y, "y"), x, units, _role(time, "time"), _role(cluster, "cluster"))
    if cluster is not None or correction_lags:  # these go row by row with the switchers
        rows = rows.switchers()
    fit = fit_fixed_effects(rows, rows.values, names, bias_correction, correction_lags)
    passed_over = fit.whole.lengths[~fit.whole.switches]
    return FixedEffectsResult(
        names,
        fit.point.params,
        fit.covariance(rows.clusters()),
        title="Fixed-effects Logit",
        loglik=fit.point.loglik,
        sample=rows.sample.after(Drop(NEVER_SWITCHES, int(passed_over.sum()), passed_over.size)),
        details=(("Bias correction", bias_correction or "none"), rows.errors()),
        _fit=fit,
        _rows=rows,
        _x=_kept(X),
        _y=_kept(y),
        _unit=units,
    )


def conditional_logit(
    y: ArrayLike, X: ArrayLike, unit: ArrayLike, *, cluster: ArrayLike | None = None
) -> Result:
    """The Logit conditional on each unit's number of ones: consistent however short the panel."""
    inputs.require_aligned(y, X, unit, cluster)
    x, names = inputs.matrix(X)
    rows = Rows.of(
        inputs.outcome(y, "y"), x, inputs.vector(unit, "unit"), None, _role(cluster, "cluster")
    )
    rows = rows.switchers()
    point, covariance = fit_conditional(rows, rows.values, names)
    return Result(
        names,
        point.params,
        covariance,
        title="Conditional Logit",
        loglik=point.loglik,
        sample=rows.sample,
        details=(rows.errors(),),
    )


def fit_fixed_effects(
    rows: Rows, x: Floats, names: tuple[str, ...], bias_correction: BiasCorrection, lags: int
) -> Fit:
    require_count(lags, "correction_lags")
    period = rows.period if rows.calendar else np.arange(rows.y.size)
    feedback = Lags(lags, period) if lags else None
    return fixed_effects.fit(rows.grouped(x), names, bias_correction, feedback)


def fit_conditional(
    rows: Rows, x: Floats, names: tuple[str, ...]
) -> tuple[conditional.ConditionalPoint, Floats]:
    grouped, clusters = rows.grouped(x), unit_clusters(rows)
    point = conditional.fit(grouped, names)
    return point, point.covariance(None if clusters is None else clusters[grouped.starts[:-1]])


def unit_clusters(rows: Rows) -> Integers | None:
    """The clusters, for a likelihood whose terms span a unit's rows."""
    clusters = rows.clusters()
    if clusters is not None and ((np.diff(clusters) != 0) & (np.diff(rows.unit) == 0)).any():
        raise ArgumentError(
            f"{rows.cluster_name!r} changes within a unit: cluster by something that does not"
        )
    return clusters


def influence_covariance(influence: Floats, cluster: Integers | None) -> Floats:
    if cluster is None:
        return influence @ influence.T
    return sandwich(np.eye(len(influence)), influence, cluster)


def require_count(value: int, name: str) -> None:
    if not isinstance(value, int | np.integer) or not 0 <= value <= 100:
        raise ArgumentError(f"{name} is {value!r}: give a whole number from 0 to 100")


def _role(values: Any, name: str) -> pd.Series | None:
    if values is None:
        return None
    series = inputs.vector(values, name)
    return series.rename(name) if series.name is None else series


def _kept(X: Any) -> Any:
    """An input, held without a copy. Only a plain array's later edits can show through."""
    return X.copy(deep=False) if isinstance(X, pd.Series | pd.DataFrame) else X


def _regressors(X: Any, names: tuple[str, ...]) -> Floats:
    if isinstance(X, pd.DataFrame) and set(names) <= set(X.columns):
        X = X[list(names)]
    x = inputs.matrix(X)[0]
    if len(x) != len(names):
        raise ColumnError(f"X has {len(x)} columns: give the fit's {len(names)}, in their order")
    return x
