"""What the estimators on data frames return."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from tailbinary.core.arrays import Booleans, Floats
from tailbinary.data.design import Design
from tailbinary.data.rows import Rows
from tailbinary.data.tails import Tail
from tailbinary.errors import ArgumentError, NotIdentifiedError
from tailbinary.results.curves import Curve
from tailbinary.results.estimates import Estimates
from tailbinary.results.fit import Result

SIGN_NOTE = (
    "Coefficients are on the log-odds of Y = 1: a positive one on log X means that Y = 1 grows "
    "likelier further out. The paper's theta* is their negative."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TailResult(Result):
    """A model of P(Y = 1) at extreme X. What it does not identify raises NotIdentifiedError."""

    _design: Design
    _rows: Rows
    _tail: Tail | None

    @property
    def cutoff(self) -> float | None:
        """Where the tail starts, in X's own units; None for a model of all X."""
        return None if self._tail is None else self._tail.cutoff

    def predict(
        self, data: pd.DataFrame | None = None, *, log_odds: bool = False, extrapolate: bool = False
    ) -> pd.Series:
        """P(Y = 1) on each row of `data`, by default the fit's input, with that frame's index.

        NaN where there is none: outside the tail (unless `extrapolate`), where a value is
        missing, and for a unit without an estimated effect. `effects` gives each row's reason.
        """
        data = self._design.data if data is None else data
        _, usable, _, curve = self._evaluate(data, extrapolate)
        values = np.full(len(data), np.nan)
        if not log_odds:
            values[usable] = curve.probability()
        else:
            values[usable] = special.logit(curve.level) if curve.is_probability else curve.level
        return pd.Series(values, data.index, name="log_odds" if log_odds else "probability")

    def effects(
        self, data: pd.DataFrame | None = None, *, extrapolate: bool = False
    ) -> pd.DataFrame:
        """On each row: the probability, its derivative in X, and the elasticity of equation (2).

        Each has a standard error. `status` is "ok", or the reason that the row has no values.
        """
        data = self._design.data if data is None else data
        x, usable, status, curve = self._evaluate(data, extrapolate)
        table = pd.DataFrame(curve.effects(x[usable]), np.flatnonzero(usable))
        return table.reindex(range(len(data))).assign(status=status).set_axis(data.index)

    def extreme_elasticity(self, at: Mapping[str, float] | None = None) -> Estimates:
        """The elasticity's limit far out in the tail, -|z'theta*|.

        Covariates not in `at` are at their mean over the rows used. The normal approximation
        fails where the limit is near zero.
        """
        modifiers = self._design.modifiers
        if not isinstance(at, Mapping | None):
            raise ArgumentError(f"at is {at!r}: give covariates by name, such as {{'z': 0.5}}")
        if unknown := set(at or {}) - set(modifiers):
            raise ArgumentError(f"{unknown.pop()!r} is not a covariate: choose from {modifiers}")
        means = dict(zip(modifiers, self._rows.values[1:].mean(axis=1), strict=False))
        contrasts = self._slopes(np.array([1.0, *(means | dict(at or {})).values()]))
        weights = np.array(list(contrasts.values()))
        weights *= np.where(weights @ self._values > 0, -1, 1)[:, None]
        covariance = weights @ self._covariance @ weights.T
        return Estimates(tuple(contrasts), weights @ self._values, covariance)

    def average_partial_effect(self) -> Estimates:
        """The mean derivative of P(Y = 1) in X over the tail rows used."""
        raise self._not_identified("an average partial effect")

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"cutoff": self.cutoff}

    def _slopes(self, z: Floats) -> dict[str, Floats]:
        """Weights on the parameters that give the log-odds' slope in log X at z."""
        return {"Extreme elasticity": np.pad(z, (0, self._values.size - z.size))}

    def _obstacles(self, data: pd.DataFrame) -> dict[str, Booleans]:
        """Reasons of this model's own for which a row has no prediction."""
        return {}

    def _curve(self, data: pd.DataFrame, usable: Booleans, values: Floats) -> Curve:
        """On the usable rows of `data`, whose values are given."""
        raise self._not_identified("probabilities")

    def _evaluate(
        self, data: pd.DataFrame, extrapolate: bool
    ) -> tuple[Floats, Booleans, np.ndarray, Curve]:
        values = self._design.values_with_lags(data)
        x, obstacles = values[0], {"missing value": np.isnan(values).any(axis=0)}
        if self._tail:
            beyond_zero = x * self._tail.cutoff > 0
            obstacles["outside the tail"] = ~(beyond_zero if extrapolate else self._tail.holds(x))
        obstacles |= self._obstacles(data)
        reason = np.select(list(obstacles.values()), list(range(len(obstacles))), -1)
        status, usable = np.array([*obstacles, "ok"], dtype=object)[reason], reason < 0
        curve = self._curve(data, usable, values[:, usable])
        status[usable] = curve.status
        return x, usable, status, curve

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


def describe(design: Design, tail: Tail | None) -> tuple[tuple[str, str], ...]:
    """The first lines of a summary."""
    region = "none, all rows" if tail is None else tail.describe(design.extreme)
    return ("Outcome", str(design.outcome)), ("Tail", region)
