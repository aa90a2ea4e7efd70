"""What the estimators on data frames return."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from tailbinary.core.arrays import Booleans, Floats
from tailbinary.design.model import Model, Query
from tailbinary.errors import ArgumentError, NotIdentifiedError, TailBinaryError
from tailbinary.parse import typed
from tailbinary.results.curves import Curve
from tailbinary.results.estimates import Estimates
from tailbinary.results.fit import Result

APE = "Average partial effect"
OUTSIDE = "outside the tail"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TailResult(Result):
    """A model of P(Y = 1) at extreme X. What it does not identify raises NotIdentifiedError."""

    _model: Model
    _with_x: Callable[[], Estimates] | None = None  # fits again, with X as the last regressor

    @property
    def cutoff(self) -> float | None:
        """Where the tail starts, in X's own units; None for a model of all X."""
        return None if self._model.tail is None else self._model.tail.cutoff

    def predict(
        self, data: Any = None, *, log_odds: bool = False, extrapolate: bool = False
    ) -> pd.Series:
        """P(Y = 1) on each row of `data`, by default the fit's input, with that frame's index.

        NaN where there is none: outside the tail (unless `extrapolate`), where a value is
        missing, and for a unit, period or level that the fit has no estimate for. `effects` gives
        each row's reason.
        """
        query, usable, _, curve = self._evaluate(data, extrapolate, wants_errors=False)
        values = np.full(usable.size, np.nan)
        if not log_odds:
            values[usable] = curve.probability()
        else:
            values[usable] = special.logit(curve.level) if curve.is_probability else curve.level
        return pd.Series(values, query.data.index, name="log_odds" if log_odds else "probability")

    def effects(self, data: Any = None, *, extrapolate: bool = False) -> pd.DataFrame:
        """On each row: the probability, its derivative in X, and the elasticity of equation (2).

        Each has a standard error. The probability also has a 95% interval, built on the log-odds.
        `status` is "ok", or the reason that the row has no values.
        """
        query, usable, status, curve = self._evaluate(data, extrapolate)
        found = curve.effects(query.values[0, usable])
        values = np.full((len(found), usable.size), np.nan)
        values[:, usable] = list(found.values())
        columns = dict(zip(found, values, strict=True)) | {"status": status}
        return pd.DataFrame(columns, query.data.index, copy=False)

    def extreme_elasticity(self, at: Mapping[str, Any] | None = None) -> Estimates:
        """The elasticity's limit far out in the tail, -|z'theta*|.

        Covariates not in `at` are at their mean over the rows used. The normal approximation
        fails where the limit is near zero.
        """
        if not isinstance(at, Mapping | None):
            raise ArgumentError(f"at is {at!r}: give covariates by name, such as {{'z': 0.5}}")
        contrasts = self._slopes(self._model.z_at(dict(at or {})))
        weights = np.array(list(contrasts.values()))
        weights *= np.where(weights @ self._values > 0, -1, 1)[:, None]
        covariance = weights @ self._covariance @ weights.T
        return Estimates(tuple(contrasts), weights @ self._values, covariance)

    def average_partial_effect(self) -> Estimates:
        """The mean derivative of P(Y = 1) in X over the tail rows."""
        raise self._not_identified("an average partial effect")

    def specification_test(self) -> Estimates:
        """Whether the log-odds are linear in log X: the coefficient of X itself, once it is added.

        A small `p_values` rejects the model at this cutoff. The errors are of the fit's own kind.
        """
        return self._specification

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"cutoff": self.cutoff}

    @cached_property
    def _specification(self) -> Estimates:
        if self._with_x is None:
            raise NotIdentifiedError(
                "this model has no one slope in log X to test: use tail_logit or tail_panel"
            )
        try:
            wider = self._with_x()
        except TailBinaryError as error:
            raise type(error)(f"with X added for the specification test, {error}") from error
        return Estimates(wider._names[-1:], wider._values[-1:], wider._covariance[-1:, -1:])

    def _all_notes(self) -> list[str]:
        notes = super()._all_notes()
        if self._with_x is None:
            return notes
        try:
            p_value = self.specification_test().p_values.iloc[0]
        except TailBinaryError as error:
            return [*notes, f"The model is untested: {error}."]
        if p_value >= 0.05:
            return notes
        return [
            *notes,
            f"The specification test rejects log-odds linear in log X (p = {p_value:.2g}). "
            "Try a more extreme cutoff, or level_logit.",
        ]

    def _slopes(self, z: Floats) -> dict[str, Floats]:
        """Weights on the parameters that give the log-odds' slope in log X at z."""
        return {"Extreme elasticity": np.pad(z, (0, self._values.size - z.size))}

    def _obstacles(self, query: Query, extrapolate: bool) -> dict[str, Booleans]:
        """Reasons of this model's own for which a row has no prediction."""
        raise self._not_identified("probabilities")

    def _curve(self, query: Query, usable: Booleans) -> Curve:
        raise self._not_identified("probabilities")

    def _evaluate(
        self, data: Any, extrapolate: bool, wants_errors: bool = True
    ) -> tuple[Query, Booleans, np.ndarray, Curve]:
        model = self._model
        query = model.query(model.design.data if data is None else typed.frame(data))
        query = replace(query, wants_errors=wants_errors)
        x, (missing, *others) = query.values[0], query.obstacles.items()
        obstacles = dict([missing])
        if model.tail:
            obstacles[OUTSIDE] = ~(
                x * model.tail.cutoff > 0 if extrapolate else model.tail.holds(x)
            )
        obstacles |= self._obstacles(query, extrapolate) | dict(others)
        reason = np.select(list(obstacles.values()), list(range(len(obstacles))), -1)
        status, usable = np.array([*obstacles, "ok"], dtype=object)[reason], reason < 0
        curve = self._curve(query, usable)
        status[usable] = curve.status
        return query, usable, status, curve

    def _derived(self) -> pd.DataFrame:
        tables = [super()._derived()]
        for quantity in (self.extreme_elasticity, self.average_partial_effect):
            with suppress(NotIdentifiedError):
                tables.append(quantity().to_frame())
        return pd.concat(tables)

    def _not_identified(self, quantity: str) -> NotIdentifiedError:
        return NotIdentifiedError(
            f"this estimator does not identify {quantity}: for a panel, tail_panel gives "
            "probabilities and partial effects, and tail_dynamic gives forecasts"
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TransitionResult(TailResult):
    def _slopes(self, z: Floats) -> dict[str, Floats]:
        return {
            "Extreme elasticity after Y = 0": np.concatenate([z, 0 * z, 0 * z]),
            "Extreme elasticity after Y = 1": np.concatenate([0 * z, -z, z]),
        }
