"""The models that a backtest knows by name. Each is a function from rows to a forecaster."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tailbinary.core.arrays import Floats
from tailbinary.design import checks
from tailbinary.design.spec import Spec
from tailbinary.errors import ArgumentError
from tailbinary.estimators.dynamic import tail_dynamic
from tailbinary.estimators.logits import level_logit, tail_logit, tail_panel
from tailbinary.parse import typed
from tailbinary.results.scenario import Scenario
from tailbinary.results.tail import PeriodEffect, TailResult

Model = Callable[[pd.DataFrame], Any]

RIVALS = ("constant", "logit_x", "logit_log_x")
NAMES = (*RIVALS, "tail_logit", "tail_panel", "tail_dynamic")
_SHARED = ("time", "period", "event", "covariates", "controls", "offset", "cluster")
_LOGIT = ("time_effects", "absorb", "weights", "weights_type")
_TAIL = ("cutoff", "quantile", "tail")
_PAST = ("unit", "x_lag", "horizon", "signals", "seasons")


def chosen(
    spec: Spec, models: Any, rivals: bool, is_rolling: bool, has_unit_effects: bool
) -> dict[str, Model]:
    """The rivals, and then the models that were asked for."""
    is_panel, is_plain = is_rolling and spec.unit is not None, spec.weights is None
    if models is None:
        of_panels = ["tail_panel"] * has_unit_effects + ["tail_dynamic"] * is_plain
        models = ["tail_logit", *of_panels * is_panel]
    if not isinstance(models, Mapping):
        models = {str(name): name for name in checks.names(models, "models")}
    found = {}
    for name, model in ({name: name for name in RIVALS if rivals} | dict(models)).items():
        if not (callable(model) or (isinstance(model, str) and model in NAMES)):
            what = repr(model) if isinstance(model, str) else f"a {type(model).__name__}"
            raise ArgumentError(
                f"a model is {what}, and not one of {', '.join(NAMES)}: give such a name, or a "
                "dict of functions that each take rows and return a fit"
            )
        if model in ("tail_panel", "tail_dynamic") and not is_panel:
            raise ArgumentError(f"{model} needs each unit's past: give unit and time, and no folds")
        if model == "tail_dynamic" and not is_plain:
            raise ArgumentError("tail_dynamic takes no weights: drop them, or that model")
        found[name] = model if callable(model) else getattr(_Named(spec), model)
    if not found:
        raise ArgumentError("there is no model to compare: name one, or keep the rivals")
    return found


def forecaster(fit: TailResult, shrink: bool = False) -> Callable[[pd.DataFrame], Scenario]:
    """A new period takes the last one's effect."""
    effect: PeriodEffect = "last" if fit._design.spec.time_effects else None
    return partial(fit.scenario, shrink=shrink, period_effect=effect)


def x_column(spec: Spec) -> Any:
    """The column in which the rows hold X as it was known."""
    return spec.x_name if spec.x_lag else spec.extreme


@dataclass(frozen=True)
class _Named:
    spec: Spec

    def constant(self, rows: pd.DataFrame) -> Callable[[pd.DataFrame], Floats]:
        """Half a row of each outcome is added, so that its score is finite."""
        spec = self.spec
        y = typed.outcome(typed.column(rows, spec.outcome), str(spec.outcome), spec.event)
        counts = 0 * y + 1  # NaN without an outcome
        if spec.weights is not None:
            counts *= typed.numbers(typed.column(rows, spec.weights), str(spec.weights))
            counts /= np.nanmean(counts) if spec.weights_type == "sampling" else 1
        return lambda new: np.full(
            len(new), (np.nansum(counts * y) + 0.5) / (np.nansum(counts) + 1)
        )

    def logit_x(self, rows: pd.DataFrame) -> Any:
        return self._fit(level_logit, rows)

    def logit_log_x(self, rows: pd.DataFrame) -> Any:
        """Where X reaches or crosses zero, its inverse hyperbolic sine stands in for the log."""
        name = x_column(self.spec)
        sign = 1 if rows[name].min() > 0 else -1 if rows[name].max() < 0 else 0

        def logged(own: pd.DataFrame) -> pd.DataFrame:
            own, x = own.copy(), own[name]
            own[name] = np.log((sign * x).where(sign * x > 0)) if sign else np.arcsinh(x)
            return own

        forecast = forecaster(self._fit(level_logit, logged(rows)))
        return lambda new: forecast(logged(new))

    def tail_logit(self, rows: pd.DataFrame) -> Any:
        return self._fit(partial(tail_logit, body=True), rows, *_TAIL)

    def tail_panel(self, rows: pd.DataFrame) -> Any:
        return forecaster(self._fit(tail_panel, rows, "unit", *_TAIL), shrink=True)

    def tail_dynamic(self, rows: pd.DataFrame) -> Any:
        return tail_dynamic(rows, body=True, **self._keywords("outcome", "extreme", *_TAIL, *_PAST))

    def _fit(self, estimator: Callable[..., Any], rows: pd.DataFrame, *own: str) -> Any:
        keywords = self._keywords(*_LOGIT, *own)
        return estimator(rows, self.spec.outcome, x_column(self.spec), **keywords)

    def _keywords(self, *own: str) -> dict[str, Any]:
        return {name: getattr(self.spec, name) for name in (*_SHARED, *own)}
