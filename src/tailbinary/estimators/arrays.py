"""General Logits on arrays, with no tail.

Each takes `cluster`, as one array or a list of two; `weights`, which count repeats of a row unless
`weights_type` is "sampling"; and `event`, the value of y that counts as 1.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailbinary.core.effects import BiasCorrection
from tailbinary.design import arguments
from tailbinary.design.keys import Keys
from tailbinary.design.keywords import WeightsType
from tailbinary.design.rows import NEVER_SWITCHES, Drop, Rows
from tailbinary.errors import ArgumentError, ColumnError
from tailbinary.estimators import reporting, solvers
from tailbinary.estimators.interface import announce
from tailbinary.estimators.panel import require_correction
from tailbinary.parse import containers, typed
from tailbinary.results.arrays import FixedEffectsResult, LogitResult
from tailbinary.results.fit import Result

Clusters = ArrayLike | list[ArrayLike] | None


def logit(
    y: ArrayLike,
    X: ArrayLike,
    *,
    cluster: Clusters = None,
    weights: ArrayLike | None = None,
    weights_type: WeightsType = "frequency",
    event: Any = None,
) -> LogitResult:
    """The Logit of y on an intercept, which is added, and the columns of X."""
    rows, names, _ = _rows(y, X, cluster, weights, weights_type, event)
    solved = solvers.pooled(
        rows, np.vstack([np.ones(rows.y.size), rows.values]), ("Intercept", *names)
    )
    fields = reporting.of_rows(solved, rows)
    return announce(LogitResult(title="Logit", _outcome=_name(y, "y"), _x=_kept(X), **fields))


def fe_logit(
    y: ArrayLike,
    X: ArrayLike,
    unit: ArrayLike,
    bias_correction: BiasCorrection = None,
    *,
    time: ArrayLike | None = None,
    time_effects: bool = False,
    period: str | float | None = None,
    correction_lags: int = 0,
    cluster: Clusters = None,
    weights: ArrayLike | None = None,
    weights_type: WeightsType = "frequency",
    event: Any = None,
) -> FixedEffectsResult:
    """The Logit with an effect for each unit, and with `time_effects` for each period too.

    `bias_correction` is None, "analytical" or "jackknife", and `loglik` is taken at `params`,
    corrected or not. If X holds lagged outcomes, set `correction_lags` to between 1 and 4. Those
    lags and the jackknife's halves follow `time`, or without it the order of each unit's rows.
    NumPy inputs are not copied, so leave them unchanged until you have taken the result's
    predictions and partial effects.
    """
    _require_unit(unit)
    require_correction(bias_correction)
    lags = arguments.count(correction_lags, "correction_lags")
    if (by_period := arguments.switch(time_effects, "time_effects")) and time is None:
        raise ArgumentError("time_effects needs each row's period: give time")
    panel: dict[str, Any] = {"unit": unit, "time": time, "period": period}
    complete, names, keys = _rows(y, X, cluster, weights, weights_type, event, **panel)
    # The plainest fit passes over units that never switch, where copying would cost as much.
    is_plain = cluster is None and weights is None and not (lags or by_period)
    rows = complete if is_plain else complete.informative(True, by_period)
    solved = solvers.fixed_effects(
        rows,
        rows.values,
        names,
        by_unit=True,
        by_period=by_period,
        bias_correction=bias_correction,
        lags=lags,
    )
    assert solved.effects is not None
    whole, effects = (
        solved.effects.fit.problem.grouped,
        (_name(unit, "unit"), *[_name(time, "time")] * by_period),
    )
    passed_over = whole.lengths[~whole.switches]
    sample = rows.sample.after(Drop(NEVER_SWITCHES, int(passed_over.sum()), passed_over.size))
    details = [
        *reporting.period(rows),
        *reporting.absorbed(effects),
        ("Bias correction", bias_correction or "none"),
    ]
    return announce(
        FixedEffectsResult(
            title="Fixed-effects Logit",
            _outcome=_name(y, "y"),
            _effect_names=effects,
            _effects=solved.effects,
            _keys=keys,
            _complete=complete,
            _x=_kept(X),
            _y=_kept(y),
            **reporting.of_rows(solved, replace(rows, sample=sample), details),
        )
    )


def conditional_logit(
    y: ArrayLike,
    X: ArrayLike,
    unit: ArrayLike,
    *,
    cluster: Clusters = None,
    weights: ArrayLike | None = None,
    weights_type: WeightsType = "frequency",
    event: Any = None,
) -> Result:
    """The Logit conditional on each unit's number of ones: consistent however short the panel."""
    _require_unit(unit)
    rows, names, _ = _rows(y, X, cluster, weights, weights_type, event, unit=unit)
    rows = rows.switchers()
    fields = reporting.of_rows(solvers.conditional_on_sums(rows, rows.values, names), rows)
    named: dict[str, Any] = {"_outcome": _name(y, "y"), "_effect_names": (_name(unit, "unit"),)}
    return announce(Result(title="Conditional Logit", **fields | named))


def _rows(
    y: Any,
    X: Any,
    cluster: Any,
    weights: Any,
    weights_type: WeightsType,
    event: Any,
    *,
    unit: Any = None,
    time: Any = None,
    period: str | float | None = None,
) -> tuple[Rows, tuple[str, ...], Keys]:
    given = containers.dimensions(cluster)
    typed.require_aligned(y, X, unit, time, weights, *given)
    (x, names), outcome = typed.matrix(X), typed.outcome(y, "y", event)
    clusters = [_role(ids, "cluster") for ids in given]
    if len({_name(ids, "") for ids in clusters}) < len(clusters):
        clusters = [_role(ids, "").rename(f"cluster {n}") for n, ids in enumerate(given, start=1)]
    roles = {"unit": unit, "time": time, "weights": weights}
    columns = {role: _role(values, role) for role, values in roles.items() if values is not None}
    for name, other in [("X", x[0]), *columns.items(), *(("cluster", ids) for ids in clusters)]:
        if len(other) != outcome.size:
            raise ColumnError(
                f"{name} has {len(other):,} rows and the outcome {outcome.size:,}: give one of each"
            )
    units = columns["unit"].rename("unit") if "unit" in columns else None
    keys = Keys.of(outcome.size, units, columns.get("time"), period)
    return Rows.of(outcome, x, keys, clusters, columns.get("weights"), weights_type), names, keys


def _require_unit(unit: Any) -> None:
    if unit is None:
        raise ColumnError("unit is None: give each row's unit, or use logit")


def _role(values: Any, name: str) -> pd.Series:
    series = typed.vector(values, name)
    return series.rename(name) if series.name is None else series


def _name(values: Any, default: str) -> str:
    return str(getattr(values, "name", None) or default)


def _kept(X: Any) -> Any:
    """An input, held without a copy. Only a plain array's later edits can show through."""
    return X.copy(deep=False) if isinstance(X, pd.Series | pd.DataFrame) else X
